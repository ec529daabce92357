"""Builds the tables of an arena, once, for all the games that are played there."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.compiled.memory import Pinned, columns, zeros
from ra_gym.geometry.eight_corners import lay_out_corners
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.indexing import WEDGES, Workspace, list_walls, mark_candidates
from ra_gym.geometry.lidar import RANGE
from ra_gym.geometry.path_tables import tabulate_paths
from ra_gym.geometry.progress import in_blocks
from ra_gym.geometry.sieve import FEW_WALLS, fill_cells
from ra_gym.geometry.terrain import LISTS_PER_CELL, TICKS, Corner, Nearby, Terrain
from ra_gym.geometry.tolerances import LOOSE, RESTING, STRICT
from ra_gym.geometry.vectors import Segment

MIN_CELLS = 1024
CELLS_PER_WALL = 4
MAX_CELLS_TIMES_WALLS = 20e6  # keeps the index near 100 MB


def precompute_terrain(space: shapely.Geometry, epsilon: float) -> Pinned[Terrain]:
    outline = Outline.of(space)
    low, high = np.reshape(space.bounds, (2, 2))
    diameter = math.hypot(*(high - low))
    terrain = Pinned(
        Terrain, epsilon=epsilon, diameter=diameter, low=low, high=high, ticks_per_unit=TICKS / diameter
    )
    _lay_walls(terrain, outline)
    _index(terrain)
    if len(terrain["walls"]) <= FEW_WALLS:
        fill_cells(terrain, int(RANGE * terrain["diameter"] * terrain["ticks_per_unit"]))
        lay_out_corners(terrain)
    tabulate_paths(terrain)
    return terrain


def _lay_walls(terrain: Pinned[Terrain], outline: Outline) -> None:
    epsilon, preceding = terrain["epsilon"], outline.preceding
    back, forth = -outline.directions[preceding], outline.directions
    juts = back[:, 0] * forth[:, 1] > back[:, 1] * forth[:, 0]
    # The normals cancel at a needle's tip and the walls' directions on a straight: their sum never does.
    outward = outline.normals + outline.normals[preceding] + np.where(juts, -1, 1)[:, None] * (back + forth)
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    terrain["corners"] = columns(Corner, point=outline.starts, back=back, forth=forth, outward=outward)[juts]
    terrain["no_further"] = np.zeros(np.count_nonzero(juts))

    room = _room_to_sink(outline, LOOSE * epsilon)
    depths = {
        "walls": np.zeros_like(room),
        "resting_walls": np.minimum(RESTING * epsilon, room / 4),
        "strict_walls": np.minimum(STRICT * epsilon, room / 2),
        "loose_walls": room,
    }
    for name, depth in depths.items():
        starts = outline.starts - outward * depth[:, None]
        terrain[name] = columns(Segment, start=starts, end=starts[outline.following])


def _room_to_sink(outline: Outline, depth: float) -> NDArray[np.float64]:
    """`depth` for each vertex, or less where the two faces of a wall would pass through each other."""
    room = np.full(len(outline.starts), depth)
    vertex, edge = outline.close_pairs(3 * depth)
    thickness = shapely.distance(shapely.points(outline.starts[vertex]), outline.segments[edge])
    for involved in (vertex, edge, outline.following[edge]):
        np.minimum.at(room, involved, thickness / 3)
    return room


def _index(terrain: Pinned[Terrain]) -> None:
    walls, size = len(terrain["walls"]), terrain["high"] - terrain["low"]
    wanted = min(max(MIN_CELLS, CELLS_PER_WALL * walls), MAX_CELLS_TIMES_WALLS / walls)
    terrain["cells_per_unit"] = min(math.sqrt(wanted / size.prod()), wanted / size.max())
    width, height = np.ceil(size * terrain["cells_per_unit"]).astype(int)
    terrain["columns"], terrain["rows"] = width, height

    compass = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)], float)
    work = Pinned(
        Workspace,
        compass=compass / np.linalg.norm(compass, axis=1, keepdims=True),
        extents=np.zeros(len(compass)),
        tally=np.zeros(TICKS + 2, np.int32),
        **{name: np.zeros(walls, np.int32) for name in ("ticks", "lists", "order")},
    )
    draft, sizes = (
        zeros(Nearby, width * LISTS_PER_CELL * walls + 1),
        zeros(int, height, width, LISTS_PER_CELL),
    )
    rows = [
        draft[: list_walls(terrain, work, row, draft, sizes[row])].view(np.uint32).copy()
        for row in range(height)
    ]
    terrain["nearby"], terrain["nearby_starts"] = np.concatenate(rows).view(draft.dtype), _starts(sizes)

    is_candidate = zeros(bool, width * height, len(terrain["corners"]))

    def mark(start: int, stop: int) -> None:
        mark_candidates(terrain, np.zeros(WEDGES), is_candidate, start, stop)

    in_blocks(mark, len(terrain["corners"]), "Indexing the corners")
    terrain["candidates"] = np.nonzero(is_candidate)[1].astype(np.uint16)
    terrain["candidate_starts"] = _starts(np.count_nonzero(is_candidate, axis=1))


def _starts(sizes: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.append(0, np.cumsum(sizes, dtype=np.int64))
