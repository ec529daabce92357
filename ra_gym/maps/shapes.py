"""Turns numbers into polygons, and polygons as they really come into one valid region."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.arena import MAX_COORDINATE, MAX_CORNERS, TooLargeError
from ra_gym.geometry.free_space import areas_of, polygons_of

MAX_POINTS = 50_000  # Before merging, which removes shared walls and collinear points.
MAX_CROSSINGS = 20_000
MAX_NEIGHBOURS = 5_000_000  # Pairs of edges whose boxes overlap: merging tests each of them.


def to_number(value: Any) -> float:
    """A finite number, which may be given as text."""
    try:
        if isinstance(value, bool | np.bool_ | np.ndarray | complex):
            raise TypeError
        number = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        has_comma = isinstance(value, str) and "," in value
        fix = ": write decimals with a point, and a list in [brackets]" if has_comma else ""
        raise ScenarioError(f"expected a number, but got {reprlib.repr(value)}{fix}") from None
    except OverflowError:
        number = math.inf
    if not abs(number) <= MAX_COORDINATE:
        raise ScenarioError(f"a number must be finite and at most {MAX_COORDINATE:g} in size, not {number}")
    return number + 0.0  # No negative zero, so that equal scenarios have one fingerprint.


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def to_points(value: Any, widths: Sequence[int] = (2, 3)) -> NDArray[np.float64]:
    """Shape (n, 2). Coordinates past the second are dropped."""
    if not is_list(value):
        raise ScenarioError(
            f"expected a list of points such as [[0, 0], [4, 0]], but got {reprlib.repr(value)}"
        )
    for index, point in enumerate(value):
        if not is_list(point) or len(point) not in widths:
            raise ScenarioError(f"point {index + 1} must be a pair [x, y], but is {reprlib.repr(point)}")
    return np.array([(to_number(point[0]), to_number(point[1])) for point in value]).reshape(-1, 2)


def to_polygon(rings: Any) -> shapely.Polygon:
    """From GeoJSON's rings, closed or not. A ring of fewer than three points encloses nothing."""
    if not is_list(rings):
        raise ScenarioError(f"a polygon's coordinates must be a list of rings, not {reprlib.repr(rings)}")
    points = [to_points(ring, widths=(2, 3, 4)) for ring in rings]
    if not points or len(points[0]) < 3:
        return shapely.Polygon()
    return shapely.Polygon(points[0], [hole for hole in points[1:] if len(hole) >= 3])


def to_polygons(geometry: Mapping[str, Any]) -> list[shapely.Polygon]:
    """The parts of a GeoJSON Polygon or MultiPolygon."""
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if kind not in ("Polygon", "MultiPolygon") or not is_list(coordinates):
        raise ScenarioError("expected a Polygon or a MultiPolygon, with a list of coordinates")
    parts: Any = [coordinates] if kind == "Polygon" else coordinates
    return [to_polygon(rings) for rings in parts]


def to_shape(value: Any) -> shapely.Geometry:
    """From a list of corners, a GeoJSON geometry or a shapely one. It may still cross itself."""
    if isinstance(value, shapely.Geometry):
        shape = shapely.force_2d(areas_of(value))
        check_coordinates(shape)
    elif isinstance(value, Mapping):
        shape = joined(to_polygons(value))
    else:
        check_points(len(value) if is_list(value) else 0)
        points = to_points(value)
        if len(points) < 3:
            raise ScenarioError(f"a polygon needs at least 3 corners, but this has {len(points)}")
        shape = shapely.Polygon(points)
    check_points(shapely.get_num_coordinates(shape))
    if shape.convex_hull.area == 0:
        raise ScenarioError("the polygon has no area: give it some width, however little")
    return shape


def to_plain(shape: shapely.Geometry) -> Any:
    """The opposite of `to_shape`: a list of corners where that is enough, or else a GeoJSON geometry."""
    parts = [
        [shapely.get_coordinates(ring) + 0.0 for ring in shapely.get_rings(part)]
        for part in polygons_of(shape)
    ]
    if len(parts) == 1 and len(parts[0]) == 1:
        return parts[0][0][:-1].tolist()
    return {"type": "MultiPolygon", "coordinates": [[ring.tolist() for ring in part] for part in parts]}


def joined(parts: Sequence[shapely.Polygon]) -> shapely.Geometry:
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))


def check_coordinates(shapes: Any) -> None:
    if not (np.abs(shapely.get_coordinates(shapes)) <= MAX_COORDINATE).all():
        raise ScenarioError(f"coordinates must be finite and at most {MAX_COORDINATE:g} in size")


def check_points(count: int, limit: int = MAX_POINTS) -> None:
    if count > limit:
        raise TooLargeError(
            f"there are {count:,} points, and the limit is {MAX_CORNERS:,} corners once merged "
            f"({limit:,} points before)",
            MAX_CORNERS / count,
        )


def merge(shapes: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """The union of polygons that may touch, overlap or cross themselves."""
    parts = np.array([part for shape in shapes for part in polygons_of(shape)], dtype=object)
    _check_tangles(parts)
    broken = ~shapely.is_valid(parts)
    try:
        parts[broken] = shapely.make_valid(parts[broken], method="structure", keep_collapsed=False)
        return areas_of(parts[0] if len(parts) == 1 else shapely.union_all(parts))
    except shapely.errors.GEOSException as error:
        raise ScenarioError(f"the polygons cannot be merged: {error}") from None


def carve(boundary: shapely.Geometry, obstacles: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """The boundary less the obstacles, in a form that does not depend on their order or winding."""
    _check_tangles([part for shape in (boundary, *obstacles) for part in polygons_of(shape)])
    if all(isinstance(shape, shapely.Polygon) and not shape.interiors for shape in (boundary, *obstacles)):
        plain = shapely.Polygon(boundary.exterior, [obstacle.exterior for obstacle in obstacles])
        if plain.is_valid:  # Nothing to compute, so a saved map comes back bit for bit.
            return tidy(plain)
    region = boundary if boundary.is_valid else merge([boundary])
    return tidy(region.difference(merge(obstacles)) if obstacles else region)


def tidy(region: shapely.Geometry) -> shapely.Geometry:
    """Without repeated and exactly collinear points, and in shapely's normal order."""
    region = shapely.normalize(areas_of(shapely.remove_repeated_points(region)))
    while True:  # One pass can leave work for another, and a saved map must not change when it is loaded.
        simpler = shapely.normalize(shapely.simplify(region, 0))
        if not simpler.is_valid or shapely.get_num_coordinates(simpler) == shapely.get_num_coordinates(
            region
        ):
            return region
        region = simpler


def with_junctions(polygons: NDArray[np.object_], tolerance: float) -> NDArray[np.object_]:
    """Wherever a vertex lies on an edge, give that edge the vertex too.

    A projection bends straight edges, and would otherwise open a crack at every such junction.
    """
    _check_tangles(polygons)
    rings, owner = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero(ring[:-1] == ring[1:])
    edges = shapely.linestrings(np.stack([points[starts], points[starts + 1]], axis=1))
    vertices = np.unique(points, axis=0)
    vertex, edge = shapely.STRtree(edges).query(shapely.points(vertices), "dwithin", distance=tolerance)
    added, after = vertices[vertex], starts[edge]
    from_start, from_end = (np.linalg.norm(added - points[end], axis=1) for end in (after, after + 1))
    inner = np.flatnonzero(np.minimum(from_start, from_end) > tolerance)
    inner = inner[np.lexsort([from_start[inner], after[inner]])]
    points = np.insert(points, after[inner] + 1, added[inner], axis=0)
    ring = np.insert(ring, after[inner] + 1, ring[after[inner]])
    return np.asarray(shapely.polygons(shapely.linearrings(points, indices=ring), indices=owner))


def on_grid(region: shapely.Geometry, spacing: float) -> shapely.Geometry:
    """A valid region with its coordinates rounded. Later operations on it are not rounded."""
    return shapely.set_precision(shapely.set_precision(region, spacing), 0)


def edges_of(lines: Any) -> NDArray[np.float64]:
    """The straight pieces of lines or rings. Shape (n, 2 ends, 2)."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]


def _check_tangles(polygons: Any) -> None:
    check_crossings(edges_of(shapely.get_rings(np.array(polygons, dtype=object))))


def check_crossings(ends: NDArray[np.float64]) -> None:
    """n edges can cross n² times, and repairing them would then take hours."""
    if len(ends) ** 2 <= 2 * MAX_CROSSINGS:
        return
    edges = shapely.linestrings(ends)
    tree = shapely.STRtree(edges)
    neighbours = crossings = 0
    for start in range(0, len(edges), 64):
        first, second = tree.query(edges[start : start + 64])
        once = first + start < second
        a, b = ends[first[once] + start], ends[second[once]]
        neighbours += len(a)
        crossings += int(np.sum(_straddles(a, b) & _straddles(b, a)))
        if crossings > MAX_CROSSINGS or neighbours > MAX_NEIGHBOURS:
            raise ScenarioError(
                f"the outlines are too tangled to merge (the limits are {MAX_CROSSINGS:,} crossings and "
                f"{MAX_NEIGHBOURS:,} pairs of neighbouring edges): check the points' order, or crop the map"
            )


def _straddles(edges: NDArray[np.float64], lines: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each edge has an end on either side of its line. Both have shape (n, 2 ends, 2)."""
    along, offsets = lines[:, 1:] - lines[:, :1], edges - lines[:, :1]
    return np.sign(along[..., 0] * offsets[..., 1] - along[..., 1] * offsets[..., 0]).prod(axis=1) < 0
