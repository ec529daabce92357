"""The Python side of kernels' memory: NumPy layouts, and records that keep alive what they point to."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Any, Generic, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.language import Record, Span, Table, Value

R = TypeVar("R", bound=Record)
CACHE_LINE = 64  # bytes
BAD_INDEX = "index {} is outside an array of length {}"
BAD_PART = "the part from {} to {} is outside an array of length {}"


@cache
def fields_of(kind: Any) -> dict[str, Any]:
    """The annotations of a record, a value or a kernel."""
    return get_type_hints(kind, include_extras=True)


def is_subclass(kind: Any, base: type) -> bool:
    return isinstance(kind, type) and issubclass(kind, base)


@cache
def dtype_of(kind: Any) -> np.dtype[Any]:
    """How an array holds items of this type. A value made of floats alone is a last axis of floats."""
    if get_origin(kind) is Annotated:
        return np.dtype(get_args(kind)[1])
    if get_origin(kind) in (Span, Table):
        return np.dtype((np.int64, (2 if get_origin(kind) is Span else 3,)))
    if kind in (int, float, bool):
        return np.dtype({int: np.int64, float: np.float64, bool: np.bool_}[kind])
    fields = fields_of(kind)
    if issubclass(kind, Value) and set(fields.values()) == {float}:
        return np.dtype((np.float64, (len(fields),)))
    stored = [
        (name, dtype_of(int if is_subclass(field, Record) else field)) for name, field in fields.items()
    ]
    return np.dtype(stored, align=True)


def zeros(kind: Any, *shape: int) -> NDArray[Any]:
    return np.zeros(shape, dtype_of(kind))


def aligned(array: NDArray[Any]) -> NDArray[Any]:
    """A copy that begins on a line of the cache, where `Doubles` are loaded and stored soonest."""
    room = np.zeros(array.nbytes + CACHE_LINE, np.uint8)
    copy = np.ndarray(array.shape, array.dtype, room, -room.ctypes.data % CACHE_LINE)
    copy[...] = array
    return copy


def columns(kind: Any, **fields: Any) -> NDArray[Any]:
    """An array of records or values, from an array for each field."""
    array = zeros(kind, len(next(iter(fields.values()))))
    for name, column in fields.items():
        array[name] = column
    return array


def words_of(kind: Any, array: NDArray[Any]) -> tuple[int, ...]:
    """The address and shape by which a kernel knows an array as a span or a table."""
    return words_for(kind)(array)


@cache
def words_for(kind: Any) -> Callable[[NDArray[Any]], tuple[int, ...]]:
    item, axes = dtype_of(get_args(kind)[0]), 1 if get_origin(kind) is Span else 2

    def words(array: NDArray[Any]) -> tuple[int, ...]:
        fits = array.dtype == item.base and array.ndim >= axes and array.shape[axes:] == item.shape
        if not (fits and array.flags.c_contiguous):
            raise TypeError(f"an array of {array.dtype} and shape {array.shape} is not a contiguous {kind}")
        return (array.ctypes.data, *array.shape[:axes])

    return words


class Pinned(Generic[R]):
    """One record that kernels can be handed. It keeps alive the arrays and records that it points to."""

    def __init__(self, kind: type[R], **fields: Any):
        self._kinds = fields_of(cast(Any, kind))
        self._record = zeros(kind, 1)
        self._linked: dict[str, Any] = {}
        self.address: int = self._record.ctypes.data
        for name, value in fields.items():
            self[name] = value

    @classmethod
    def at(cls, array: NDArray[Any], kind: type[R]) -> "Pinned[R]":
        """The first record of an array."""
        pinned = cls(kind)
        pinned._record, pinned.address = array, array.ctypes.data
        return pinned

    def __getitem__(self, name: str) -> Any:
        if name in self._linked:
            return self._linked[name]
        kind = self._kinds[name]
        if get_origin(kind) in (Span, Table):  # One that was never set is empty, as it is for kernels.
            return zeros(get_args(kind)[0], *(0,) if get_origin(kind) is Span else (0, 0))
        return self._record[name][0]

    def __setitem__(self, name: str, value: Any) -> None:
        kind = self._kinds[name]
        if get_origin(kind) in (Span, Table):
            self._record[name], self._linked[name] = words_of(kind, value), value
        elif is_subclass(kind, Record):
            self._record[name], self._linked[name] = value.address, value
        else:
            self._record[name] = value

    def __reduce__(self) -> Any:
        raise TypeError("a pinned record holds addresses, so it cannot be copied: build it again")


class Gathered(np.ndarray):
    """An array with a copy of each of some pinned records, which it keeps alive."""

    records: Sequence[Pinned[Any]]

    @classmethod
    def of(cls, kind: type[R], records: Sequence[Pinned[R]]) -> "Gathered":
        array = zeros(kind, len(records)).view(cls)
        for place, record in enumerate(records):
            array[place] = record._record[0]
        array.records = records
        return array
