"""B_s, the danger zone of an anchor s: the goal, and wherever an evader beats a pursuer that stands at s.

It is the union of the discs round goal points y of radius max(0, |y − s| − r) / α. That radius is convex
along an edge, so tapered capsules between the points of the goal's rim cover the zone from outside.
"""

import math

from ra_gym.compiled.language import Value, kernel
from ra_gym.geometry.goal import Goal
from ra_gym.geometry.routes import NO_CORNER, Route, View, best_corner, least_length
from ra_gym.geometry.sight import sees
from ra_gym.geometry.terrain import ALL_ROUND, Terrain, ticks_in, walls_near
from ra_gym.geometry.tolerances import CORNER_CUT, MAX_ITERATIONS, NOISE
from ra_gym.geometry.vectors import (
    Segment,
    Vec,
    clamp,
    cross,
    dot,
    larger,
    nearest_on,
    norm,
    smaller,
    squared,
    unit,
)
from ra_gym.winning.margin import Racer


class Capsule(Value):
    start: Vec
    direction: Vec
    length: float
    radius: float  # at the start
    taper: float  # what the radius gains along a unit of length


@kernel
def danger_radius(guard: Racer, point: Vec) -> float:
    return larger(norm(point - guard.position) - guard.radius, 0.0) / guard.ratio


@kernel
def _capsule(terrain: Terrain, goal: Goal, guard: Racer, piece: int) -> Capsule:
    """It is ε too wide, so that an evader outside it leaves the guard a margin of ε."""
    start, end = goal.rim[piece], goal.rim[piece + 1]
    length, radius = norm(end - start), danger_radius(guard, start)
    taper = clamp((danger_radius(guard, end) - radius) / length, -1.0 / guard.ratio, 1.0 / guard.ratio)
    return Capsule(start, (end - start) / length, length, radius + terrain.epsilon, taper)


@kernel
def _way_into(capsule: Capsule, point: Vec) -> tuple[float, Vec]:
    """The signed distance to a capsule, and the direction in which it lies."""
    offset, taper = point - capsule.start, capsule.taper
    lean = abs(cross(capsule.direction, offset)) * taper / math.sqrt(1.0 - taper * taper)
    along = clamp(dot(offset, capsule.direction) + lean, 0.0, capsule.length)
    inward = capsule.direction * along - offset
    return norm(inward) - capsule.radius - taper * along, unit(inward)


@kernel
def _entry_along(terrain: Terrain, capsule: Capsule, wall: Segment, source: Vec) -> tuple[bool, Vec]:
    """The point of a wall in the capsule that is nearest to `source`. It errs toward the source."""
    direction, length = unit(wall.end - wall.start), norm(wall.end - wall.start)
    along, sense = clamp(dot(source - wall.start, direction), 0.0, length), 0.0
    for _ in range(MAX_ITERATIONS):
        distance, inward = _way_into(capsule, wall.start + direction * along)
        if distance <= NOISE * terrain.epsilon:
            break
        closing = dot(inward, direction)
        along += distance / closing
        if closing * sense < 0.0 or not 0.0 <= along <= length:
            return False, source
        sense = closing
    return True, wall.start + direction * along


@kernel
def _distance_by_a_wall(terrain: Terrain, capsule: Capsule, source: Vec, limit: float) -> float:
    """Where a capsule's nearest point is hidden, a straight way in can only end on a wall."""
    bound = capsule.radius + 2.0 * capsule.length
    for near in walls_near(terrain, source, ALL_ROUND):
        if near.ticks > ticks_in(terrain, limit):
            break
        wall = terrain.walls[near.wall]
        if squared(nearest_on(wall, capsule.start) - capsule.start) <= bound * bound:
            meets, point = _entry_along(terrain, capsule, wall, source)
            if meets and norm(point - source) < limit and sees(terrain, source, point):
                limit = norm(point - source)
    return limit


@kernel
def _distance_in_sight(terrain: Terrain, goal: Goal, guard: Racer, source: Vec, limit: float) -> float:
    """The least last leg of a shortest path from `source` into the zone, or `limit`."""
    for piece in range(len(goal.rim) - 1):
        capsule = _capsule(terrain, goal, guard, piece)
        distance, inward = _way_into(capsule, source)
        if distance <= 0.0:
            return 0.0
        if distance < limit:
            is_seen = sees(terrain, source, source + inward * distance)
            limit = distance if is_seen else _distance_by_a_wall(terrain, capsule, source, limit)
    return limit


@kernel
def _straight_way(terrain: Terrain, goal: Goal, guard: Racer, point: Vec) -> tuple[float, Vec]:
    least, nearest = math.inf, point
    for piece in range(len(goal.rim) - 1):
        distance, inward = _way_into(_capsule(terrain, goal, guard, piece), point)
        if distance < least:
            least, nearest = distance, point + inward * distance
    return least, nearest


@kernel
def _distance_to_corner(terrain: Terrain, view: View, corner: int, limit: float) -> float:
    """A lower bound, or inf if that is above `limit`."""
    most_cut = CORNER_CUT * terrain.epsilon * len(terrain.corners)
    first, length = best_corner(terrain, view, terrain.distances[corner], limit + most_cut)
    if first == NO_CORNER:
        return math.inf
    return least_length(terrain, Route(length, first, corner, terrain.corners[corner].point))


@kernel
def distance_to_danger(
    terrain: Terrain, goal: Goal, guard: Racer, view: View, low: float, high: float
) -> float:
    """The path length from a view's point to the zone, where it lies between `low` and `high`.

    Below that it is some number up to `low`, and above it `high`. The reachable region is a union of
    visible sectors, about the point and about each corner that it reaches in time.
    """
    straight, nearest = _straight_way(terrain, goal, guard, view.point)
    if straight >= high or straight <= 0.0 or sees(terrain, view.point, nearest):
        return smaller(straight, high)
    bound = 0.0
    for point in goal.rim:
        bound = larger(bound, norm(point - goal.centre) + danger_radius(guard, point) + terrain.epsilon)
    least = _distance_in_sight(terrain, goal, guard, view.point, high)
    for index, corner in enumerate(terrain.corners):
        if least <= low:
            break
        onward = larger(norm(corner.point - goal.centre) - bound, 0.0)
        if norm(corner.point - view.point) + onward < least:
            distance = _distance_to_corner(terrain, view, index, least - onward)
            if distance + onward < least:
                rest = _distance_in_sight(terrain, goal, guard, corner.point, least - distance)
                least = distance + rest if rest < least - distance else least
    return least
