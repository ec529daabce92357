"""What the referee has seen of a batch of games, and the form in which it reports a breach."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ra_gym.audit.referee.shapes import Flags, Floats, Indices

if TYPE_CHECKING:
    from ra_gym.sim.snapshot import Assignment, Snapshot

# A rule, and the step and the game of each breach of it.
Breaches = Iterator[tuple[str, Indices, Indices]]

PLAYERS = ("pursuers", "evaders", "evader_facings", "status")
FIELDS = (*PLAYERS, "modes", "holders", "defeated_bound", "overridden", "steps")


class Transcript:
    """A batch of games from start to end. Each array's axes begin (step, game)."""

    def __init__(self, snapshots: Iterable["Snapshot"], origin: Floats, is_shielded: bool):
        rows = []
        self.commitments: dict[tuple[int, int, int], Assignment] = {}  # by step, game and evader
        for step, games in enumerate(snapshots):
            rows.append([np.array(getattr(games, field)) for field in FIELDS])
            has_plan = np.isin(games.modes, ("onsite", "anchor")).any(axis=1) & (games.steps == step)
            numbers = np.flatnonzero(has_plan)
            for game, assignments in zip(numbers.tolist(), games[numbers].assignments, strict=True):
                held = (entry for entry in assignments if entry.matching == "capture")
                self.commitments |= {(step, game, entry.evader): entry for entry in held}
        columns = dict(zip(FIELDS, map(np.stack, zip(*rows, strict=True)), strict=True))
        self.pursuers, self.evaders = columns["pursuers"] - origin, columns["evaders"] - origin
        self.status, self.modes, self.holders = columns["status"], columns["modes"], columns["holders"]
        self.defeated_bound, self.overridden = columns["defeated_bound"], columns["overridden"]
        self.facings = columns["evader_facings"]
        self.active, self.is_shielded = self.status == "active", is_shielded
        # A game that is over stays in the batch as it is, and is judged only once.
        self.played = columns["steps"] == np.arange(len(rows))[:, None]

    def held(self, mode: str) -> tuple[Indices, ...]:
        """The step, game and evader of every position that is held in this mode."""
        return np.nonzero((self.modes == mode) & self.played[..., None])


def unless(is_kept: Flags, rule: str, step: Indices, game: Indices) -> tuple[str, Indices, Indices]:
    return rule, step[~is_kept], game[~is_kept]
