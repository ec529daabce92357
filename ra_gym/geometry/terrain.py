"""An arena as the kernels see it: walls, corners, and a grid that says which of them matter where.

A test forgives some depth of penetration by using a copy of the walls that is sunk that deep into the
solid. The test itself is then exact, and no wall is too thin for it.
"""

from ra_gym.compiled.language import Int16, Record, Span, Table, UInt16, kernel, part
from ra_gym.geometry.vectors import Segment, Vec, clamp

OCTANTS = 8
ALL_ROUND = OCTANTS
LISTS_PER_CELL = OCTANTS + 1
TICKS = 2048  # to a diameter


class Corner(Record):
    """A vertex that juts into free space. Shortest paths bend nowhere else."""

    point: Vec
    back: Vec  # unit vectors along its two walls
    forth: Vec
    outward: Vec


class Nearby(Record):
    wall: UInt16
    ticks: UInt16  # No point of the cell is nearer to the wall than this.


class Cell(Record):
    """Sets of corners and walls, as bits."""

    corners: int  # its candidates
    walls: int  # those within the lidar's range
    facing: int  # the walls that have some of the cell on their free side
    hiding: int  # and on their solid side


class Strip(Record):
    """A column or a row of cells, with the sets of walls that lie wholly before it and wholly beyond it."""

    before: int
    beyond: int


class Terrain(Record):
    epsilon: float
    diameter: float
    low: Vec
    high: Vec

    # Each wall has free space on its left. See `tolerances` for the depths.
    walls: Span[Segment]
    resting_walls: Span[Segment]
    strict_walls: Span[Segment]
    loose_walls: Span[Segment]

    corners: Span[Corner]
    distances: Table[float]  # along the shortest path between two corners
    hops: Table[Int16]  # hops[last][corner] follows `corner` on the way to `last`
    no_further: Span[float]  # a 0 for each corner: what is left of a path that ends there

    columns: int
    rows: int
    cells_per_unit: float
    ticks_per_unit: float
    # For each cell and octant, the walls that face the cell from that direction, nearest first.
    nearby: Span[Nearby]
    nearby_starts: Span[int]
    # For each cell, every corner at which a shortest path from the cell might first bend.
    candidates: Span[UInt16]
    candidate_starts: Span[int]

    # Only on a map with few walls: see `sieve`.
    cells: Span[Cell]
    strips: Span[Strip]  # the columns, and then the rows
    # The x of each corner's `point`, their y, and the same of `back` and `forth`: see `eight_corners`.
    corner_rows: Table[float]


@kernel
def column_and_row(terrain: Terrain, point: Vec) -> tuple[int, int]:
    place = (point - terrain.low) * terrain.cells_per_unit
    return int(clamp(place.x, 0.0, terrain.columns - 1)), int(clamp(place.y, 0.0, terrain.rows - 1))


@kernel
def cell_of(terrain: Terrain, point: Vec) -> int:
    column, row = column_and_row(terrain, point)
    return row * terrain.columns + column


@kernel
def octant_of(direction: Vec) -> int:
    """Counted anticlockwise from the x axis."""
    is_down = direction.y < 0.0
    is_odd_quadrant = (direction.x < 0.0) != is_down
    is_steep = abs(direction.y) > abs(direction.x)
    return 4 * is_down + 2 * is_odd_quadrant + (is_steep != is_odd_quadrant)


@kernel
def walls_near(terrain: Terrain, point: Vec, octant: int) -> Span[Nearby]:
    index = cell_of(terrain, point) * LISTS_PER_CELL + octant
    return part(terrain.nearby, terrain.nearby_starts[index], terrain.nearby_starts[index + 1])


@kernel
def ticks_in(terrain: Terrain, distance: float) -> int:
    return int(clamp(distance * terrain.ticks_per_unit, 0.0, TICKS))


@kernel
def corners_near(terrain: Terrain, point: Vec) -> Span[UInt16]:
    cell = cell_of(terrain, point)
    return part(terrain.candidates, terrain.candidate_starts[cell], terrain.candidate_starts[cell + 1])
