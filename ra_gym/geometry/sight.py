"""Whether segments, triangles and discs are free. Each test starts from a point that is not in a wall."""

import math

from ra_gym.compiled.language import Span, bits_of, kernel, lowest_bit
from ra_gym.geometry.sieve import walls_in_the_way, walls_in_view
from ra_gym.geometry.terrain import ALL_ROUND, OCTANTS, Terrain, octant_of, ticks_in, walls_near
from ra_gym.geometry.vectors import Segment, Vec, cross, larger, nearest_on, norm, side_of, squared

NO_WALL = -1


@kernel
def enters(wall: Segment, start: Vec, end: Vec) -> bool:
    """Whether the move crosses the wall from its free side."""
    move = end - start
    passes_between = (cross(move, wall.start - start) <= 0.0) & (cross(move, wall.end - start) >= 0.0)
    return passes_between & (side_of(wall, start) >= 0.0) & (side_of(wall, end) < 0.0)


@kernel
def _is_clear(terrain: Terrain, walls: Span[Segment], start: Vec, end: Vec) -> bool:
    if len(terrain.cells) > 0:
        left = walls_in_the_way(terrain, start, end)
        while left:
            # A test costs less than a branch, so they go in twos. An odd one goes with wall 0.
            first, left = walls[lowest_bit(left)], left & (left - 1)
            second, left = walls[lowest_bit(left) % 64], left & (left - 1)
            if enters(first, start, end) | enters(second, start, end):
                return False
        return True
    reach = ticks_in(terrain, norm(end - start))
    for near in walls_near(terrain, start, octant_of(end - start)):
        if near.ticks > reach:
            break
        if enters(walls[near.wall], start, end):
            return False
    return True


@kernel
def sees(terrain: Terrain, start: Vec, end: Vec) -> bool:
    """Sight by the rules of the game."""
    return _is_clear(terrain, terrain.loose_walls, start, end)


@kernel
def can_walk(terrain: Terrain, start: Vec, end: Vec) -> bool:
    """Sight as a certificate may count on it."""
    return _is_clear(terrain, terrain.strict_walls, start, end)


@kernel
def can_rest(terrain: Terrain, start: Vec, end: Vec) -> bool:
    """Whether a move goes no deeper into a wall than a player may stand."""
    return _is_clear(terrain, terrain.resting_walls, start, end)


@kernel
def first_wall(terrain: Terrain, walls: Span[Segment], start: Vec, end: Vec) -> tuple[int, float]:
    """The first wall that a move enters, and the share of the move before it."""
    first, earliest = NO_WALL, math.inf
    reach = ticks_in(terrain, norm(end - start))
    for near in walls_near(terrain, start, octant_of(end - start)):
        if near.ticks > reach:
            break
        wall = walls[near.wall]
        if enters(wall, start, end):
            share = side_of(wall, start) / (side_of(wall, start) - side_of(wall, end))
            if share < earliest:
                first, earliest = near.wall, share
    return first, earliest


@kernel
def resting_place(terrain: Terrain, point: Vec) -> Vec:
    """A point that is at most ε inside a wall, or its nearest free point if it is too deep to stand on.

    Only the very nearest wall is sure to see a free point, and that wall need not touch the point's cell.
    """
    surface, least, reach = point, math.inf, 0
    for near in walls_near(terrain, point, ALL_ROUND):
        if near.ticks > reach:
            break
        foot = nearest_on(terrain.walls[near.wall], point)
        if squared(foot - point) < least:
            surface, least, reach = foot, squared(foot - point), ticks_in(terrain, norm(foot - point))
    return point if can_rest(terrain, surface, point) else surface


@kernel
def triangle_is_free(terrain: Terrain, apex: Vec, first: Vec, second: Vec) -> bool:
    right, left = first - apex, second - apex
    if cross(right, left) < 0.0:
        right, left = left, right
    if len(terrain.cells) > 0:
        for index in bits_of(walls_in_view(terrain, apex, first, second)):
            wall = terrain.strict_walls[index]
            if _cuts_triangle(Segment(wall.start - apex, wall.end - apex), right, left):
                return False
        return True
    reach = ticks_in(terrain, math.sqrt(larger(squared(right), squared(left))))
    octant, last_octant = octant_of(right), octant_of(left)
    while True:
        for near in walls_near(terrain, apex, octant):
            if near.ticks > reach:
                break
            wall = terrain.strict_walls[near.wall]
            if _cuts_triangle(Segment(wall.start - apex, wall.end - apex), right, left):
                return False
        if octant == last_octant:
            return True
        octant = (octant + 1) % OCTANTS


@kernel
def _cuts_triangle(wall: Segment, right: Vec, left: Vec) -> bool:
    """Whether a wall that faces the origin meets the triangle of the origin, `right` and `left`."""
    base = Segment(right, left)
    faces_away = cross(wall.start, wall.end) < 0.0
    stays_behind = (side_of(wall, right) >= 0.0) & (side_of(wall, left) >= 0.0)
    if faces_away | stays_behind:
        return False
    is_right = (cross(right, wall.start) < 0.0) & (cross(right, wall.end) < 0.0)
    is_left = (cross(left, wall.start) > 0.0) & (cross(left, wall.end) > 0.0)
    is_beyond = (side_of(base, wall.start) < 0.0) & (side_of(base, wall.end) < 0.0)
    return not (is_right | is_left | is_beyond)


@kernel
def disc_tangents(apex: Vec, centre: Vec, radius: float) -> tuple[Vec, Vec]:
    """Where the right and the left tangent from a point outside a disc touch it."""
    axis = centre - apex
    length_squared = larger(squared(axis) - radius * radius, 0.0)
    foot = apex + axis * (length_squared / squared(axis))
    across = Vec(-axis.y, axis.x) * (radius * math.sqrt(length_squared) / squared(axis))
    return foot - across, foot + across


@kernel
def disc_hull_is_free(terrain: Terrain, apex: Vec, centre: Vec, radius: float) -> bool:
    """Whether the convex hull of a point and a disc is free."""
    gap = norm(centre - apex)
    reach = ticks_in(terrain, gap + radius)
    for near in walls_near(terrain, apex, ALL_ROUND):
        if near.ticks > reach:
            break
        if squared(nearest_on(terrain.strict_walls[near.wall], centre) - centre) < radius * radius:
            return False
    if gap <= radius:
        return True
    right, left = disc_tangents(apex, centre, radius)
    return triangle_is_free(terrain, apex, right, left)
