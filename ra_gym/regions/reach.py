"""Where a player can be after walking a given length: the paper's Definitions 11 and 12, and Lemma 7."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ra_gym.geometry.arena import Arena
from ra_gym.geometry.free_space import Outline, areas_of
from ra_gym.geometry.shapes import field_of_view
from ra_gym.geometry.tolerances import GAP
from ra_gym.regions.plane import jutting_corners, length_of, point_of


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
    views = [field_of_view(arena, source, left) for source, left in sources if left > GAP * arena.epsilon]
    # On a grid, views that end on one wall end on the same line, and leave no slivers between them.
    return areas_of(shapely.union_all(views, grid_size=arena.epsilon / GAP))


def _to_map(arena: Arena, shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.transform(shape, lambda points: points + arena.origin)
