"""Shortest paths. One that is not straight runs to a corner in sight, and then by the terrain's tables."""

import math
from typing import Any

from numpy.typing import NDArray

from ra_gym.compiled.language import Int32, Record, Span, Value, bits_of, extra, kernel, part
from ra_gym.compiled.memory import words_of, zeros
from ra_gym.geometry.sieve import bending_corners
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.space import Space, nearest_free
from ra_gym.geometry.terrain import Corner, Terrain, corners_near
from ra_gym.geometry.tolerances import BEND, CORNER_CUT
from ra_gym.geometry.vectors import Vec, cross, larger, norm, smaller, squared

NO_CORNER = -1
UNKNOWN = -1


class Route(Value):
    """What is left of a path: the corners from `first` to `last`, if there are any, and then `end`."""

    length: float
    first: int
    last: int
    end: Vec


class Sighting(Record):
    corner: Int32
    is_confirmed: bool
    distance: float  # inf once the corner has turned out to be hidden


class Remembered(Record):
    stamp: int
    route: Route


class View(Record):
    """What is known about the way from one point of a space. It is worked out only as far as it is asked for.

    Its corners and targets are those of its own space, so nothing that reads a view takes a terrain.
    """

    space: Space
    point: Vec
    stamp: int
    count: int
    sets_tried: int  # the guarded sets that it has been asked about, and those of them that it sees whole
    sets_seen: int
    sightings: Span[Sighting]
    routes: Span[Remembered]  # one for each of the space's targets, and then for each piece of a goal


class Views:
    """The memory of some views."""

    def __init__(self, count: int, corners: int, targets: int = 0):
        self.records: NDArray[Any] = zeros(View, count)
        self._sightings, self._routes = zeros(Sighting, count, corners), zeros(Remembered, count, targets)
        self.records["sightings"] = [words_of(Span[Sighting], row) for row in self._sightings]
        self.records["routes"] = [words_of(Span[Remembered], row) for row in self._routes]


@kernel
def look_from(view: View, space: Space, point: Vec) -> View:
    view.space, view.point, view.count, view.sets_tried, view.sets_seen = space, point, UNKNOWN, 0, 0
    view.stamp += 1
    return view


@kernel
def can_bend(terrain: Terrain, corner: Corner, point: Vec) -> bool:
    """Whether the line from `point` only grazes the corner, as a taut path does."""
    back, forth = cross(point - corner.point, corner.back), cross(point - corner.point, corner.forth)
    return (smaller(back, forth) >= -terrain.epsilon) | (larger(back, forth) <= terrain.epsilon)


@kernel
def _note(view: View, place: int, corner: int) -> None:
    terrain, sighting = view.space.terrain, view.sightings[place]
    sighting.corner, sighting.is_confirmed = corner, False
    sighting.distance = norm(terrain.corners[corner].point - view.point) + BEND * terrain.epsilon


@kernel
def sightings_of(view: View) -> Span[Sighting]:
    """The corners at which a path from the view's point might first bend. Some may be hidden."""
    if view.count == UNKNOWN:
        terrain, count = view.space.terrain, 0
        if len(terrain.cells) > 0:
            for corner in bits_of(bending_corners(terrain, view.point)):
                _note(view, count, corner)
                count += 1
        else:
            for corner in corners_near(terrain, view.point):
                _note(view, count, corner)
                count += can_bend(terrain, terrain.corners[corner], view.point)
        view.count = count
    return part(view.sightings, 0, view.count)


@kernel
def confirm(view: View, sighting: Sighting) -> bool:
    if not sighting.is_confirmed and sighting.distance < math.inf:
        terrain = view.space.terrain
        if can_walk(terrain, view.point, terrain.corners[sighting.corner].point):
            sighting.is_confirmed = True
        else:
            sighting.distance = math.inf
    return sighting.is_confirmed


@kernel
def best_corner(view: View, onward: Span[float], limit: float) -> tuple[int, float]:
    """The corner in sight with the least distance plus `onward`, and that sum, if it is below `limit`."""
    sightings = sightings_of(view)
    while True:
        best, least = NO_CORNER, limit
        for index, sighting in enumerate(sightings):
            length = sighting.distance + onward[sighting.corner]
            best = index if length < least else best
            least = smaller(length, least)
        if best == NO_CORNER:
            return NO_CORNER, math.inf
        if confirm(view, sightings[best]):
            return sightings[best].corner, least


@kernel
def straight_route(start: Vec, end: Vec) -> Route:
    return Route(norm(end - start), NO_CORNER, NO_CORNER, end)


@kernel
def route_between(start: View, end: View, spare: View) -> Route:
    """In the start's space. With no way, it is inf long. `spare` stands in for an end of another space."""
    if end.space.key != start.space.key:
        return _route_to_stranger(start, end.point, spare)
    if can_walk(start.space.terrain, start.point, end.point):
        return straight_route(start.point, end.point)
    return _route_round_corners(start, end)


@extra
def _route_to_stranger(start: View, point: Vec, spare: View) -> Route:
    return route_to_point(start, point, spare)


@kernel
def route_to_point(start: View, point: Vec, spare: View) -> Route:
    """To the nearest point of the start's space."""
    if can_walk(start.space.terrain, start.point, point):
        return straight_route(start.point, point)
    end = nearest_free(start.space, point)
    if squared(end - point) > 0.0 and can_walk(start.space.terrain, start.point, end):
        return straight_route(start.point, end)
    return _route_round_corners(start, look_from(spare, start.space, end))


@kernel
def _nearest_corner(view: View) -> tuple[int, float]:
    sightings = sightings_of(view)
    while True:
        nearest, least = NO_CORNER, math.inf
        for index, sighting in enumerate(sightings):
            nearest = index if sighting.distance < least else nearest
            least = smaller(sighting.distance, least)
        if nearest == NO_CORNER:
            return NO_CORNER, math.inf
        if confirm(view, sightings[nearest]):
            return sightings[nearest].corner, least


@kernel
def _route_round_corners(start: View, end: View) -> Route:
    """Finds a good route, then tries only those first corners that the triangle inequality leaves."""
    terrain = start.space.terrain
    distances, best = terrain.distances, Route(math.inf, NO_CORNER, NO_CORNER, end.point)
    landmark, landmark_gap = _nearest_corner(end)
    if landmark == NO_CORNER:
        return best
    guess, length = best_corner(start, distances[landmark], math.inf)
    if guess == NO_CORNER:
        return best
    last, rest = best_corner(end, distances[guess], math.inf)
    best = Route(length - distances[landmark][guess] + rest, guess, last, end.point)
    for sighting in sightings_of(start):
        first, limit = sighting.corner, best.length - sighting.distance
        if first == guess or distances[landmark][first] - landmark_gap >= limit:
            continue
        if squared(terrain.corners[first].point - end.point) >= limit * abs(limit):
            continue
        last, rest = best_corner(end, distances[first], limit)
        if last != NO_CORNER and confirm(start, sighting):
            best = Route(sighting.distance + rest, first, last, end.point)
    return best


@kernel
def waypoint_of(terrain: Terrain, route: Route) -> Vec:
    return route.end if route.first == NO_CORNER else terrain.corners[route.first].point


@kernel
def past_waypoint(terrain: Terrain, route: Route) -> Route:
    """The route from its first corner on. It keeps the whole route's length."""
    following = NO_CORNER if route.first in (route.last, NO_CORNER) else terrain.hops[route.last][route.first]
    return Route(route.length, following, route.last, route.end)


@kernel
def next_waypoint(terrain: Terrain, route: Route, start: Vec) -> Vec:
    """Where to head for from `start`, which may itself stand on the route's first corner."""
    if squared(waypoint_of(terrain, route) - start) <= terrain.epsilon * terrain.epsilon:
        return waypoint_of(terrain, past_waypoint(terrain, route))
    return waypoint_of(terrain, route)


@kernel
def least_length(terrain: Terrain, route: Route) -> float:
    """No player can do the route in less, however it cuts the corners."""
    length = route.length
    while route.first != NO_CORNER:
        length -= CORNER_CUT * terrain.epsilon
        route = past_waypoint(terrain, route)
    return length
