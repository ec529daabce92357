"""Plays a batch of games to its end, and checks the two promises at every step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.audit.plans import Plans
from ra_gym.audit.referee import Referee
from ra_gym.audit.saboteurs import SABOTEURS, sabotage
from ra_gym.audit.starts import Floats
from ra_gym.envs.runner import Runner
from ra_gym.policies.policy import declared
from ra_gym.scenarios.budget import Allowances
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.snapshot import Snapshot
from ra_gym.sim.tables import precomputed
from ra_gym.teams.table import TEAMS

# For each game that failed, the first step at which it did and what was broken.
Faults = dict[int, tuple[int, str]]
LOST = "more evaders arrived than the certificates allow"


@dataclass(frozen=True)
class Trials:
    """All that decides a batch of games.

    Attributes:
        starts: Shape (games, players, 2), with the pursuers first.
        evaders: A script's name, a policy, or None if they play `actions`.
        pursuers: A built-in team's name, or for each game a place in `SABOTEURS`.
        shield: Whether it is put on a team that has no ceiling of its own.
        actions: Shape (steps, games, evaders, 2), in `frame`. After the last, the evaders stand still.
        escaping: Whether the promise under test is the floor, and so the evaders play their escapes.
        allowances: A controller's, if the games are played through one.
    """

    scenario: Scenario
    starts: Floats
    seeds: NDArray[np.int64]
    evaders: Any
    pursuers: str | NDArray[np.int64] = "mocg"
    plans: Plans | None = None
    actions: Floats | None = None
    frame: str = "map"
    escaping: bool = False
    shield: bool = False
    allowances: Allowances | None = None

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, games: NDArray[np.int64]) -> "Trials":
        return replace(
            self,
            starts=self.starts[games],
            seeds=self.seeds[games],
            pursuers=self.pursuers if isinstance(self.pursuers, str) else self.pursuers[games],
            plans=None if self.plans is None else self.plans[games],
            actions=None if self.actions is None else self.actions[:, games],
        )

    @property
    def teams(self) -> NDArray[np.str_]:
        """The name of each game's pursuers."""
        is_one = isinstance(self.pursuers, str)
        return np.full(len(self), self.pursuers) if is_one else np.array(list(SABOTEURS))[self.pursuers]

    @property
    def is_shielded(self) -> bool:
        """Whether the shield checks the pursuers' moves. It leaves MOCG's alone."""
        if self.allowances or not isinstance(self.pursuers, str):
            return True
        team = TEAMS["pursuers"][self.pursuers]
        return (self.shield or team.is_shielded) and not team.keeps_holds

    def snapshots(self) -> Iterator[Snapshot]:
        return (runner.snapshot() for runner in self.moments())

    def moments(self) -> Iterator[Runner]:
        """The one runner that plays these games, at reset and after each step."""
        evaders = SideConfig(frame=self.frame) if self.evaders is None else self.evaders
        pursuers = self.pursuers if isinstance(self.pursuers, str) else SideConfig()
        runner = Runner.between(
            self.scenario, len(self), pursuers, evaders, starts="uniform", shield=self.is_shielded
        )
        split = self.scenario.num_pursuers
        runner.reset(self.seeds, pursuers=self.starts[:, :split], evaders=self.starts[:, split:])
        if self.plans is not None:
            runner.simulation.plan(self.plans.waypoints, self.plans.until_steps)
        yield runner
        actions = iter(() if self.actions is None else self.actions)
        while not runner.over.all():
            if self.actions is not None:
                runner.simulation.actions["evaders"][:] = next(actions, 0)
            if not isinstance(self.pursuers, str):
                sabotage(runner.simulation, self.pursuers, self.seeds)
            runner.step()
            yield runner


@dataclass(frozen=True)
class Outcome:
    """How games ended. If a policy played, `games` holds its actions, and so replays without it."""

    games: Trials
    end: Any  # the last snapshot
    faults: Faults


def play(games: Trials) -> Outcome:
    faults: Faults = {}
    has_policy = not isinstance(games.evaders, str | None)
    actions = []
    bound = np.zeros(len(games), dtype=np.int64)
    for step, runner in enumerate(games.moments()):
        earlier, bound = bound, runner.report["defeated_bound"].copy()
        _note(faults, runner.report["arrived"] + earlier > games.scenario.num_evaders, step, LOST)
        _note(faults, bound < earlier, step, "defeated_bound fell")
        if has_policy and step > 0:
            actions.append(runner.simulation.actions["evaders"].copy())
    end = runner.snapshot()
    if runner.has_ceiling:
        _note(faults, end.arrived > end.arrival_ceiling, end.steps, LOST)
    if games.escaping:
        failed = (end.escaping & (end.status != "arrived")).any(axis=1) | (end.arrived < end.arrival_floor)
        _note(faults, failed, end.steps, "a certified escape did not arrive")
    if has_policy:
        frame = declared(games.evaders, "frame")
        games = replace(games, evaders=None, actions=np.array(actions), frame=frame)
    return Outcome(games, end, faults)


def _note(faults: Faults, is_broken: NDArray[np.bool_], steps: Any, rule: str) -> None:
    for game in np.flatnonzero(is_broken).tolist():
        faults.setdefault(game, (int(np.broadcast_to(steps, is_broken.shape)[game]), rule))


def referee_of(scenario: Scenario) -> Referee:
    return Referee(scenario, precomputed(scenario).guard.shapes)
