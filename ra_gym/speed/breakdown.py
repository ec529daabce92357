"""The profile of a step. Its phases are inlined into one function, so no profiler can tell them apart.

From states met in real play, a copy of the step is run as far as each phase in turn. A phase costs what it
adds to those before it.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import kernel
from ra_gym.game.rules import look_around, make_moves
from ra_gym.game.state import Game
from ra_gym.sim import batch as games
from ra_gym.sim.moves import aim_evaders, aim_pursuers
from ra_gym.sim.observation import observe
from ra_gym.sim.step import ANY_SCENARIO, _draw_game, _is_over, _judge_ending, _route_evaders, _take_stock
from ra_gym.speed.workloads import SEED, Workload
from ra_gym.teams.mocg.spare_pursuers import active_evaders
from ra_gym.teams.mocg.team import _is_time_to_search, assign_the_rest, hold_evaders

PARTS = (
    "Resets",
    "The pursuers' moves and their checks",
    "Motion, capture and arrival",
    "The evaders' shortest paths",
    "Certificates and the capture matching",
    "The other matchings, with the chasers' paths",
    "Observation and ending",
    "Python: checks, copies and info",
)
RESETS, AIMS, MOTION, ROUTES, CERTIFICATES, MATCHINGS, OBSERVATION, SHELL = range(len(PARTS))

EVERY = 7  # steps; no multiple of the period at which large teams look for certificates
LEAST_REPEATS = 3


@kernel
def _play_until(batch: games.Batch, game: Game, last: int) -> None:
    moved = active_evaders(game)
    look_around(game)
    aim_pursuers(batch, game)
    if last >= MOTION:
        aim_evaders(batch, game)
        make_moves(game)
    if last >= ROUTES:
        look_around(game)
        _route_evaders(game, moved)
    searches = _is_time_to_search(game)
    if last >= CERTIFICATES:
        hold_evaders(game, batch.team, searches)
    if last >= MATCHINGS:
        assign_the_rest(game, batch.team, searches)
    if last >= OBSERVATION:
        _take_stock(batch, game)
        _judge_ending(batch, game)


@entry
def _step_until(batch: games.Batch, start: int, stop: int, last: int) -> None:
    for index in range(start, stop):
        game = games.open_game(batch, index)
        if _is_over(game):
            _draw_game(batch, ANY_SCENARIO)
        elif last >= AIMS:
            _play_until(batch, game, last)
        if last >= OBSERVATION:
            observe(batch, False)


def breakdown(batch: Workload, seconds: float) -> dict[str, float]:
    """The CPU microseconds that each part adds to a game's step, over a round of `batch`."""
    envs, simulation = batch.envs, batch.envs._simulation
    envs.reset(seed=SEED)
    samples = []
    for step, actions in enumerate(batch.tape):
        simulation.actions["evaders"][...] = actions.reshape(len(actions), -1, 2)
        if step % EVERY == 0:
            samples.append((simulation._state.copy(), actions))
        envs.step(actions)

    def steps_from(sample: int) -> list[Callable[[], object]]:
        in_kernel = [partial(simulation._workers.run, _step_until, last) for last in range(SHELL)]
        return [*in_kernel, partial(envs.step, samples[sample][1])]

    # One part on all the states, then the next: the processor would learn the branches of a repeated state.
    quickest = np.full((len(PARTS), len(samples)), np.inf)
    shown = np.zeros(quickest.shape)
    repeats, deadline = 0, time.process_time() + seconds
    while repeats < LEAST_REPEATS or time.process_time() < deadline:
        repeats += 1
        for last, sample in np.ndindex(quickest.shape):
            step_games = steps_from(sample)[last]
            simulation._state.fill_from(samples[sample][0])
            began = time.process_time()
            step_games()
            quickest[last, sample] = min(quickest[last, sample], time.process_time() - began)
            shown[last, sample] = simulation.observations["evaders"].sum(dtype=float)
    if (shown[OBSERVATION] != shown[SHELL]).any():
        raise RuntimeError("the profile's copy of the step no longer plays as sim.step does")
    costs = np.diff(quickest.mean(axis=1), prepend=0).clip(0) * 1e6 / envs.num_envs
    return dict(zip(PARTS, costs.tolist(), strict=True))
