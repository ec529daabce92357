"""Fills a terrain's grid. A list may hold too much, which costs time, but it never holds too little."""

import math

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Int32, Record, Span, Table, kernel
from ra_gym.geometry.terrain import ALL_ROUND, LISTS_PER_CELL, OCTANTS, Corner, Nearby, Terrain, ticks_in
from ra_gym.geometry.tolerances import FACING_MARGIN, INDEX_MARGIN
from ra_gym.geometry.vectors import Segment, Vec, cross, dot, larger, left_of, nearest_on, norm, unit

WEDGES = 512
TINY_WALL = 1e4  # times ε: sinking a shorter wall may turn it


class Workspace(Record):
    compass: Span[Vec]  # the unit vectors between the octants
    extents: Span[float]  # one for each of those
    ticks: Span[Int32]  # one for each wall
    lists: Span[Int32]  # for each wall, a bit for each list that it belongs in
    order: Span[Int32]
    tally: Span[Int32]  # one for each tick, and two more


@kernel
def _centre_of(terrain: Terrain, row: int, column: int) -> Vec:
    return terrain.low + Vec(column + 0.5, row + 0.5) / terrain.cells_per_unit


@kernel
def _half_cell(terrain: Terrain) -> float:
    return 0.5 / terrain.cells_per_unit + INDEX_MARGIN * terrain.diameter


@kernel
def _extent(wall: Segment, half_cell: float, direction: Vec) -> float:
    """How far a wall can lie in `direction` from a point of a cell about the origin."""
    farthest = larger(dot(wall.start, direction), dot(wall.end, direction))
    return farthest + half_cell * (abs(direction.x) + abs(direction.y))


@kernel
def _classify(terrain: Terrain, work: Workspace, wall: Segment) -> tuple[int, int]:
    """The ticks to a wall from a cell about the origin, and the bits of the lists that need it."""
    half_cell, along, extents = _half_cell(terrain), wall.end - wall.start, work.extents
    faces_away = _extent(wall, half_cell, -left_of(unit(along))) < -FACING_MARGIN * terrain.diameter
    if faces_away and norm(along) > TINY_WALL * terrain.epsilon:
        return 0, 0
    distance = norm(nearest_on(wall, Vec(0.0, 0.0))) - half_cell * math.sqrt(2.0)
    for index, direction in enumerate(work.compass):
        extents[index] = _extent(wall, half_cell, direction)
        distance = larger(distance, -extents[index])
    lists = 1 << ALL_ROUND
    for octant in range(OCTANTS):
        reaches = True
        for turn in range(octant + OCTANTS - 1, octant + OCTANTS + 3):
            reaches &= extents[turn % OCTANTS] >= 0.0
        lists |= reaches << octant
    return ticks_in(terrain, distance), lists


@kernel
def _sort_by_ticks(work: Workspace) -> int:
    """A counting sort of the walls that are in any list. Returns their number."""
    tally = work.tally
    for tick in range(len(tally)):
        tally[tick] = 0
    for wall, ticks in enumerate(work.ticks):
        tally[ticks + 1] += work.lists[wall] != 0
    for tick in range(1, len(tally)):
        tally[tick] += tally[tick - 1]
    for wall, ticks in enumerate(work.ticks):
        if work.lists[wall] != 0:
            work.order[tally[ticks]] = wall
            tally[ticks] += 1
    return tally[len(tally) - 1]


@entry
def list_walls(terrain: Terrain, work: Workspace, row: int, nearby: Span[Nearby], sizes: Table[int]) -> int:
    """Write the lists of one row of cells, and the size of each. Returns their total size."""
    total = 0
    for column in range(terrain.columns):
        centre = _centre_of(terrain, row, column)
        for index, wall in enumerate(terrain.walls):
            ticks, lists = _classify(terrain, work, Segment(wall.start - centre, wall.end - centre))
            work.ticks[index], work.lists[index] = ticks, lists
        count = _sort_by_ticks(work)
        for octant in range(LISTS_PER_CELL):
            before = total
            for rank in range(count):
                index = work.order[rank]
                nearby[total].wall, nearby[total].ticks = index, work.ticks[index]
                total += (work.lists[index] >> octant) & 1
            sizes[column][octant] = total - before
    return total


@kernel
def _bearing(direction: Vec) -> float:
    """Grows with the angle, from 0 to `WEDGES`, and needs no trigonometry."""
    slope = direction.x / (abs(direction.x) + abs(direction.y))
    return (1.0 - slope if direction.y >= 0.0 else 3.0 + slope) * (WEDGES / 4)


@kernel
def _direction_at(bearing: int) -> Vec:
    quarters = bearing % WEDGES * (4 / WEDGES)
    x = 1.0 - quarters if quarters <= 2.0 else quarters - 3.0
    return unit(Vec(x, 1.0 - abs(x) if quarters <= 2.0 else abs(x) - 1.0))


@kernel
def _wedges_between(right: Vec, left: Vec) -> tuple[int, int]:
    """The wedges of two directions that are less than half a turn apart. The second may pass `WEDGES`."""
    first, last = int(_bearing(right)), int(_bearing(left))
    return first, last + WEDGES if last < first - WEDGES // 4 else last


@kernel
def _meets_head_on(corner: Corner, direction: Vec) -> int:
    """Zero if a path from that direction can bend round the corner. Otherwise, which way it is blocked."""
    back, forth = cross(direction, corner.back), cross(direction, corner.forth)
    return int(back > INDEX_MARGIN and forth < -INDEX_MARGIN) - int(
        back < -INDEX_MARGIN and forth > INDEX_MARGIN
    )


@kernel
def _sound_depths(terrain: Terrain, corner: Corner, depths: Span[float]) -> None:
    """How far a corner can see in each wedge. A run of walls that crosses a whole wedge closes it."""
    for wedge in range(WEDGES):
        blocked = _meets_head_on(corner, _direction_at(wedge)) + _meets_head_on(
            corner, _direction_at(wedge + 1)
        )
        depths[wedge] = -math.inf if abs(blocked) == 2 else math.inf
    run_end, farthest = corner.point, math.inf
    for wall in terrain.loose_walls:
        start, end = wall.start - corner.point, wall.end - corner.point
        area = cross(start, end)
        if area <= 0.0:
            continue
        if wall.start.x != run_end.x or wall.start.y != run_end.y:
            farthest = math.inf
        first, last = _wedges_between(start, end)
        for wedge in range(first, last):
            crossing = abs(area / cross(_direction_at(wedge + 1), end - start))
            depths[wedge % WEDGES] = min(depths[wedge % WEDGES], larger(farthest, crossing))
            farthest = crossing
        run_end, farthest = wall.end, larger(farthest, norm(end))


@kernel
def _might_see(depths: Span[float], offset: Vec, radius: float) -> bool:
    """Whether a corner with these depths might see some of the disc at `offset` from it."""
    distance = norm(offset)
    if distance < 1.1 * radius:
        return True
    across = left_of(offset) * (radius / math.sqrt(distance * distance - radius * radius))
    wedge, last = _wedges_between(offset - across, offset + across)
    while wedge <= last and depths[wedge % WEDGES] < distance - radius:
        wedge += 1
    return wedge <= last


@entry
def mark_candidates(
    terrain: Terrain, depths: Span[float], is_candidate: Table[bool], start: int, stop: int
) -> None:
    """Mark, in each cell's row, the corners at which a shortest path from there might first bend."""
    radius = _half_cell(terrain) * math.sqrt(2.0)
    for index in range(start, stop):
        corner = terrain.corners[index]
        _sound_depths(terrain, corner, depths)
        for row in range(terrain.rows):
            for column in range(terrain.columns):
                if _might_see(depths, _centre_of(terrain, row, column) - corner.point, radius):
                    is_candidate[row * terrain.columns + column][index] = True
