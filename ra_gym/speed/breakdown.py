"""The profile of a step. Its phases are inlined into one function, so no profiler can tell them apart.

From states met in real play, the step is run as far as each phase in turn. A phase costs what it
adds to those before it.
"""

import time
from functools import partial

import numpy as np

from ra_gym.sim.batch import OBSERVATION
from ra_gym.speed.workloads import SEED, Workload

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

EVERY = 7  # steps; no multiple of the period at which large teams look for certificates
LEAST_REPEATS = 3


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

    # One part on all the states, then the next: the processor would learn the branches of a repeated state.
    quickest = np.full((len(PARTS), len(samples)), np.inf)
    repeats, deadline = 0, time.process_time() + seconds
    while repeats < LEAST_REPEATS or time.process_time() < deadline:
        repeats += 1
        for last, sample in np.ndindex(quickest.shape):
            state, actions = samples[sample]
            simulation._threads.batches[0]["last_phase"] = min(last, OBSERVATION)
            in_kernel = partial(simulation.step, 1, "next_step")
            step_games = in_kernel if last <= OBSERVATION else partial(envs.step, actions)
            simulation._state.fill_from(state)
            began = time.process_time()
            step_games()
            quickest[last, sample] = min(quickest[last, sample], time.process_time() - began)
    costs = np.diff(quickest.mean(axis=1), prepend=0).clip(0) * 1e6 / envs.num_envs
    return dict(zip(PARTS, costs.tolist(), strict=True))
