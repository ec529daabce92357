"""Starts: drawing positions, judging them, and keeping those that pass the filter. One seed names a start."""

import math

from ra_gym.certificates.evasion import find_escape
from ra_gym.compiled.language import Span, kernel, part
from ra_gym.game.bodies import rest_body
from ra_gym.game.rng import draw_bits, draw_uniform
from ra_gym.game.rules import Move, can_capture, fate_of, is_caught, look_around, route_evader, settle
from ra_gym.game.state import NOBODY, Game, Pursuer
from ra_gym.geometry.space import nearest_in_goal
from ra_gym.geometry.vectors import Vec, larger, side_of, squared
from ra_gym.sim.batch import (
    HELD,
    OPEN,
    UNIFORM,
    WINNABLE,
    Batch,
    BatchScenario,
    ScenarioTables,
    TeamTables,
    is_halted,
    may_go_on,
)
from ra_gym.teams.tracking.commitments import release_everyone
from ra_gym.teams.tracking.tracker import count_held, track

PLACEMENT_TRIES = 100_000  # for one player
FRESH_TRIES = 4  # before a reset turns to the pool
CROWDED_TRIES = 1000  # draws of the pursuers that leave the evaders no room, before a scenario is refused
ENDLESS = 2**62
NO_ROOM, FILTERED_OUT, ACCEPTED = range(3)


@kernel
def _draw_point(batch: Batch, team: TeamTables) -> Vec:
    stream, x = draw_uniform(batch.draws)
    batch.draws, y = draw_uniform(stream)
    size = team.high - team.low
    return team.low + Vec(size.x * x, size.y * y)


@kernel
def _is_in_region(team: TeamTables, point: Vec) -> bool:
    is_inside = False
    for edge in team.region:
        rises = edge.end.y > point.y
        is_inside ^= ((edge.start.y > point.y) != rises) & ((side_of(edge, point) > 0.0) == rises)
    return is_inside


@kernel
def _would_capture(game: Game, pursuer: Pursuer, evaders: Span[Vec]) -> bool:
    for point in evaders:  # noqa: SIM110 (numba has no generators)
        if can_capture(game, pursuer, pursuer.position, point):
            return True
    return False


@kernel
def _draw_pursuer(batch: Batch, tables: ScenarioTables, pursuer: Pursuer, evaders: Span[Vec]) -> bool:
    for _ in range(PLACEMENT_TRIES):
        pursuer.position = _draw_point(batch, tables.pursuers)
        if _is_in_region(tables.pursuers, pursuer.position) and not _would_capture(
            batch.game, pursuer, evaders
        ):
            return True
    return False


@kernel
def _draw_evader(batch: Batch, tables: ScenarioTables) -> tuple[bool, Vec]:
    least = larger(tables.min_goal_distance, batch.game.epsilon)
    for _ in range(PLACEMENT_TRIES):
        point = _draw_point(batch, tables.evaders)
        is_far_enough = squared(nearest_in_goal(batch.game.true_space, point) - point) >= least * least
        if is_far_enough and _is_in_region(tables.evaders, point) and not is_caught(batch.game, point, 1.0):
            return True, point
    return False, Vec(0.0, 0.0)


@kernel
def _place_players(batch: Batch, tables: ScenarioTables, pursuers: Span[Vec], evaders: Span[Vec]) -> bool:
    """A team with no given positions is drawn, so that nobody is captured at once."""
    for index, pursuer in enumerate(batch.game.pursuers):
        pursuer.stride, pursuer.radius = tables.pursuers.strides[index], tables.radii[index]
        pursuer.reach, pursuer.trail_length = tables.reaches[index], tables.trail_lengths[index]
        if len(pursuers) > 0:
            pursuer.position = pursuers[index]
        elif not _draw_pursuer(batch, tables, pursuer, evaders):
            return False
        pursuer.anchor, pursuer.piece, pursuer.is_benched = 0, 0, False
        pursuer.aim, pursuer.quarry = pursuer.position, NOBODY
        rest_body(batch.game, index, pursuer.position)
    for index, evader in enumerate(batch.game.evaders):
        has_room, evader.position = (
            (True, evaders[index]) if len(evaders) > 0 else _draw_evader(batch, tables)
        )
        if not has_room:
            return False
        evader.stride, evader.aim = tables.evaders.strides[index], evader.position
        evader.velocity, evader.piece, evader.goal_reached, evader.is_benched = (
            Vec(0.0, 0.0),
            0,
            NOBODY,
            False,
        )
        evader.is_active, evader.has_arrived, evader.has_escape = True, False, False
    return True


@kernel
def _judge_ceiling(batch: Batch, game: Game) -> None:
    report = game.report
    report.steps, report.arrived, report.captured = 0, 0, 0
    look_around(game)
    for index, evader in enumerate(game.evaders):
        route_evader(game, index)
        evader.facing = evader.heading if game.vehicles.are_used else Vec(0.0, 0.0)
        settle(game, evader, fate_of(game, Move(evader.position, math.inf, NOBODY)), NOBODY)
    release_everyone(game)
    track(game, batch.scratch.graph, True)
    report.arrival_ceiling = len(game.evaders) - report.captured - count_held(game)


@kernel
def judge_floor(game: Game) -> None:
    game.report.arrival_floor, game.bookkeeping.max_steps = game.report.arrived, game.max_steps
    for index, evader in enumerate(game.evaders):
        evader.has_escape &= evader.has_arrived
        if evader.is_active and evader.holder == NOBODY:
            game.report.arrival_floor += find_escape(game, index)


@kernel
def try_start(batch: Batch, seed: int, pursuers: Span[Vec], evaders: Span[Vec]) -> int:
    """Set up the open game from a seed. Positions given here or by the scenario bypass the filter."""
    game, report, batch.draws = batch.game, batch.game.report, seed
    tables = batch.scenarios[report.scenario_index].tables
    pursuers = pursuers if len(pursuers) > 0 else tables.pursuers.positions
    evaders = evaders if len(evaders) > 0 else tables.evaders.positions
    if not _place_players(batch, tables, pursuers, evaders):
        return NO_ROOM
    _judge_ceiling(batch, game)
    wanted = batch.starts if len(pursuers) + len(evaders) == 0 else UNIFORM
    if wanted != UNIFORM and (report.arrival_ceiling == 0) != (wanted == HELD):
        return FILTERED_OUT
    judge_floor(game)
    if wanted == WINNABLE and report.arrival_floor == 0:
        return FILTERED_OUT
    if wanted == OPEN and report.arrival_floor == report.arrival_ceiling:
        return FILTERED_OUT
    return ACCEPTED


@kernel
def _search(batch: Batch, stream: int, tries: int, crowded_tries: int) -> tuple[int, int]:
    """Try seeds from a stream. Returns the last outcome and its seed, which is never 0."""
    nobody, outcome, seed = part(batch.scenarios[0].tables.pursuers.positions, 0, 0), FILTERED_OUT, 0
    while outcome != ACCEPTED and tries > 0 and crowded_tries > 0:
        stream, seed = draw_bits(stream)
        outcome = try_start(batch, seed | 1, nobody, nobody)
        tries, crowded_tries = tries - (outcome == FILTERED_OUT), crowded_tries - (outcome == NO_ROOM)
        if not may_go_on(batch, PLACEMENT_TRIES // 10 if outcome == NO_ROOM else 2 * batch.step_work):
            return FILTERED_OUT, 1
    return outcome, seed | 1


@kernel
def search_first_start(batch: Batch, scenario: BatchScenario) -> int:
    """Fill the first place of the pool. After a second or so, the filter counts as impossible."""
    is_fixed = len(scenario.tables.pursuers.positions) > 0
    outcome, seed = _search(batch, 0, max(200_000 // batch.step_work, 200), 1 if is_fixed else CROWDED_TRIES)
    if outcome == ACCEPTED:
        scenario.pool[0] = seed
    return outcome


@kernel
def draw_start(batch: Batch, scenario: BatchScenario, stream: int) -> None:
    """A fresh start if one comes quickly, or else one from the pool. One exists, so each search ends."""
    stream, share = draw_uniform(stream)
    outcome, _ = _search(batch, stream, FRESH_TRIES if len(scenario.pool) > 1 else ENDLESS, ENDLESS)
    if outcome == ACCEPTED:
        return
    slot, nobody = int(share * len(scenario.pool)), part(scenario.tables.pursuers.positions, 0, 0)
    if scenario.pool[slot] == 0:
        outcome, seed = _search(batch, slot, ENDLESS, ENDLESS)
        if outcome == ACCEPTED:
            scenario.pool[slot] = seed
    # A halted search may have left nobody placed, and the rest of the reset reads the players.
    try_start(batch, scenario.pool[0 if is_halted(batch) else slot], nobody, nobody)
