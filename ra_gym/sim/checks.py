"""Checks on what callers and policies hand in. Each raises a ValueError that names the argument."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.choices import suggestion
from ra_gym.game.limits import MAX_PLAYERS
from ra_gym.sim.blocks import DEFAULT_OBSERVATION, PRESETS, Block, layout

SHORT = 32  # Up to this many numbers, Python's sum is quicker than a call of NumPy.
MAX_STEPS = 2**31 - 1  # The product of two still fits the kernels' integers.


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, but got {value!r}")
    return int(value)


def seed(value: Any) -> int:
    return whole_number("the seed", value, 0)


def step_count(name: str, value: Any) -> int:
    if whole_number(name, value) > MAX_STEPS:
        raise ValueError(f"{name} must be at most {MAX_STEPS:,}, but got {value!r}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, but got {value!r}")
    return bool(value)


def slots(value: Any) -> int:
    if whole_number("slots", value) > MAX_PLAYERS:
        raise ValueError(
            f"slots must be at most {MAX_PLAYERS}, the size of the largest team, but got {value!r}"
        )
    return int(value)


def observation_blocks(blocks: Sequence[str | Block] | None) -> tuple[Any, ...]:
    """A preset stands for its blocks, alone or in a list. Where two presets overlap, the first counts."""
    if blocks is None:
        return DEFAULT_OBSERVATION
    if isinstance(blocks, str) and blocks in PRESETS:
        return PRESETS[blocks]
    if isinstance(blocks, str) or not isinstance(blocks, Sequence):
        raise ValueError(
            "observation must be a list of names, like ['lidar', 'path'], or 'sensors' or 'features', "
            f"but got {blocks!r}.{suggestion(blocks, PRESETS)}"
        )
    expanded: list[Any] = []
    for block in blocks:
        is_preset = isinstance(block, str) and block in PRESETS
        expanded += [name for name in PRESETS[str(block)] if name not in expanded] if is_preset else [block]
    layout(expanded, "evaders", 1, 1)  # It checks the names, which no team size affects.
    return tuple(expanded)


def numbers(name: str, value: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    """`value` as an array of real numbers with exactly this shape."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError) as error:
        raise ValueError(f"{name} must be an array of shape {shape}: {error}") from None
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must be an array of numbers of shape {shape}, but got {value!r:.80}")
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, but got {array.shape}")
    return array


def finite_numbers(name: str, value: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    is_ready = type(value) is np.ndarray and value.shape == shape and value.dtype.kind == "f"
    array: NDArray[Any] = value if is_ready else numbers(name, value, shape)
    if len(shape) == 1 and shape[0] <= SHORT and math.isfinite(sum(array.tolist())):
        return array
    finite = np.isfinite(array)
    if 0 in finite.tobytes():  # It is quicker than all().
        place = np.argwhere(~finite)[0].tolist()
        raise ValueError(f"{name} must be finite, but has {array[tuple(place)]} at {place}")
    return array
