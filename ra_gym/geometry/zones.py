"""A zone is a closed chain of tapered capsules. This finds the shortest path into one.

The last leg of that path starts at the point itself or at a corner. It either meets the zone's boundary
squarely, or ends at a door, where a wall crosses that boundary. Each corner's distance is tabulated.
"""

import math

from ra_gym.compiled.language import Int16, Record, Span, Table, kernel, part
from ra_gym.geometry.routes import NO_CORNER, Route, View, best_corner, least_length
from ra_gym.geometry.sight import sees
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import MAX_ITERATIONS, NOISE
from ra_gym.geometry.vectors import Segment, Vec, clamp, cross, dot, nearest_on, norm, smaller, squared, unit


class Capsule(Record):
    """The convex hull of two discs, neither of which lies inside the other."""

    start: Vec
    direction: Vec
    length: float
    radius: float  # at the start
    taper: float  # what the radius gains along a unit of length
    lean: float  # taper / √(1 − taper²)


class Zone(Record):
    key: int  # 0 while its place is empty
    capsules: Span[Capsule]
    doors: Span[Vec]
    onward: Span[float]  # each corner's distance
    last_corners: Span[Int16]


class Zones(Record):
    """Room for some zones. One that has lost its place is simply precomputed again."""

    zones: Span[Zone]
    capsules: Table[Capsule]
    onward: Table[float]
    last_corners: Table[Int16]
    doors: Span[Vec]
    doors_used: int


@kernel
def claim_zone(terrain: Terrain, room: Zones, key: int, pieces: int) -> Zone:
    """Make a place for a zone. The caller then shapes its capsules and precomputes it."""
    if room.doors_used + 2 * pieces * len(terrain.walls) > len(room.doors):
        room.doors_used = 0
        for zone in room.zones:
            zone.key = 0
    place = key % len(room.zones)
    zone = room.zones[place]
    zone.key, zone.capsules = key, part(room.capsules[place], 0, pieces)
    zone.onward, zone.last_corners = room.onward[place], room.last_corners[place]
    return zone


@kernel
def shape_capsule(capsule: Capsule, start: Vec, end: Vec, radius: float, taper: float) -> None:
    capsule.start, capsule.direction, capsule.length = start, unit(end - start), norm(end - start)
    capsule.radius, capsule.taper, capsule.lean = radius, taper, taper / math.sqrt(1.0 - taper * taper)


@kernel
def _nearest_disc(capsule: Capsule, point: Vec) -> float:
    """How far along the capsule, or past its ends, the disc lies that is nearest to the point."""
    offset = point - capsule.start
    return dot(offset, capsule.direction) + abs(cross(capsule.direction, offset)) * capsule.lean


@kernel
def _way_into(capsule: Capsule, point: Vec) -> tuple[float, Vec]:
    """The signed distance to a capsule, and the direction in which it lies."""
    along = clamp(_nearest_disc(capsule, point), 0.0, capsule.length)
    inward = capsule.start + capsule.direction * along - point
    return norm(inward) - capsule.radius - capsule.taper * along, unit(inward)


@kernel
def _straight_distance(zone: Zone, point: Vec) -> float:
    least = math.inf
    for capsule in zone.capsules:
        least = smaller(_way_into(capsule, point)[0], least)
    return least


@kernel
def _entry_along(terrain: Terrain, capsule: Capsule, walk: Segment) -> tuple[bool, Vec]:
    """Where a walk first meets a capsule, by Newton's method, which errs toward its start."""
    direction, length, along = unit(walk.end - walk.start), norm(walk.end - walk.start), 0.0
    for _ in range(MAX_ITERATIONS):
        distance, inward = _way_into(capsule, walk.start + direction * along)
        if distance <= NOISE * terrain.epsilon:
            break
        closing = dot(inward, direction)
        if distance > closing * (length - along):
            return False, walk.start
        along += distance / closing
    return True, walk.start + direction * along


@kernel
def _find_doors(terrain: Terrain, room: Zones, zone: Zone) -> None:
    first = room.doors_used
    for capsule in zone.capsules:
        bound = capsule.radius + 2.0 * capsule.length + terrain.epsilon
        for wall in terrain.walls:
            if squared(nearest_on(wall, capsule.start) - capsule.start) > bound * bound:
                continue
            for walk in (wall, Segment(wall.end, wall.start)):
                meets, door = _entry_along(terrain, capsule, walk)
                if meets and _straight_distance(zone, door) > -terrain.epsilon:
                    room.doors[room.doors_used] = door
                    room.doors_used += 1
    zone.doors = part(room.doors, first, room.doors_used)


@kernel
def _last_leg(terrain: Terrain, zone: Zone, source: Vec, limit: float) -> float:
    """The shortest last leg from `source`, or `limit`. It is 0 inside the zone."""
    previous = zone.capsules[len(zone.capsules) - 1]
    was_nearing, is_hidden = _nearest_disc(previous, source) >= previous.length, False
    for capsule in zone.capsules:
        # Where the nearest disc is at a joint, the way is square only if both capsules agree on it.
        along = _nearest_disc(capsule, source)
        if along < capsule.length and (along > 0.0 or was_nearing):
            distance, inward = _way_into(capsule, source)
            if distance <= 0.0:
                return 0.0
            if distance < limit:
                is_seen = sees(terrain, source, source + inward * distance)
                limit, is_hidden = distance if is_seen else limit, is_hidden or not is_seen
        was_nearing = along >= capsule.length
    if is_hidden:
        for door in zone.doors:
            if squared(door - source) < limit * limit and sees(terrain, source, door):
                limit = norm(door - source)
    return limit


@kernel
def precompute_zone(terrain: Terrain, room: Zones, zone: Zone) -> None:
    _find_doors(terrain, room, zone)
    for first in range(len(terrain.corners)):
        zone.onward[first] = math.inf
    for last, corner in enumerate(terrain.corners):
        leg = _last_leg(terrain, zone, corner.point, zone.onward[last])
        if leg < zone.onward[last]:
            for first, distance in enumerate(terrain.distances[last]):
                if distance + leg < zone.onward[first]:
                    zone.onward[first], zone.last_corners[first] = distance + leg, last


@kernel
def distance_to_zone(terrain: Terrain, zone: Zone, view: View, too_near: float) -> float:
    """No player can reach the zone in less. Any distance up to `too_near` may stand for a smaller one."""
    first, length = best_corner(terrain, view, zone.onward, math.inf)
    if first != NO_CORNER:
        length = least_length(terrain, Route(length, first, zone.last_corners[first], view.point))
    return length if length <= too_near else _last_leg(terrain, zone, view.point, length)
