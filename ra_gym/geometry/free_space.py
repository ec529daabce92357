"""Turns polygons into a free space that the kernels can trust: no pinches, no walls of zero width."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.tolerances import GAP, NOISE

MAX_ROUNDS = 20
TOUCHING = 1e-4  # In ε: too near for rounding to tell whether wall or free space lies between.
NEEDLE = 1e-4  # In radians: a sharper wall would be thinner than TOUCHING where it leaves a plug.
ROUGH_CORNER = 10  # In gaps: longer than the way in and out of the notch that a plug leaves against a wall.


@dataclass(frozen=True)
class Outline:
    """The edges of a region, ring after ring, each with the region on its left."""

    starts: NDArray[np.float64]
    following: NDArray[np.int64]

    @classmethod
    def of(cls, region: shapely.Geometry) -> "Outline":
        rings = shapely.get_rings(shapely.orient_polygons(polygons_of(region)))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        is_start = np.append(ring[1:] == ring[:-1], False)
        points, ring = points[is_start], ring[is_start]
        following = np.arange(len(points)) + 1
        is_last = np.append(ring[1:] != ring[:-1], True)
        following[is_last] = np.searchsorted(ring, ring[is_last])
        return cls(points, following)

    @property
    def ends(self) -> NDArray[np.float64]:
        return self.starts[self.following]

    @property
    def preceding(self) -> NDArray[np.int64]:
        return np.argsort(self.following)

    @property
    def lengths(self) -> NDArray[np.float64]:
        return np.linalg.norm(self.ends - self.starts, axis=1)

    @property
    def directions(self) -> NDArray[np.float64]:
        return (self.ends - self.starts) / self.lengths[:, None]

    @property
    def normals(self) -> NDArray[np.float64]:
        """Unit vectors from each edge into the region."""
        return self.directions[:, ::-1] * (-1, 1)

    @property
    def segments(self) -> NDArray[np.object_]:
        return shapely.linestrings(np.stack([self.starts, self.ends], axis=1))

    def close_pairs(self, distance: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each vertex and edge that are within `distance`, but for the vertex's own two edges."""
        tree = shapely.STRtree(self.segments)
        vertex, edge = tree.query(shapely.points(self.starts), "dwithin", distance=distance)
        foreign = (edge != vertex) & (self.following[edge] != vertex)
        return vertex[foreign], edge[foreign]

    def way_round(
        self, vertex: NDArray[np.int64], edge: NDArray[np.int64], along: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """How far it is by the wall from each vertex to the point `along` its edge; inf between two rings."""
        lengths = self.lengths
        is_last = self.following <= np.arange(len(lengths))
        ring: NDArray[np.int64] = np.cumsum(is_last) - is_last
        mileage = np.cumsum(lengths) - lengths
        way = np.abs(mileage[edge] + along - mileage[vertex])
        other_way = np.bincount(ring, lengths)[ring[vertex]] - way
        return np.where(ring[vertex] == ring[edge], np.minimum(way, other_way), np.inf)


def polygons_of(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    """The polygons in any geometry, without its lines and points."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def areas_of(geometry: shapely.Geometry | list[shapely.Polygon]) -> shapely.Geometry:
    """Those polygons as one shape."""
    parts = polygons_of(geometry)
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def seal(region: shapely.Geometry, epsilon: float) -> tuple[shapely.Geometry, int]:
    """Close every gap narrower than 10ε. Returns the free space and the number of plugs."""
    plugged = 0
    for attempt in range(MAX_ROUNDS):  # A plug can leave a new gap between itself and a wall nearby.
        region = shapely.remove_repeated_points(_without_slivers(region, epsilon))
        if region.is_empty:
            return region, plugged
        outline = Outline.of(region)
        plugs = _plugs(region, outline, epsilon)
        solids = [*plugs, *(_thickened_walls(outline, epsilon) if attempt == 0 else ())]
        if not solids:
            return shapely.normalize(shapely.simplify(region, NOISE * epsilon)), plugged
        region = region.difference(shapely.union_all(solids))
        plugged += len(plugs)
    raise ScenarioError(
        "the walls have a crack too fine to close: round the coordinates, or simplify the map"
    )


def _without_slivers(region: shapely.Geometry, epsilon: float) -> shapely.Geometry:
    return areas_of([part for part in polygons_of(region) if part.area > GAP * epsilon * part.length / 2])


def _plugs(region: shapely.Geometry, outline: Outline, epsilon: float) -> NDArray[np.object_]:
    """A small square wherever a vertex faces a wall across less than 10ε of free space."""
    gap = GAP * epsilon
    vertex, edge = outline.close_pairs(gap)
    points, starts, directions = outline.starts[vertex], outline.starts[edge], outline.directions[edge]
    along = np.clip(np.sum((points - starts) * directions, axis=1), 0, outline.lengths[edge])
    across = starts + along[:, None] * directions - points
    touches = np.linalg.norm(across, axis=1) <= TOUCHING * epsilon
    shapely.prepare(region)
    spans = shapely.linestrings(np.stack([points + 0.01 * across, points + 0.99 * across], axis=1))
    is_gap = touches | shapely.covers(region, spans)
    # Points that are also close by way of the wall are one rough corner, with no gap between them.
    x, y = np.unique(points[is_gap & (outline.way_round(vertex, edge, along) > ROUGH_CORNER * gap)], axis=0).T
    return shapely.box(x - 2 * gap, y - 2 * gap, x + 2 * gap, y + 2 * gap)


def _thickened_walls(outline: Outline, epsilon: float) -> NDArray[np.object_]:
    """Solid strips over the walls that are too thin to tell their two faces apart."""
    segments = outline.segments
    # A needle is thin only near one end, so each edge is probed there as well as in its middle.
    inset = np.minimum(outline.lengths / 2, epsilon / NEEDLE)[:, None] * outline.directions
    probes = np.concatenate(
        [(outline.starts + outline.ends) / 2, outline.starts + inset, outline.ends - inset]
    )
    probe, other = shapely.STRtree(segments).query(shapely.points(probes), "dwithin", distance=epsilon)
    edge = probe % len(segments)
    opposed = np.sum(outline.directions[edge] * outline.directions[other], axis=1) < 0
    thin = np.unique(edge[opposed & (outline.lengths[edge] > GAP * epsilon)])
    return shapely.buffer(segments[thin], GAP * epsilon / 2, cap_style="square")
