"""A shortcut for maps with few walls: going through all corners, eight at a time, is quicker than a list.

Each kernel does the sums of its counterpart in `routes`, so the two agree to the last bit.
"""

import math

import numpy as np

from ra_gym.compiled.language import (
    DOUBLES,
    Doubles,
    Span,
    kernel,
    lanes_at_least,
    least_of,
    load_doubles,
    lowest_bit,
    square_roots,
    store_doubles,
    where_at_least,
    where_bits,
)
from ra_gym.compiled.memory import Pinned
from ra_gym.geometry.terrain import Terrain, cell_of
from ra_gym.geometry.tolerances import BEND
from ra_gym.geometry.vectors import Vec

X, Y, BACK_X, BACK_Y, FORTH_X, FORTH_Y = range(6)  # the rows of `corner_rows`


def lay_out_corners(terrain: Pinned[Terrain]) -> None:
    corners = terrain["corners"]
    if len(corners) >= DOUBLES:
        terrain["corner_rows"] = np.hstack([corners["point"], corners["back"], corners["forth"]]).T.copy()


@kernel
def goes_by_eights(terrain: Terrain) -> bool:
    return len(terrain.corner_rows) > 0


@kernel
def _start_of(first: int, count: int) -> int:
    """The last eight overlap those before them, so that no row needs padding."""
    return min(first, count - DOUBLES)


@kernel
def measure_corners(terrain: Terrain, point: Vec, distances: Span[float]) -> None:
    """Those that are no candidates of the cell, or fail `can_bend`, are at inf."""
    rows, candidates = terrain.corner_rows, terrain.cells[cell_of(terrain, point)].corners
    low, high = Doubles(-terrain.epsilon), Doubles(terrain.epsilon)
    for first in range(0, len(terrain.corners), DOUBLES):
        at = _start_of(first, len(terrain.corners))
        x, y = Doubles(point.x) - load_doubles(rows[X], at), Doubles(point.y) - load_doubles(rows[Y], at)
        back = x * load_doubles(rows[BACK_Y], at) - y * load_doubles(rows[BACK_X], at)
        forth = x * load_doubles(rows[FORTH_Y], at) - y * load_doubles(rows[FORTH_X], at)
        bending = lanes_at_least(back, low) & lanes_at_least(forth, low)
        bending |= lanes_at_least(high, back) & lanes_at_least(high, forth)
        distance = square_roots(x * x + y * y) + Doubles(BEND * terrain.epsilon)
        store_doubles(distances, at, where_bits(bending & (candidates >> at), distance, Doubles(math.inf)))


@kernel
def least_sum(distances: Span[float], onward: Span[float]) -> tuple[int, float]:
    """The first corner with the least, and that sum."""
    lanes, corners = Doubles(math.inf), 0
    for first in range(0, len(distances), DOUBLES):
        at = _start_of(first, len(distances))
        sums = load_doubles(distances, at) + load_doubles(onward, at)
        lanes = where_at_least(lanes, sums, sums, lanes)
    least = least_of(lanes)
    for first in range(0, len(distances), DOUBLES):
        at = _start_of(first, len(distances))
        sums = load_doubles(distances, at) + load_doubles(onward, at)
        corners |= lanes_at_least(Doubles(least), sums) << at
    return lowest_bit(corners), least


@kernel
def corners_within(
    terrain: Terrain, distances: Span[float], landmark: int, landmark_gap: float, end: Vec, length: float
) -> int:
    """The set of those by which a route to `end` might be no longer than `length`."""
    rows, corners = terrain.corner_rows, 0
    for first in range(0, len(distances), DOUBLES):
        at = _start_of(first, len(distances))
        limit = Doubles(length) - load_doubles(distances, at)
        least = load_doubles(terrain.distances[landmark], at) - Doubles(landmark_gap)
        x, y = load_doubles(rows[X], at) - Doubles(end.x), load_doubles(rows[Y], at) - Doubles(end.y)
        corners |= (lanes_at_least(limit, least) & lanes_at_least(limit * limit, x * x + y * y)) << at
    return corners
