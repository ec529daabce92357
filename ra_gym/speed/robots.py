"""What bodies and further goals add to a step's cost, and what a call of the controller costs."""

import itertools
import time
import warnings
from collections.abc import Iterator

import numpy as np
import psutil

from ra_gym.controller import Controller
from ra_gym.errors import ProofWarning
from ra_gym.scenarios.generators import generate_scenario
from ra_gym.scenarios.scenario import Scenario
from ra_gym.speed.record import EVADERS, Figures
from ra_gym.speed.timing import rates_in_turn
from ra_gym.speed.workloads import SEED, Workload, teams

GOALS = (1, 2, 4, 8, 16)
SENSOR_ERROR, DROPPED = 0.02, 0.1
ROUND = 500  # calls
GUARD_CALLS = 1_000_000


def with_bodies(scenario: Scenario, capture_radius: float = 0.75) -> Scenario:
    """With the default `capture_radius`, the twins keep the default scenario's radius."""
    pursuers = {"body_radius": 0.15, "max_acceleration": 6, "capture_radius": capture_radius}
    return scenario.replace(pursuers=pursuers, evaders={"body_radius": 0.15}, dt=scenario.dt)


def _rates(scenarios: dict[str, Scenario], games: int, seconds: float) -> Figures:
    plays = {
        f"{name} {evaders}": Workload(games, evaders, scenario=scenario, starts="uniform").play
        for name, scenario in scenarios.items()
        for evaders in EVADERS
    }
    return rates_in_turn(plays, seconds / 2)


def bodies(games: int, seconds: float) -> Figures:
    return _rates({"points": teams(2, 3, 1.5), "bodies": with_bodies(teams(2, 3, 1.5))}, games, seconds)


def goals(games: int, seconds: float) -> Figures:
    with warnings.catch_warnings(action="ignore", category=ProofWarning):
        scenarios = {str(count): generate_scenario("scatter", goals=count) for count in GOALS}
        return _rates(scenarios, games, seconds)


def _calls() -> Iterator[float]:
    """The CPU time of each call to a standing guard at 8 v 6. Intruders run in, one after another."""
    scenario = with_bodies(teams(8, 6, 1.5), capture_radius=1.2)
    guard = Controller(
        scenario, tracking_error=0.1, sensor_error=SENSOR_ERROR, missed_reports=1, standing_guard=True
    )
    world, rng = (
        Workload(64, "shortest-path", 200, scenario=scenario, starts="uniform"),
        np.random.default_rng(SEED),
    )
    moments = [world.envs.snapshot()]
    for actions in world.tape:
        world.envs.step(actions)
        moments.append(world.envs.snapshot())
    robots, nobody = moments[0].pursuers[0], np.full((scenario.num_evaders, 2), np.nan)
    for game in itertools.cycle(range(len(moments[0]))):
        for games in moments:
            is_over, is_seen = not games.active[game].any(), games.active[game]
            if games.steps[game] % 2:
                is_seen = is_seen & (rng.random(len(nobody)) > 2 * DROPPED)
            places = games.evaders[game] + rng.uniform(-1, 1, nobody.shape) * SENSOR_ERROR / np.sqrt(2)
            reports, began = np.where(is_seen[:, None], places, nobody), time.process_time()
            robots = guard.act(robots, reports, games.active[game]).setpoints
            yield time.process_time() - began
            if is_over:
                break


def controller(seconds: float) -> Figures:
    calls = _calls()
    next(calls)
    times = list(itertools.islice(calls, ROUND * max(round(20 * seconds), 1)))
    return {"seconds_a_call": float(np.mean(times)), "seconds_at_worst": float(np.quantile(times, 0.99))}


def standing_guard(seconds: float) -> Figures:
    """How much the process grows in a million calls for each of `seconds`, once it has warmed up."""
    calls, count = _calls(), max(round(GUARD_CALLS * seconds), ROUND)
    sum(itertools.islice(calls, count // 100))
    before = psutil.Process().memory_info().rss
    sum(itertools.islice(calls, count))
    return {"calls": count, "bytes_more": max(psutil.Process().memory_info().rss - before, 0)}
