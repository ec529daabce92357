"""Records, spans and tables as the interpreter sees them: the same bytes at the same addresses."""

import ctypes
import struct
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, get_args, get_origin

import numpy as np

from ra_gym.compiled.language import Record, Span, Table, Value
from ra_gym.compiled.memory import BAD_INDEX, BAD_PART, dtype_of, fields_of, is_subclass

Read = Callable[[int], Any]
Write = Callable[[int, Any], None]


class SpanAt(Span[Any]):
    def __init__(self, items: tuple[Read, Write, int], address: int, length: int):
        self._read, self._write, self._size = self._items = items
        self._address, self._length = address, length

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Any]:
        return map(self._read, range(self._address, self._address + self._length * self._size, self._size))

    def __getitem__(self, index: int) -> Any:
        if not 0 <= index < self._length:
            raise IndexError(BAD_INDEX.format(index, self._length))
        return self._read(self._address + index * self._size)

    def __setitem__(self, index: int, item: Any) -> None:
        if not 0 <= index < self._length:
            raise IndexError(BAD_INDEX.format(index, self._length))
        self._write(self._address + index * self._size, item)

    def __repr__(self) -> str:
        return repr(list(self))

    def part(self, start: int, stop: int) -> "SpanAt":
        if not 0 <= start <= stop <= self._length:
            raise IndexError(BAD_PART.format(start, stop, self._length))
        return SpanAt(self._items, self._address + start * self._size, stop - start)

    def words(self) -> tuple[int, ...]:
        return self._address, self._length


class TableAt(Table[Any]):
    def __init__(self, items: tuple[Read, Write, int], address: int, rows: int, columns: int):
        self._items, self._address, self._rows, self._columns = items, address, rows, columns

    def __len__(self) -> int:
        return self._rows

    def __getitem__(self, row: int) -> SpanAt:
        if not 0 <= row < self._rows:
            raise IndexError(BAD_INDEX.format(row, self._rows))
        return SpanAt(self._items, self._address + row * self._columns * self._items[2], self._columns)

    def __repr__(self) -> str:
        return repr([self[row] for row in range(self._rows)])

    def words(self) -> tuple[int, ...]:
        return self._address, self._rows, self._columns


class RecordAt:
    __slots__ = ("_address",)
    _kind: Any

    def __init__(self, address: int):
        self._address = address

    def __repr__(self) -> str:
        """Arrays and other records are left out, since they may be vast."""
        shown = [
            f"{name}={'...' if _is_link(field) else repr(getattr(self, name))}"
            for name, field in fields_of(self._kind).items()
        ]
        return f"{self._kind.__name__}({', '.join(shown)})"


def _is_link(kind: Any) -> bool:
    return get_origin(kind) in (Span, Table) or is_subclass(kind, Record)


def _offsets(kind: Any) -> list[int]:
    """Of the fields of a record or a value."""
    layout = dtype_of(kind).fields
    return [layout[name][1] if layout else 8 * place for place, name in enumerate(fields_of(kind))]


def _property(kind: Any, offset: int) -> property:
    read, write = _field(kind)
    return property(
        lambda record: read(record._address + offset),
        lambda record, value: write(record._address + offset, value),
    )


@cache
def record_class(kind: Any) -> type[RecordAt]:
    properties = map(_property, fields_of(kind).values(), _offsets(kind))
    members = dict(zip(fields_of(kind), properties, strict=True))
    return type(kind.__name__, (RecordAt,), {"__slots__": (), "_kind": kind, **members})


def array_at(kind: Any, *words: int) -> Any:
    """A span or a table, from its address and shape."""
    return (SpanAt if get_origin(kind) is Span else TableAt)(_items(get_args(kind)[0]), *words)


@cache
def _items(kind: Any) -> tuple[Read, Write, int]:
    """How an array holds this type. Records lie in it whole, so an assignment copies one."""
    size = dtype_of(kind).itemsize
    if not is_subclass(kind, Record):
        return *_field(kind), size

    def write(address: int, record: RecordAt) -> None:
        ctypes.memmove(address, record._address, size)

    return record_class(kind), write, size


@cache
def _field(kind: Any) -> tuple[Read, Write]:
    if is_subclass(kind, Record):
        return _pointer(kind)
    if is_subclass(kind, Value):
        return _value(kind)
    return _array(kind) if _is_link(kind) else _number(kind)


def _number(kind: Any) -> tuple[Read, Write]:
    at = np.ctypeslib.as_ctypes_type(dtype_of(kind)).from_address
    cast = {"f": float, "b": bool}.get(dtype_of(kind).kind, int)

    def write(address: int, number: Any) -> None:
        at(address).value = cast(number)

    return lambda address: at(address).value, write


def _pointer(kind: Any) -> tuple[Read, Write]:
    """A field that points nowhere reads as None."""
    read_word, write_word = _field(int)
    return (
        lambda address: record_class(kind)(target) if (target := read_word(address)) else None,
        lambda address, record: write_word(address, 0 if record is None else record._address),
    )


def _array(kind: Any) -> tuple[Read, Write]:
    layout = struct.Struct(f"{dtype_of(kind).shape[0]}q")
    at, item = (ctypes.c_char * layout.size).from_address, get_args(kind)[0]
    view: Any = SpanAt if get_origin(kind) is Span else TableAt
    return (
        lambda address: view(_items(item), *layout.unpack(at(address))),
        lambda address, array: layout.pack_into(at(address), 0, *array.words()),
    )


def _value(kind: Any) -> tuple[Read, Write]:
    members = [
        (name, offset, *_field(field))
        for (name, field), offset in zip(fields_of(kind).items(), _offsets(kind), strict=True)
    ]

    def write(address: int, value: Value) -> None:
        for name, offset, _, write_member in members:
            write_member(address + offset, getattr(value, name))

    return lambda address: kind(*[read(address + offset) for _, offset, read, _ in members]), write
