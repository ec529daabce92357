"""The state of a batch of games, as NumPy arrays."""

from dataclasses import dataclass, fields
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

    def arrays(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]

    def copy(self, games: Any = slice(None)) -> "State":
        return State(*(_as_bytes(array)[games].copy().view(array.dtype) for array in self.arrays()))

    def fill_from(self, other: "State", games: Any = slice(None)) -> None:
        for ours, theirs in zip(self.arrays(), other.arrays(), strict=True):
            _as_bytes(ours)[games] = _as_bytes(theirs)


def _as_bytes(array: NDArray[Any]) -> NDArray[np.void]:
    """NumPy copies records field by field, but plain bytes at once."""
    return array.view(f"V{array.itemsize}")
