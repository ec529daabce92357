"""Judges evaders whose reports are exact, against twins that may touch the walls.

An evader may have come by any path that is no longer than its step, round a corner too: no proof needs more.
"""

import math

from ra_gym.compiled.language import kernel
from ra_gym.controller.reports import ACTIVE, GONE, JUMPED, NO_FAULT, NOT_CAPTURED, UNTOLD, Intruder
from ra_gym.game.rules import ARRIVED, CAPTURED, IN_PLAY, Move, fate_of, is_caught, settle, straight_move
from ra_gym.game.state import NOBODY, Evader, Game
from ra_gym.geometry.convex import nearest_in
from ra_gym.geometry.routes import NO_CORNER, Route, past_waypoint, route_to_point, waypoint_of
from ra_gym.geometry.space import nearest_in_goal
from ra_gym.geometry.tolerances import FOLLOWED, GAP
from ra_gym.geometry.vectors import Vec, larger, norm, toward
from ra_gym.teams.chases import goal_of


@kernel
def goal_at(game: Game, point: Vec) -> int:
    """For a point that is at a goal, or near one."""
    nearest = nearest_in_goal(game.true_space, point)
    for piece in game.true_space.pieces:
        if norm(nearest_in(piece.shape, point) - nearest) == 0.0:
            return piece.goal
    return NOBODY


@kernel
def rounding_of(game: Game, evader: Evader) -> float:
    """How far a report may be from the imagined evader, which only ever makes legal moves."""
    return FOLLOWED * evader.stride + GAP * game.epsilon


@kernel
def gap_to_goal(game: Game, point: Vec) -> float:
    return norm(nearest_in_goal(game.true_space, point) - point)


@kernel
def is_at_goal(game: Game, evader: Evader, point: Vec) -> bool:
    return gap_to_goal(game, point) <= rounding_of(game, evader)


@kernel
def is_in_reach(game: Game, evader: Evader, route: Route) -> bool:
    return route.length <= evader.stride + rounding_of(game, evader)


@kernel
def route_to_report(game: Game, index: int, point: Vec) -> Route:
    return route_to_point(game.evader_views[index], point, game.spare_view)


@kernel
def walk_route(game: Game, evader: Evader, route: Route) -> tuple[Vec, Move]:
    """Where a step along a route ends, and that step as a move, which the goal may cut short."""
    terrain, position, walked, move = (
        game.evader_space.terrain,
        evader.position,
        0.0,
        Move(evader.position, math.inf, NOBODY),
    )
    while True:
        end = toward(position, waypoint_of(terrain, route), larger(evader.stride - walked, 0.0))
        length, leg = norm(end - position), straight_move(game, position, end)
        if move.share == math.inf:
            share = (walked + length * leg.share) / larger(route.length, game.epsilon)
            move = Move(leg.end, share if leg.share < math.inf else math.inf, leg.goal)
        if route.first == NO_CORNER:
            return end, move
        position, walked, route = end, walked + length, past_waypoint(terrain, route)


@kernel
def fault_of(game: Game, index: int, report: Intruder) -> int:
    evader = game.evaders[index]
    if report.status == GONE:
        return (
            JUMPED
            if is_at_goal(game, evader, report.position) and not is_in_reach(game, evader, evader.goal_route)
            else NO_FAULT
        )
    route = route_to_report(game, index, report.position)
    if not is_in_reach(game, evader, route):
        return JUMPED
    if report.status == ACTIVE and evader.holder != NOBODY:
        # A hold counts on each capture, one that was due when the hold was made among them.
        _, move = walk_route(game, evader, route)
        if fate_of(game, move) != IN_PLAY or is_caught(game, evader.position, 0.0):
            return NOT_CAPTURED
    return NO_FAULT


@kernel
def move_evader(game: Game, index: int, report: Intruder) -> None:
    """Nobody saw when the goal was touched. So unless a hold covers every instant, that is an arrival."""
    evader = game.evaders[index]
    is_held, is_untold = evader.holder != NOBODY, report.status == UNTOLD
    if report.status == GONE:
        could_arrive = report.fault == JUMPED or is_in_reach(game, evader, evader.goal_route)
        settle(game, evader, ARRIVED if could_arrive and not is_held else CAPTURED, goal_of(game, evader))
        return
    end, move = report.position, Move(report.position, math.inf, NOBODY)
    if report.fault != JUMPED:
        end, move = walk_route(game, evader, route_to_report(game, index, report.position))
    fate = fate_of(game, move) if is_untold else IN_PLAY
    if not is_held and ((is_untold and move.share < math.inf) or is_at_goal(game, evader, end)):
        fate = ARRIVED
    evader.position, evader.velocity = move.end if is_untold else end, end - evader.position
    settle(game, evader, fate, move.goal if move.share < math.inf else goal_at(game, end))
