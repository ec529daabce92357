"""The arena: its free space, and the questions of sight and distance that users ask of it."""

import copy
import threading
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.free_space import Outline, polygons_of, seal
from ra_gym.geometry.offsets import snapped
from ra_gym.geometry.tolerances import EPSILON, GAP, LOOSE

if TYPE_CHECKING:
    import networkx

    from ra_gym.compiled.memory import Pinned
    from ra_gym.geometry.terrain import Terrain

MAX_CORNERS = 16_000  # The table of paths takes 10 bytes for each pair of them.
MAX_COORDINATE = 1e12
MIN_DIAMETER = 1e-9
ROUNDING = 1e-3  # In metres: the grid to which projected coordinates are rounded.
PAIRS_AT_ONCE = 4096  # Ctrl-C is heard between two calls of a kernel.


class TooLargeError(ScenarioError):
    """A smaller or simpler part of the map would be accepted. `share` is about how much of it."""

    def __init__(self, message: str, share: float = 1.0):
        super().__init__(message)
        self.share = share

    def __str__(self) -> str:
        return f"{self.args[0]}: crop or simplify it"


class Arena:
    """The space in which players move. Walls may be touched, and gaps of zero width are closed.

    It never changes, and threads may share it.

    Attributes:
        outline: The region as it was given. `Arena(arena.outline)` is the same arena.
        free_space: That region with its gaps closed: a shapely polygon or multi-polygon.
        diameter: The diagonal of its bounding box.
        epsilon: ε, the rounding that motion and sight forgive.
        closed_gaps: How many plugs closed the gaps.
        credit: Who made the map, and under which licence.
        crs: The projection that the coordinates are in, if they stand for places on Earth.
    """

    def __init__(self, outline: shapely.Geometry, *, credit: str | None = None, crs: str | None = None):
        _check_outline(outline)
        self.outline = outline
        self.credit = credit
        self.crs = crs
        low, high = np.reshape(outline.bounds, (2, 2))
        self.diameter = float(np.linalg.norm(high - low))
        self.epsilon = EPSILON * self.diameter
        if np.spacing(np.abs([low, high]).max()) > GAP * self.epsilon:
            raise ScenarioError(
                "the map is so far from (0, 0), for its size, that its shape is lost: shift it nearer"
            )
        # A map that lies round (0, 0) keeps that origin, so that its positions come back bit for bit.
        is_far = np.abs([low, high]).max() > 2 * self.diameter
        self.origin: NDArray[np.float64] = (low + high) / 2 if is_far else np.zeros(2)
        self.local_space, self.closed_gaps = seal(self.to_local(outline), self.epsilon)
        if self.local_space.is_empty:
            raise ScenarioError("the map has no free space")
        check_corners(self.num_corners)  # Closing a gap adds a few.
        self.free_space = shapely.transform(self.local_space, lambda points: points + self.origin)
        self._start_caches()

    def _start_caches(self) -> None:
        self._lock = threading.Lock()  # A prepared shape builds its index while it answers.
        self._prepared = copy.copy(self.local_space)  # So that no shape which others can reach is prepared.
        shapely.prepare(self._prepared)
        self._terrain: Pinned[Terrain] | None = None

    def __repr__(self) -> str:
        return f"<Arena of {self.num_corners} corners, {self.diameter:.4g} across>"

    def __getstate__(self) -> Mapping[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state)
        self._start_caches()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Arena":
        return self  # It never changes, and its tables are large.

    @cached_property
    def num_corners(self) -> int:
        return len(Outline.of(self.local_space).starts)

    @property
    def terrain(self) -> "Pinned[Terrain]":
        """The tables that the kernels read, built on first use."""
        if self._terrain is None:
            from ra_gym.geometry.precompute import precompute_terrain

            with self._lock:
                if self._terrain is None:
                    self._terrain = precompute_terrain(self.local_space, self.epsilon)
        return self._terrain

    def to_local(self, geometry: shapely.Geometry) -> shapely.Geometry:
        """A shape in the kernels' coordinates, which are about `origin`."""
        return shapely.transform(geometry, lambda points: points - self.origin)

    def to_lonlat(self, points: ArrayLike) -> NDArray[np.float64]:
        """The longitude and latitude (WGS 84) of points of shape (..., 2)."""
        return self._reproject(points, self.crs, "OGC:CRS84")

    def from_lonlat(self, points: ArrayLike) -> NDArray[np.float64]:
        """The map coordinates of longitudes and latitudes of shape (..., 2).

        A point on a wall stays a legal position, although the wall was rounded when it was projected.
        """
        moved = self._reproject(points, "OGC:CRS84", self.crs)
        settled = self._settle(moved, ROUNDING) + self.origin
        return np.where(self.contains(moved)[..., None] | np.isnan(settled), moved, settled)

    def _reproject(self, points: ArrayLike, source: str | None, target: str | None) -> NDArray[np.float64]:
        if source is None or target is None:
            raise ScenarioError("this map has no crs, so it stands for no place on Earth")
        import pyproj

        given = _pairs(points, "the point")
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        moved = np.stack(transformer.transform(given[..., 0], given[..., 1]), axis=-1)
        for point in given[~np.isfinite(moved).all(axis=-1)]:
            raise ScenarioError(f"{point.tolist()} is no place on Earth: give x or longitude first")
        return moved

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point, of shape (..., 2), is a legal position. Edges and corners are."""
        return ~np.isnan(self._settle(_pairs(points, "the point"))[..., 0])

    def place(self, points: ArrayLike, name: str = "the point") -> NDArray[np.float64]:
        """Check positions of shape (..., 2), and give the nearest free points in local coordinates."""
        given = _pairs(points, name)
        local = self._settle(given)
        for point in given[np.isnan(local[..., 0])]:
            raise ScenarioError(f"{name}: {point.tolist()} {self._why_not_free(point)}")
        return local

    def _settle(self, given: NDArray[np.float64], slack: float | None = None) -> NDArray[np.float64]:
        """Each point's nearest free point in local coordinates, or NaN if it is no legal position."""
        local = (_within_reach(given) - self.origin).reshape(-1, 2)
        with self._lock:
            outside = np.flatnonzero(~shapely.intersects_xy(self._prepared, local))
            if len(outside):
                points = shapely.points(local[outside])
                is_near = shapely.dwithin(self._prepared, points, slack or LOOSE * self.epsilon)
                local[outside] = np.nan
                ways_out = shapely.shortest_line(self._prepared, points[is_near])
                local[outside[is_near]] = shapely.get_coordinates(ways_out)[::2]
        return local.reshape(given.shape)

    def _why_not_free(self, point: NDArray[np.float64]) -> str:
        spot = shapely.Point(_within_reach(point))
        if shapely.dwithin(self.outline, spot, self.epsilon):
            return "lies in a closed gap, where two walls touch"
        if any(shapely.Polygon(part.exterior).covers(spot) for part in polygons_of(self.outline)):
            return "lies inside a wall"
        return "lies outside the arena"

    def visible(self, a: ArrayLike, b: ArrayLike) -> Any:
        """Whether the segment from `a` to `b` is free. A point inside a wall sees nothing.

        Two points give a bool. Arrays of shape (..., 2) are broadcast together, and give an array.
        """
        from ra_gym.geometry import queries

        return self._ask(queries.visible, a, b, otherwise=False)

    def distance(self, a: ArrayLike, b: ArrayLike) -> Any:
        """The shortest path's length, or inf if there is no way. It takes arrays as `visible` does."""
        from ra_gym.geometry import queries

        return self._ask(queries.path_lengths, a, b, otherwise=np.inf)

    def _ask(self, query: Callable[..., NDArray[Any]], a: ArrayLike, b: ArrayLike, otherwise: Any) -> Any:
        starts, ends = self._settle(_pairs(a, "a")), self._settle(_pairs(b, "b"))
        try:
            shape = np.broadcast_shapes(starts.shape, ends.shape)
        except ValueError:
            raise ScenarioError(
                f"points of shapes {starts.shape} and {ends.shape} do not pair up: "
                "for each with each, give a[:, None] and b"
            ) from None
        starts, ends = (np.broadcast_to(points, shape).reshape(-1, 2) for points in (starts, ends))
        answers = np.full(len(starts), otherwise)
        legal = np.flatnonzero(~np.isnan(starts[:, 0] + ends[:, 0]))
        for first in range(0, len(legal), PAIRS_AT_ONCE):
            pairs = legal[first : first + PAIRS_AT_ONCE]
            answers[pairs] = query(self.terrain, starts[pairs], ends[pairs])
        return answers.reshape(shape[:-1]) if shape[:-1] else answers.item()

    def sees_all(self, point: ArrayLike, convex: shapely.Polygon) -> bool:
        """Whether `point` sees every point of a convex polygon that lies in free space."""
        from ra_gym.geometry import queries

        ends = self._free_ends(point, point)
        outline = snapped(self.to_local(convex), self.local_space, self.epsilon)
        return ends is not None and bool(queries.sees_all(self.terrain, ends[0], outline))

    def path(self, a: ArrayLike, b: ArrayLike) -> NDArray[np.float64]:
        """The shortest path's waypoints, both ends included. Shape (n, 2), with n = 0 if there is no way."""
        from ra_gym.geometry import queries

        ends = self._free_ends(a, b)
        waypoints = (
            np.empty((0, 2)) if ends is None else queries.shortest_path(self.terrain, *ends) + self.origin
        )
        if len(waypoints):
            waypoints[0], waypoints[-1] = a, b
        return waypoints

    def visibility_graph(self) -> "networkx.Graph":
        """Each vertex of the free space as a node (x, y), joined to those it sees. `weight` is the length."""
        import networkx

        from ra_gym.geometry.path_tables import sight_lines

        vertices = Outline.of(self.local_space).starts
        nodes = [(x, y) for x, y in (vertices + self.origin).tolist()]
        graph = networkx.Graph()
        graph.add_nodes_from((node, {"pos": node}) for node in nodes)
        first, second = np.nonzero(np.triu(sight_lines(self.terrain, vertices)))
        lengths = np.linalg.norm(vertices[first] - vertices[second], axis=1).tolist()
        graph.add_weighted_edges_from(
            (nodes[i], nodes[j], w) for i, j, w in zip(first, second, lengths, strict=True)
        )
        return graph

    def _free_ends(self, a: ArrayLike, b: ArrayLike) -> NDArray[np.float64] | None:
        ends = _pairs([a, b], "a point")
        if ends.shape != (2, 2):
            raise ScenarioError(f"a point is two numbers, but got {a!r} and {b!r}")
        local = self._settle(ends)
        return None if np.isnan(local).any() else local


def _pairs(points: Any, name: str) -> NDArray[np.float64]:
    try:
        if np.iscomplexobj(points):
            raise TypeError
        pairs = np.asarray(points, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ScenarioError(f"{name}: positions must be pairs of numbers") from None
    if pairs.shape[-1:] != (2,) or not np.isfinite(pairs).all():
        raise ScenarioError(f"{name}: positions must be pairs of finite numbers")
    return pairs


def _within_reach(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Points that are beyond every map stay so, but near enough that their squares do not overflow."""
    return points.clip(-2 * MAX_COORDINATE, 2 * MAX_COORDINATE)


def check_corners(corners: int) -> None:
    if corners > MAX_CORNERS:
        raise TooLargeError(
            f"the map has {corners:,} corners and the limit is {MAX_CORNERS:,}", MAX_CORNERS / corners
        )


def _check_outline(outline: shapely.Geometry) -> None:
    if not isinstance(outline, shapely.Polygon | shapely.MultiPolygon) or outline.is_empty:
        raise ScenarioError("the map has no free space")
    check_corners(shapely.get_num_coordinates(outline) - len(shapely.get_rings(polygons_of(outline))))
    if not (np.abs(shapely.get_coordinates(outline)) <= MAX_COORDINATE).all():
        raise ScenarioError(f"the map's coordinates must be finite and at most {MAX_COORDINATE:g} in size")
    if outline.envelope.length < MIN_DIAMETER:
        raise ScenarioError(f"the map is less than {MIN_DIAMETER:g} across: scale it up")
    if not outline.is_valid:
        raise ScenarioError(f"the free space is not a valid polygon: {shapely.is_valid_reason(outline)}")
