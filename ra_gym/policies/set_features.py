"""How a set network reads `sensors`: the player itself, and a row of features for each other that it sees.

Training and play share this code. It uses only operations that every processor rounds alike. Stored weights
depend on every feature here, so a change needs a new kind of network.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ra_gym.sim.blocks import OFFSET_SCALE, PATH_SCALE, layout

OWN_BLOCKS = ("lidar", "path", "goal", "velocity")
SETS = ("near_opponents", "near_teammates")
TINY = 2.0**-12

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

    def __init__(self, observation: Sequence[str], side: str, slots: int):
        self._blocks, self._slots = layout(observation, side, 1, 1, slots), slots
        self.sets = [name for name in SETS if name in observation]
        if not self.sets or set(observation) - {*SETS, "active"} != {*OWN_BLOCKS}:
            raise ValueError(f"a set network needs the observation 'sensors', but got {list(observation)}")
        self.size = max(block.stop for block in self._blocks.values())

    def widths(self) -> tuple[int, int]:
        """How many features a player has, and how many a row."""
        features = self.read(np.zeros((1, self.size)))
        return features.own.shape[1], features.sets[0].rows.shape[1]

    def read(self, observations: Numbers) -> Features:
        """For observations of shape (players, size). The features have the same precision."""
        columns = np.ascontiguousarray(observations.T)
        lidar, path, goal, velocity = (columns[self._blocks[name]] for name in OWN_BLOCKS)
        mirror = 1 - 2 * (columns[self._blocks[self.sets[0]].start + 2] < 0).astype(columns.dtype)
        goal_x, goal_y = goal[0], goal[1] * mirror
        own: list[Any] = [
            np.where(mirror < 0, lidar[::-1], lidar),
            [path[0], path[1] * mirror, path[2], goal_x, goal_y, velocity[0], velocity[1] * mirror],
        ]
        stretch = _stretch(np.sqrt(goal_x * goal_x + goal_y * goal_y))
        context = np.stack([mirror, goal_x * stretch, goal_y * stretch, path[2]])
        sets = []
        for name in self.sets:
            slots = observations[:, self._blocks[name]].reshape(len(observations), self._slots, -1)
            is_seen = slots[..., 0] > 0
            counts = np.count_nonzero(is_seen, axis=1)
            rows = _row_features(slots[is_seen].T.copy(), context.repeat(counts, axis=1))
            nearest = np.zeros((len(rows), len(counts)), rows.dtype)
            nearest[:, counts > 0] = rows[:, (np.cumsum(counts) - counts)[counts > 0]]
            own += [nearest, [np.minimum(counts, 1), counts / self._slots]]
            sets.append(Others(rows.T, counts))
        return Features(np.concatenate(own, dtype=columns.dtype).T, sets, mirror)


def _stretch(reading: Numbers) -> Numbers:
    """A length L reads L / (L + scale). This factor turns the reading into L / scale."""
    return 1 / np.maximum(1 - reading, TINY)


def _row_features(rows: Numbers, context: Numbers) -> Numbers:
    """Both have a column for each other player: its slot, and a few numbers of the player that sees it."""
    _, x, y, velocity_x, velocity_y, path, speed, _, *_ = rows
    mirror, goal_x, goal_y, own_path = context
    y, velocity_y = y * mirror, velocity_y * mirror
    distance = np.sqrt(x * x + y * y)
    toward_x, toward_y = x / (distance + TINY), y / (distance + TINY)
    stretch = _stretch(distance)
    from_goal_x, from_goal_y = x * stretch - goal_x, y * stretch - goal_y
    squash = 1 / (1 + np.sqrt(from_goal_x * from_goal_x + from_goal_y * from_goal_y))
    lead = (path * _stretch(path) - own_path * _stretch(own_path)) * (PATH_SCALE / OFFSET_SCALE)
    return np.stack(
        [
            *(x, y, distance, toward_x, toward_y),
            *(velocity_x, velocity_y),
            velocity_x * toward_x + velocity_y * toward_y,
            velocity_y * toward_x - velocity_x * toward_y,
            *(from_goal_x * squash, from_goal_y * squash),
            *(path, own_path, lead / (0.5 + np.abs(lead)), speed, rows[7]),
        ]
    )
