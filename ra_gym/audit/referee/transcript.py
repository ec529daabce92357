"""What the referee has seen of a batch of games, and the form in which it reports a breach."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ra_gym.audit.referee.shapes import Flags, Indices, PlainScenario, PlainSet

if TYPE_CHECKING:
    from ra_gym.sim.assignments import Assignment
    from ra_gym.sim.snapshot import Snapshot

# A rule, and the step and the game of each breach of it.
Breaches = Iterator[tuple[str, Indices, Indices]]

PLAYERS = ("pursuers", "twins", "evaders")
FIELDS = (*PLAYERS, "evader_facings", "status", "modes", "holders", "defeated_bound", "overridden", "steps")


class Transcript:
    """A batch of games from start to end. Each array's axes begin (step, game)."""

    def __init__(self, snapshots: Iterable["Snapshot"], plain: PlainScenario, is_shielded: bool):
        rows, self._has_one_set = [], len(plain.sets) == 1
        told = ("onsite", "anchor") if self._has_one_set else ("onsite", "goal_visible", "anchor", "beat")
        self.commitments: dict[tuple[int, int, int], Assignment] = {}  # by step, game and first holder
        for step, games in enumerate(snapshots):
            rows.append([np.array(getattr(games, field)) for field in FIELDS])
            numbers = np.flatnonzero(np.isin(games.modes, told).any(axis=1) & (games.steps == step))
            for game, assignments in zip(numbers.tolist(), games[numbers].assignments, strict=True):
                held = (entry for entry in assignments if entry.matching == "capture")
                self.commitments |= {(step, game, entry.pursuers[0]): entry for entry in held}
        columns = dict(zip(FIELDS, map(np.stack, zip(*rows, strict=True)), strict=True))
        self.pursuers, self.twins, self.evaders = (columns[name] - plain.origin for name in PLAYERS)
        self.status, self.modes, self.holders = columns["status"], columns["modes"], columns["holders"]
        self.defeated_bound, self.overridden = columns["defeated_bound"], columns["overridden"]
        self.facings = columns["evader_facings"]
        self.active, self.is_shielded = self.status == "active", is_shielded
        # A game that is over stays in the batch as it is, and is judged only once.
        self.played = columns["steps"] == np.arange(len(rows))[:, None]

    def held(self, modes: tuple[str, ...], guarded: PlainSet | None = None) -> tuple[Indices, ...]:
        """The step, game, evader and holders of every position that is held from a set in these modes.

        The holders have the shape (positions, 2). One that holds alone is both of them.
        """
        if self._has_one_set or guarded is None:
            step, game, evader = np.nonzero(np.isin(self.modes, modes) & self.played[..., None])
            members = self.holders[step, game, evader]
            return step, game, evader, np.where(members >= 0, members, members[:, :1])
        rows = [
            (step, game, entry.evader, holder, entry.pursuers[-1])
            for (step, game, holder), entry in self.commitments.items()
            if entry.mode in modes and guarded.goals[0] in (entry.goals or guarded.goals)
        ]
        table = np.array(rows, np.int64).reshape(-1, 5)
        return *table.T[:3], table[:, 3:]


def unless(is_kept: Flags, rule: str, step: Indices, game: Indices) -> tuple[str, Indices, Indices]:
    return rule, step[~is_kept], game[~is_kept]
