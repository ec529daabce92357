"""A few kernels for each word of the language."""

import math

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import (
    DOUBLES,
    Doubles,
    Float32,
    Int16,
    Int32,
    Lanes,
    Record,
    Span,
    Table,
    UInt16,
    Value,
    atomic_add,
    atomic_read,
    atomic_write,
    bits_of,
    call_python,
    count_bits,
    kernel,
    least_of,
    load_doubles,
    load_lanes,
    lowest_bit,
    multiply_add,
    part,
    round_to_even,
    store_doubles,
    store_lanes,
    where_at_least,
    where_bits,
    wrapping_add,
    wrapping_multiply,
)
from ra_gym.geometry.vectors import Vec


class Tagged(Value):
    tag: int
    point: Vec


class Item(Record):
    flag: bool
    small: Int16
    tagged: Tagged
    unsigned: UInt16
    medium: Int32
    single: Float32


class Shelf(Record):
    items: Span[Item]
    grid: Table[Vec]
    chosen: Item
    missing: Item
    row: Span[Vec]
    total: float


@entry
def floats(a: float, b: float, out: Span[float]) -> None:
    out[0], out[1], out[2], out[3] = a / b, math.sqrt(a), a**2, a**3
    out[4], out[5], out[6], out[7] = (
        (1.5 + b * b) ** -2,
        round_to_even(a),
        math.copysign(a, b),
        (Vec(a, 0) / b).x,
    )
    out[8], out[9], out[10], out[11] = min(a, b), max(a, b), math.log(a), math.exp(a)
    out[12], out[13] = math.hypot(a, b), (-Vec(0, a)).x


@entry
def integers(a: int, b: int, out: Span[int]) -> float:
    places = b & 63
    out[0], out[1], out[2], out[3] = wrapping_add(a, b), wrapping_multiply(a, b), a << places, a >> places
    out[4], out[5], out[6], out[7] = count_bits(a), lowest_bit(a), a // b, a % b
    out[8], out[9], out[10], out[11] = ~a, ~(a < b), (a < b) << places, 0
    for bit in bits_of(a):
        out[11] = wrapping_add(wrapping_multiply(out[11], 64), bit)
    return a / b


@kernel
def _next(counter: Span[int]) -> int:
    counter[0] += 1
    return counter[0] - 1


@entry
def halve_next(counter: Span[int], numbers: Span[float], shelf: Shelf) -> None:
    numbers[_next(counter)] /= 2
    shelf.total /= 0


@kernel
def _negated(number: float) -> float:
    return -number


@entry
def negated_zero() -> float:
    return _negated(0)


@entry
def fill(item: Item, number: int, point: Vec) -> float:
    item.flag, item.small, item.unsigned, item.medium = number > 0, number, number, number
    item.single, item.tagged = point.x, Tagged(item.small + item.unsigned, point * 2.0)
    return item.single * 3.0


@entry
def rearrange(shelf: Shelf) -> float:
    shelf.chosen = shelf.items[0]
    shelf.items[1] = shelf.chosen
    shelf.chosen.small += 1
    shelf.missing, shelf.row = shelf.missing, part(shelf.grid[len(shelf.grid) - 1], 1, 3)
    before = shelf.row[0]
    shelf.row[0] = Vec(0.0, 0.0)
    for index, point in enumerate(shelf.row):
        shelf.total += (index + 1) * point.y
    return before.x


@entry
def lanes(left: Span[Float32], right: Span[Float32], factor: float) -> None:
    a, b = load_lanes(left), load_lanes(right)
    store_lanes(left, where_at_least(a, b, a * Lanes(factor) + b, (a - Lanes(1.0)) / b))


@entry
def dense(weights: Table[float], inputs: Span[float], outputs: Span[float]) -> None:
    for start in range(0, len(outputs), DOUBLES):
        total = Doubles(0.0)
        for row, number in enumerate(inputs):
            total = multiply_add(Doubles(number), load_doubles(weights[row], start), total)
        store_doubles(outputs, start, where_at_least(total, Doubles(0.0), total, Doubles(0.0)))


@entry
def least_chosen(numbers: Span[float], chosen: int) -> float:
    return least_of(where_bits(chosen, load_doubles(numbers, 0), Doubles(math.inf)))


@entry
def take_tickets(counter: Span[int], taken: Span[int], count: int) -> None:
    for _ in range(count):
        taken[atomic_add(counter, 0, 1)] += 1


@entry
def ask_python(words: Span[int], address: int) -> int:
    atomic_write(words, 0, 20)
    call_python(address)
    return atomic_read(words, 0)


@kernel
def _fibonacci(number: int) -> int:
    return number if number < 2 else _fibonacci(number - 1) + _fibonacci(number - 2)


@entry
def fibonacci(number: int) -> int:
    return _fibonacci(number)


def _converter(kind, then):
    @kernel
    def convert(number: kind) -> kind:
        return then(number / 2)

    return convert


_halve_roughly = _converter(int, math.floor)
_halve_twice = _converter(float, _converter(float, abs))


@entry
def halve(number: int) -> float:
    return _halve_roughly(number) + _halve_twice(number + 0.5)


@kernel
def _reach(how: int, table: Table[float], words: Span[int], index: int) -> float:
    if how == 0:
        return table[0][index]
    if how == 1:
        table[0][index] = 1.0
    if how == 2:
        return len(table[index])
    if how == 3:
        return len(part(words, index, 3))
    if how == 4:
        return atomic_read(words, index)
    if how == 5:
        store_doubles(table[0], index, Doubles(1.0))
    return (0.0, 1.0)[index] if how == 6 else 0.0


@entry
def reach(how: int, table: Table[float], words: Span[int], index: int) -> float:
    return _reach(how, table, words, index)
