"""For a map past the limit, finds a crop and a tolerance that bring it under. Each is tried first."""

import math
from collections.abc import Callable

import numpy as np
import shapely

from ra_gym.geometry.arena import MAX_CORNERS
from ra_gym.geometry.free_space import polygons_of

ROOM_TO_SPARE = 0.85
TRIES = 3
COARSEST = 1 / 100  # Of the map's diagonal.

Fits = Callable[..., bool]
"""Whether the map imports with these keywords."""


def fitting_tolerance(outline: shapely.Geometry, fits: Fits) -> float | None:
    """About the least of 1, 2, 5, 10 and so on that fits."""
    rings = shapely.get_rings(polygons_of(outline))
    if shapely.get_num_coordinates(rings).sum() - len(rings) <= MAX_CORNERS:
        return None  # The corners are those of closed gaps, which simplifying must keep.
    coarsest = COARSEST * math.dist(outline.bounds[:2], outline.bounds[2:])
    top = math.ceil(math.log10(coarsest))
    series = [float(f"{digit}e{power}") for power in range(top - 4, top) for digit in (1, 2, 5)]

    def is_promising(tolerance: float) -> bool:
        """Simplifying each ring alone is quick."""
        points = shapely.get_num_coordinates(shapely.simplify(rings, tolerance, preserve_topology=False))
        return tolerance <= coarsest and np.maximum(points - 1, 3).sum() <= MAX_CORNERS

    promising = list(filter(is_promising, series))[:TRIES]
    return next((tolerance for tolerance in promising if fits(simplify=tolerance)), None)


def fitting_crop(shapes: np.ndarray, share: float, fits: Fits) -> list[float] | None:
    """A box round the middle of the shapes, with about that share of their points."""
    points = shapely.get_coordinates(shapes)
    centre, spread = np.median(points, axis=0), np.ptp(points, axis=0)
    spread = np.where(spread > 0, spread, spread.max())
    sizes = np.sort((np.abs(points - centre) / spread).max(axis=1))
    count = int(ROOM_TO_SPARE * share * len(sizes))
    for _ in range(TRIES):
        half = sizes[count] * spread
        low, high = (
            np.maximum(centre - half, points.min(axis=0)),
            np.minimum(centre + half, points.max(axis=0)),
        )
        if not (high > low).all():
            break
        digits = 2 - math.floor(math.log10((high - low).min()))
        box = [float(f"{round(number, digits):.12g}") for number in (*low, *high)]
        if fits(crop=shapely.box(*box)):
            return box
        count //= 2
    return None
