"""Discrete actions: 0 stays, and 1 to 8 go at full speed, from the frame's x axis anticlockwise."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.sim import checks

_HALF = math.sqrt(0.5)
MOVES = np.array(
    [
        (0, 0),
        (1, 0),
        (_HALF, _HALF),
        (0, 1),
        (-_HALF, _HALF),
        (-1, 0),
        (-_HALF, -_HALF),
        (0, -1),
        (_HALF, -_HALF),
    ]
)


def moves_of(name: str, value: Any, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """The velocities of discrete actions of this shape, along a new last axis."""
    choices = checks.numbers(name, value, shape)
    if choices.dtype.kind == "f" and np.isin(choices, range(len(MOVES))).all():
        choices = choices.astype(np.int64)
    if choices.dtype.kind not in "iu" or choices.min() < 0 or choices.max() >= len(MOVES):
        raise ValueError(
            f"with continuous_actions=False, {name} must be whole numbers from 0 to 8, but got {value!r:.80}"
        )
    return MOVES[choices]
