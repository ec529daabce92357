"""Turns polygons into a free space that the kernels can trust: no pinches, no walls of zero width."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.geometry.tolerances import GAP, NOISE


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


def polygons_of(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    """The polygons in any geometry, without its lines and points."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def seal(region: shapely.Geometry, epsilon: float) -> tuple[shapely.Geometry, int]:
    """Close every gap narrower than 10ε. Returns the free space and the number of plugs."""
    region = _without_slivers(region, epsilon)
    if region.is_empty:
        return region, 0
    outline = Outline.of(shapely.remove_repeated_points(region))
    plugs = _plugs(outline, epsilon)
    solids = [*plugs, *_thickened_walls(outline, epsilon)]
    if solids:
        region = _without_slivers(region.difference(shapely.union_all(solids)), epsilon)
    return shapely.normalize(shapely.simplify(region, NOISE * epsilon)), len(plugs)


def _without_slivers(region: shapely.Geometry, epsilon: float) -> shapely.Geometry:
    parts = [part for part in polygons_of(region) if part.area > GAP * epsilon * part.length / 2]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def _plugs(outline: Outline, epsilon: float) -> NDArray[np.object_]:
    """A small square wherever a vertex faces a wall across less than 10ε of free space."""
    gap = GAP * epsilon
    vertex, edge = outline.close_pairs(gap)
    height = np.sum((outline.starts[vertex] - outline.starts[edge]) * outline.normals[edge], axis=1)
    # The two ends of one tiny edge are close too, with no gap between them.
    is_tiny = outline.lengths < gap
    before = outline.preceding[vertex]
    joined = (is_tiny[vertex] & (outline.following[vertex] == edge)) | (
        is_tiny[before] & (outline.following[edge] == before)
    )
    x, y = np.unique(outline.starts[vertex[(height > -NOISE * epsilon) & ~joined]], axis=0).T
    return shapely.box(x - 2 * gap, y - 2 * gap, x + 2 * gap, y + 2 * gap)


def _thickened_walls(outline: Outline, epsilon: float) -> NDArray[np.object_]:
    """Solid strips over the walls that are too thin to tell their two faces apart."""
    segments = outline.segments
    middles = shapely.points((outline.starts + outline.ends) / 2)
    edge, other = shapely.STRtree(segments).query(middles, "dwithin", distance=epsilon)
    opposed = np.sum(outline.directions[edge] * outline.directions[other], axis=1) < 0
    thin = np.unique(edge[opposed & (outline.lengths[edge] > GAP * epsilon)])
    return shapely.buffer(segments[thin], GAP * epsilon / 2, cap_style="square")
