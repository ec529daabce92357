"""Traces the free cells of a grid or an image. Column x of row y is the square [x, x + 1] × [y, y + 1].

Cells that meet only at a corner are not joined, so a diagonal line of pixels is a wall.
"""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps.drawing import MAX_FEATURES

SPECK = 3  # Pixels. A wall that stands alone and is no larger is noise.
POCKET = 16  # Pixels. So is free space that is shut in and no larger.
TOLERANCE = 0.75  # Pixels: enough for a straight wall's stairs, and too little for a wall one pixel thick.
MAX_STROKE = 50  # Pixels.
MAX_RAW_CORNERS = 1_000_000

Mask = NDArray[np.bool_]


def free_rectangles(is_free: Mask) -> list[shapely.Polygon]:
    """Exactly the free cells: each run of them, with the equal runs in the rows after it."""
    rectangles = []
    first_rows: dict[tuple[int, int], int] = {}
    for y, row in enumerate(np.pad(is_free, ((0, 1), (1, 1)))):
        spans = np.flatnonzero(np.diff(row)).reshape(-1, 2).tolist()
        runs = {(x0, x1): first_rows.get((x0, x1), y) for x0, x1 in spans}
        rectangles += [(x0, y0, x1, y) for (x0, x1), y0 in first_rows.items() if (x0, x1) not in runs]
        first_rows = runs
        if len(rectangles) > MAX_FEATURES:
            raise ScenarioError(f"the grid has more than the limit of {MAX_FEATURES:,} free rectangles")
    return list(shapely.box(*np.transpose(rectangles)))


def count_corners(is_free: Mask) -> int:
    """Those of the exact outline. A point where it touches itself is two."""
    cells = np.pad(is_free, 1).view(np.int8)
    return int(np.abs(np.diff(np.diff(cells, axis=0), axis=1)).sum())


def thin_strokes(is_wall: Mask, width: int) -> Mask:
    """The wall that is narrower than `width` pixels. Thick walls keep their square corners."""
    from scipy import ndimage

    disc = np.hypot(*(np.indices((width, width)) - (width - 1) / 2)) <= width / 2
    cores = ndimage.binary_erosion(is_wall, disc)
    return is_wall & ~ndimage.binary_dilation(cores, np.ones_like(disc), mask=is_wall)


def mean_stroke(is_wall: Mask) -> float:
    """The walls' width in pixels, as twice their area over their outline."""
    outline = sum(np.count_nonzero(np.diff(is_wall, axis=axis)) for axis in (0, 1))
    return 2 * np.count_nonzero(is_wall) / max(outline, 1)


def despeckled(is_free: Mask, speck: int = SPECK) -> Mask:
    """Without specks, pockets, and the single pixels that stand out of a wall or into it."""
    from scipy import ndimage

    is_free = np.pad(is_free, 1)
    walls, _ = ndimage.label(~is_free, np.ones((3, 3)))
    is_free |= (np.bincount(walls.ravel()) <= speck)[walls]
    rooms, _ = ndimage.label(is_free)
    sizes = np.bincount(rooms[is_free])
    is_free &= ((sizes > POCKET) | (sizes == sizes.max()))[rooms]
    is_free[1:-1, 1:-1] |= _bumps(~is_free)
    is_free[1:-1, 1:-1] &= ~_bumps(is_free)
    return is_free[1:-1, 1:-1]


def _bumps(mask: Mask) -> Mask:
    """The inner pixels whose only neighbours are three in a row. Removing them joins and parts nothing."""
    cells = mask.view(np.uint8)
    across, down = cells[:, :-2] + cells[:, 1:-1] + cells[:, 2:], cells[:-2] + cells[1:-1] + cells[2:]
    has_base = (across[:-2] == 3) | (across[2:] == 3) | (down[:, :-2] == 3) | (down[:, 2:] == 3)
    return mask[1:-1, 1:-1] & has_base & (across[:-2] + across[1:-1] + across[2:] == 4)


def smooth_outline(is_free: Mask) -> list[shapely.Polygon]:
    """The free cells with stairs made straight. No two outlines meet, so walls stay shut and doors open."""
    if (corners := count_corners(is_free)) > MAX_RAW_CORNERS:
        raise ScenarioError(
            f"the image has {corners:,} corners before smoothing and the limit is {MAX_RAW_CORNERS:,}: "
            "it must be a plan, with dark walls on a light ground. Save a smaller piece of it"
        )
    rows, columns = (np.flatnonzero(is_free.any(axis=axis)) for axis in (1, 0))
    cells = np.pad(is_free[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1)
    points, ring, polygon_of_ring = _between_pixels(cells)
    region = _region(points, ring, polygon_of_ring)
    if (squared := _region(*_squared(points, ring, cells), polygon_of_ring)).is_valid:
        region = squared
    if (simpler := shapely.simplify(region, TOLERANCE)).is_valid:
        region = simpler
    return polygons_of(shapely.transform(region, lambda xy: xy + np.array([columns[0], rows[0]]) - 1))


def _between_pixels(cells: Mask) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int64]]:
    """Rings through the middle of each side between a free pixel and a wall. They cut every corner."""
    import contourpy

    tracer: Any = contourpy.contour_generator(z=cells.astype(float), fill_type="ChunkCombinedOffsetOffset")
    (points,), (ring_starts,), (polygon_starts,) = tracer.filled(0.51, 2)  # Above 0.5, diagonals are walls.
    ring, polygon_of_ring = (
        np.repeat(np.arange(len(starts) - 1), np.diff(starts)) for starts in (ring_starts, polygon_starts)
    )
    is_repeat = np.append(ring[1:] != ring[:-1], True)
    points, ring = np.round(2 * points[~is_repeat]) / 2 + 0.5, ring[~is_repeat]
    following = _following(ring)
    steps = points[following] - points
    turns = (np.sign(steps) != np.sign(steps[np.argsort(following)])).any(axis=1)
    return points[turns], ring[turns], polygon_of_ring


def _squared(
    points: NDArray[np.float64], ring: NDArray[np.int64], cells: Mask
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """A short slant between two straight runs becomes one point: a corner, or the middle of a stair."""
    following = _following(ring)
    steps, preceding = points[following] - points, np.argsort(following)
    is_straight = (steps == 0).any(axis=1)
    slant = np.where(~is_straight & is_straight[preceding] & is_straight[following], np.abs(steps[:, 0]), 0)
    corners = points + steps * (steps[preceding] != 0)
    x, y = corners.astype(int).T
    is_pinch = (cells[y, x] == cells[y - 1, x - 1]) & (cells[y - 1, x] == cells[y, x - 1])
    is_corner, is_stair = (slant == 0.5) & ~is_pinch, slant == 1
    moved = np.where(is_corner[:, None], corners, points + is_stair[:, None] * steps / 2)
    stays = ~(is_corner | is_stair)[preceding]
    return moved[stays], ring[stays]


def _following(ring: NDArray[np.int64]) -> NDArray[np.int64]:
    is_last = np.append(ring[1:] != ring[:-1], True)
    return np.where(is_last, np.searchsorted(ring, ring), np.arange(len(ring)) + 1)


def _region(
    points: NDArray[np.float64], ring: NDArray[np.int64], polygon: NDArray[np.int64]
) -> shapely.Geometry:
    return shapely.multipolygons(shapely.polygons(shapely.linearrings(points, indices=ring), indices=polygon))
