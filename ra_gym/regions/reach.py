"""Where a player can be after walking a given length: the paper's Definitions 11 and 12, and Lemma 7."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.geometry.arena import Arena
from ra_gym.geometry.free_space import Outline, polygons_of
from ra_gym.geometry.tolerances import EPSILON, GAP
from ra_gym.regions.plane import cross, disc, jutting_corners, length_of, point_of, unit_vectors


def reachable_region(arena: Arena, point: ArrayLike, distance: float) -> shapely.Geometry:
    """The points whose shortest path from `point` is at most `distance` long.

    It is what `point` sees within that distance, with what each corner sees within the distance left there.
    Arcs are drawn as chords, which fall short by less than 0.01% of their radius.
    """
    return _to_map(arena, _local_region(arena, point, distance))


def wavefront(arena: Arena, point: ArrayLike, distance: float) -> shapely.MultiLineString:
    """The points at a path length of `distance` from `point`: the reachable region's edge, less walls.

    It is empty once the wave has swept all the free space.
    """
    region = _local_region(arena, point, distance)
    if region.is_empty:
        return shapely.MultiLineString()
    edge = Outline.of(shapely.remove_repeated_points(region))
    walls = arena.local_space.boundary
    shapely.prepare(walls)
    on_wall = shapely.dwithin(walls, shapely.points((edge.starts + edge.ends) / 2), GAP * arena.epsilon)
    arcs = shapely.line_merge(shapely.MultiLineString(list(edge.segments[~on_wall])))
    return _to_map(arena, shapely.MultiLineString(list(shapely.get_parts(arcs))))


def _local_region(arena: Arena, point: ArrayLike, distance: float) -> shapely.Geometry:
    distance = length_of(distance, "distance")
    point = point_of(point, "point")
    start = arena.place(point)
    corners = jutting_corners(Outline.of(arena.local_space))
    corners = corners[np.linalg.norm(corners - start, axis=1) < distance]
    sources = [(start, distance)]
    sources += [(corner, distance - arena.distance(point, corner + arena.origin)) for corner in corners]
    views = [_view(arena, source, left) for source, left in sources if left > GAP * arena.epsilon]
    # On a grid, views that end on one wall end on the same line, and leave no slivers between them.
    parts = polygons_of(shapely.union_all(views, grid_size=arena.epsilon / GAP))
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def _view(arena: Arena, source: NDArray[np.float64], radius: float) -> shapely.Geometry:
    """What `source` sees within `radius`."""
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


def _to_map(arena: Arena, shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.transform(shape, lambda points: points + arena.origin)
