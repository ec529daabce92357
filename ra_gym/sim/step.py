"""The step and the reset. Every interface ends up here."""

import math

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Span, Table, atomic_add, bits_of, kernel
from ra_gym.game.rng import draw_bits, draw_uniform
from ra_gym.game.rules import look_around, make_moves, route_evader, route_pursuers
from ra_gym.game.state import TRACKED, UNTRACKED, Game
from ra_gym.geometry.vectors import Vec
from ra_gym.sim.batch import (
    AIMS,
    CERTIFICATES,
    DISABLED,
    MATCHINGS,
    MOTION,
    OBSERVATION,
    ROUTES,
    SAME_STEP,
    Batch,
    enter_scenario,
    open_game,
)
from ra_gym.sim.moves import aim_evaders, aim_pursuers
from ra_gym.sim.observation import is_shown_anything, observe
from ra_gym.sim.starts import ACCEPTED, draw_start, search_start, search_tries, try_start
from ra_gym.sim.work_queue import PATIENCE, WorkQueue, announce, claim, finishes_soon
from ra_gym.teams.chases import active_evaders
from ra_gym.teams.mocg.team import assign_the_rest
from ra_gym.teams.tracking.commitments import release_everyone
from ra_gym.teams.tracking.tracker import count_held, is_time_to_search, track

ANY_SCENARIO = -1


@kernel
def _is_over(game: Game) -> bool:
    return game.report.terminated or game.report.truncated


@kernel
def _take_stock(batch: Batch, game: Game) -> None:
    if batch.pursuer_side.has_path_frame or is_shown_anything(batch.pursuer_side):
        route_pursuers(game)
    game.report.defeated_bound = game.report.captured + count_held(game)


@kernel
def _judge_ending(batch: Batch, game: Game) -> None:
    report = game.report
    settled = report.arrived + (report.defeated_bound if batch.ends_when_decided else report.captured)
    report.terminated = settled == len(game.evaders)
    report.truncated = report.steps >= game.max_steps and not report.terminated
    report.evaders_won = _is_over(game) and report.arrived >= max(report.arrival_ceiling, 1)
    report.pursuers_won = _is_over(game) and report.arrived <= report.arrival_floor


@kernel
def _route_evaders(game: Game, moved: int) -> float:
    """Returns their progress toward the goal, in arena diameters."""
    progress = 0.0
    for index in bits_of(moved):
        before = game.evaders[index].goal_route.length
        route_evader(game, index)
        progress += before - game.evaders[index].goal_route.length
    return progress / game.terrain.diameter if math.isfinite(progress) else 0.0


@kernel
def _plan(batch: Batch, game: Game, searches: bool) -> None:
    if batch.pursuer_side.is_tracked and batch.last_phase >= CERTIFICATES:
        track(game, batch.scratch.graph, searches)
    if batch.pursuer_side.keeps_holds and batch.last_phase >= MATCHINGS:
        assign_the_rest(game, batch.scratch, searches)


@kernel
def _play_step(batch: Batch, game: Game) -> None:
    report, moved, arrived = game.report, active_evaders(game), game.report.arrived
    aim_pursuers(batch, game)
    if batch.last_phase < MOTION:
        return
    aim_evaders(batch, game)
    make_moves(game)
    if batch.last_phase < ROUTES:
        return
    look_around(game)
    progress = _route_evaders(game, moved)
    _plan(batch, game, is_time_to_search(game))
    _take_stock(batch, game)
    report.sparse_reward += report.arrived - arrived
    report.reward += report.arrived - arrived + batch.shaping * progress
    _judge_ending(batch, game)


@kernel
def _choose_scenario(batch: Batch, scenario_index: int) -> int:
    """Returns the stream from which this game's start is drawn."""
    bookkeeping = batch.game.bookkeeping
    stream, share = draw_uniform(bookkeeping.start_stream)
    stream, bookkeeping.script_stream = draw_bits(stream)
    bookkeeping.start_stream, start = draw_bits(stream)
    enter_scenario(
        batch, int(share * len(batch.scenarios)) if scenario_index == ANY_SCENARIO else scenario_index
    )
    return start


@kernel
def _begin(batch: Batch, game: Game) -> None:
    """Judging a start leaves the capture matching in place. A side that is not tracked has no use for it."""
    if not batch.pursuer_side.is_tracked:
        release_everyone(game)
    if batch.pursuer_side.keeps_holds:
        assign_the_rest(game, batch.scratch, True)
    _take_stock(batch, game)
    report = game.report
    report.reward, report.sparse_reward, report.first = 0.0, 0.0, True
    report.terminated, report.truncated, report.evaders_won, report.pursuers_won = False, False, False, False


@kernel
def _draw_game(batch: Batch, scenario_index: int) -> None:
    stream = _choose_scenario(batch, scenario_index)
    draw_start(batch, batch.scenarios[batch.game.report.scenario_index], stream)
    _begin(batch, batch.game)


@kernel
def _finish_step(batch: Batch, game: Game, was_over: bool, autoreset: int) -> None:
    """After a reset in the same step, the report keeps the step's outcome beside the new game's counts."""
    if was_over:
        _draw_game(batch, ANY_SCENARIO)
    elif autoreset == SAME_STEP and _is_over(game):
        report, final = game.report, batch.final_reports[game.index]
        observe(batch, True)
        batch.final_reports[game.index] = report
        _draw_game(batch, ANY_SCENARIO)
        report.reward, report.sparse_reward = final.reward, final.sparse_reward
        report.terminated, report.truncated = final.terminated, final.truncated
    if batch.last_phase >= OBSERVATION:
        observe(batch, False)


@kernel
def _step_games(batch: Batch, start: int, stop: int, repeat: int, autoreset: int) -> None:
    for index in range(start, stop):
        report = batch.reports[index]
        report.reward, report.sparse_reward = 0.0, 0.0
        was_over = (report.terminated or report.truncated) and not report.first
        if was_over and autoreset == DISABLED:
            continue
        game = open_game(batch, index)
        if not was_over and batch.last_phase >= AIMS:
            report.first = False
            look_around(game)
            for _ in range(repeat):
                _play_step(batch, game)
                if _is_over(game):
                    break
        _finish_step(batch, game, was_over, autoreset)


@kernel
def _step_share(batch: Batch, queue: WorkQueue, thread: int) -> bool:
    """Returns whether there was anything to do."""
    played = 0
    while True:
        start, stop = claim(queue, thread)
        if start == stop:
            break
        _step_games(batch, start, stop, queue.repeat, queue.autoreset)
        played += stop - start
    if played > 0:
        atomic_add(queue.played, 0, played)
    return played > 0


@entry
def step_games(batch: Batch, queue: WorkQueue, repeat: int, autoreset: int) -> int:
    """Returns 0 if a helper is still at work."""
    if len(queue.starts) == 2:
        _step_games(batch, 0, len(batch.reports), repeat, autoreset)
        return 1
    announce(queue, repeat, autoreset)
    _step_share(batch, queue, 0)
    return finishes_soon(queue)


@entry
def help_with_steps(batch: Batch, queue: WorkQueue, thread: int) -> None:
    idle = 0
    while idle < PATIENCE:
        idle = 0 if _step_share(batch, queue, thread) else idle + len(queue.starts)


@entry
def finish_steps(batch: Batch, was_over: Span[bool], autoreset: int) -> None:
    """The autoreset of a step that was played in parts."""
    for index in range(len(was_over)):
        game = open_game(batch, index)
        if was_over[index] or (autoreset == SAME_STEP and _is_over(game)):
            _finish_step(batch, game, was_over[index], autoreset)


@entry
def reset_games(
    batch: Batch, games: Span[int], scenario_indices: Span[int], pursuers: Table[Vec], evaders: Table[Vec]
) -> int:
    """Each table has a row for each of these games, empty if it is drawn. Returns how many were reset."""
    for row, index in enumerate(games):
        game = open_game(batch, index)
        if len(pursuers[row]) + len(evaders[row]) == 0:
            _draw_game(batch, scenario_indices[row])
        elif (
            try_start(batch, _choose_scenario(batch, scenario_indices[row]), pursuers[row], evaders[row])
            == ACCEPTED
        ):
            _begin(batch, game)
        else:
            return row
        observe(batch, False)
    return len(games)


@entry
def find_first_start(batch: Batch, scenario_index: int) -> int:
    """Fill the first place of a scenario's pool, if a start can be found. It spoils the first game."""
    game = open_game(batch, 0)
    enter_scenario(batch, scenario_index)
    outcome, seed = search_start(batch, 0, search_tries(game))
    if outcome == ACCEPTED:
        batch.scenarios[scenario_index].pool[0] = seed
    return outcome


@entry
def resume_games(batch: Batch) -> None:
    """Take up games whose state was copied in, perhaps from a batch with other players."""
    for index in range(len(batch.reports)):
        game = open_game(batch, index)
        look_around(game)
        tracking = game.bookkeeping.tracking
        if not batch.pursuer_side.is_tracked:
            release_everyone(game)
        elif tracking != TRACKED:
            _plan(batch, game, tracking == UNTRACKED or is_time_to_search(game))
        _take_stock(batch, game)
        observe(batch, False)


@entry
def aim_games(batch: Batch) -> None:
    """Only the first phase of a step, which leaves each script's moves in its actions."""
    for index in range(len(batch.reports)):
        game = open_game(batch, index)
        look_around(game)
        aim_pursuers(batch, game)
        aim_evaders(batch, game)
