"""A shortcut for maps with few walls: each cell keeps sets of them as bits, which sift out nearly all.

A set may hold too much, which costs time, but it never holds too little.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.language import kernel
from ra_gym.compiled.memory import Pinned, columns, zeros
from ra_gym.geometry.terrain import ALL_ROUND, LISTS_PER_CELL, Cell, Strip, Terrain, column_and_row
from ra_gym.geometry.tolerances import INDEX_MARGIN
from ra_gym.geometry.vectors import Vec

FEW_WALLS = 63  # A set of them is a positive integer.
FAR = 1e100  # The outermost cells stand for everything beyond the grid.


def fill_cells(terrain: Pinned[Terrain], lidar_ticks: int) -> None:
    count, nearby = len(terrain["candidate_starts"]) - 1, terrain["nearby"]
    terrain["cells"] = cells = zeros(Cell, count)
    owners = np.repeat(np.arange(count), np.diff(terrain["candidate_starts"]))
    np.bitwise_or.at(cells["corners"], owners, 1 << terrain["candidates"].astype(np.int64))
    lists = np.repeat(np.arange(count * LISTS_PER_CELL), np.diff(terrain["nearby_starts"]))
    is_met = (lists % LISTS_PER_CELL == ALL_ROUND) & (nearby["ticks"] <= lidar_ticks)
    owners = lists[is_met] // LISTS_PER_CELL
    np.bitwise_or.at(cells["walls"], owners, 1 << nearby["wall"][is_met].astype(np.int64))
    _sort_walls(terrain, cells.reshape(terrain["rows"], terrain["columns"]))


def _sort_walls(terrain: Pinned[Terrain], cells: NDArray[Any]) -> None:
    """By where they lie from each cell, at whichever depth they are sunk."""
    walls = np.stack([terrain[f"{depth}_walls"] for depth in ("resting", "strict", "loose")])
    starts, along, ends = walls["start"], walls["end"] - walls["start"], walls["end"]
    low, high = np.minimum(starts, ends).min(axis=0), np.maximum(starts, ends).max(axis=0)
    xs, ys = _borders(terrain, 0, terrain["columns"]), _borders(terrain, 1, terrain["rows"])
    terrain["strips"] = columns(
        Strip,
        before=_as_bits(np.vstack([high[:, 0] < xs[0], high[:, 1] < ys[0]])),
        beyond=_as_bits(np.vstack([low[:, 0] > xs[1], low[:, 1] > ys[1]])),
    )
    # `side_of` is the sum of a term in x and a term in y.
    of_x = -along[..., 1] * (xs[..., None] - starts[..., 0])
    of_y = along[..., 0] * (ys[..., None] - starts[..., 1])
    cells["facing"] = _as_bits((of_y.max(axis=0)[:, None] >= -of_x.max(axis=0)).any(axis=2))
    cells["hiding"] = _as_bits((of_y.min(axis=0)[:, None] <= -of_x.min(axis=0)).any(axis=2))


def _borders(terrain: Pinned[Terrain], axis: int, count: int) -> NDArray[np.float64]:
    """Where the columns or the rows begin and end, in shape (2, count, 1)."""
    lines = terrain["low"][axis] + np.arange(count + 1) / terrain["cells_per_unit"]
    lines[0], lines[-1], margin = -FAR, FAR, INDEX_MARGIN * terrain["diameter"]
    return np.stack([lines[:-1] - margin, lines[1:] + margin])[..., None]


def _as_bits(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    return flags @ (1 << np.arange(flags.shape[-1]))


@kernel
def _place_of(terrain: Terrain, point: Vec) -> tuple[Cell, Strip, Strip]:
    column, row = column_and_row(terrain, point)
    cell = terrain.cells[row * terrain.columns + column]
    return cell, terrain.strips[column], terrain.strips[terrain.columns + row]


@kernel
def _beside(first: Strip, second: Strip, third: Strip) -> int:
    return first.before & second.before & third.before | first.beyond & second.beyond & third.beyond


@kernel
def walls_in_view(terrain: Terrain, apex: Vec, first: Vec, second: Vec) -> int:
    """The set of those that might face the apex of a triangle and cut it."""
    a, column_a, row_a = _place_of(terrain, apex)
    b, column_b, row_b = _place_of(terrain, first)
    c, column_c, row_c = _place_of(terrain, second)
    beside = _beside(column_a, column_b, column_c) | _beside(row_a, row_b, row_c)
    return a.facing & (b.hiding | c.hiding) & ~beside


@kernel
def walls_in_the_way(terrain: Terrain, start: Vec, end: Vec) -> int:
    """The set of those that a move might enter."""
    a, column_a, row_a = _place_of(terrain, start)
    b, column_b, row_b = _place_of(terrain, end)
    return a.facing & b.hiding & ~(_beside(column_a, column_b, column_b) | _beside(row_a, row_b, row_b))
