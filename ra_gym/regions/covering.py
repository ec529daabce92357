"""The convex goal-covering polygon of the paper's Definition 5, with the direction range of Theorem 3."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.arena import Arena
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.offsets import behind_line, is_convex
from ra_gym.geometry.shapes import cross, unit_vectors
from ra_gym.geometry.tolerances import EPSILON, GAP
from ra_gym.regions.plane import jutting_corners, point_of
from ra_gym.scenarios.loading import ScenarioLike, load_scenario


def goal_covering_polygon(scenario: ScenarioLike, point: ArrayLike) -> shapely.Polygon:
    """A convex polygon in free space that holds the goal and `point`, so that all of it is goal-visible.

    From outside the goal, it opens as far as the first visible corner on either side of the goal.
    Where those span more than half a turn, it takes the half turn that starts from the clockwise one.

    Raises:
        ScenarioError: If `point` is not goal-visible: then there is no such polygon. Also if the
            goal is not one convex polygon, as the paper's is.
    """
    scenario = load_scenario(scenario)
    arena = scenario.arena
    point = point_of(point, "point")
    apex = arena.place(point)
    if not is_convex(arena.to_local(scenario.goal), arena.epsilon):
        raise ScenarioError(
            "a goal-covering polygon needs one convex goal: choose one, with scenario.replace(goal=...)"
        )
    if not scenario.goal_visible(point):
        raise ScenarioError(
            f"{point.tolist()} does not see the whole goal, so it has no goal-covering polygon"
        )

    goal = arena.to_local(scenario.goal)
    walls = Outline.of(arena.local_space)
    polygon = arena.local_space.envelope
    if not shapely.dwithin(goal, shapely.Point(apex), arena.epsilon):
        lower, upper = unit_vectors(_direction_range(arena, walls, goal, apex))
        polygon = behind_line(polygon, apex, lower[::-1] * (1, -1))
        polygon = behind_line(polygon, apex, upper[::-1] * (-1, 1))

    hull = shapely.convex_hull(shapely.GeometryCollection([goal, shapely.Point(apex)]))
    segments = walls.segments
    while (inside := np.flatnonzero(shapely.intersects(polygon.buffer(-GAP * arena.epsilon), segments))).size:
        nearest = inside[np.argmin(shapely.distance(hull, segments[inside]))]
        polygon = behind_line(polygon, *_separating_line(hull, segments[nearest], -walls.normals[nearest]))
        segments[nearest] = None
    return shapely.transform(polygon, lambda points: points + arena.origin)


def _direction_range(
    arena: Arena, walls: Outline, goal: shapely.Polygon, apex: NDArray[np.float64]
) -> tuple[float, float]:
    """The bearings, clockwise one first, between which a pursuer outside the goal may head."""
    ahead = np.array(goal.centroid.coords[0]) - apex

    def bearings_from_ahead(points: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.arctan2(cross(ahead, points - apex), (points - apex) @ ahead)

    corners = jutting_corners(walls)
    corners = corners[np.linalg.norm(corners - apex, axis=1) > arena.epsilon]
    covering = bearings_from_ahead(shapely.get_coordinates(goal))
    widest = np.pi - np.ptp(covering)

    def turn_to_first_visible(turns: NDArray[np.float64]) -> float:
        for index in np.argsort(turns):
            in_range = -EPSILON <= turns[index] <= widest
            if in_range and arena.visible(apex + arena.origin, corners[index] + arena.origin):
                return max(turns[index], 0.0)
        return widest

    lower = covering.min() - turn_to_first_visible(covering.min() - bearings_from_ahead(corners))
    upper = covering.max() + turn_to_first_visible(bearings_from_ahead(corners) - covering.max())
    heading = np.arctan2(ahead[1], ahead[0])
    return heading + lower, heading + min(upper, lower + np.pi)


def _separating_line(
    hull: shapely.Polygon, wall: shapely.LineString, into_wall: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A point of the wall and a normal: the line that leaves the most room between the wall and the hull."""
    near, far = shapely.get_coordinates(shapely.shortest_line(hull, wall))
    across = unit_vectors(np.arctan2(*(far - near)[::-1]))
    # Where the two touch, `across` means nothing, and the line runs along an edge of one of them.
    normals = np.vstack([into_wall, across, -Outline.of(hull).normals])
    ends = shapely.get_coordinates(wall)
    room = (ends @ normals.T).min(axis=0) - (shapely.get_coordinates(hull) @ normals.T).max(axis=0)
    normal = normals[np.argmax(room)]
    return ends[np.argmin(ends @ normal)], normal
