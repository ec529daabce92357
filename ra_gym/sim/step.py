"""The step and the reset. Every interface ends up here."""

import math

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Span, Table, atomic_add, bits_of, call_python, kernel
from ra_gym.game.motion import slide
from ra_gym.game.rng import draw_bits, draw_uniform
from ra_gym.game.rules import look_around, make_moves, next_motion, route_evader
from ra_gym.game.state import TRACKED, UNTRACKED, Game
from ra_gym.geometry.vectors import Vec
from ra_gym.sim.batch import (
    AIMS,
    DISABLED,
    MOTION,
    OBSERVATION,
    ROUTES,
    SAME_STEP,
    Batch,
    enter_matchup,
    enter_scenario,
    is_halted,
    may_go_on,
    open_game,
)
from ra_gym.sim.holds import drop_tasks, plan, take_stock
from ra_gym.sim.lookahead import look_ahead
from ra_gym.sim.moves import aim_evaders, aim_pursuers, ask_networks
from ra_gym.sim.observation import observe
from ra_gym.sim.starts import ACCEPTED, draw_start, judge_floor, search_first_start, try_start
from ra_gym.sim.work_queue import PATIENCE, WorkQueue, announce, claim, finishes_soon
from ra_gym.teams.chases import active_evaders
from ra_gym.teams.mocg.team import assign_the_rest
from ra_gym.teams.tracking.commitments import release_everyone
from ra_gym.teams.tracking.tracker import is_time_to_search

ANY = -1  # in place of the index of a scenario or an opponent


@kernel
def _is_over(game: Game) -> bool:
    return game.report.terminated or game.report.truncated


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
    return progress / game.diameter if math.isfinite(progress) else 0.0


@kernel
def _play_step(batch: Batch, game: Game) -> None:
    report, moved, arrived = game.report, active_evaders(game), game.report.arrived
    ask_networks(batch, game)
    aim_pursuers(batch, game)
    if batch.last_phase < MOTION:
        return
    aim_evaders(batch, game)
    make_moves(game)
    if batch.last_phase < ROUTES:
        return
    look_around(game)
    progress = _route_evaders(game, moved)
    plan(batch, game, is_time_to_search(game))
    take_stock(batch, game)
    report.sparse_reward += report.arrived - arrived
    report.reward += report.arrived - arrived + batch.matchups[game.index].shaping * progress
    _judge_ending(batch, game)


@kernel
def _drawn_scenario(batch: Batch, share: float) -> int:
    for index, limit in enumerate(batch.scenario_shares):
        if share < limit:
            return index
    return int(share * len(batch.scenarios))


@kernel
def _choose_setting(batch: Batch, scenario_index: int, opponent_index: int) -> int:
    """Returns the stream from which this game's start is drawn. The choice of opponent leaves it alone."""
    bookkeeping = batch.game.bookkeeping
    stream, share = draw_uniform(bookkeeping.start_stream)
    stream, bookkeeping.script_stream = draw_bits(stream)
    bookkeeping.start_stream, start = draw_bits(stream)
    enter_scenario(batch, _drawn_scenario(batch, share) if scenario_index == ANY else scenario_index)
    stream, bookkeeping.style = draw_bits(~bookkeeping.script_stream)
    stream, bookkeeping.noise_seed = draw_bits(stream)
    _, share = draw_uniform(stream)
    enter_matchup(batch, int(share * len(batch.on_offer)) if opponent_index == ANY else opponent_index)
    return start


@kernel
def _begin(batch: Batch, game: Game) -> None:
    """Judging a start leaves the capture matching in place. A side that is not tracked has no use for it."""
    if not batch.pursuer_side.is_tracked:
        release_everyone(game)
    if batch.pursuer_side.keeps_holds:
        assign_the_rest(game, batch.scratch, True)
    take_stock(batch, game)
    report = game.report
    report.reward, report.sparse_reward, report.first = 0.0, 0.0, True
    report.overrides, report.total_overrides = 0, 0
    report.terminated, report.truncated, report.evaders_won, report.pursuers_won = False, False, False, False


@kernel
def _draw_game(batch: Batch, scenario_index: int, opponent_index: int) -> None:
    stream = _choose_setting(batch, scenario_index, opponent_index)
    draw_start(batch, batch.scenarios[batch.game.report.scenario_index], stream)
    _begin(batch, batch.game)


@kernel
def _keep_ending(batch: Batch, game: Game) -> None:
    batch.final_reports[game.index], batch.final_bookkeeping[game.index] = game.report, game.bookkeeping
    for index, pursuer in enumerate(game.pursuers):
        batch.final_pursuers[game.index][index] = pursuer
    for index, evader in enumerate(game.evaders):
        batch.final_evaders[game.index][index] = evader
    for row in range(game.index * len(game.pursuers), (game.index + 1) * len(game.pursuers)):
        for age, point in enumerate(game.trails[row]):
            batch.final_trails[row][age] = point


@kernel
def _finish_step(batch: Batch, game: Game, was_over: bool, autoreset: int) -> None:
    """After a reset in the same step, the report keeps the step's outcome beside the new game's counts."""
    if was_over:
        _draw_game(batch, ANY, ANY)
    elif autoreset == SAME_STEP and _is_over(game):
        report, final = game.report, batch.final_reports[game.index]
        observe(batch, True)
        _keep_ending(batch, game)
        _draw_game(batch, ANY, ANY)
        report.reward, report.sparse_reward = final.reward, final.sparse_reward
        report.terminated, report.truncated = final.terminated, final.truncated
    if batch.last_phase >= OBSERVATION:
        observe(batch, False)


@kernel
def _forget_last_action(batch: Batch, index: int) -> None:
    report = batch.reports[index]
    report.reward, report.sparse_reward, report.overrides = 0.0, 0.0, 0
    for pursuer in batch.pursuers[index]:
        pursuer.is_overridden, pursuer.played = False, Vec(0.0, 0.0)


@kernel
def _step_games(batch: Batch, start: int, stop: int, repeat: int, autoreset: int) -> None:
    if batch.last_phase >= AIMS:
        look_ahead(batch, start, stop)
    for index in range(start, stop):
        if is_halted(batch):
            return
        report = batch.reports[index]
        _forget_last_action(batch, index)
        was_over = (report.terminated or report.truncated) and not report.first
        if was_over and autoreset == DISABLED:
            continue
        game = open_game(batch, index)
        if not was_over and batch.last_phase >= AIMS:
            report.first = False
            look_around(game)
            for _ in range(repeat):
                _play_step(batch, game)
                if not may_go_on(batch, batch.step_work) or _is_over(game):
                    break
        _finish_step(batch, game, was_over, autoreset)


@kernel
def _step_share(batch: Batch, queue: WorkQueue, thread: int) -> bool:
    """Returns whether there was anything to do."""
    played, batch.work = 0, 0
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
    """Returns whether it was halted. Not even Ctrl-C makes it return while a helper still writes."""
    if len(queue.starts) == 2:
        batch.work = 0
        _step_games(batch, 0, len(batch.reports), repeat, autoreset)
    else:
        announce(queue, repeat, autoreset)
        _step_share(batch, queue, 0)
        while not finishes_soon(queue):
            call_python(batch.poll.address)  # It sleeps.
    return is_halted(batch)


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
    batch: Batch,
    games: Span[int],
    scenarios: Span[int],
    opponents: Span[int],
    pursuers: Table[Vec],
    evaders: Table[Vec],
) -> int:
    """Each array has a row for each of `games`, or none for a team that is drawn. Gives how many began."""
    for row, index in enumerate(games):
        if not may_go_on(batch, batch.step_work):
            break
        game = open_game(batch, index)
        _forget_last_action(batch, index)
        if len(pursuers[row]) + len(evaders[row]) == 0:
            _draw_game(batch, scenarios[row], opponents[row])
        else:
            stream = _choose_setting(batch, scenarios[row], opponents[row])
            if try_start(batch, stream, pursuers[row], evaders[row]) != ACCEPTED:
                return row
            _begin(batch, game)
        observe(batch, False)
    return len(games)


@entry
def find_first_start(batch: Batch, scenario_index: int) -> int:
    """Fill the first place of a scenario's pool, if a start can be found. It spoils the first game."""
    open_game(batch, 0)
    enter_scenario(batch, scenario_index)
    return search_first_start(batch, batch.scenarios[scenario_index])


@entry
def resume_games(batch: Batch, certifies: int) -> None:
    """Take up games whose state was copied in, perhaps from a batch with other players or another limit."""
    for index in range(len(batch.reports)):
        game = open_game(batch, index)
        look_around(game)
        tracking = game.bookkeeping.tracking
        if not batch.pursuer_side.is_tracked:
            release_everyone(game)
        elif tracking != TRACKED:
            plan(batch, game, tracking == UNTRACKED or is_time_to_search(game))
        elif batch.pursuer_side.keeps_holds:
            assign_the_rest(game, batch.scratch, False)
        if not batch.pursuer_side.keeps_holds:
            drop_tasks(game)
        take_stock(batch, game)
        is_unproved = batch.pursuer_side.is_tracked and tracking == UNTRACKED
        if certifies and (is_unproved or game.bookkeeping.max_steps != game.max_steps):
            report = game.report
            judge_floor(game)
            ceiling = len(game.evaders) - report.defeated_bound if is_unproved else report.arrival_ceiling
            report.arrival_ceiling = max(ceiling, report.arrival_floor)
        observe(batch, False)


@entry
def aim_games(batch: Batch) -> None:
    """Only the first phase of a step, which leaves each script's moves in its actions."""
    for index in range(len(batch.reports)):
        game = open_game(batch, index)
        enter_matchup(batch, 0)
        look_around(game)
        ask_networks(batch, game)
        aim_pursuers(batch, game)
        aim_evaders(batch, game)
        for pursuer in game.pursuers:
            pursuer.aim = slide(game.pursuer_space.terrain, pursuer.position, pursuer.aim)
        for evader in game.evaders:
            evader.aim = next_motion(game, evader).position
