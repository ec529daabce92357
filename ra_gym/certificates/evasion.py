"""Evasion winning (Lemma 9): an evader arrives against any pursuit team, by walking a shortest path.

The certificate is a goal point that no pursuer can come within its radius of before the walk has ended.
A vehicle's walk is the drive that the built-in driver really makes, which is played out to count its steps.
"""

import math

from ra_gym.certificates.walks import Gait, steps_to_walk, stop_of, walk
from ra_gym.compiled.language import kernel
from ra_gym.game.rules import straight_move
from ra_gym.game.state import Evader, Game
from ra_gym.game.vehicles import drive, driver_aim, motion_of
from ra_gym.geometry.convex import deeper_in
from ra_gym.geometry.goal_routes import route_to_target
from ra_gym.geometry.routes import (
    NO_CORNER,
    Route,
    View,
    least_length,
    look_from,
    past_waypoint,
    route_between,
    route_to_point,
)
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import FLOAT32, INSIDE_GOAL
from ra_gym.geometry.vectors import Vec, larger, norm, smaller, squared

# A drive may touch the goal a little way from its target. This only saves playing lost drives.
DRIFT_STEPS = 3.0


@kernel
def into_goal(game: Game, evader: Evader, route: Route, piece: int) -> Route:
    """The same route, ending just inside the piece of a goal that it leads to."""
    depth = evader.stride * (1.0 if game.vehicles.are_used else INSIDE_GOAL)  # A vehicle drifts.
    end = deeper_in(game.evader_space.pieces[piece].shape, route.end, depth)
    return Route(route.length, route.first, route.last, end)


@kernel
def into_target(game: Game, evader: Evader, view: View, target: int) -> Route:
    return into_goal(game, evader, route_to_target(view, target), view.space.pieces_of_targets[target])


@kernel
def _is_walkable(terrain: Terrain, position: Vec, route: Route, clearance: float) -> bool:
    while can_walk(terrain, position, stop_of(terrain, route, clearance)):
        if route.first == NO_CORNER:
            return True
        position, route = stop_of(terrain, route, clearance), past_waypoint(terrain, route)
    return False


@kernel
def _way_from_pursuer(game: Game, index: int, goal_point: View) -> Route:
    """From its body and through the true map, whatever the space in which its twin is steered."""
    view = game.pursuer_views[index]
    if view.space.key != game.true_space.key:
        view = look_from(game.other_spare_view, game.true_space, game.pursuers[index].body)
    return route_between(view, goal_point, goal_point)


@kernel
def _outruns_everyone(game: Game, evader: Evader, point: Vec, steps: float) -> bool:
    view = look_from(game.spare_view, game.true_space, point)
    for index, pursuer in enumerate(game.pursuers):
        reach = pursuer.reach + larger(pursuer.stride, evader.stride) * steps + game.epsilon
        if norm(point - pursuer.body) > reach:
            continue
        if least_length(view.space.terrain, _way_from_pursuer(game, index, view)) <= reach:
            return False
    return True


@kernel
def _aim_for_target(game: Game, evader: Evader, position: Vec, target: int) -> Vec:
    route = into_target(game, evader, look_from(game.spare_view, game.evader_space, position), target)
    return driver_aim(game, position, route, evader.stride, False)


@kernel
def _play_drive(game: Game, evader: Evader, target: int, limit: float) -> tuple[float, Vec]:
    """In which step the driver touches the goal, and where. It is inf, unless that is before `limit`."""
    now, steps = motion_of(evader), 1.0
    while steps < limit:
        after = drive(game, now, _aim_for_target(game, evader, now.position, target), evader.stride)
        move = straight_move(game, now.position, after.position)
        if move.share < math.inf:
            return steps, move.end
        now, steps = after, steps + 1.0
    return math.inf, now.position


@kernel
def _steps_to_spare(game: Game, point: Vec, stride: float) -> float:
    """A drive to near `point` that takes more steps than this loses the race."""
    view, least = look_from(game.spare_view, game.true_space, point), math.inf
    for index, pursuer in enumerate(game.pursuers):
        length = _way_from_pursuer(game, index, view).length
        least = smaller(least, (length - pursuer.reach) / larger(pursuer.stride, stride))
    return least + DRIFT_STEPS


@kernel
def _find_drive(game: Game, index: int, fewest: float) -> None:
    evader = game.evaders[index]
    for target in range(len(game.evader_space.pieces_of_targets)):
        route = route_to_target(game.evader_views[index], target)
        if route.length >= fewest * evader.stride:
            continue
        limit = smaller(fewest, _steps_to_spare(game, route.end, evader.stride))
        if route.length < limit * evader.stride:
            steps, touch = _play_drive(game, evader, target, limit)
            if steps < limit and _outruns_everyone(game, evader, touch, steps):
                evader.has_escape, evader.escape_target, fewest = True, target, steps


@kernel
def _find_walk(game: Game, index: int, fewest: float) -> None:
    terrain, evader = game.evader_space.terrain, game.evaders[index]
    stride = evader.stride / (1.0 + FLOAT32)
    # Where float32 rounds a step by more than motion forgives, the path keeps that far from corners.
    wanted_clearance = larger((FLOAT32 * evader.stride - terrain.epsilon) / 2.0, 0.0)
    for target in range(len(game.evader_space.pieces_of_targets)):
        route = into_target(game, evader, game.evader_views[index], target)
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
        evader.aim, evader.escape, _ = walk(game.evader_space.terrain, evader.position, evader.escape, gait)
    evader.escape_step += 1


@kernel
def nearest_mark(game: Game, point: Vec) -> int:
    """Its place in the evaders' marks."""
    nearest, least = 0, math.inf
    for place, mark in enumerate(game.evader_space.marks):
        gap = squared(game.evader_space.targets[mark].start - point)
        nearest, least = (place, gap) if gap < least else (nearest, least)
    return nearest


@kernel
def length_to_mark(game: Game, member: int, mark: int) -> float:
    """Of a pursuer's way to one of the evaders' targets."""
    view = game.pursuer_views[member]
    if view.space.key == game.evader_space.key:
        return route_to_target(view, mark).length
    return route_to_point(view, game.evader_space.targets[mark].start, game.spare_view).length


@kernel
def dominates(game: Game, quarry: int, member: int) -> bool:
    """The paper's form, against one pursuer: whether the evader wins the race to some mark."""
    space, pursuer, evader = game.evader_space, game.pursuers[member], game.evaders[quarry]
    ratio, count = pursuer.stride / evader.stride, len(space.marks)
    likeliest = nearest_mark(game, evader.goal_route.end)
    for place in range(likeliest, likeliest + count):
        mark = space.marks[place if place < count else place - count]
        reach = pursuer.radius + ratio * route_to_target(game.evader_views[quarry], mark).length
        if squared(space.targets[mark].start - pursuer.position) > reach * reach:
            return True
        if length_to_mark(game, member, mark) > reach:
            return True
    return False
