"""What the certificates say about a position, or about many."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ra_gym.errors import ScenarioError
from ra_gym.scenarios.loading import ScenarioLike, load_scenario
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.assignments import Assignment, stops_of
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Points, Snapshot


@dataclass(frozen=True, eq=False)
class Verdict:
    """The proved bounds on a game that starts from some position.

    For many positions the counts are arrays, and `matching` and `escapes` have an entry for each.

    Attributes:
        defeated_bound: How many evaders are captured at once, or held by MOCG.
        arrival_floor: How many evaders can arrive, against any pursuit team.
        arrival_ceiling: How many evaders at most arrive against MOCG.
        matching: Who holds whom, and in which mode: a tuple of `Assignment`.
        escapes: For each evader of the floor, its waypoints, of shape (n, 2). The goal point is the last.
            The evader walks to each in turn at full speed, and stops there for the rest of that step.
            A vehicle's are where `best-margin` has driven it after each step.
    """

    defeated_bound: Any
    arrival_floor: Any
    arrival_ceiling: Any
    matching: Any
    escapes: Any


@dataclass(frozen=True, repr=False, eq=False)
class _ByGame(Sequence[Any]):
    """Works out an entry when it is asked for, which takes far longer than the counts did."""

    games: Snapshot
    read: Callable[[Snapshot], Any]

    def __len__(self) -> int:
        return len(self.games)

    def __getitem__(self, index: Any) -> Any:
        chosen = self.games[index]
        return _ByGame(chosen, self.read) if chosen.is_batched else self.read(chosen)

    def __repr__(self) -> str:
        return f"<one for each of {len(self)} positions>"


@lru_cache(maxsize=8)
def _judge(scenario: Scenario, thread: int) -> Simulation:
    return Simulation([scenario], 1, evaders=SideConfig("best-margin"))


def _matching(game: Snapshot) -> tuple[Assignment, ...]:
    return tuple(entry for entry in game.assignments if entry.matching == "capture")


def _escapes(game: Snapshot) -> dict[int, Points]:
    escaping, records = np.flatnonzero(game.escaping).tolist(), game._state.evaders[0]
    if not game.scenario.has_vehicles:
        return {
            index: stops_of(
                game.scenario, "evaders", records[index]["escape"], records[index]["escape_clearance"]
            )
            for index in escaping
        }
    simulation = _judge(game.scenario, threading.get_ident())
    simulation.restore(game)
    drives: dict[int, list[Points]] = {index: [] for index in escaping}
    while not simulation.over[0] and (driving := [index for index in escaping if game.active[index]]):
        simulation.step()
        game = simulation.snapshot()[0]
        for index in driving:
            drives[index].append(game.evaders[index])
    return {index: np.array(drive) for index, drive in drives.items()}


def _count_of(positions: ArrayLike) -> int | None:
    """The length of a leading axis, if there is one. A reset says what is wrong with any other shape."""
    try:
        shape = np.shape(positions)
    except ValueError:
        return None
    return shape[0] if len(shape) == 3 else None


def certify(
    scenario: ScenarioLike, pursuers: ArrayLike | None = None, evaders: ArrayLike | None = None
) -> Verdict:
    """Judge a start, or many.

    Positions have shape (players, 2) or (starts, players, 2), and default to the scenario's own.
    """
    scenario = load_scenario(scenario)
    pursuers = scenario.pursuer_positions if pursuers is None else pursuers
    evaders = scenario.evader_positions if evaders is None else evaders
    if pursuers is None or evaders is None:
        raise ScenarioError("certify needs the positions of both teams")
    counts = [count for count in map(_count_of, (pursuers, evaders)) if count is not None]
    if 0 in counts:
        raise ScenarioError("certify needs at least one start, but the leading axis is empty")
    simulation = Simulation([scenario], counts[0]) if counts else _judge(scenario, threading.get_ident())
    simulation.reset(pursuers=pursuers, evaders=evaders)
    games = simulation.snapshot() if counts else simulation.snapshot()[0]
    details = [_ByGame(games, read) if counts else read(games) for read in (_matching, _escapes)]
    return Verdict(games.defeated_bound, games.arrival_floor, games.arrival_ceiling, *details)
