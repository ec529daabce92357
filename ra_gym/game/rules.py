"""Moves, capture and arrival."""

import math

from ra_gym.compiled.language import kernel
from ra_gym.game.motion import slide, velocity_of
from ra_gym.game.rng import draw_uniform
from ra_gym.game.state import Evader, Game, Motion
from ra_gym.game.vehicles import drive, motion_of
from ra_gym.geometry.goal import first_touch, route_to_goal
from ra_gym.geometry.routes import Route, look_from, next_waypoint
from ra_gym.geometry.sight import sees
from ra_gym.geometry.vectors import Vec, squared, unit


@kernel
def random_velocity(game: Game) -> Vec:
    stream, x = draw_uniform(game.bookkeeping.script_stream)
    game.bookkeeping.script_stream, y = draw_uniform(stream)
    return velocity_of(Vec(2.0 * x - 1.0, 2.0 * y - 1.0))


@kernel
def is_caught(game: Game, point: Vec, share: float) -> bool:
    """Whether an evader at `point` is captured, once the pursuers have made this share of their moves."""
    for pursuer in game.pursuers:
        position = pursuer.aim + (pursuer.position - pursuer.aim) * (1.0 - share)
        if squared(position - point) <= pursuer.radius * pursuer.radius and sees(
            game.terrain, point, position
        ):
            return True
    return False


@kernel
def leave(game: Game, evader: Evader, has_arrived: bool) -> None:
    evader.is_active, evader.has_arrived = False, has_arrived
    game.report.arrived += has_arrived
    game.report.captured += not has_arrived


@kernel
def next_motion(game: Game, evader: Evader) -> Motion:
    if game.vehicles.are_used:
        return drive(game, motion_of(evader), evader.aim, evader.stride)
    end = slide(game.terrain, evader.position, evader.aim)
    return Motion(end, end - evader.position, evader.facing)


@kernel
def make_moves(game: Game) -> None:
    """Move everyone toward their aims at once. Capture wins a tie with arrival."""
    for pursuer in game.pursuers:
        pursuer.aim = slide(game.terrain, pursuer.position, pursuer.aim)
    for evader in game.evaders:
        if not evader.is_active:
            continue
        motion = next_motion(game, evader)
        start, end = evader.position, motion.position
        evader.velocity, evader.facing = motion.velocity, motion.facing
        share = first_touch(game.goal, start, end)
        if share < math.inf:
            evader.position = start + (end - start) * share
            leave(game, evader, not is_caught(game, evader.position, share))
        else:
            evader.position = end
            if is_caught(game, end, 1.0):
                leave(game, evader, False)
    for pursuer in game.pursuers:
        pursuer.position, pursuer.velocity = pursuer.aim, pursuer.aim - pursuer.position
    game.report.steps += 1


@kernel
def look_around(game: Game) -> None:
    """Point every player's view at its position."""
    for index, pursuer in enumerate(game.pursuers):
        look_from(game.pursuer_views[index], pursuer.position)
    for index, evader in enumerate(game.evaders):
        look_from(game.evader_views[index], evader.position)


@kernel
def _heading_of(game: Game, route: Route, position: Vec) -> Vec:
    return unit(next_waypoint(game.terrain, route, position) - position)


@kernel
def route_evader(game: Game, index: int) -> None:
    """Bring an evader's way to the goal up to date."""
    evader = game.evaders[index]
    evader.goal_route = route_to_goal(game.terrain, game.goal, game.evader_views[index])
    evader.heading = _heading_of(game, evader.goal_route, evader.position)


@kernel
def route_pursuers(game: Game) -> None:
    for index, pursuer in enumerate(game.pursuers):
        route = route_to_goal(game.terrain, game.goal, game.pursuer_views[index])
        pursuer.heading, pursuer.goal_distance = _heading_of(game, route, pursuer.position), route.length
