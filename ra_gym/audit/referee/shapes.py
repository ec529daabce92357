"""A scenario as the referee measures it. Where rounding matters, a shape has a wide and a narrow form."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ra_gym.scenarios.scenario import Scenario

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]

GOAL_SAMPLES = 48
ZOOMS = 5


class PlainScenario:
    """Its coordinates are about `origin`."""

    def __init__(self, scenario: "Scenario"):
        corners = np.reshape(scenario.arena.free_space.bounds, (2, 2))
        self.origin = corners.mean(axis=0)
        # Motion may cut ε into a wall, and a snapshot rounds positions to the map's own coordinates.
        self.rounding = 2 * scenario.arena.epsilon + 4 * np.spacing(np.abs(corners).max())
        free, self.goal = (
            shapely.transform(shape, lambda points: points - self.origin)
            for shape in (scenario.arena.free_space, scenario.goal)
        )
        self.walls = free.boundary
        self.maybe_free = free.buffer(self.rounding, join_style="mitre", mitre_limit=1e6)
        self.surely_free = free.buffer(-self.rounding, join_style="mitre")
        self.surely_goal = self.goal.buffer(-self.rounding, join_style="mitre")
        shapely.prepare([self.walls, self.maybe_free, self.surely_free, self.surely_goal, self.goal])
        self.goal_ring = np.array(self.goal.exterior.coords)
        self.pursuer_steps = scenario.pursuer_speeds * scenario.dt
        self.evader_steps = scenario.evader_speeds * scenario.dt
        self.radii = scenario.capture_radii
        self.has_vehicles = scenario.has_vehicles
        self.max_change = (scenario.max_acceleration or np.inf) * scenario.dt**2  # from one move to the next
        self.max_turn = (scenario.max_turn_rate or np.inf) * scenario.dt
        self.is_tight = scenario.certificates == "tight"
        self._joined: dict[tuple[float, ...], shapely.Geometry] = {}

    def sees_goal(self, points: Floats) -> Flags:
        rings = np.broadcast_to(self.goal_ring, (len(points), *self.goal_ring.shape))
        return self.maybe_free.covers(hulls(points, rings))

    def least_on_goal(self, function: Callable[[Floats], Floats], count: int) -> tuple[Floats, Floats]:
        """The least value found on the goal's edge for each of `count` functions, and its point.

        `function` takes points (count, samples, 2) to values (count, samples).
        """
        marks = np.append(0, np.cumsum(distance(self.goal_ring[1:], self.goal_ring[:-1])))
        spacing = marks[-1] / GOAL_SAMPLES
        along = np.tile(np.append(marks, spacing * np.arange(GOAL_SAMPLES)), (count, 1))
        rows = np.arange(count)
        for _ in range(ZOOMS):
            points = np.stack(
                [np.interp(along % marks[-1], marks, axis) for axis in self.goal_ring.T], axis=-1
            )
            values = function(points)
            best = values.argmin(axis=1)
            along = along[rows, best, None] + spacing * np.linspace(-1, 1, 9)
            spacing /= 4
        return values[rows, best], points[rows, best]

    def joined_to_goal(self, post: Floats, pursuer: int, evader: int) -> shapely.Geometry:
        """The part that holds the goal of the post's danger zone, widened by a step and cut to free space.

        It is drawn from inside, with polygons in some of the zone's discs.
        """
        stride, radius = self.evader_steps[evader], self.radii[pursuer]
        ratio = self.pursuer_steps[pursuer] / stride
        key = (*post.tolist(), stride, radius, ratio)
        if key not in self._joined:
            rim = shapely.get_coordinates(self.goal.exterior.segmentize(self.goal.length / GOAL_SAMPLES * 2))
            radii = (distance(rim, post) - radius).clip(0) / ratio + stride - self.rounding
            zone = shapely.union_all([self.goal, *shapely.buffer(shapely.points(rim), radii, quad_segs=6)])
            parts = shapely.get_parts(zone.intersection(self.surely_free))
            self._joined[key] = shapely.union_all(parts[self.surely_goal.intersects(parts)])
        return self._joined[key]


def distance(a: Floats, b: Floats) -> Floats:
    return np.hypot(a[..., 0] - b[..., 0], a[..., 1] - b[..., 1])


def segments(a: Floats, b: Floats) -> NDArray[np.object_]:
    """The segment between each pair of points, or the point itself where they are one."""
    shapes = shapely.linestrings(np.stack([a, b], axis=-2))
    still = (a == b).all(axis=-1)
    shapes[still] = shapely.points(a[still])
    return shapes


def hulls(points: Floats, outlines: Floats) -> NDArray[np.object_]:
    return shapely.convex_hull(shapely.linestrings(np.concatenate([points[:, None], outlines], axis=1)))
