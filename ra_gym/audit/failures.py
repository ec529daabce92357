"""A game that broke a promise, as a small file that plays it again."""

import hashlib
import os
from dataclasses import astuple
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt

from ra_gym.audit.games import Trials, play, referee_of
from ra_gym.audit.plans import Plans
from ra_gym.audit.saboteurs import SABOTEURS
from ra_gym.audit.world import World, play_through_controller
from ra_gym.controller.controller import checked_allowances
from ra_gym.documents import Document
from ra_gym.files import write_text
from ra_gym.policies.scripts import BUILT_IN, PLANNED
from ra_gym.scenarios.loading import load_scenario
from ra_gym.sim.snapshot import Snapshot

Point = tuple[float, float]
Whole = Annotated[int, Field(ge=0, lt=2**63)]


class Failure(Document):
    """One game, and what it broke. It is only data: replaying it runs no code and opens no other file.

    The evaders play the script `evader_script`, with `waypoints` and `until_steps` if that is "planned".
    A trained policy's game has its `actions` instead, step by step, in `frame`. The pursuers are a built-in
    team or a saboteur, whose choices follow from `seed`. With `allowances`, which are its `tracking_error`,
    `sensor_error` and `missed_reports`, the game went through a controller, and `seed` also gives the errors.
    """

    KIND: ClassVar[str] = "failure of an audit"
    NEWEST: ClassVar[int] = 3

    format: str = "ra_gym audit failure"
    version: int = NEWEST
    broken: str
    step: NonNegativeInt
    certificate: str
    attack: str
    pursuer_script: str
    shield: bool = False
    evader_script: str | None = None
    seed: Whole
    pursuers: list[Point]
    evaders: list[Point]
    waypoints: list[list[Point]] | None = None
    until_steps: list[list[Whole]] | None = None
    frame: Literal["map", "path"] = "map"
    actions: list[list[Point]] | None = None
    allowances: tuple[float, float, NonNegativeInt] | None = None
    scenario: dict[str, Any]

    @classmethod
    def of(cls, games: Trials, game: int, fault: tuple[int, str], certificate: str, attack: str) -> Self:
        step, broken = fault
        pursuers, evaders = np.split(games.starts[game], [games.scenario.num_pursuers])
        return cls(
            broken=broken,
            step=step,
            certificate=certificate,
            attack=attack,
            pursuer_script=str(games.teams[game]),
            shield=games.is_shielded,
            evader_script=games.evaders,
            seed=int(games.seeds[game]),
            pursuers=pursuers.tolist(),
            evaders=evaders.tolist(),
            waypoints=None if games.plans is None else games.plans.waypoints[game].tolist(),
            until_steps=None if games.plans is None else games.plans.until_steps[game].tolist(),
            frame="path" if games.frame == "path" else "map",
            actions=None if games.actions is None else games.actions[: step + 1, game].tolist(),
            allowances=astuple(games.allowances) if games.allowances else None,
            scenario=games.scenario.to_dict(),
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        failure = super().load(path)
        try:
            next(failure._games().moments())
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        return failure

    @property
    def file_name(self) -> str:
        """Named by its content, so that one audit's failures never replace another's."""
        return f"failure-{hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:8]}.json"

    def save(self, path: str | os.PathLike[str]) -> None:
        write_text(path, self.model_dump_json(exclude_none=True) + "\n")

    def snapshots(self) -> list[Snapshot]:
        """The game as it plays today, at reset and after each step."""
        games = self._games()
        if games.allowances:
            return [orders.twins for (orders,) in World(games).calls()]
        return [each[0] for each in games.snapshots()]

    def replay(self) -> tuple[int, str] | None:
        """Play the game under the referee. Gives the first step that breaks something and what, or None."""
        games = self._games()
        if games.allowances:
            return play_through_controller(games).faults.get(0)
        found = (play(games).faults, referee_of(games.scenario).judge(games.snapshots(), games.is_shielded))
        faults = [each[0] for each in found if each]
        as_saved = [fault for fault in faults if fault[1] == self.broken]
        return min(as_saved or faults, default=None)

    def _games(self) -> Trials:
        if "map" in self.scenario:
            raise ValueError("scenario.map: a failure holds its own map, and may not name a file")
        scenario = load_scenario(self.scenario)
        team = self.pursuer_script
        if team not in (known := (*BUILT_IN["pursuers"], *SABOTEURS)):
            raise ValueError(f"pursuer_script: it must be one of {', '.join(known)}")
        if self.evader_script not in (*BUILT_IN["evaders"], PLANNED, None):
            raise ValueError(
                f"evader_script: it must be {PLANNED} or one of {', '.join(BUILT_IN['evaders'])}"
            )
        count = scenario.num_evaders
        teams = (
            _array("pursuers", self.pursuers, scenario.num_pursuers),
            _array("evaders", self.evaders, count),
        )
        plans = actions = None
        if self.evader_script == PLANNED:
            waypoints = _array("waypoints", self.waypoints, count)
            plans = Plans(waypoints[None], _array("until_steps", self.until_steps, count)[None])
        elif self.evader_script is None:
            if not self.actions or any(len(row) != count for row in self.actions):
                raise ValueError(f"actions: with no evader_script, each step needs {count} of them")
            actions = np.array(self.actions)[:, None]
        return Trials(
            scenario,
            np.concatenate(teams)[None],
            np.array([self.seed]),
            self.evader_script,
            np.array([list(SABOTEURS).index(team)]) if team in SABOTEURS else team,
            plans,
            actions,
            self.frame,
            escaping=self.certificate == "escape",
            shield=self.shield,
            allowances=self.allowances and checked_allowances(*self.allowances),
        )


def _array(field: str, rows: list | None, players: int) -> np.ndarray:
    if rows is None or len(rows) != players or len(set(map(len, rows))) != 1:
        raise ValueError(f"{field}: it needs {players} rows of one length, one for each player")
    return np.array(rows)
