"""A shortcut for maps with few walls: testing them all, eight at once, is quicker than looking any up.

Each test does the sums of its namesake in `sight` or `routes`, so the two agree to the last bit.
"""

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.language import DOUBLES, Doubles, Span, kernel, lanes_at_least, load_doubles
from ra_gym.compiled.memory import Pinned, zeros
from ra_gym.geometry.terrain import ALL_ROUND, LISTS_PER_CELL, Cell, Terrain, cell_of
from ra_gym.geometry.vectors import Vec

FEW_WALLS = 63  # A set of them is a positive integer.
PACK = 4 * DOUBLES  # the x of eight walls' starts, their y, and then the same of their ends
CORNER_PACK = 6 * DOUBLES  # likewise `point`, `back` and `forth`


def pack_terrain(terrain: Pinned[Terrain], lidar_ticks: int) -> None:
    if len(terrain["walls"]) > FEW_WALLS:
        return
    for depth in ("resting", "strict", "loose"):
        walls = terrain[f"{depth}_walls"]
        terrain[f"{depth}_packs"] = _packed(walls["start"], walls["end"])
    terrain["corner_packs"] = _packed(*(terrain["corners"][name] for name in ("point", "back", "forth")))
    count, nearby = len(terrain["candidate_starts"]) - 1, terrain["nearby"]
    terrain["cells"] = cells = zeros(Cell, count)
    owners = np.repeat(np.arange(count), np.diff(terrain["candidate_starts"]))
    np.bitwise_or.at(cells["corners"], owners, 1 << terrain["candidates"].astype(np.int64))
    lists = np.repeat(np.arange(count * LISTS_PER_CELL), np.diff(terrain["nearby_starts"]))
    is_met = (lists % LISTS_PER_CELL == ALL_ROUND) & (nearby["ticks"] <= lidar_ticks)
    owners = lists[is_met] // LISTS_PER_CELL
    np.bitwise_or.at(cells["walls"], owners, 1 << nearby["wall"][is_met].astype(np.int64))


def _packed(*points: NDArray[np.float64]) -> NDArray[np.float64]:
    rows = np.hstack(points)
    rows = np.concatenate([rows, rows[-1:].repeat(-len(rows) % DOUBLES, axis=0)])
    room = np.zeros(rows.size + DOUBLES)
    packs = room[-room.ctypes.data // room.itemsize % DOUBLES :][: rows.size]  # on the cache's lines
    packs[:] = rows.reshape(-1, DOUBLES, rows.shape[1]).transpose(0, 2, 1).ravel()
    return packs


@kernel
def enters_any(packs: Span[float], start: Vec, end: Vec) -> bool:
    x, y, end_x, end_y = Doubles(start.x), Doubles(start.y), Doubles(end.x), Doubles(end.y)
    move_x, move_y, entered = end_x - x, end_y - y, 0
    for at in range(0, len(packs), PACK):
        tail_x, tail_y = load_doubles(packs, at), load_doubles(packs, at + DOUBLES)
        head_x, head_y = load_doubles(packs, at + 2 * DOUBLES), load_doubles(packs, at + 3 * DOUBLES)
        along_x, along_y, to_tail_x, to_tail_y = head_x - tail_x, head_y - tail_y, tail_x - x, tail_y - y
        entered |= (
            lanes_at_least(move_y * to_tail_x, move_x * to_tail_y)
            & lanes_at_least(move_x * (head_y - y), move_y * (head_x - x))
            & lanes_at_least(along_y * to_tail_x, along_x * to_tail_y)
            & ~lanes_at_least(along_x * (end_y - tail_y), along_y * (end_x - tail_x))
        )
    return entered != 0


@kernel
def any_cuts_triangle(packs: Span[float], apex: Vec, right: Vec, left: Vec) -> bool:
    """`right` and `left` are measured from the apex."""
    x, y, cutting = Doubles(apex.x), Doubles(apex.y), 0
    right_x, right_y, left_x, left_y = Doubles(right.x), Doubles(right.y), Doubles(left.x), Doubles(left.y)
    base_x, base_y = left_x - right_x, left_y - right_y
    for at in range(0, len(packs), PACK):
        tail_x, tail_y = load_doubles(packs, at) - x, load_doubles(packs, at + DOUBLES) - y
        head_x, head_y = load_doubles(packs, at + 2 * DOUBLES) - x, load_doubles(packs, at + 3 * DOUBLES) - y
        along_x, along_y = head_x - tail_x, head_y - tail_y
        faces = lanes_at_least(tail_x * head_y, tail_y * head_x)
        stays_behind = lanes_at_least(along_x * (right_y - tail_y), along_y * (right_x - tail_x))
        stays_behind &= lanes_at_least(along_x * (left_y - tail_y), along_y * (left_x - tail_x))
        not_right = lanes_at_least(right_x * tail_y, right_y * tail_x)
        not_right |= lanes_at_least(right_x * head_y, right_y * head_x)
        not_left = lanes_at_least(left_y * tail_x, left_x * tail_y)
        not_left |= lanes_at_least(left_y * head_x, left_x * head_y)
        not_beyond = lanes_at_least(base_x * (tail_y - right_y), base_y * (tail_x - right_x))
        not_beyond |= lanes_at_least(base_x * (head_y - right_y), base_y * (head_x - right_x))
        cutting |= faces & ~stays_behind & not_right & not_left & not_beyond
    return cutting != 0


@kernel
def bending_corners(terrain: Terrain, point: Vec) -> int:
    """The set of the cell's candidates that pass `can_bend`."""
    packs, x, y, bending = terrain.corner_packs, Doubles(point.x), Doubles(point.y), 0
    low, high = Doubles(-terrain.epsilon), Doubles(terrain.epsilon)
    for first in range(0, len(terrain.corners), DOUBLES):
        at = first // DOUBLES * CORNER_PACK
        away_x, away_y = x - load_doubles(packs, at), y - load_doubles(packs, at + DOUBLES)
        back = away_x * load_doubles(packs, at + 3 * DOUBLES) - away_y * load_doubles(packs, at + 2 * DOUBLES)
        forth = away_x * load_doubles(packs, at + 5 * DOUBLES) - away_y * load_doubles(
            packs, at + 4 * DOUBLES
        )
        is_left = lanes_at_least(back, low) & lanes_at_least(forth, low)
        bending |= (is_left | (lanes_at_least(high, back) & lanes_at_least(high, forth))) << first
    return bending & terrain.cells[cell_of(terrain, point)].corners
