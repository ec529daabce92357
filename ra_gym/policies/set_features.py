"""How a set network reads `sensors`: the player itself, and a row of features for each other that it sees.

It uses only operations that every processor rounds alike. Stored weights depend on every feature here, so a
change needs a new kind of network. In training, `networks.SetEncoder` reads the same from `features`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ra_gym.sim.blocks import NEAR_SIZE, OFFSET_SCALE, PATH_SCALE, layout
from ra_gym.sim.columns import OWN_BLOCKS, SETS, Columns
from ra_gym.sim.features import FAR, TINY

SEEN, X, Y = range(3)  # the first places in a slot

Numbers = NDArray[Any]


class Others(NamedTuple):
    rows: Numbers  # (seen, features), player by player and nearest first
    counts: NDArray[np.int64]  # (players,)


class Features(NamedTuple):
    own: Numbers  # (players, features)
    sets: list[Others]
    mirror: Numbers  # (players,): -1 where left and right have been swapped, otherwise 1


class FeatureReader:
    """Each player's view is mirrored to put its nearest opponent on the left, which halves what is to learn.

    Attributes:
        sets: The names of the sets that the observation has.
        size: Of one player's observation.
    """

    def __init__(self, observation: Sequence[str], side: str, slots: int, teams: Sequence[int] = (1, 1)):
        self._blocks, self._slots = layout(observation, side, teams[0], teams[1], slots), slots
        self.sets = [name for name in SETS if name in observation]
        if not self.sets or not set(observation) >= {*OWN_BLOCKS}:
            raise ValueError(f"a set network needs the observation 'sensors', but got {list(observation)}")
        self._columns = Columns(self._blocks)
        self.size = self._columns.size

    def widths(self) -> tuple[int, int]:
        """How many features a player has, and how many a row."""
        features = self.read(np.zeros((1, self.size)))
        return features.own.shape[1], features.sets[0].rows.shape[1]

    def read(self, observations: Numbers) -> Features:
        """For observations of shape (players, size). The features have the same precision."""
        columns = observations.T.copy()
        lidar, path, goal, velocity = (columns[self._blocks[name]] for name in OWN_BLOCKS)
        tables = [columns[self._blocks[name]].reshape(self._slots, NEAR_SIZE, -1) for name in self.sets]
        mirror = 1 - 2 * (tables[0][0, Y] < 0).astype(columns.dtype)
        columns[self._columns.is_sideways] *= mirror
        own: list[Any] = [np.where(mirror < 0, lidar[::-1], lidar), path, goal, velocity]
        context = np.stack([*_unsquashed(*goal), path[2]])
        sets = []
        for table, gaps in zip(tables, _gaps(tables), strict=True):
            players, slots = np.nonzero(table[:, SEEN].T)
            counts = np.bincount(players, minlength=len(mirror))
            rows = _row_features(
                table[slots, :, players].T, gaps[slots, players], context.take(players, axis=1)
            )
            nearest = np.zeros((len(rows), len(counts)), rows.dtype)
            nearest[:, counts > 0] = rows[:, slots == 0]
            own += [nearest, [np.minimum(counts, 1), counts / self._slots]]
            sets.append(Others(rows.T, counts))
        if len(self._columns.rest):
            own += [columns[self._columns.rest], [mirror]]
        return Features(np.concatenate(own, dtype=columns.dtype).T, sets, mirror)


def _stretch(reading: Numbers) -> Numbers:
    """A length L reads L / (L + scale). This factor turns the reading into L / scale."""
    return 1 / np.maximum(1 - reading, TINY)


def _unsquashed(x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
    stretch = _stretch(np.sqrt(x * x + y * y))
    return x * stretch, y * stretch


def _gaps(tables: Sequence[Numbers]) -> list[Numbers]:
    """How far each that is seen is from the nearest of the other set, which tells who is after whom.

    The tables have shape (slots, NEAR_SIZE, players), and the gaps (slots, players). They read 1 for nobody.
    """
    if len(tables) == 1:
        return [np.ones_like(tables[0][:, SEEN])]
    (x, y), (other_x, other_y) = (_unsquashed(table[:, X], table[:, Y]) for table in tables)
    x, other_x = x + FAR * (1 - tables[0][:, SEEN]), other_x - FAR * (1 - tables[1][:, SEEN])
    squares = np.square(x[:, None] - other_x) + np.square(y[:, None] - other_y)
    return [1 - 1 / (1 + np.sqrt(squares.min(axis))) for axis in (1, 0)]


def _row_features(rows: Numbers, gaps: Numbers, context: Numbers) -> Numbers:
    """Each has a column for each other player. `context` tells of the player that sees it."""
    _, x, y, velocity_x, velocity_y, path, speed, radius = np.ascontiguousarray(rows)
    goal_x, goal_y, own_path = context
    distance = np.sqrt(x * x + y * y)
    toward_x, toward_y = x / (distance + TINY), y / (distance + TINY)
    stretch = _stretch(distance)
    from_goal_x, from_goal_y = x * stretch - goal_x, y * stretch - goal_y
    squash = 1 / (1 + np.sqrt(from_goal_x * from_goal_x + from_goal_y * from_goal_y))
    its_time = path * _stretch(path) * (1 - speed) / (speed + TINY)
    lead = (its_time - own_path * _stretch(own_path)) * (PATH_SCALE / OFFSET_SCALE)  # in a race to the goal
    return np.stack(
        [
            *(x, y, distance, toward_x, toward_y),
            *(velocity_x, velocity_y),
            velocity_x * toward_x + velocity_y * toward_y,
            velocity_y * toward_x - velocity_x * toward_y,
            *(from_goal_x * squash, from_goal_y * squash),
            *(path, own_path, lead / (0.5 + np.abs(lead)), speed, radius, gaps),
        ]
    )
