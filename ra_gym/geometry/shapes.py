"""Discs and fields of view as shapely's shapes, for pictures and regions. The kernels never need them."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.geometry.arena import Arena
from ra_gym.geometry.free_space import Outline, polygons_of
from ra_gym.geometry.tolerances import EPSILON

CIRCLE = np.linspace(0, 2 * np.pi, 256, endpoint=False)
"""The bearings of a drawn circle's vertices. Its chords fall short by 0.0075% of the radius."""


def unit_vectors(bearings: ArrayLike) -> NDArray[np.float64]:
    return np.stack([np.cos(bearings), np.sin(bearings)], axis=-1)


def cross(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def disc(centre: NDArray[np.float64], radius: float) -> shapely.Polygon:
    return shapely.Polygon(centre + radius * unit_vectors(CIRCLE)) if radius > 0 else shapely.Polygon()


def field_of_view(arena: Arena, source: NDArray[np.float64], radius: float) -> shapely.Geometry:
    """What `source` sees within `radius`, in local coordinates."""
    nearby = arena.local_space.intersection(disc(source, min(radius, 2 * arena.diameter)))
    edges = Outline.of(shapely.remove_repeated_points(shapely.MultiPolygon(polygons_of(nearby))))
    starts, ends = edges.starts - source, edges.ends - source
    heights = cross(starts, edges.directions)

    # Between the bearings of two neighbouring vertices, one edge is the nearest throughout.
    bearings = np.unique(np.append(np.arctan2(starts[:, 1], starts[:, 0]), [-np.pi, np.pi]))
    wide = np.diff(bearings) > EPSILON
    first, last = bearings[:-1][wide], bearings[1:][wide]
    apart = np.flatnonzero(np.abs(heights) > arena.epsilon)
    nearest = _nearest_edges((first + last) / 2, starts[apart], ends[apart])
    # A ray that meets nothing, or the back of a wall, set out into the wall on which the source stands.
    is_open = (nearest >= 0) & (heights[apart][nearest] > 0)
    nearest = np.where(is_open, apart[nearest], -1)

    begins = np.append(True, nearest[1:] != nearest[:-1])
    rays = unit_vectors(np.column_stack([first[begins], last[np.roll(begins, -1)]]).ravel())
    edge = np.repeat(nearest[begins], 2)
    ranges = np.divide(
        heights[edge], cross(rays, edges.directions[edge]), out=np.zeros(len(edge)), where=edge >= 0
    )
    star = shapely.Polygon(source + ranges[:, None] * rays)
    return shapely.make_valid(star, method="structure", keep_collapsed=False)


def _nearest_edges(
    bearings: NDArray[np.float64], starts: NDArray[np.float64], ends: NDArray[np.float64]
) -> NDArray[np.int64]:
    """For a ray from the origin on each of the sorted bearings, the first edge that it meets, or -1."""
    turn = np.arctan2(cross(starts, ends), np.sum(starts * ends, axis=1))
    right_ends = np.where((turn > 0)[:, None], starts, ends)
    lowest = np.arctan2(right_ends[:, 1], right_ends[:, 0])
    two_laps = np.append(bearings, bearings + 2 * np.pi)
    first_ray = np.searchsorted(two_laps, lowest)
    counts = np.searchsorted(two_laps, lowest + np.abs(turn)) - first_ray

    edge = np.repeat(np.arange(len(starts)), counts)
    ray = (np.arange(len(edge)) + np.repeat(first_ray - (np.cumsum(counts) - counts), counts)) % len(bearings)
    ranges = cross(starts, ends)[edge] / cross(unit_vectors(bearings)[ray], (ends - starts)[edge])
    shortest = np.full(len(bearings), np.inf)
    np.minimum.at(shortest, ray, ranges)
    is_first = ranges == shortest[ray]
    nearest = np.full(len(bearings), -1)
    nearest[ray[is_first]] = edge[is_first]
    return nearest
