"""Questions of sight and distance, asked from Python. Points are in local coordinates and not in a wall."""

import math

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Span, Table
from ra_gym.compiled.memory import Pinned, columns
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.goal import Goal, GoalEdge, is_goal_visible
from ra_gym.geometry.routes import (
    NO_CORNER,
    View,
    Views,
    can_bend,
    look_from,
    past_waypoint,
    route_between,
    waypoint_of,
)
from ra_gym.geometry.sight import can_walk, sees
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import BEND
from ra_gym.geometry.vectors import Vec, nearest_on, norm

Points = NDArray[np.float64]


def visible(terrain: Pinned[Terrain], a: Points, b: Points) -> bool:
    return bool(_sees(terrain, a, b))


def goal_edges(convex: Outline) -> NDArray[np.void]:
    return columns(
        GoalEdge, start=convex.starts, end=convex.ends, direction=convex.directions, length=convex.lengths
    )


def sees_all(terrain: Pinned[Terrain], points: Points, convex: Outline) -> NDArray[np.bool_]:
    """Whether each point, of shape (..., 2), sees the whole of a convex polygon."""
    flat = np.ascontiguousarray(points).reshape(-1, 2)
    answers = np.zeros(len(flat), bool)
    _mark_goal_visible(terrain, Pinned(Goal, edges=goal_edges(convex)), flat, answers)
    return answers.reshape(np.shape(points)[:-1])


def shortest_path(terrain: Pinned[Terrain], a: Points, b: Points) -> Points:
    views, waypoints = Views.on(terrain, 2), np.empty((len(terrain["corners"]) + 2, 2))
    return waypoints[: _trace(terrain, views.records, a, b, waypoints)].copy()


def sight_lines(terrain: Pinned[Terrain], points: Points) -> tuple[NDArray[np.intp], ...]:
    """The indices of each pair of points that can walk straight to each other, the lower index first."""
    is_clear = np.zeros((len(points), len(points)), bool)
    _mark_sight_lines(terrain, np.ascontiguousarray(points), is_clear)
    return np.nonzero(is_clear)


@entry
def _sees(terrain: Terrain, a: Vec, b: Vec) -> int:
    return sees(terrain, a, b)


@entry
def _mark_goal_visible(terrain: Terrain, goal: Goal, points: Span[Vec], answers: Span[bool]) -> None:
    for index, point in enumerate(points):
        answers[index] = is_goal_visible(terrain, goal, point)


@entry
def _trace(terrain: Terrain, views: Span[View], a: Vec, b: Vec, waypoints: Span[Vec]) -> int:
    route = route_between(terrain, look_from(views[0], a), look_from(views[1], b))
    if route.length == math.inf:
        return 0
    waypoints[0], count = a, 1
    while route.first != NO_CORNER:
        waypoints[count] = waypoint_of(terrain, route)
        route, count = past_waypoint(terrain, route), count + 1
    waypoints[count] = b
    return count + 1


@entry
def _mark_sight_lines(terrain: Terrain, points: Span[Vec], is_clear: Table[bool]) -> None:
    for first, point in enumerate(points):
        for second in range(first + 1, len(points)):
            is_clear[first][second] = can_walk(terrain, point, points[second])


@entry
def fill_target_tables(terrain: Terrain, goal: Goal) -> None:
    """Lower `goal.onward`, which starts at inf, to each corner's distance from each target."""
    for target, segment in enumerate(goal.targets):
        onward, last_corners = goal.onward[target], goal.last_corners[target]
        for last, corner in enumerate(terrain.corners):
            end = nearest_on(segment, corner.point)
            if can_bend(terrain, corner, end) and can_walk(terrain, corner.point, end):
                last_leg = norm(end - corner.point) + BEND * terrain.epsilon
                for first, distance in enumerate(terrain.distances[last]):
                    if distance + last_leg < onward[first]:
                        onward[first], last_corners[first] = distance + last_leg, last
