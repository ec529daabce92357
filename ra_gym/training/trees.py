"""Nested dicts and lists of arrays, as a checkpoint keeps them: JSON, with each array's name in its place."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MARK = "array:"


def map_leaves(tree: Any, kind: type, change: Callable[[Any], Any]) -> Any:
    """A copy in which each leaf of this kind is changed."""
    if isinstance(tree, Mapping):
        return {key: map_leaves(branch, kind, change) for key, branch in tree.items()}
    if isinstance(tree, list | tuple):
        return [map_leaves(branch, kind, change) for branch in tree]
    return change(tree) if isinstance(tree, kind) else tree


def take_arrays(tree: Any) -> tuple[Any, dict[str, NDArray[Any]]]:
    arrays: dict[str, NDArray[Any]] = {}

    def named(array: NDArray[Any]) -> str:
        arrays[name := f"{_MARK}{len(arrays)}"] = array
        return name

    return map_leaves(tree, np.ndarray, named), arrays


def put_arrays(tree: Any, arrays: Mapping[str, NDArray[Any]]) -> Any:
    return map_leaves(tree, str, lambda text: arrays.get(text, text))
