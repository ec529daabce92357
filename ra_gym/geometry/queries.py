"""Questions of sight and distance, asked from Python. Points are in local coordinates and not in a wall."""

import math

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Int16, Span, Table
from ra_gym.compiled.memory import Pinned
from ra_gym.geometry.convex import Convex, convex_of, sees_whole
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.routes import (
    NO_CORNER,
    View,
    Views,
    can_bend,
    look_from,
    past_waypoint,
    route_to_point,
    waypoint_of,
)
from ra_gym.geometry.sight import can_walk, sees
from ra_gym.geometry.space import Space, bare_space
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import BEND
from ra_gym.geometry.vectors import Segment, Vec, nearest_on, norm

Points = NDArray[np.float64]


def visible(terrain: Pinned[Terrain], starts: Points, ends: Points) -> NDArray[np.bool_]:
    """For each of the pairs, which have shape (n, 2)."""
    answers = np.zeros(len(starts), bool)
    _mark_visible(terrain, starts, ends, answers)
    return answers


def path_lengths(terrain: Pinned[Terrain], starts: Points, ends: Points) -> NDArray[np.float64]:
    views, lengths = Views(2, len(terrain["corners"])), np.empty(len(starts))
    _measure(bare_space(terrain), views.records, starts, ends, lengths)
    return lengths


def sees_all(terrain: Pinned[Terrain], points: Points, convex: Outline) -> NDArray[np.bool_]:
    """Whether each point, of shape (..., 2), sees the whole of a convex polygon."""
    flat = np.ascontiguousarray(points).reshape(-1, 2)
    answers = np.zeros(len(flat), bool)
    _mark_seeing_whole(terrain, convex_of(convex), flat, answers)
    return answers.reshape(np.shape(points)[:-1])


def shortest_path(terrain: Pinned[Terrain], a: Points, b: Points) -> Points:
    views, waypoints = Views(2, len(terrain["corners"])), np.empty((len(terrain["corners"]) + 2, 2))
    return waypoints[: _trace(bare_space(terrain), views.records, a, b, waypoints)].copy()


@entry
def _mark_visible(terrain: Terrain, starts: Span[Vec], ends: Span[Vec], answers: Span[bool]) -> None:
    for index, start in enumerate(starts):
        answers[index] = sees(terrain, start, ends[index])


@entry
def _measure(
    space: Space, views: Span[View], starts: Span[Vec], ends: Span[Vec], lengths: Span[float]
) -> None:
    """A route's own length has the cost of its bends in it, so the legs are added up afresh."""
    terrain = space.terrain
    for index, start in enumerate(starts):
        route = route_to_point(look_from(views[0], space, start), ends[index], views[1])
        here, length = start, 0.0 if route.length < math.inf else math.inf
        while route.first != NO_CORNER:
            length += norm(waypoint_of(terrain, route) - here)
            here, route = waypoint_of(terrain, route), past_waypoint(terrain, route)
        lengths[index] = length + norm(route.end - here)


@entry
def _mark_seeing_whole(terrain: Terrain, shape: Convex, points: Span[Vec], answers: Span[bool]) -> None:
    for index, point in enumerate(points):
        answers[index] = sees_whole(terrain, shape, point)


@entry
def _trace(space: Space, views: Span[View], a: Vec, b: Vec, waypoints: Span[Vec]) -> int:
    terrain, route = space.terrain, route_to_point(look_from(views[0], space, a), b, views[1])
    if route.length == math.inf:
        return 0
    waypoints[0], count = a, 1
    while route.first != NO_CORNER:
        waypoints[count] = waypoint_of(terrain, route)
        route, count = past_waypoint(terrain, route), count + 1
    waypoints[count] = b
    return count + 1


@entry
def fill_target_tables(
    terrain: Terrain, targets: Span[Segment], lengths: Table[float], bends: Table[Int16]
) -> None:
    """Lower `lengths`, which start at inf, to each corner's distance from each target."""
    for target, segment in enumerate(targets):
        onward, last_corners = lengths[target], bends[target]
        for last, corner in enumerate(terrain.corners):
            end = nearest_on(segment, corner.point)
            if can_bend(terrain, corner, end) and can_walk(terrain, corner.point, end):
                last_leg = norm(end - corner.point) + BEND * terrain.epsilon
                for first, distance in enumerate(terrain.distances[last]):
                    if distance + last_leg < onward[first]:
                        onward[first], last_corners[first] = distance + last_leg, last
