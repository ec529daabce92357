"""The controller's step: exact, imagined pursuers, its twins, against evaders that somebody else moves.

An ordinary step is cut in two. `aim_twins` chooses the moves from the state at its start. When the step's
time has passed, `take_reports` learns where the evaders went, and only then are the moves judged.

An evader may have come by any path that is no longer than its step, round a corner too: no proof needs more.
"""

import math

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Record, Span, kernel
from ra_gym.game.motion import slide
from ra_gym.game.rules import (
    ARRIVED,
    CAPTURED,
    IN_PLAY,
    Move,
    fate_of,
    is_caught,
    look_around,
    route_evader,
    settle,
    straight_move,
)
from ra_gym.game.state import NOBODY, Evader, Game
from ra_gym.geometry.convex import nearest_in
from ra_gym.geometry.routes import NO_CORNER, Route, look_from, past_waypoint, route_to_point, waypoint_of
from ra_gym.geometry.tolerances import FOLLOWED, GAP
from ra_gym.geometry.vectors import Vec, larger, norm, toward
from ra_gym.sim.batch import Batch, enter_matchup, open_game
from ra_gym.sim.holds import drop_stale_tasks, plan, take_stock
from ra_gym.sim.moves import aim_pursuers, ask_networks
from ra_gym.teams.tracking.commitments import release_everyone
from ra_gym.teams.tracking.tracker import is_time_to_search

GONE, ACTIVE, UNTOLD = range(3)  # what the user says of an evader
NO_FAULT, JUMPED, CAME_BACK, NOT_CAPTURED = range(4)  # why a report ends the proof
ON_TRACK, STRAYED, FIRST_CALL = range(3)  # what the pursuers' reports say


class EvaderReport(Record):
    position: Vec  # in free space, unless it is gone
    status: int
    fault: int  # the kernel's answer


@kernel
def _rounding(game: Game, evader: Evader) -> float:
    """How far a report may be from the imagined evader, which only ever makes legal moves."""
    return FOLLOWED * evader.stride + GAP * game.epsilon


@kernel
def _is_at_goal(game: Game, evader: Evader, point: Vec) -> bool:
    return norm(nearest_in(game.goal, point) - point) <= _rounding(game, evader)


@kernel
def _is_in_reach(game: Game, evader: Evader, route: Route) -> bool:
    return route.length <= evader.stride + _rounding(game, evader)


@kernel
def _route_to(game: Game, index: int, point: Vec) -> Route:
    return route_to_point(game.evader_views[index], point, game.spare_view)


@kernel
def _walk(game: Game, evader: Evader, route: Route) -> tuple[Vec, Move]:
    """Where a step along a route ends, and that step as a move, which the goal may cut short."""
    terrain, position, walked, move = (
        game.evader_space.terrain,
        evader.position,
        0.0,
        Move(evader.position, math.inf),
    )
    while True:
        end = toward(position, waypoint_of(terrain, route), larger(evader.stride - walked, 0.0))
        length, leg = norm(end - position), straight_move(game, position, end)
        if move.share == math.inf:
            share = (walked + length * leg.share) / larger(route.length, game.epsilon)
            move = Move(leg.end, share if leg.share < math.inf else math.inf)
        if route.first == NO_CORNER:
            return end, move
        position, walked, route = end, walked + length, past_waypoint(terrain, route)


@kernel
def _fault(game: Game, index: int, report: EvaderReport) -> int:
    evader = game.evaders[index]
    is_at_goal = _is_at_goal(game, evader, report.position)
    if not evader.is_active:
        has_left = report.status != ACTIVE or (evader.has_arrived and is_at_goal)
        return NO_FAULT if has_left else CAME_BACK
    if report.status == GONE:
        return JUMPED if is_at_goal and not _is_in_reach(game, evader, evader.goal_route) else NO_FAULT
    route = _route_to(game, index, report.position)
    if not _is_in_reach(game, evader, route):
        return JUMPED
    if report.status == ACTIVE and evader.holder != NOBODY:
        # A hold counts on each capture, one that was due when the hold was made among them.
        _, move = _walk(game, evader, route)
        if fate_of(game, move) != IN_PLAY or is_caught(game, evader.position, 0.0):
            return NOT_CAPTURED
    return NO_FAULT


@kernel
def _move_evader(game: Game, index: int, report: EvaderReport) -> None:
    """Nobody saw when the goal was touched. So unless a hold covers every instant, that is an arrival."""
    evader = game.evaders[index]
    is_held, is_untold = evader.holder != NOBODY, report.status == UNTOLD
    if report.status == GONE:
        could_arrive = report.fault == JUMPED or _is_in_reach(game, evader, evader.goal_route)
        settle(game, evader, ARRIVED if could_arrive and not is_held else CAPTURED)
        return
    end, move = report.position, Move(report.position, math.inf)
    if report.fault != JUMPED:
        end, move = _walk(game, evader, _route_to(game, index, report.position))
    fate = fate_of(game, move) if is_untold else IN_PLAY
    if not is_held and ((is_untold and move.share < math.inf) or _is_at_goal(game, evader, end)):
        fate = ARRIVED
    evader.position, evader.velocity = move.end if is_untold else end, end - evader.position
    settle(game, evader, fate)


@kernel
def _enter(game: Game, index: int, report: EvaderReport) -> None:
    evader = game.evaders[index]
    evader.is_active, evader.has_arrived = report.status != GONE, False
    if evader.is_active:
        evader.position = report.position
        look_from(game.evader_views[index], game.evader_space, evader.position)


@kernel
def _make_moves(game: Game, reports: Span[EvaderReport], is_first: bool) -> None:
    tally = game.report
    for index, evader in enumerate(game.evaders):
        if is_first or reports[index].fault == CAME_BACK:
            _enter(game, index, reports[index])
        if evader.is_active:
            _move_evader(game, index, reports[index])
    tally.arrived, tally.captured = 0, 0
    for evader in game.evaders:
        tally.arrived += evader.has_arrived
        tally.captured += not (evader.is_active or evader.has_arrived)
    for pursuer in game.pursuers:
        pursuer.velocity = Vec(0.0, 0.0) if is_first else pursuer.aim - pursuer.position
        pursuer.position = pursuer.aim
    tally.steps += not is_first


@kernel
def _certify(batch: Batch, game: Game, is_afresh: bool) -> None:
    look_around(game)
    for index, evader in enumerate(game.evaders):
        if evader.is_active:
            route_evader(game, index)
    plan(batch, game, is_afresh or is_time_to_search(game))
    drop_stale_tasks(batch, game)
    take_stock(batch, game)
    if is_afresh:
        game.report.arrival_floor = 0  # An escape from the twins' radius need not be one from the robots'.
        game.report.arrival_ceiling = len(game.evaders) - game.report.defeated_bound


@entry
def take_reports(
    batch: Batch, pursuers: Span[Vec], reports: Span[EvaderReport], tracking: int, next_driver: int
) -> None:
    """End the step that was aimed. If the proof has ended, the twins start again from `pursuers`."""
    game = open_game(batch, 0)
    enter_matchup(batch, next_driver)
    look_around(game)
    is_afresh = tracking != ON_TRACK
    for index, report in enumerate(reports):
        report.fault = NO_FAULT if tracking == FIRST_CALL else _fault(game, index, report)
        is_afresh = is_afresh or report.fault != NO_FAULT
    if is_afresh:
        release_everyone(game)
        for index, pursuer in enumerate(game.pursuers):
            pursuer.aim = pursuers[index]
        for evader in game.evaders:
            evader.has_escape = False
    _make_moves(game, reports, tracking == FIRST_CALL)
    _certify(batch, game, is_afresh)


@entry
def aim_twins(batch: Batch, ends: Span[Vec], moves: Span[Vec]) -> None:
    """Begin the next step, and write where each twin will end it, and by which move."""
    game = open_game(batch, 0)
    look_around(game)
    ask_networks(batch, game)
    game.report.overrides = 0
    for pursuer in game.pursuers:
        pursuer.is_overridden = False
    aim_pursuers(batch, game)
    for index, pursuer in enumerate(game.pursuers):
        pursuer.aim = slide(game.pursuer_space.terrain, pursuer.position, pursuer.aim)
        ends[index], moves[index] = pursuer.aim, pursuer.aim - pursuer.position
