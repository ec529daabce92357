"""The words that kernels are written in. Their bodies are what the interpreter runs.

A kernel is a fully annotated function over numbers, tuples and the types below. It allocates nothing
and raises nothing. Python owns all memory, as NumPy arrays, and calls in through an `entry`.
`lowering` and `instructions` give each word its machine code.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import CodeType, FunctionType
from typing import Annotated, Any, ClassVar, Generic, Self, TypeVar, cast, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike

from ra_gym.compiled.arithmetic import wrapped

T = TypeVar("T")
Kernel = Callable[..., Any]
Function = TypeVar("Function", bound=Kernel)

# Narrow types are for storage. A kernel reads them as int and float.
Int16 = Annotated[int, np.int16]
UInt16 = Annotated[int, np.uint16]
Int32 = Annotated[int, np.int32]
Float32 = Annotated[float, np.float32]

KERNELS: dict[Kernel, CodeType] = {}  # with the code as written, which the interpreter replaces
EXTRAS: set[Kernel] = set()
VALUES: list[Any] = []
_ATOMIC = threading.Lock()


class KernelError(TypeError):
    """A kernel cannot be compiled."""

    def __init__(self, function: Kernel, reason: str, line: int | None = None):
        code = function.__code__
        place = f"{code.co_filename}:{line or code.co_firstlineno}"
        super().__init__(f"{place}: the kernel {function.__qualname__} {reason}")

    def __reduce__(self) -> Any:
        return TypeError, self.args


def kernel(function: Function) -> Function:
    """Let compiled code call this function."""
    KERNELS[function] = function.__code__
    return function


def extra(function: Function) -> Function:
    """A kernel that only some games reach. A lean program leaves it out, and every branch to it."""
    EXTRAS.add(function)
    return kernel(function)


@dataclass_transform(frozen_default=True)
class Value:
    """A few named fields that never change, passed in registers and stored in place."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)
        VALUES.append(cls)
        for method in vars(cls).values():
            if isinstance(method, FunctionType) and method in KERNELS:
                method.__annotations__ = {"self": cls, **method.__annotations__}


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
    return cast(Any, span).part(start, stop)


def count_bits(mask: int) -> int:
    return (mask % 2**64).bit_count()


def lowest_bit(mask: int) -> int:
    """The index of the lowest bit that is set, or 64."""
    return (mask & -mask).bit_length() - 1 if mask else 64


def bits_of(mask: int) -> Iterator[int]:
    """The index of each bit that is set, from the lowest."""
    mask %= 2**64
    while mask:
        yield lowest_bit(mask)
        mask &= mask - 1


def wrapping_add(a: int, b: int) -> int:
    """Modulo 2⁶⁴. Overflow in the plain operators is undefined."""
    return wrapped(a + b)


def wrapping_multiply(a: int, b: int) -> int:
    return wrapped(a * b)


def atomic_read(words: Span[int], index: int) -> int:
    with _ATOMIC:
        return words[index]


def atomic_write(words: Span[int], index: int, word: int) -> None:
    with _ATOMIC:
        words[index] = word


def atomic_add(words: Span[int], index: int, amount: int) -> int:
    """Returns the word as it was. All threads see all atomic operations in one order."""
    with _ATOMIC:
        before = words[index]
        words[index] = before + amount
        return before


def call_python(address: int) -> None:
    """Call a ctypes function of no arguments."""
    ctypes.CFUNCTYPE(None)(address)()


def round_to_even(x: float) -> float:
    """The nearest whole number, as `numpy.rint` gives it."""
    return float(np.rint(x))


LANES, DOUBLES = 16, 8


class Simd:
    """Numbers that the processor works on at once. The constructor puts one number in every lane."""

    _dtype: ClassVar[np.dtype[Any]]
    _width: ClassVar[int]

    def __init__(self, number: float):
        with np.errstate(all="ignore"):
            self._numbers = np.full(self._width, number, self._dtype)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._numbers})"

    def __add__(self, other: Self) -> Self:
        return self._combined(np.add, other)

    def __sub__(self, other: Self) -> Self:
        return self._combined(np.subtract, other)

    def __mul__(self, other: Self) -> Self:
        return self._combined(np.multiply, other)

    def __truediv__(self, other: Self) -> Self:
        return self._combined(np.divide, other)

    def _combined(self, operation: np.ufunc, other: Self) -> Self:
        with np.errstate(all="ignore"):
            return self._of(operation(self._numbers, other._numbers))

    @classmethod
    def _of(cls, numbers: ArrayLike) -> Self:
        simd = cls.__new__(cls)
        simd._numbers = np.asarray(numbers, cls._dtype)
        return simd

    @classmethod
    def _load(cls, numbers: Span[float], start: int) -> Self:
        return cls._of(list(part(numbers, start, start + cls._width)))

    def _store(self, numbers: Span[float], start: int) -> None:
        place = part(numbers, start, start + self._width)
        for lane, number in enumerate(self._numbers.tolist()):
            place[lane] = number


class Lanes(Simd):
    """Sixteen float32 numbers."""

    _dtype, _width = np.dtype(np.float32), LANES


class Doubles(Simd):
    """Eight float64 numbers."""

    _dtype, _width = np.dtype(np.float64), DOUBLES


S = TypeVar("S", Lanes, Doubles)


def load_lanes(numbers: Span[Float32]) -> Lanes:
    return Lanes._load(numbers, 0)


def store_lanes(numbers: Span[Float32], lanes: Lanes) -> None:
    lanes._store(numbers, 0)


def load_doubles(numbers: Span[float], start: int) -> Doubles:
    return Doubles._load(numbers, start)


def store_doubles(numbers: Span[float], start: int, doubles: Doubles) -> None:
    doubles._store(numbers, start)


def where_at_least(left: S, right: S, then: S, otherwise: S) -> S:
    """In each lane, `then if left >= right else otherwise`."""
    return then._of(np.where(left._numbers >= right._numbers, then._numbers, otherwise._numbers))


def lanes_at_least(left: S, right: S) -> int:
    """A bit for each lane in which `left >= right`."""
    return sum(1 << lane for lane in np.flatnonzero(left._numbers >= right._numbers).tolist())


def where_bits(bits: int, then: Doubles, otherwise: Doubles) -> Doubles:
    """In each lane, `then` if its bit is set."""
    return then._of(np.where(bits % 2**DOUBLES >> np.arange(DOUBLES) & 1, then._numbers, otherwise._numbers))


def square_roots(doubles: Doubles) -> Doubles:
    with np.errstate(all="ignore"):
        return doubles._of(np.sqrt(doubles._numbers))


def least_of(doubles: Doubles) -> float:
    """The least of the eight, none of which may be nan."""
    return float(doubles._numbers.min())


def multiply_add(a: Doubles, b: Doubles, c: Doubles) -> Doubles:
    """`a * b + c`, fused if the processor can. Use it only where the products are exact."""
    return a * b + c
