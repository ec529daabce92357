"""A zone is a closed chain of tapered capsules. This finds the shortest path into one.

The last leg of that path starts at the point itself or at a corner. It either meets the zone's boundary
squarely, or ends at a door, where a wall crosses that boundary. Each corner's distance is tabulated.

The capsules lie round the goal, and reach through walls. A cut zone keeps only what is joined to the goal.
"""

import math

from ra_gym.compiled.language import Int16, Int32, Record, Span, Table, kernel, part
from ra_gym.compiled.memory import Pinned, dtype_of, zeros
from ra_gym.geometry.convex import Convex
from ra_gym.geometry.floors import (
    GOAL_FLOOR,
    floor_under,
    join_at_vertex,
    join_to_goal,
    separate_floors,
    settle_floors,
)
from ra_gym.geometry.guarded import GuardedSet
from ra_gym.geometry.routes import NO_CORNER, Route, View, best_corner, least_length
from ra_gym.geometry.sight import sees
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import MAX_ITERATIONS, NOISE
from ra_gym.geometry.vectors import Segment, Vec, clamp, cross, dot, nearest_on, norm, smaller, squared, unit

ZONE_BYTES = 2**26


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
    groups: Span[Int32]  # of each floor, or empty if the zone is not cut
    doors: Span[Vec]
    onward: Span[float]  # each corner's distance
    last_corners: Span[Int16]


class Zones(Record):
    """Room for some zones. One that has lost its place is simply precomputed again."""

    zones: Span[Zone]
    capsules: Table[Capsule]
    groups: Table[Int32]
    onward: Table[float]
    last_corners: Table[Int16]
    doors: Span[Vec]
    doors_used: int


def room_for_zones(count: int, pieces: int, walls: int, corners: int) -> Pinned[Zones]:
    """For that many zones at most. The system backs only the part of it that gets used."""
    per_corner = dtype_of(float).itemsize + dtype_of(Int16).itemsize
    size = pieces * dtype_of(Capsule).itemsize + corners * per_corner + walls * dtype_of(Int32).itemsize
    count = min(count, ZONE_BYTES // size + 1)
    return Pinned(
        Zones,
        zones=zeros(Zone, count),
        capsules=zeros(Capsule, count, pieces),
        groups=zeros(Int32, count, walls + 1),
        onward=zeros(float, count, corners),
        last_corners=zeros(Int16, count, corners),
        doors=zeros(Vec, 2 * pieces * walls + count * min(walls, pieces + corners // 10)),
    )


@kernel
def claim_zone(terrain: Terrain, room: Zones, key: int, pieces: int) -> Zone:
    """Make a place for a zone. The caller then shapes its capsules, may cut it, and precomputes it."""
    if room.doors_used + 2 * pieces * len(terrain.walls) > len(room.doors):
        room.doors_used = 0
        for zone in room.zones:
            zone.key = 0
    place = key % len(room.zones)
    zone = room.zones[place]
    zone.key, zone.capsules = key, part(room.capsules[place], 0, pieces)
    zone.onward, zone.last_corners = room.onward[place], room.last_corners[place]
    zone.groups = part(room.groups[place], 0, 0)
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
def cut_zone(terrain: Terrain, guarded: GuardedSet, room: Zones, zone: Zone, widening: float) -> None:
    """Keep what is joined to the goal by free space that lies within `widening` of the capsules."""
    groups = part(room.groups[zone.key % len(room.zones)], 0, len(terrain.walls) + 1)
    separate_floors(groups)
    for grounded in guarded.walls:
        join_to_goal(groups, grounded)
    goal, first = guarded.shape, 0  # of the ring
    for index, wall in enumerate(terrain.walls):
        closes_ring = squared(wall.end - terrain.walls[first].start) == 0.0
        if _straight_distance(zone, wall.end) <= widening:
            join_at_vertex(terrain, goal, groups, index, first if closes_ring else index + 1)
        first = index + 1 if closes_ring else first
    settle_floors(groups)
    zone.groups = groups


@kernel
def _is_kept(terrain: Terrain, goal: Convex, zone: Zone, point: Vec) -> bool:
    """Whether a free point of the capsules is in the zone."""
    return len(zone.groups) == 0 or zone.groups[floor_under(terrain, goal, point)] == GOAL_FLOOR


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
def _find_doors(terrain: Terrain, goal: Convex, room: Zones, zone: Zone) -> None:
    first = room.doors_used
    for capsule in zone.capsules:
        bound = capsule.radius + 2.0 * capsule.length + terrain.epsilon
        for wall in terrain.walls:
            if squared(nearest_on(wall, capsule.start) - capsule.start) > bound * bound:
                continue
            for walk in (wall, Segment(wall.end, wall.start)):
                meets, door = _entry_along(terrain, capsule, walk)
                if (
                    meets
                    and _straight_distance(zone, door) > -terrain.epsilon
                    and _is_kept(terrain, goal, zone, door)
                ):
                    room.doors[room.doors_used] = door
                    room.doors_used += 1
    zone.doors = part(room.doors, first, room.doors_used)


@kernel
def _last_leg(terrain: Terrain, goal: Convex, zone: Zone, source: Vec, limit: float) -> float:
    """The shortest last leg from `source`, or `limit`. It is 0 inside the zone."""
    previous = zone.capsules[len(zone.capsules) - 1]
    was_nearing, is_barred = _nearest_disc(previous, source) >= previous.length, False
    for capsule in zone.capsules:
        # Where the nearest disc is at a joint, the way is square only if both capsules agree on it.
        along = _nearest_disc(capsule, source)
        if along < capsule.length and (along > 0.0 or was_nearing):
            distance, inward = _way_into(capsule, source)
            if distance <= 0.0:
                if _is_kept(terrain, goal, zone, source):
                    return 0.0
                is_barred = True
            elif distance < limit:
                foot = source + inward * distance
                is_open = sees(terrain, source, foot) and _is_kept(terrain, goal, zone, foot)
                limit, is_barred = distance if is_open else limit, is_barred or not is_open
        was_nearing = along >= capsule.length
    if is_barred:
        for door in zone.doors:
            if squared(door - source) < limit * limit and sees(terrain, source, door):
                limit = norm(door - source)
    return limit


@kernel
def precompute_zone(terrain: Terrain, goal: Convex, room: Zones, zone: Zone) -> None:
    _find_doors(terrain, goal, room, zone)
    for first in range(len(terrain.corners)):
        zone.onward[first] = math.inf
    for last, corner in enumerate(terrain.corners):
        leg = _last_leg(terrain, goal, zone, corner.point, zone.onward[last])
        if leg < zone.onward[last]:
            for first, distance in enumerate(terrain.distances[last]):
                if distance + leg < zone.onward[first]:
                    zone.onward[first], zone.last_corners[first] = distance + leg, last


@kernel
def distance_to_zone(goal: Convex, zone: Zone, view: View, too_near: float) -> float:
    """No player can reach the zone in less. Any distance up to `too_near` may stand for a smaller one."""
    terrain = view.space.terrain
    first, length = best_corner(view, zone.onward, math.inf)
    if first != NO_CORNER:
        length = least_length(terrain, Route(length, first, zone.last_corners[first], view.point))
    return length if length <= too_near else _last_leg(terrain, goal, zone, view.point, length)
