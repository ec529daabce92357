"""Regions that are shrunk or grown by a distance, with as few corners as will do, and cut into convex pieces.

GEOS's `buffer` will not serve: it errs to either side of the distance, and a proof needs to know which.
"""

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.geometry.free_space import Outline, areas_of
from ra_gym.geometry.tolerances import EPSILON, LOOSE

Points = NDArray[np.float64]
INSIDE_BY = 0.1  # The share of the distance by which a corner that is rounded from inside may fall short.


def shrunk(region: shapely.Geometry, distance: float, *, at_least: bool) -> shapely.Geometry:
    """With `at_least`, no point is nearer to the boundary. Otherwise it has every point that is that far."""
    return areas_of(region.difference(_band(region, distance, at_least))) if distance else region


def grown(region: shapely.Geometry, distance: float) -> shapely.Geometry:
    """It has every point within the distance."""
    return areas_of(region.union(_band(region, distance, True))) if distance else region


def _band(region: shapely.Geometry, distance: float, from_outside: bool) -> shapely.Geometry:
    """About the boundary. Each edge's piece takes in both its corners, so that rounding leaves no crack."""
    outline = Outline.of(shapely.remove_repeated_points(region))
    normals, directions, preceding = outline.normals, outline.directions, outline.preceding
    corners = []
    for edge, before in enumerate(preceding):
        side = -1 if normals[before] @ directions[edge] > 0 else 1  # the outside of the turn
        first, second = side * normals[before], side * normals[edge]
        middle = first + second + directions[before] - directions[edge]
        corners.append(outline.starts[edge] + distance * np.array(_arc(first, second, middle, from_outside)))
    pieces = []
    for edge, following in enumerate(outline.following):
        sides = outline.starts[[edge, following], None] + distance * np.array([normals[edge], -normals[edge]])
        pieces.append(shapely.multipoints(np.vstack([*sides, corners[edge], corners[following]])))
    return shapely.union_all(shapely.convex_hull(pieces))


def _arc(first: Points, second: Points, middle: Points, from_outside: bool) -> list[Points]:
    """Points on or round the unit circle, from one unit vector to another by way of `middle`."""
    cosine = first @ second
    if from_outside and cosine > -(EPSILON**0.5):
        return [first, (first + second) / (1 + cosine), second]
    if not from_outside and (1 + cosine) / 2 >= (1 - INSIDE_BY) ** 2:
        return [first, second]
    middle = middle / np.linalg.norm(middle)
    return _arc(first, middle, first + middle, from_outside) + _arc(
        middle, second, middle + second, from_outside
    )


def is_convex(shape: shapely.Geometry, epsilon: float) -> bool:
    hull = shape.convex_hull
    is_simple = isinstance(shape, shapely.Polygon) and not shape.is_empty and not shape.interiors
    return (
        is_simple and shapely.distance(shapely.points(shape.exterior.coords), hull.exterior).max() <= epsilon
    )


def lies_in(convex: shapely.Geometry, region: shapely.Geometry, epsilon: float) -> bool:
    """Forgiving as much as motion does."""
    return bool(region.covers(convex.buffer(-LOOSE * epsilon, join_style="mitre")))


def snapped(convex: shapely.Polygon, region: shapely.Geometry, epsilon: float) -> Outline:
    """A convex polygon's edges, with any vertex that is just outside the region moved into it."""
    lines = shapely.shortest_line(region, shapely.points(convex.exterior.coords))
    hull = shapely.convex_hull(shapely.multipoints(shapely.get_point(lines, 0)))
    return Outline.of(shapely.normalize(shapely.simplify(hull, epsilon / 1000)))


def convex_pieces(shape: shapely.Geometry, epsilon: float) -> list[shapely.Polygon]:
    """Triangles, with neighbours joined for as long as they stay convex (Hertel and Mehlhorn)."""
    pieces: list[shapely.Polygon] = []
    for triangle in shapely.get_parts(shapely.constrained_delaunay_triangles(shape)):
        while True:
            hulls = shapely.convex_hull(shapely.union(triangle, pieces)) if pieces else np.empty(0, object)
            added = shapely.area(hulls) - shapely.area(pieces) - triangle.area
            joins = np.flatnonzero(added <= epsilon / 1000 * shapely.length(hulls))
            if not len(joins):
                break
            triangle = hulls[joins[0]]
            del pieces[joins[0]]
        pieces.append(triangle)
    return [piece for piece in pieces if piece.area > epsilon / 1000 * piece.length]


def behind_line(convex: shapely.Polygon, through: Points, normal: Points) -> shapely.Polygon:
    """What is left of a convex polygon on the side of a line from which its unit normal points away."""
    back = -2 * (convex.length + convex.distance(shapely.Point(through))) * normal
    side = back[::-1] * (1, -1)
    return convex.intersection(
        shapely.Polygon(through + np.array([side, side + back, back - side, -side]))
    ).convex_hull
