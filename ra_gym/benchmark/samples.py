"""Watches a batch's first games, and keeps a few in the small form that a record has."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.benchmark.records import Frame, SampleGame, Side, is_win
from ra_gym.envs.runner import Runner
from ra_gym.scenarios.scenario import Scenario

MAX_FRAMES = 60
DIGITS = 3  # Positions are kept to a thousandth of the map's width, or better.


class _Still(NamedTuple):
    """The watched games at one step."""

    pursuers: NDArray[np.float64]
    evaders: NDArray[np.float64]
    twins: NDArray[np.float64]
    letters: NDArray[np.str_]


class Sampler:
    """Keeps the first `count` games. If all are wins or all are losses, it adds the first that is not."""

    def __init__(self, side: Side, count: int):
        self._side, self._count = side, count
        self._wins: list[bool] = []
        self.samples: list[SampleGame] = []

    def seat(self, policy: Any) -> Any:
        """The policy that is to play in place of the scored one."""
        return policy

    def watch(self, runner: Runner, numbers: range) -> None:
        """Step the games that have just begun for as long as they are of interest."""
        if not self._count or self._is_enough(self._wins):
            return
        history = [_still_of(runner)]
        while not (self._is_enough(wins := self._wins + self._wins_so_far(runner)) or runner.over.all()):
            runner.step()
            history.append(_still_of(runner))
        self._wins = wins
        for number in sorted({*range(self._count), *map(wins.index, set(wins))} & {*numbers}):
            report = runner.report[slot := numbers.index(number)]
            scenario = runner.scenarios[report["scenario_index"]]
            self.samples.append(_sample_game(number, scenario, history[: report["steps"] + 1], slot))

    def _is_enough(self, wins: list[bool]) -> bool:
        return len(wins) >= self._count and len(set(wins)) == 2

    def _wins_so_far(self, runner: Runner) -> list[bool]:
        """Up to the first game that goes on, so that the choice does not depend on the batch's size."""
        report = runner.report[: np.argmin([*runner.over, False])]
        return is_win(
            self._side, report["arrived"], report["arrival_floor"], report["arrival_ceiling"]
        ).tolist()


def _still_of(runner: Runner) -> _Still:
    games = runner.snapshot()
    letters = np.where(games.active, np.where(games.held, "h", "f"), games.status).astype("U1")
    # Copies, since a view keeps the whole snapshot.
    return _Still(games.pursuers.copy(), games.evaders.copy(), games.twins.copy(), letters)


def _sample_game(number: int, scenario: Scenario, history: Sequence[_Still], slot: int) -> SampleGame:
    """Keep evenly spaced instants of one game, with every one at which an evader leaves, and the last."""
    decimals = DIGITS - math.floor(math.log10(scenario.arena.diameter))

    def rounded(points: ArrayLike) -> list:
        return np.asarray(points).round(decimals).tolist()

    def outlines(shape: shapely.Geometry) -> list:
        return [rounded(ring.coords[:-1]) for ring in shapely.get_rings(shapely.get_parts(shape))]

    statuses = ["".join(still.letters[slot]) for still in history]
    departures = 1 + np.flatnonzero(np.diff([status.count("a") + status.count("c") for status in statuses]))
    stride = math.ceil(len(history) / MAX_FRAMES)
    goal, *more_goals = outlines(scenario.goal)
    return SampleGame(
        game=number,
        walls=outlines(scenario.arena.free_space),
        goal=goal,
        more_goals=more_goals,
        capture_radii=scenario.capture_radii.tolist(),
        pursuer_body_radius=scenario.pursuer_body_radius,
        evader_body_radius=scenario.evader_body_radius,
        dt=scenario.dt,
        frames=[
            Frame(
                step=step,
                pursuers=rounded(history[step].pursuers[slot]),
                evaders=rounded(history[step].evaders[slot]),
                status=statuses[step],
                twins=rounded(history[step].twins[slot]) if scenario.pursuer_max_acceleration else [],
            )
            for step in sorted({*range(0, len(history), stride), *departures.tolist(), len(history) - 1})
        ],
    )
