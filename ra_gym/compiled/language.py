"""The words that kernels are written in. `lowering` and `instructions` give them their meaning.

A kernel is a fully annotated function over numbers, tuples and the types below. It allocates nothing
and raises nothing. Python owns all memory, as NumPy arrays, and calls in through an `entry`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Self, TypeVar, dataclass_transform

import numpy as np

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])

# Narrow types are for storage. A kernel reads them as int and float.
Int16 = Annotated[int, np.int16]
UInt16 = Annotated[int, np.uint16]
Int32 = Annotated[int, np.int32]
Float32 = Annotated[float, np.float32]

KERNELS: list[Callable[..., Any]] = []
VALUES: list[Any] = []


def kernel(function: Function) -> Function:
    """Let compiled code call this function."""
    KERNELS.append(function)
    return function


@dataclass_transform(frozen_default=True)
class Value:
    """A few named fields that never change, passed in registers and stored in place."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)
        VALUES.append(cls)


class Record:
    """Named fields in memory, passed by reference. A field whose type is a record points to it."""


class Span(Generic[T]):
    """A contiguous array. Indices run from 0 and are not checked."""

    def __len__(self) -> int:
        raise NotImplementedError

    def __iter__(self) -> Iterator[T]:
        raise NotImplementedError

    def __getitem__(self, index: int) -> T:
        raise NotImplementedError

    def __setitem__(self, index: int, item: T) -> None:
        raise NotImplementedError


class Table(Generic[T]):
    """A contiguous array of two dimensions: `table[row]` is a span."""

    def __len__(self) -> int:
        raise NotImplementedError

    def __getitem__(self, row: int) -> Span[T]:
        raise NotImplementedError


def part(span: Span[T], start: int, stop: int) -> Span[T]:
    """`span[start:stop]`."""
    raise NotImplementedError


def count_bits(mask: int) -> int:
    raise NotImplementedError


def lowest_bit(mask: int) -> int:
    """The index of the lowest bit that is set."""
    raise NotImplementedError


def bits_of(mask: int) -> Iterator[int]:
    """The index of each bit that is set, from the lowest."""
    raise NotImplementedError


def wrapping_add(a: int, b: int) -> int:
    """Modulo 2⁶⁴. Overflow in the plain operators is undefined."""
    raise NotImplementedError


def wrapping_multiply(a: int, b: int) -> int:
    raise NotImplementedError


def atomic_read(words: Span[int], index: int) -> int:
    raise NotImplementedError


def atomic_write(words: Span[int], index: int, word: int) -> None:
    raise NotImplementedError


def atomic_add(words: Span[int], index: int, amount: int) -> int:
    """Returns the word as it was. All threads see all atomic operations in one order."""
    raise NotImplementedError


def call_python(address: int) -> None:
    """Call a ctypes function of no arguments."""
    raise NotImplementedError


def round_to_even(x: float) -> float:
    """The nearest whole number, as `numpy.rint` gives it."""
    raise NotImplementedError


LANES, DOUBLES = 16, 8


class Simd:
    """Numbers that the processor works on at once. The constructor puts one number in every lane."""

    def __init__(self, number: float):
        raise NotImplementedError

    def __add__(self, other: Self) -> Self:
        raise NotImplementedError

    def __sub__(self, other: Self) -> Self:
        raise NotImplementedError

    def __mul__(self, other: Self) -> Self:
        raise NotImplementedError

    def __truediv__(self, other: Self) -> Self:
        raise NotImplementedError


class Lanes(Simd):
    """Sixteen float32 numbers."""


class Doubles(Simd):
    """Eight float64 numbers."""


S = TypeVar("S", Lanes, Doubles)


def load_lanes(numbers: Span[Float32]) -> Lanes:
    raise NotImplementedError


def store_lanes(numbers: Span[Float32], lanes: Lanes) -> None:
    raise NotImplementedError


def load_doubles(numbers: Span[float], start: int) -> Doubles:
    raise NotImplementedError


def store_doubles(numbers: Span[float], start: int, doubles: Doubles) -> None:
    raise NotImplementedError


def where_at_least(left: S, right: S, then: S, otherwise: S) -> S:
    """In each lane, `then if left >= right else otherwise`."""
    raise NotImplementedError


def multiply_add(a: Doubles, b: Doubles, c: Doubles) -> Doubles:
    """`a * b + c`, fused if the processor can. Use it only where the products are exact."""
    raise NotImplementedError
