"""How often the certificates decide a game: one that never fires would be sound, and useless."""

from collections.abc import Sequence

import numpy as np

from ra_gym.audit.record import Tightness
from ra_gym.audit.variations import ANYWHERE
from ra_gym.envs.runner import Runner
from ra_gym.scenarios.scenario import Scenario

BATCH = 2_000


def with_players(scenario: Scenario, pursuers: Sequence[int], evaders: Sequence[int]) -> Scenario:
    """The scenario with only these players, who may start anywhere."""
    return scenario.replace(
        pursuers=ANYWHERE,
        evaders=ANYWHERE | {"min_goal_distance": None},
        num_pursuers=len(pursuers),
        pursuer_speeds=scenario.pursuer_speeds[list(pursuers)].tolist(),
        capture_radii=scenario.capture_radii[list(pursuers)].tolist(),
        num_evaders=len(evaders),
        evader_speeds=scenario.evader_speeds[list(evaders)].tolist(),
        dt=scenario.dt,
        max_steps=scenario.max_steps,
    )


def duel_shares(scenario: Scenario, starts: int, seed: int) -> Tightness:
    """For the first pursuer and the first evader, anywhere on the map."""
    return _shares(with_players(scenario, [0], [0]), "1 v 1, anywhere", starts, seed)


def tightness(scenario: Scenario, starts: int, seed: int) -> list[Tightness]:
    """The shares for a duel, and for the scenario's own starts."""
    duel = duel_shares(scenario, starts, seed)
    if scenario.pursuer_positions is not None and scenario.evader_positions is not None:
        starts = 1
    return [duel, _shares(scenario, f"{scenario.num_pursuers} v {scenario.num_evaders}", starts, seed)]


def _shares(scenario: Scenario, teams: str, starts: int, seed: int) -> Tightness:
    runner = Runner.between(scenario, min(starts, BATCH), starts="uniform")
    rng = np.random.default_rng(seed)
    reports = []
    for _ in range(0, starts, BATCH):
        runner.reset(int(rng.integers(2**62)))
        reports.append(runner.report.copy())
    report = np.concatenate(reports)[:starts]
    floor, ceiling = report["arrival_floor"], report["arrival_ceiling"]
    return Tightness(
        scenario=scenario.name,
        teams=teams,
        starts=starts,
        held=float(np.mean(ceiling == 0)),
        winnable=float(np.mean(floor > 0)),
        open=float(np.mean(floor < ceiling)),
    )
