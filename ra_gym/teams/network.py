"""A ReLU network inside the step. Its sums are exact, so it plays just as `NetworkPolicy.act` does."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.language import (
    DOUBLES,
    Doubles,
    Float32,
    Record,
    Span,
    kernel,
    load_doubles,
    multiply_add,
    round_to_even,
    store_doubles,
)
from ra_gym.compiled.memory import Pinned, aligned, zeros
from ra_gym.geometry.vectors import Vec, larger

# Weights and activations are rounded to multiples of 2**-16, so float64 adds their products exactly (up to
# 2**21). The order of the sum, which BLAS picks by processor and batch size, then cannot change a game.
GRID = 2.0**16
WIDE = 4 * DOUBLES  # outputs that are summed at once, to keep the processor's multipliers busy
MAX_WIDTH = 2048

Layers = Sequence[tuple[NDArray[np.floating], NDArray[np.floating]]]


class PackedNetwork(Record):
    sizes: Span[int]  # of the observation, and then of each layer, filled up to whole `Doubles`
    numbers: Span[float]  # for each layer, its biases and then each input's weights


class Activations(Record):
    """Working memory. Half of a ReLU layer's outputs are zero, so only the others are listed."""

    outputs: Span[float]
    values: Span[float]
    rows: Span[int]  # where each value's weights begin


def fits_kernel(layers: Layers) -> bool:
    return max(max(weight.shape) for weight, _ in layers) <= MAX_WIDTH


def pack_network(layers: Layers) -> Pinned[PackedNetwork]:
    """From each layer's weight (outputs, inputs) and bias, which are on the grid. No layers, no network."""
    sizes, blocks = [weight.shape[1] for weight, _ in layers[:1]], [np.zeros(0)]
    for weight, bias in layers:
        block = np.zeros((1 + sizes[-1], -(-len(bias) // DOUBLES) * DOUBLES))
        block[: 1 + weight.shape[1], : len(bias)] = np.vstack([bias, weight.T])
        sizes.append(block.shape[1])
        blocks.append(block.ravel())
    return Pinned(PackedNetwork, sizes=np.array(sizes, np.int64), numbers=aligned(np.concatenate(blocks)))


def room_for_activations() -> Pinned[Activations]:
    outputs, values = aligned(zeros(float, 2, MAX_WIDTH))
    return Pinned(Activations, outputs=outputs, values=values, rows=zeros(int, MAX_WIDTH))


@kernel
def _sum_layer(numbers: Span[float], start: int, width: int, count: int, work: Activations) -> None:
    wide = width - width % WIDE
    for column in range(0, wide, WIDE):
        at = start + column
        a, b = load_doubles(numbers, at), load_doubles(numbers, at + DOUBLES)
        c, d = load_doubles(numbers, at + 2 * DOUBLES), load_doubles(numbers, at + 3 * DOUBLES)
        for place in range(count):
            value, at = Doubles(work.values[place]), work.rows[place] + column
            a = multiply_add(value, load_doubles(numbers, at), a)
            b = multiply_add(value, load_doubles(numbers, at + DOUBLES), b)
            c = multiply_add(value, load_doubles(numbers, at + 2 * DOUBLES), c)
            d = multiply_add(value, load_doubles(numbers, at + 3 * DOUBLES), d)
        store_doubles(work.outputs, column, a)
        store_doubles(work.outputs, column + DOUBLES, b)
        store_doubles(work.outputs, column + 2 * DOUBLES, c)
        store_doubles(work.outputs, column + 3 * DOUBLES, d)
    for column in range(wide, width, DOUBLES):
        a = load_doubles(numbers, start + column)
        for place in range(count):
            a = multiply_add(Doubles(work.values[place]), load_doubles(numbers, work.rows[place] + column), a)
        store_doubles(work.outputs, column, a)


@kernel
def choose_action(network: PackedNetwork, observation: Span[Float32], work: Activations) -> Vec:
    start = 0
    for depth in range(len(network.sizes) - 1):
        inputs, width, count = network.sizes[depth], network.sizes[depth + 1], 0
        for index in range(inputs):
            value = larger(work.outputs[index], 0.0) if depth > 0 else observation[index]
            work.values[count], work.rows[count] = (
                round_to_even(value * GRID) / GRID,
                start + (1 + index) * width,
            )
            count += value != 0.0
        _sum_layer(network.numbers, start, width, count, work)
        start += (1 + inputs) * width
    x, y = work.outputs[0], work.outputs[1]
    length = larger(math.sqrt(x * x + y * y), 1.0)
    return Vec(x / length, y / length)
