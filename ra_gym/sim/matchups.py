"""The pairs of sides that a reset may draw, and the one that each game keeps until it ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.memory import columns, zeros
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim.batch import Matchup
from ra_gym.sim.memory import State
from ra_gym.sim.sides import SideConfig, SideMemory, hash_of

NOT_ON_OFFER = -1  # the `opponent_index` of a game whose opponent a reset would no longer draw


@dataclass(frozen=True, eq=False)
class Pairing:
    pursuers: SideConfig
    evaders: SideConfig
    shaping: float

    @cached_property
    def players(self) -> tuple[int, ...]:
        """As a game's `Players`."""
        sides = self.pursuers.key, self.evaders.key
        return (*sides, hash_of(sides, self.pursuers.serial, self.evaders.serial, float(self.shaping)))


class Matchups:
    """Who plays each game of a batch.

    Attributes:
        offered: The pairings that a reset may draw.
        in_use: Those, and the ones that games still play, by their `players`.
        memories: By side, of every config in those.
        on_offer, of_games: The kernels' records.
    """

    def __init__(self, state: State):
        self._state, self._actions = (
            state,
            {"pursuers": state.pursuer_actions, "evaders": state.evader_actions},
        )
        self.offered: list[Pairing] = []
        self.in_use: dict[tuple[int, ...], Pairing] = {}
        self._earlier: WeakValueDictionary[tuple[int, ...], Pairing] = WeakValueDictionary()
        self.memories: dict[str, dict[SideConfig, SideMemory]] = {side: {} for side in SIDES}
        self.on_offer, self.of_games = zeros(Matchup, 0), zeros(Matchup, len(state.reports))

    def offer(self, pursuers: Sequence[SideConfig], evaders: Sequence[SideConfig], shaping: float) -> None:
        """At most one side has several configs. An error changes nothing."""
        offered = [Pairing(first, second, shaping) for first in pursuers for second in evaders]
        playing = set(self._state.bookkeeping["players"].tolist())
        self._use(offered, [pairing for players, pairing in self.in_use.items() if players in playing])
        self.on_offer = np.concatenate([self._record(pairing) for pairing in offered])
        self.seat_games()

    def _use(self, offered: list[Pairing], others: list[Pairing]) -> None:
        in_use = {pairing.players: pairing for pairing in [*others, *offered[::-1]]}
        self.memories = {
            side: {
                config: self.memories[side].get(config) or SideMemory(side, config, self._actions)
                for config in dict.fromkeys(
                    getattr(pairing, side) for pairing in [*offered, *in_use.values()]
                )
            }
            for side in SIDES
        }
        self.offered, self.in_use = offered, in_use
        self._earlier.update(in_use)

    def _record(self, pairing: Pairing) -> NDArray[Any]:
        pursuers, evaders = pairing.pursuers, pairing.evaders
        return columns(
            Matchup,
            pursuer_side=[self.memories["pursuers"][pursuers].record.address],
            evader_side=self.memories["evaders"][evaders].record.address,
            shaping=pairing.shaping,
            players=[pairing.players],
            routes_pursuers=pursuers.frame == "path"
            or bool(pursuers.observation)
            or "near_opponents" in evaders.observation,
        )

    def seat_games(self) -> None:
        """Give each game the players that its state names, and their place on offer.

        A game from another batch gets the pairing on offer that has most in common with its own.
        """
        players, places = self._state.bookkeeping["players"], self._state.reports["opponent_index"]
        usual = places % len(self.offered)
        if (self.on_offer["players"][usual] == players).all():
            self.of_games[:], places[:] = self.on_offer[usual], usual
            return
        seats = list(zip(players.tolist(), places.tolist(), strict=True))
        found = {seat: self._find(*seat) for seat in set(seats)}
        if returning := [pairing for pairing, _ in found.values() if pairing.players not in self.in_use]:
            self._use(self.offered, [*self.in_use.values(), *returning])
        rows = list(found)
        chosen = [rows.index(seat) for seat in seats] if len(rows) > 1 else [0]
        records = np.concatenate([self._record(found[seat][0]) for seat in rows])
        self.of_games[:], places[:] = records[chosen], np.array([found[seat][1] for seat in rows])[chosen]
        players[:] = self.of_games["players"]

    def _find(self, players: tuple[int, ...], place: int) -> tuple[Pairing, int]:
        def likeness(index: int) -> tuple[int, bool]:
            shared = sum(
                ours == theirs for ours, theirs in zip(self.offered[index].players, players, strict=True)
            )
            return shared, index == place % len(self.offered)

        best = max(range(len(self.offered)), key=likeness)
        own = self._earlier.get(players)
        if own is None or self.offered[best].players == players:
            return self.offered[best], best
        return own, best if self.offered[best].players[:2] == players[:2] else NOT_ON_OFFER

    def played_by(self, side: str, config: SideConfig) -> NDArray[np.bool_]:
        return self.of_games[f"{side[:-1]}_side"] == self.memories[side][config].record.address

    def export(self) -> tuple[Any, ...]:
        """All that `adopt` needs to make another batch's the same, once that has the same state."""
        shown = {
            (side, config): (memory.observations.copy(), memory.final_observations.copy())
            for side, memories in self.memories.items()
            for config, memory in memories.items()
        }
        return list(self.in_use.values()), shown

    def adopt(self, in_use: list[Pairing], shown: Mapping[tuple[str, SideConfig], Any]) -> None:
        self._use(self.offered, in_use)
        self.seat_games()
        for (side, config), observations in shown.items():
            if memory := self.memories[side].get(config):
                memory.observations[...], memory.final_observations[...] = observations
