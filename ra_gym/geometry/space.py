"""Where some players move: a terrain, with the goals in it and the tables of the paths to them."""

import math

from ra_gym.compiled.language import Int16, Int32, Record, Span, Table, UInt16, extra, kernel, part
from ra_gym.compiled.memory import Pinned
from ra_gym.geometry.convex import Convex, first_touch, nearest_in
from ra_gym.geometry.terrain import Terrain, cell_of
from ra_gym.geometry.tolerances import TIE
from ra_gym.geometry.vectors import Segment, Vec, clamp, larger, nearest_on, norm, side_of, smaller, squared


class Piece(Record):
    """A convex piece of a goal, as far as that lies in one space."""

    shape: Convex
    goal: int
    middle: Vec  # of the whole goal
    onward: Span[float]  # for each corner, the length of the shortest path
    last_corners: Span[Int16]  # and where that path last bends


class Space(Record):
    key: int  # Spaces that are equal are one record, and so have one key.
    terrain: Terrain
    pieces: Span[Piece]
    graze: float  # how near a piece's vertex is a touch, or 0 in the paper's game
    # Targets are the places with tables: each edge of a piece, and then points, as segments of no length.
    targets: Span[Segment]
    marks: Span[Int32]  # the targets that are fixed points of a piece's boundary
    pieces_of_targets: Span[Int16]  # for the edges and the marks, which come first
    onward: Table[float]  # [target][corner]
    last_corners: Table[Int16]
    # For each cell, the walls that may be the nearest. The true map has none: every player is in it.
    closest: Span[UInt16]
    closest_starts: Span[int]


def bare_space(terrain: Pinned[Terrain]) -> Pinned[Space]:
    """With no goal."""
    space = Pinned(Space, terrain=terrain)
    space["key"] = space.address
    return space


@kernel
def nearest_free(space: Space, point: Vec) -> Vec:
    """For a point of any space."""
    return _nearest_free(space, point) if len(space.closest) > 0 else point


@extra
def _nearest_free(space: Space, point: Vec) -> Vec:
    terrain, rounding = space.terrain, TIE * space.terrain.epsilon
    within = Vec(clamp(point.x, terrain.low.x, terrain.high.x), clamp(point.y, terrain.low.y, terrain.high.y))
    cell, nearest, least, height = cell_of(terrain, within), within, math.inf, 0.0
    for index in part(space.closest, space.closest_starts[cell], space.closest_starts[cell + 1]):
        wall = terrain.walls[index]
        foot = nearest_on(wall, within)
        gap, above = norm(foot - within), side_of(wall, within) / norm(wall.end - wall.start)
        if gap <= least + rounding:
            # Two walls tie at their vertex, and the one whose line is further away tells the side.
            height = above if gap < least - rounding else height + above
            nearest, least = foot, gap
    return within if height >= -2.0 * rounding else nearest


@kernel
def nearest_in_goal(space: Space, point: Vec) -> Vec:
    """In a straight line."""
    return (
        _nearest_in_any(space, point) if len(space.pieces) > 1 else nearest_in(space.pieces[0].shape, point)
    )


@extra
def _nearest_in_any(space: Space, point: Vec) -> Vec:
    nearest, least = point, math.inf
    for piece in space.pieces:
        candidate = nearest_in(piece.shape, point)
        if squared(candidate - point) < least:
            nearest, least = candidate, squared(candidate - point)
    return nearest


@kernel
def first_goal_touched(space: Space, start: Vec, end: Vec) -> tuple[float, int]:
    """The share of a move after which it first touches a goal, or inf, and which goal."""
    if space.graze > 0.0:
        return _first_of_any(space, start, end)
    return first_touch(space.pieces[0].shape, start, end), space.pieces[0].goal


@extra
def _first_of_any(space: Space, start: Vec, end: Vec) -> tuple[float, int]:
    """A move along a wall that cuts a goal runs along a piece's edge, where rounding could make it miss."""
    earliest, goal, move = math.inf, 0, Segment(start, end)
    for piece in space.pieces:
        share = first_touch(piece.shape, start, end)
        for edge in piece.shape.edges:
            foot = nearest_on(move, edge.start)
            if squared(foot - edge.start) <= space.graze**2:
                share = smaller(share, norm(foot - start) / larger(norm(end - start), space.graze))
        earliest, goal = (share, piece.goal) if share < earliest else (earliest, goal)
    return earliest, goal
