"""A frozen copy of one game or of a batch."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.choices import one_of
from ra_gym.game.state import MODES, NOBODY
from ra_gym.scenarios.scenario import SIDES, Scenario
from ra_gym.sim import contacts
from ra_gym.sim.assignments import assignments_in
from ra_gym.sim.memory import State

Points = NDArray[np.float64]


class Snapshot:
    """A game at one step, from which `restore` resumes exactly. Positions are in the map's coordinates.

    A batch's snapshot has a leading axis of games on everything. It has a length, `snapshot[i]` is one game,
    and a slice, mask or list of indices gives a smaller batch.
    """

    scenarios: tuple[Scenario, ...]
    is_batched: bool
    _state: State
    _pairings: Any

    def __init__(
        self, scenarios: tuple[Scenario, ...], state: State, is_batched: bool = True, pairings: Any = None
    ):
        """It keeps `pairings` alive, so that its batch can give the games their players back."""
        vars(self).update(scenarios=scenarios, _state=state, is_batched=is_batched, _pairings=pairings)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a snapshot is frozen: to move players, give positions to reset")

    def __reduce__(self) -> Any:
        return Snapshot, (self.scenarios, self._state, self.is_batched)

    def __repr__(self) -> str:
        return f"<Snapshot of {len(self)} games>" if self.is_batched else f"<Snapshot at step {self.steps}>"

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        if not self.is_batched:
            raise TypeError("the snapshot of one game has no length")
        return len(self._state.reports)

    def __getitem__(self, games: Any) -> "Snapshot":
        rows = np.arange(len(self))[games]
        return Snapshot(
            self.scenarios, self._state.copy(np.atleast_1d(rows)), np.ndim(rows) > 0, self._pairings
        )

    def __iter__(self) -> Iterator["Snapshot"]:
        return (self[game] for game in range(len(self)))

    def _show(self, array: NDArray[Any]) -> Any:
        array = np.array(array)
        array.flags.writeable = False
        if self.is_batched:
            return array
        return array[0] if array.ndim > 1 else array.item()

    def _positions(self, local: Points) -> Points:
        origins = np.array([scenario.arena.origin for scenario in self.scenarios])
        return self._show(local + origins[self._state.reports["scenario_index"], None])

    @cached_property
    def pursuers(self) -> Points:
        """Shape (pursuers, 2): their bodies."""
        return self._positions(self._state.pursuers["body"])

    @cached_property
    def twins(self) -> Points:
        """Shape (pursuers, 2): the points that are steered. With no inertia they are the bodies."""
        return self._positions(self._state.pursuers["position"])

    @cached_property
    def evaders(self) -> Points:
        """Shape (evaders, 2). An evader that has left stays where it left."""
        return self._positions(self._state.evaders["position"])

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """For each evader: "active", "captured" or "arrived"."""
        evaders = self._state.evaders
        return self._show(
            np.array(["captured", "active", "arrived"])[evaders["is_active"] + 2 * evaders["has_arrived"]]
        )

    @cached_property
    def active(self) -> NDArray[np.bool_]:
        """For each evader, whether it is still in the game."""
        return self._show(self._state.evaders["is_active"])

    @cached_property
    def goal_reached(self) -> NDArray[np.int64]:
        """For each evader, the index of the goal at which it arrived, or -1."""
        return self._show(self._state.evaders["goal_reached"].astype(np.int64))

    @cached_property
    def held(self) -> NDArray[np.bool_]:
        """For each evader, whether the capture matching holds it, under MOCG or the shield."""
        return self._show(self._state.evaders["holder"] != NOBODY)

    @cached_property
    def escaping(self) -> NDArray[np.bool_]:
        """For each evader, whether it had a certified escape at the start."""
        return self._show(self._state.evaders["has_escape"])

    @cached_property
    def holders(self) -> NDArray[np.int64]:
        """Shape (evaders, 2): the pursuers that hold each evader, filled up with -1."""
        evaders = self._state.evaders
        return self._show(np.stack([evaders["holder"], evaders["partner"]], axis=-1).astype(np.int64))

    @cached_property
    def modes(self) -> NDArray[np.str_]:
        """For each evader, the mode in which it is held, or "". Of two holders' modes, it is the weaker."""
        evaders, pursuers = self._state.evaders, self._state.pursuers["mode"]
        modes = [
            np.take_along_axis(pursuers, evaders[role].astype(np.intp), axis=1) * (evaders[role] != NOBODY)
            for role in ("holder", "partner")
        ]
        return self._show(np.array(["", *MODES[1:]])[np.maximum(*modes)])

    @cached_property
    def overridden(self) -> NDArray[np.bool_]:
        """For each pursuer, whether the shield overruled it during the last action."""
        return self._show(self._state.pursuers["is_overridden"] & (self._state.reports["steps"] > 0)[:, None])

    def _velocities(self, players: NDArray[Any]) -> Points:
        dt = np.array([scenario.dt for scenario in self.scenarios])[self._state.reports["scenario_index"]]
        return self._show(players["velocity"] / dt[:, None, None])

    @cached_property
    def pursuer_velocities(self) -> Points:
        """Shape (pursuers, 2): the last step's moves, in map units a second."""
        return self._velocities(self._state.pursuers)

    @cached_property
    def evader_velocities(self) -> Points:
        """Shape (evaders, 2): how each moved in the last step, in map units a second."""
        return self._velocities(self._state.evaders)

    @cached_property
    def evader_facings(self) -> Points:
        """Shape (evaders, 2): the unit vector along which each vehicle faces. Zeros for other evaders."""
        return self._show(self._state.evaders["facing"])

    def sightings(self, side: str, team: str | None = None) -> NDArray[np.bool_]:
        """Which players of `team`, by default the other one, are in the observation of each player of `side`.

        Booleans, of shape (players, players of that team).
        """
        team = one_of("team", team or SIDES[1 - SIDES.index(one_of("side", side, SIDES))], SIDES)
        return self._show(contacts.sightings(self.scenarios, self._state, one_of("side", side, SIDES), team))

    def seen_by(self, side: str, index: int, team: str | None = None) -> NDArray[np.bool_]:
        """One player's row of `sightings`."""
        return self.sightings(side, team)[..., index, :].copy()

    def links(self, side: str) -> NDArray[np.bool_]:
        """Which two players of a side are both in the game, and in radio range. Shape (players, players)."""
        return self._show(contacts.links(self.scenarios, self._state, one_of("side", side, SIDES)))

    def reseeded(self, seed: int) -> "Snapshot":
        """A copy with other random numbers for the built-in teams, the sensors and the starts to come."""
        state, rng = self._state.copy(), np.random.default_rng(seed)
        for stream in ("start_stream", "script_stream", "style", "noise_seed"):
            state.bookkeeping[stream] = rng.integers(2**63, size=len(state.bookkeeping))
        return Snapshot(self.scenarios, state, self.is_batched, self._pairings)

    @property
    def total_overrides(self) -> Any:
        """How often the shield has overruled a pursuer in this game. Each pursuer and step counts."""
        return self._show(self._state.reports["total_overrides"])

    @property
    def opponent_index(self) -> Any:
        """Which of a list of opponents plays this game."""
        return self._show(self._state.reports["opponent_index"])

    @property
    def steps(self) -> Any:
        """How many steps have been played."""
        return self._show(self._state.reports["steps"])

    @property
    def arrived(self) -> Any:
        """How many evaders have reached a goal."""
        return self._show(self._state.reports["arrived"])

    @property
    def captured(self) -> Any:
        """How many evaders have been captured."""
        return self._show(self._state.reports["captured"])

    @property
    def arrival_floor(self) -> Any:
        """How many evaders had a proved escape at the start."""
        return self._show(self._state.reports["arrival_floor"])

    @property
    def arrival_ceiling(self) -> Any:
        """The most evaders that can arrive, as proved at the start."""
        return self._show(self._state.reports["arrival_ceiling"])

    @property
    def defeated_bound(self) -> Any:
        """How many evaders are captured or held by now."""
        return self._show(self._state.reports["defeated_bound"])

    @property
    def scenario_index(self) -> Any:
        """Which of `scenarios` this game is played on."""
        return self._show(self._state.reports["scenario_index"])

    @property
    def scenario(self) -> Scenario:
        """The scenario of this game."""
        if self.is_batched and len(self.scenarios) > 1:
            raise AttributeError("this batch has several scenarios: use scenarios[scenario_index[game]]")
        return self.scenarios[self._state.reports["scenario_index"][0] if len(self.scenarios) > 1 else 0]

    @cached_property
    def assignments(self) -> tuple[Any, ...]:
        """MOCG's, as a tuple of `Assignment` in the pursuers' order. A batch has one such tuple a game."""
        state = self._state
        rows = zip(state.reports["scenario_index"], state.pursuers, state.evaders, strict=True)
        games = tuple(tuple(assignments_in(self.scenarios[index], *players)) for index, *players in rows)
        return games if self.is_batched else games[0]
