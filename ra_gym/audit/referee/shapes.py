"""A scenario as the referee measures it. Where rounding matters, a shape has a wide and a narrow form."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ra_gym.scenarios.scenario import Scenario

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]
Shapes = NDArray[np.object_]

GOAL_SAMPLES = 48
ZOOMS = 5
ROUNDED_BY = 0.1  # of its radius: how much nearer an evader's body may come to a corner
BUFFER_ERROR = 1.02  # GEOS's buffer falls short of its distance by less


class PlainScenario:
    """Its coordinates are about `origin`. It works out every allowance of a body for itself.

    Each of the `claims` has the `goals` of one guarded set, its `shape` about the arena's origin and its
    `margin`. The referee takes them as it takes a commitment: as something to be checked.
    """

    def __init__(self, scenario: "Scenario", claims: Iterable[Any] = ()):
        corners = np.reshape(scenario.arena.free_space.bounds, (2, 2))
        self.origin = corners.mean(axis=0)
        # Motion may cut ε into a wall, and a snapshot rounds positions to the map's own coordinates.
        self.rounding = 2 * scenario.arena.epsilon + 4 * np.spacing(np.abs(corners).max())
        self._free, self.goal, self._starts, *self._goals = (
            shapely.transform(shape, lambda points: points - self.origin)
            for shape in (
                scenario.arena.free_space,
                scenario.goal,
                scenario.start_space("evaders"),
                *scenario.goals,
            )
        )
        self.walls = self._free.boundary
        self.maybe_free = self._free.buffer(self.rounding, join_style="mitre", mitre_limit=1e6)
        self.surely_free = self._free.buffer(-self.rounding, join_style="mitre")
        self.surely_goal = self.goal.buffer(-self.rounding, join_style="mitre")
        shapely.prepare([self.walls, self.maybe_free, self.surely_free, self.surely_goal, self.goal])
        self.pursuer_steps = scenario.pursuer_speeds * scenario.dt
        self.evader_steps = scenario.evader_speeds * scenario.dt
        self.radii = scenario.capture_radii
        self.has_vehicles = scenario.has_vehicles
        self.max_change = (scenario.max_acceleration or np.inf) * scenario.dt**2  # from one move to the next
        self.max_turn = (scenario.max_turn_rate or np.inf) * scenario.dt
        self.is_tight = scenario.certificates == "tight"
        self._read_bodies(scenario)
        shift = scenario.arena.origin - self.origin
        self.sets = [
            PlainSet(each.goals, shapely.transform(each.shape, lambda points: points + shift), each.margin)
            for each in claims
        ]
        self._joined: dict[tuple[Any, ...], shapely.Geometry] = {}

    def _read_bodies(self, scenario: "Scenario") -> None:
        self.body, self.evader_body = scenario.pursuer_body_radius, scenario.evader_body_radius
        self.max_body_change = (scenario.pursuer_max_acceleration or np.inf) * scenario.dt**2
        self.trails = np.ceil(np.round(2 * self.pursuer_steps / self.max_body_change, 7)).clip(1)
        self.lags = self.pursuer_steps * (self.trails - 1) / 2
        spreads = np.sqrt(self.body**2 + self.pursuer_steps**2 * (self.trails**2 - 1) / 12)
        self.clearance = max(self.lags.max(), spreads.max())
        self.twin_radii = self.radii - self.lags

    def keeps_off_walls(self, shapes: Shapes, gap: float) -> Flags:
        """False only for a shape that is surely in a wall, or nearer to one than the gap."""
        is_free = self.maybe_free.covers(shapes)
        return (
            is_free & ~shapely.dwithin(self.walls, shapes, gap - self.rounding)
            if gap > self.rounding
            else is_free
        )

    def fits_twin(self, shapes: Shapes) -> Flags:
        return self.keeps_off_walls(shapes, self.clearance)

    @cached_property
    def walkable(self) -> shapely.Geometry:
        """Where an evader can surely be."""
        inside = (
            self.surely_free.buffer(-BUFFER_ERROR * self.evader_body)
            if self.evader_body
            else self.surely_free
        )
        parts = shapely.get_parts(inside)
        walkable = shapely.multipolygons(parts[shapely.intersects(self._starts, parts)])
        shapely.prepare(walkable)
        return walkable

    @cached_property
    def reachable(self) -> dict[int, shapely.Geometry]:
        """By number, the part of each goal that an evader can surely touch."""
        parts = {number: goal.intersection(self.walkable) for number, goal in enumerate(self._goals)}
        return {
            number: part for number, part in parts.items() if part.area > 10 * self.rounding * part.length
        }

    def joined_to_set(self, guarded: "PlainSet", post: Floats, pursuer: int, evader: int) -> shapely.Geometry:
        """The part that holds the set of the post's danger zone, widened by a step and cut to free space.

        It is drawn from inside, with polygons in some of the zone's discs.
        """
        stride, radius = self.evader_steps[evader], self.twin_radii[pursuer] - guarded.margin
        ratio, shape = self.pursuer_steps[pursuer] / stride, guarded.shape
        key = (guarded.goals, *post.tolist(), stride, radius, ratio)
        if key not in self._joined:
            rim = shapely.get_coordinates(shape.exterior.segmentize(shape.length / GOAL_SAMPLES * 2))
            radii = (distance(rim, post) - radius).clip(0) / ratio + stride - self.rounding
            zone = shapely.union_all([shape, *shapely.buffer(shapely.points(rim), radii, quad_segs=6)])
            parts = shapely.get_parts(zone.intersection(self.walkable))
            inside = shape.buffer(-self.rounding, join_style="mitre")
            self._joined[key] = shapely.union_all(parts[inside.intersects(parts)])
        return self._joined[key]


class PlainSet:
    """A convex set, and the goals that are said to lie within its margin."""

    def __init__(self, goals: tuple[int, ...], shape: shapely.Polygon, margin: float):
        self.goals, self.shape, self.margin = goals, shape, margin
        self.ring = np.array(shape.exterior.coords)

    def hulls_with(self, *points: Floats) -> Shapes:
        """For arrays of shape (count, 2)."""
        rings = np.broadcast_to(self.ring, (len(points[0]), *self.ring.shape))
        return hulls(points[0], np.concatenate([*(each[:, None] for each in points[1:]), rings], axis=1))

    def stand_ins(self, evaders: Floats) -> Floats:
        """The points that are nearer to the set by its margin."""
        if not self.margin or not len(evaders):
            return evaders
        ways = shapely.shortest_line(shapely.points(evaders), self.shape)
        return shapely.get_coordinates(shapely.line_interpolate_point(ways, self.margin))

    def least_on_edge(self, function: Callable[[Floats], Floats], count: int) -> tuple[Floats, Floats]:
        """The least value found on its edge for each of `count` functions, and its point.

        `function` takes points (count, samples, 2) to values (count, samples).
        """
        marks = np.append(0, np.cumsum(distance(self.ring[1:], self.ring[:-1])))
        spacing = marks[-1] / GOAL_SAMPLES
        along = np.tile(np.append(marks, spacing * np.arange(GOAL_SAMPLES)), (count, 1))
        rows = np.arange(count)
        for _ in range(ZOOMS):
            points = np.stack([np.interp(along % marks[-1], marks, axis) for axis in self.ring.T], axis=-1)
            values = function(points)
            best = values.argmin(axis=1)
            along = along[rows, best, None] + spacing * np.linspace(-1, 1, 9)
            spacing /= 4
        return values[rows, best], points[rows, best]


def distance(a: Floats, b: Floats) -> Floats:
    return np.hypot(a[..., 0] - b[..., 0], a[..., 1] - b[..., 1])


def segments(a: Floats, b: Floats) -> Shapes:
    """The segment between each pair of points, or the point itself where they are one."""
    shapes = shapely.linestrings(np.stack([a, b], axis=-2))
    still = (a == b).all(axis=-1)
    shapes[still] = shapely.points(a[still])
    return shapes


def hulls(points: Floats, outlines: Floats) -> Shapes:
    return shapely.convex_hull(shapely.linestrings(np.concatenate([points[:, None], outlines], axis=1)))
