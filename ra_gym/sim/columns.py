"""An observation as a set network takes it apart: the player, each other that it sees, and the rest."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ra_gym.sim.blocks import FEATURES_SIZE, GOAL_SIZE, NEAR_SIZE

OWN_BLOCKS = ("lidar", "path", "goal", "velocity")
SETS = {"near_opponents": "opponent_features", "near_teammates": "teammate_features"}
# Stored weights fix the order in which a slot's numbers, 0 to 7, are mixed with its features.
_ROW_ORDER = [1, 2, 8, 9, 10, 3, 4, 11, 12, 13, 14, 5, 15, 16, 6, 7, 17]
# For each block that has directions: the length of its rows, and where the y of each direction stands.
_SIDEWAYS = {
    **dict.fromkeys(("goal", "velocity", "twin"), (2, [1])),
    **dict.fromkeys(SETS, (NEAR_SIZE, [2, 4])),
    **dict.fromkeys(SETS.values(), (FEATURES_SIZE, [2, 4, 6])),
    "path": (3, [1]),
    "near_goals": (GOAL_SIZE, [2]),
}

Places = NDArray[np.int64]


class Columns:
    """Places in one player's observation.

    Attributes:
        own: Those of the player's own senses.
        seen: For each set of other players, of each slot's flag. Shape (slots,).
        rows: For each set, of each slot's numbers and features. Shape (slots, numbers).
        rest: Those of every other block but `active`.
        is_sideways: For each place, whether a set network negates it when it mirrors the view.
    """

    def __init__(self, layout: Mapping[str, slice]):
        places = {name: np.arange(part.start, part.stop) for name, part in layout.items()}
        self.size = sum(map(len, places.values()))
        self.is_sideways = np.zeros(self.size, bool)
        for name, (length, sideways) in _SIDEWAYS.items():
            if name in places:
                self.is_sideways[places[name].reshape(-1, length)[:, sideways]] = True
        self.own = _joined([places.pop(name) for name in OWN_BLOCKS if name in places])
        self.seen: dict[str, Places] = {}
        self.rows: dict[str, Places] = {}
        for name in [name for name in SETS if name in places]:
            slots = places.pop(name).reshape(-1, NEAR_SIZE)
            self.seen[name], self.rows[name] = slots[:, 0], slots[:, 1:]
            if SETS[name] in places:
                features = places.pop(SETS[name]).reshape(-1, FEATURES_SIZE)
                self.rows[name] = np.hstack([slots, features])[:, _ROW_ORDER]
        self.rest = _joined([part for name, part in places.items() if name != "active"])


def _joined(parts: list[Places]) -> Places:
    return np.concatenate([np.zeros(0, np.int64), *parts])
