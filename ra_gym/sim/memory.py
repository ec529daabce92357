"""The state of a batch of games, as NumPy arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.geometry.queries import Points


@dataclass(frozen=True, eq=False)
class State:
    """All that changes in a batch of games, with a row for each game."""

    reports: NDArray[Any]
    bookkeeping: NDArray[Any]
    pursuers: NDArray[Any]
    evaders: NDArray[Any]
    pursuer_actions: Points
    evader_actions: Points
    trails: Points  # (games, pursuers, the longest trail, 2)

    def arrays(self) -> list[NDArray[Any]]:
        return list(vars(self).values())

    def copy(self, games: Any = slice(None)) -> "State":
        return State(*(_as_bytes(array)[games].copy().view(array.dtype) for array in self.arrays()))

    def fill_from(self, other: "State", games: Any = slice(None)) -> None:
        """The other's scenarios may have had room for longer trails, or shorter ones."""
        for ours, theirs in zip(self.arrays()[:-1], other.arrays(), strict=False):
            _as_bytes(ours)[games] = _as_bytes(theirs)
        if shared := min(self.trails.shape[2], other.trails.shape[2]):
            self.trails[games, :, :shared] = other.trails[:, :, :shared]


def _as_bytes(array: NDArray[Any]) -> NDArray[np.void]:
    """NumPy copies records field by field, but plain bytes at once."""
    return array.view(f"V{array.itemsize}")
