"""The operators whose machine code differs from Python's, for the interpreter.

Where machine code is undefined, as for `1 << 64`, `0.0**-2` or `int(math.inf)`, they raise an error.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

LARGEST_EXACT_POWER = 0x10000  # Beyond it, numba calls the C library's `pow`.
NUMPY_NAMES = {name: "arc" + name[1:] for name in ("asin", "acos", "acosh", "atanh")} | {"pow": "power"}


def wrapped(number: int) -> int:
    """As a signed integer of 64 bits."""
    return (number + 2**63) % 2**64 - 2**63


def _quietly(function: np.ufunc, *numbers: float) -> Any:
    with np.errstate(all="ignore"):
        return function(*numbers).item()


def divide(a: Any, b: Any) -> Any:
    try:
        return (float(a) if type(a) is int else a) / b
    except ZeroDivisionError:
        return _quietly(np.divide, a, b)


def floor_divide(a: float, b: float) -> float:
    return a // b if b else _quietly(np.floor_divide, a, b)


def remainder(a: float, b: float) -> float:
    return a % b if b else _quietly(np.remainder, a, b)


def power(base: float, exponent: float) -> float:
    """A whole power is taken by repeated squaring."""
    if isinstance(exponent, float) or abs(exponent) > LARGEST_EXACT_POWER:
        return call_math(math.pow, base, exponent)
    product, rest = type(+base)(1), abs(exponent)
    while rest:
        product, base, rest = product * base if rest & 1 else product, base * base, rest >> 1
    return product if exponent >= 0 else type(product)(1 / product)


def _places(count: int) -> int:
    if not 0 <= count < 64:
        raise OverflowError(f"a shift by {count} places is undefined in a kernel")
    return count


def shift_left(bits: int, places: int) -> int:
    return wrapped(bits << _places(places))


def shift_right(bits: int, places: int) -> int:
    return bits >> _places(places)


def invert(bits: int) -> int:
    return not bits if isinstance(bits, bool) else ~bits


def call_math(function: Callable[..., Any], *numbers: float) -> Any:
    """A function of `math`, which gives nan or inf in place of an error."""
    if function is math.hypot:  # Python has its own, which rounds differently from the C library's.
        return _quietly(np.hypot, *numbers)
    try:
        return function(*numbers)
    except (ValueError, OverflowError):
        if function in (math.floor, math.ceil, math.trunc):
            raise
        name = function.__name__
        return _quietly(getattr(np, NUMPY_NAMES.get(name, name)), *map(float, numbers))
