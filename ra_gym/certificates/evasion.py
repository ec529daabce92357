"""Evasion winning (Lemma 9): an evader arrives against any pursuit team, by walking a shortest path.

The certificate is a goal point that no pursuer can come within its radius of before the walk has ended.
A vehicle's walk is the drive that the built-in driver really makes, which is played out to count its steps.
"""

import math

from ra_gym.certificates.walks import Gait, steps_to_walk, stop_of, walk
from ra_gym.compiled.language import kernel
from ra_gym.game.state import Evader, Game
from ra_gym.game.vehicles import drive, driver_aim, motion_of
from ra_gym.geometry.goal import deeper_in_goal, first_touch, route_to_target
from ra_gym.geometry.routes import NO_CORNER, Route, least_length, look_from, past_waypoint, route_between
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import FLOAT32, INSIDE_GOAL
from ra_gym.geometry.vectors import Vec, larger, norm, smaller, squared

DRIFT_STEPS = (
    3.0  # A drive may touch the goal a little way from its target. This only saves playing lost drives.
)


@kernel
def into_goal(game: Game, evader: Evader, route: Route) -> Route:
    """The same route, ending just inside the goal."""
    depth = evader.stride * (1.0 if game.vehicles.are_used else INSIDE_GOAL)  # A vehicle drifts.
    return Route(route.length, route.first, route.last, deeper_in_goal(game.goal, route.end, depth))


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
def _aim_for_target(game: Game, evader: Evader, position: Vec, target: int) -> Vec:
    route = route_to_target(game.terrain, game.goal, look_from(game.spare_view, position), target)
    return driver_aim(game, position, into_goal(game, evader, route), evader.stride, False)


@kernel
def _play_drive(game: Game, evader: Evader, target: int, limit: float) -> tuple[float, Vec]:
    """In which step the driver touches the goal, and where. It is inf, unless that is before `limit`."""
    now, steps = motion_of(evader), 1.0
    while steps < limit:
        after = drive(game, now, _aim_for_target(game, evader, now.position, target), evader.stride)
        share = first_touch(game.goal, now.position, after.position)
        if share < math.inf:
            return steps, now.position + (after.position - now.position) * share
        now, steps = after, steps + 1.0
    return math.inf, now.position


@kernel
def _steps_to_spare(game: Game, point: Vec, stride: float) -> float:
    """A drive to near `point` that takes more steps than this loses the race."""
    terrain, view, least = game.terrain, look_from(game.spare_view, point), math.inf
    for index, pursuer in enumerate(game.pursuers):
        length = route_between(terrain, game.pursuer_views[index], view).length
        least = smaller(least, (length - pursuer.radius) / larger(pursuer.stride, stride))
    return least + DRIFT_STEPS


@kernel
def _find_drive(game: Game, index: int, fewest: float) -> None:
    evader = game.evaders[index]
    for target in range(len(game.goal.edges) + len(game.goal.marks)):
        route = route_to_target(game.terrain, game.goal, game.evader_views[index], target)
        if route.length >= fewest * evader.stride:
            continue
        limit = smaller(fewest, _steps_to_spare(game, route.end, evader.stride))
        if route.length < limit * evader.stride:
            steps, touch = _play_drive(game, evader, target, limit)
            if steps < limit and _outruns_everyone(game, evader, touch, steps):
                evader.has_escape, evader.escape_target, fewest = True, target, steps


@kernel
def _find_walk(game: Game, index: int, fewest: float) -> None:
    terrain, goal, evader = game.terrain, game.goal, game.evaders[index]
    stride = evader.stride / (1.0 + FLOAT32)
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
                fewest = steps
                break


@kernel
def find_escape(game: Game, index: int) -> bool:
    """Store the quickest certified escape to an edge's nearest point or to a mark, if there is one."""
    too_many = game.max_steps - game.report.steps + 1.0
    if game.vehicles.are_used:
        _find_drive(game, index, too_many)
    else:
        _find_walk(game, index, too_many)
    game.evaders[index].escape_step = game.report.steps
    return game.evaders[index].has_escape


@kernel
def is_on_escape(game: Game, evader: Evader) -> bool:
    return evader.has_escape and evader.escape_step == game.report.steps


@kernel
def move_along_escape(game: Game, evader: Evader) -> None:
    if game.vehicles.are_used:
        evader.aim = _aim_for_target(game, evader, evader.position, evader.escape_target)
    else:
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
