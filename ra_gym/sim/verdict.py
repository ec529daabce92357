"""What the certificates say about a position."""

import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ra_gym.errors import ScenarioError
from ra_gym.scenarios.loading import ScenarioLike, load_scenario
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Assignment, Points, stops_of


@dataclass(frozen=True, eq=False)
class Verdict:
    """The proved bounds on a game that starts from some position.

    Attributes:
        defeated_bound: How many evaders are captured at once, or held by MOCG.
        arrival_floor: How many evaders can arrive, against any pursuit team.
        arrival_ceiling: How many evaders at most arrive against MOCG.
        matching: Who holds whom, and in which mode.
        escapes: For each evader of the floor, its waypoints, of shape (n, 2). The goal point is the last.
            The evader walks to each in turn at full speed, and stops there for the rest of that step.
    """

    defeated_bound: int
    arrival_floor: int
    arrival_ceiling: int
    matching: tuple[Assignment, ...]
    escapes: dict[int, Points]


@lru_cache(maxsize=8)
def _judge(scenario: Scenario, thread: int) -> Simulation:
    return Simulation([scenario], 1)


def certify(
    scenario: ScenarioLike, pursuers: ArrayLike | None = None, evaders: ArrayLike | None = None
) -> Verdict:
    """Judge a start. Positions have shape (players, 2), and default to the scenario's own."""
    scenario = load_scenario(scenario)
    pursuers = scenario.pursuer_positions if pursuers is None else pursuers
    evaders = scenario.evader_positions if evaders is None else evaders
    if pursuers is None or evaders is None:
        raise ScenarioError("certify needs the positions of both teams")
    simulation = _judge(scenario, threading.get_ident())
    simulation.reset(pursuers=pursuers, evaders=evaders)
    game = simulation.snapshot()[0]
    records = game._state.evaders[0]
    return Verdict(
        game.defeated_bound,
        game.arrival_floor,
        game.arrival_ceiling,
        tuple(entry for entry in game.assignments if entry.matching == "capture"),
        {
            index: stops_of(scenario, records[index]["escape"], records[index]["escape_clearance"])
            for index in np.flatnonzero(game.escaping).tolist()
        },
    )
