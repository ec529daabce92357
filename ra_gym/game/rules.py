"""Moves, capture and arrival."""

import math

from ra_gym.compiled.language import Value, kernel
from ra_gym.game.bodies import aim_body, move_pursuer
from ra_gym.game.motion import slide, velocity_of
from ra_gym.game.rng import draw_uniform
from ra_gym.game.state import NOBODY, Evader, Game, Motion, Pursuer
from ra_gym.game.vehicles import drive, motion_of
from ra_gym.geometry.goal_routes import route_to_goal
from ra_gym.geometry.routes import Route, View, look_from, next_waypoint
from ra_gym.geometry.sight import sees
from ra_gym.geometry.space import first_goal_touched
from ra_gym.geometry.vectors import Vec, smaller, squared, unit

IN_PLAY, CAPTURED, ARRIVED = range(3)


class Move(Value):
    """An evader's move. It ends at a goal after this share of the step. If it touches none, that is inf."""

    end: Vec
    share: float
    goal: int


@kernel
def random_velocity(game: Game) -> Vec:
    stream, x = draw_uniform(game.bookkeeping.script_stream)
    game.bookkeeping.script_stream, y = draw_uniform(stream)
    return velocity_of(Vec(2.0 * x - 1.0, 2.0 * y - 1.0))


@kernel
def can_capture(game: Game, pursuer: Pursuer, position: Vec, point: Vec) -> bool:
    """Whether the pursuer, with its body at `position`, captures an evader at `point`."""
    is_in_range = squared(position - point) <= pursuer.reach * pursuer.reach
    return is_in_range and sees(game.true_space.terrain, point, position)


@kernel
def is_caught(game: Game, point: Vec, share: float) -> bool:
    """Whether an evader at `point` is captured, once the pursuers have made this share of their moves."""
    for pursuer in game.pursuers:
        if can_capture(
            game, pursuer, pursuer.body_aim + (pursuer.body - pursuer.body_aim) * (1.0 - share), point
        ):
            return True
    return False


@kernel
def straight_move(game: Game, start: Vec, end: Vec) -> Move:
    share, goal = first_goal_touched(game.true_space, start, end)
    return Move(start + (end - start) * share if share < math.inf else end, share, goal)


@kernel
def fate_of(game: Game, move: Move) -> int:
    """The one judge of capture and arrival. Capture wins a tie."""
    if is_caught(game, move.end, smaller(move.share, 1.0)):
        return CAPTURED
    return ARRIVED if move.share < math.inf else IN_PLAY


@kernel
def settle(game: Game, evader: Evader, fate: int, goal: int) -> None:
    if fate != IN_PLAY:
        evader.goal_reached = goal if fate == ARRIVED else NOBODY
        evader.is_active, evader.has_arrived = False, fate == ARRIVED
        game.report.arrived += fate == ARRIVED
        game.report.captured += fate == CAPTURED


@kernel
def next_motion(game: Game, evader: Evader) -> Motion:
    if game.vehicles.are_used:
        return drive(game, motion_of(evader), evader.aim, evader.stride)
    end = slide(game.evader_space.terrain, evader.position, evader.aim)
    return Motion(end, end - evader.position, evader.facing)


@kernel
def make_moves(game: Game) -> None:
    """Move everyone toward their aims at once."""
    for index, pursuer in enumerate(game.pursuers):
        pursuer.aim = slide(game.pursuer_space.terrain, pursuer.position, pursuer.aim)
        aim_body(game, index, pursuer.aim)
    for evader in game.evaders:
        if not evader.is_active:
            continue
        motion = next_motion(game, evader)
        move = straight_move(game, evader.position, motion.position)
        evader.position, evader.velocity, evader.facing = move.end, motion.velocity, motion.facing
        settle(game, evader, fate_of(game, move), move.goal)
    for pursuer in game.pursuers:
        move_pursuer(pursuer)
    game.report.steps += 1


@kernel
def look_around(game: Game) -> None:
    """Point every player's view at its position."""
    for index, pursuer in enumerate(game.pursuers):
        look_from(game.pursuer_views[index], game.pursuer_space, pursuer.position)
    for index, evader in enumerate(game.evaders):
        look_from(game.evader_views[index], game.evader_space, evader.position)


@kernel
def heading_of(view: View, route: Route) -> Vec:
    return unit(next_waypoint(view.space.terrain, route, view.point) - view.point)


@kernel
def route_evader(game: Game, index: int) -> None:
    """Bring an evader's way to the goal up to date."""
    evader = game.evaders[index]
    evader.goal_route, evader.piece = route_to_goal(game.evader_views[index], evader.piece)
    evader.heading = heading_of(game.evader_views[index], evader.goal_route)


@kernel
def route_pursuers(game: Game) -> None:
    for index, pursuer in enumerate(game.pursuers):
        route, pursuer.piece = route_to_goal(game.pursuer_views[index], pursuer.piece)
        pursuer.heading, pursuer.goal_distance = heading_of(game.pursuer_views[index], route), route.length
