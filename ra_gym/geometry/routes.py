"""Shortest paths. One that is not straight runs to a corner in sight, and then by the terrain's tables."""

import math
from typing import Any

from numpy.typing import NDArray

from ra_gym.compiled.language import Int32, Record, Span, Value, bits_of, extra, kernel, part
from ra_gym.compiled.memory import fields_of, words_of, zeros
from ra_gym.geometry.eight_corners import corners_within, goes_by_eights, least_sum, measure_corners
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
    # A list of `count` corners. A map that goes by eights lists them all in order, and skips `corners`.
    corners: Span[Int32]
    distances: Span[float]  # inf for a corner that is of no use, or has turned out to be hidden
    confirmed: Span[int]  # the view's stamp, once the corner has turned out to be in sight
    routes: Span[Remembered]  # one for each of the space's targets, and then for each piece of a goal


class Views:
    """The memory of some views."""

    def __init__(self, count: int, corners: int, targets: int = 0):
        self.records: NDArray[Any] = zeros(View, count)
        self._rows = {
            "corners": zeros(Int32, count, corners),
            "distances": zeros(float, count, corners),
            "confirmed": zeros(int, count, corners),
            "routes": zeros(Remembered, count, targets),
        }
        for name, rows in self._rows.items():
            self.records[name] = [words_of(fields_of(View)[name], row) for row in rows]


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
def corner_at(view: View, place: int) -> int:
    return place if goes_by_eights(view.space.terrain) else view.corners[place]


@kernel
def list_corners(view: View) -> Span[float]:
    """Those at which a path from the view's point might first bend. Returns their distances."""
    terrain = view.space.terrain
    if view.count == UNKNOWN and goes_by_eights(terrain):
        measure_corners(terrain, view.point, view.distances)
        view.count = len(terrain.corners)
    elif view.count == UNKNOWN:
        count = 0
        for index in corners_near(terrain, view.point):
            corner, view.corners[count] = terrain.corners[index], index
            view.distances[count] = norm(corner.point - view.point) + BEND * terrain.epsilon
            count += can_bend(terrain, corner, view.point)
        view.count = count
    return part(view.distances, 0, view.count)


@kernel
def confirm(view: View, place: int) -> bool:
    """Whether the corner in this place of the list is in sight."""
    if view.confirmed[place] != view.stamp and view.distances[place] < math.inf:
        terrain = view.space.terrain
        if can_walk(terrain, view.point, terrain.corners[corner_at(view, place)].point):
            view.confirmed[place] = view.stamp
        else:
            view.distances[place] = math.inf
    return view.confirmed[place] == view.stamp


@kernel
def _best_place(view: View, distances: Span[float], onward: Span[float]) -> tuple[int, float]:
    if goes_by_eights(view.space.terrain):
        return least_sum(distances, onward)
    best, least = 0, math.inf
    for place, distance in enumerate(distances):
        length = distance + onward[view.corners[place]]
        best = place if length < least else best
        least = smaller(length, least)
    return best, least


@kernel
def best_corner(view: View, onward: Span[float], limit: float) -> tuple[int, float]:
    """The corner in sight with the least distance plus `onward`, and that sum, if it is below `limit`."""
    distances = list_corners(view)
    while True:
        place, least = _best_place(view, distances, onward)
        if not least < limit:
            return NO_CORNER, math.inf
        if confirm(view, place):
            return corner_at(view, place), least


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
def _route_round_corners(start: View, end: View) -> Route:
    """Finds a good route, then tries only those first corners that the triangle inequality leaves."""
    terrain = start.space.terrain
    distances, best = terrain.distances, Route(math.inf, NO_CORNER, NO_CORNER, end.point)
    landmark, landmark_gap = best_corner(end, terrain.no_further, math.inf)
    if landmark == NO_CORNER:
        return best
    guess, length = best_corner(start, distances[landmark], math.inf)
    if guess == NO_CORNER:
        return best
    last, rest = best_corner(end, distances[guess], math.inf)
    best = Route(length - distances[landmark][guess] + rest, guess, last, end.point)
    firsts = list_corners(start)
    if goes_by_eights(terrain):
        corners = corners_within(terrain, firsts, landmark, landmark_gap, end.point, best.length)
        for first in bits_of(corners & ~(1 << guess)):
            best = _try_first(start, end, first, distances[landmark][first] - landmark_gap, best)
        return best
    for place, first in enumerate(part(start.corners, 0, len(firsts))):
        if first != guess:
            best = _try_first(start, end, place, distances[landmark][first] - landmark_gap, best)
    return best


@kernel
def _try_first(start: View, end: View, place: int, least_rest: float, best: Route) -> Route:
    """The route by the corner in this place of the start's list, if it is shorter than the best so far."""
    terrain, first, limit = start.space.terrain, corner_at(start, place), best.length - start.distances[place]
    if least_rest >= limit or squared(terrain.corners[first].point - end.point) >= limit * abs(limit):
        return best
    last, rest = best_corner(end, terrain.distances[first], limit)
    if last != NO_CORNER and confirm(start, place):
        return Route(start.distances[place] + rest, first, last, end.point)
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
