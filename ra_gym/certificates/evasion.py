"""Evasion winning (Lemma 9): an evader arrives against any pursuit team, by walking a shortest path.

The certificate is a goal point that no pursuer can come within its radius of before the walk has ended.
"""

import math

from ra_gym.certificates.walks import Gait, steps_to_walk, stop_of, walk
from ra_gym.compiled.language import kernel
from ra_gym.game.state import Evader, Game
from ra_gym.geometry.goal import deeper_in_goal, route_to_target
from ra_gym.geometry.routes import NO_CORNER, Route, least_length, look_from, past_waypoint, route_between
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import FLOAT32, INSIDE_GOAL
from ra_gym.geometry.vectors import Vec, larger, norm, squared


@kernel
def into_goal(game: Game, evader: Evader, route: Route) -> Route:
    """The same route, ending just inside the goal."""
    return Route(
        route.length,
        route.first,
        route.last,
        deeper_in_goal(game.goal, route.end, INSIDE_GOAL * evader.stride),
    )


@kernel
def _is_walkable(terrain: Terrain, position: Vec, route: Route, clearance: float) -> bool:
    while can_walk(terrain, position, stop_of(terrain, route, clearance)):
        if route.first == NO_CORNER:
            return True
        position, route = stop_of(terrain, route, clearance), past_waypoint(terrain, route)
    return False


@kernel
def _outruns_everyone(game: Game, evader: Evader, point: Vec, steps: float) -> bool:
    terrain, view = game.terrain, look_from(game.spare_view, point)
    for index, pursuer in enumerate(game.pursuers):
        reach = pursuer.radius + larger(pursuer.stride, evader.stride) * steps + terrain.epsilon
        if norm(point - pursuer.position) > reach:
            continue
        if least_length(terrain, route_between(terrain, game.pursuer_views[index], view)) <= reach:
            return False
    return True


@kernel
def find_escape(game: Game, index: int) -> bool:
    """Store the quickest certified escape to an edge's nearest point or to a mark, if there is one."""
    terrain, goal, evader = game.terrain, game.goal, game.evaders[index]
    stride, fewest = evader.stride / (1.0 + FLOAT32), game.max_steps - game.report.steps + 1.0
    # Where float32 rounds a step by more than motion forgives, the path keeps that far from corners.
    wanted_clearance = larger((FLOAT32 * evader.stride - terrain.epsilon) / 2.0, 0.0)
    for target in range(len(goal.edges) + len(goal.marks)):
        route = into_goal(game, evader, route_to_target(terrain, goal, game.evader_views[index], target))
        for clearance in (wanted_clearance, 0.0):
            steps = steps_to_walk(terrain, evader.position, route, Gait(stride, 0.0, clearance))
            if steps >= fewest or not _outruns_everyone(game, evader, route.end, steps):
                break
            if _is_walkable(terrain, evader.position, route, clearance):
                evader.has_escape, evader.escape, evader.escape_clearance = True, route, clearance
                evader.escape_step, fewest = game.report.steps, steps
                break
    return evader.has_escape


@kernel
def is_on_escape(game: Game, evader: Evader) -> bool:
    return evader.has_escape and evader.escape_step == game.report.steps


@kernel
def move_along_escape(game: Game, evader: Evader) -> None:
    gait = Gait(evader.stride, 0.0, evader.escape_clearance)
    evader.aim, evader.escape, _ = walk(game.terrain, evader.position, evader.escape, gait)
    evader.escape_step += 1


@kernel
def nearest_mark(game: Game, point: Vec) -> int:
    """Its place in `goal.marks`."""
    nearest, least = 0, math.inf
    for place, mark in enumerate(game.goal.marks):
        gap = squared(game.goal.targets[mark].start - point)
        nearest, least = (place, gap) if gap < least else (nearest, least)
    return nearest


@kernel
def dominates(game: Game, quarry: int, member: int) -> bool:
    """The paper's form, against one pursuer: whether the evader wins the race to some mark."""
    terrain, goal, pursuer, evader = game.terrain, game.goal, game.pursuers[member], game.evaders[quarry]
    ratio, count = pursuer.stride / evader.stride, len(goal.marks)
    likeliest = nearest_mark(game, evader.goal_route.end)
    for place in range(likeliest, likeliest + count):
        mark = goal.marks[place if place < count else place - count]
        reach = (
            pursuer.radius + ratio * route_to_target(terrain, goal, game.evader_views[quarry], mark).length
        )
        if squared(goal.targets[mark].start - pursuer.position) > reach * reach:
            return True
        if route_to_target(terrain, goal, game.pursuer_views[member], mark).length > reach:
            return True
    return False
