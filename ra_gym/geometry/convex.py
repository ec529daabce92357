"""A convex polygon: its nearest point, where a move first touches it, and who sees all of it."""

import math

import numpy as np

from ra_gym.compiled.language import Record, Span, kernel
from ra_gym.compiled.memory import Pinned, columns
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.sight import triangle_is_free
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Vec, cross, dot, larger, smaller, squared


class ConvexEdge(Record):
    """The shape lies on its left."""

    start: Vec
    end: Vec
    direction: Vec
    length: float


class Convex(Record):
    edges: Span[ConvexEdge]
    centre: Vec
    inradius: float  # from the centre to the nearest edge's line


def convex_of(outline: Outline) -> Pinned[Convex]:
    starts, centre = outline.starts, outline.starts.mean(axis=0)
    edges = columns(
        ConvexEdge, start=starts, end=outline.ends, direction=outline.directions, length=outline.lengths
    )
    inradius = np.sum((centre - starts) * outline.normals, axis=1).min()
    return Pinned(Convex, edges=edges, centre=centre, inradius=inradius)


@kernel
def height_above(edge: ConvexEdge, point: Vec) -> float:
    """Positive where the edge faces the point. A point that no edge faces touches the shape."""
    return cross(point - edge.start, edge.direction)


@kernel
def nearest_in(shape: Convex, point: Vec) -> Vec:
    nearest, least = point, math.inf
    for edge in shape.edges:
        if height_above(edge, point) > 0.0:
            along = dot(point - edge.start, edge.direction)
            if 0.0 <= along <= edge.length:
                return edge.start + edge.direction * along
            vertex = edge.start if along < 0.0 else edge.end
            if squared(vertex - point) < least:
                nearest, least = vertex, squared(vertex - point)
    return nearest


@kernel
def deeper_in(shape: Convex, point: Vec, depth: float) -> Vec:
    """A point near this point of the shape that is at least `depth` inside."""
    return point + (shape.centre - point) * smaller(depth / shape.inradius, 1.0)


@kernel
def first_touch(shape: Convex, start: Vec, end: Vec) -> float:
    """The share of a move after which it first touches the shape, or inf."""
    enters, leaves = 0.0, 1.0
    for edge in shape.edges:
        before, after = height_above(edge, start), height_above(edge, end)
        if before > 0.0 and after > 0.0:
            return math.inf
        if before > 0.0:
            enters = larger(enters, before / (before - after))
        elif after > 0.0:
            leaves = smaller(leaves, before / (before - after))
    return enters if enters <= leaves else math.inf


@kernel
def covering_points(shape: Convex, point: Vec) -> tuple[Vec, Vec]:
    """The rightmost and leftmost vertex as seen from `point`. From inside, both are that point."""
    right, left = point, point
    was_facing = height_above(shape.edges[len(shape.edges) - 1], point) > 0.0
    for edge in shape.edges:
        is_facing = height_above(edge, point) > 0.0
        left = edge.start if is_facing & (not was_facing) else left
        right = edge.start if was_facing & (not is_facing) else right
        was_facing = is_facing
    return right, left


@kernel
def sees_whole(terrain: Terrain, shape: Convex, point: Vec) -> bool:
    right, left = covering_points(shape, point)
    return triangle_is_free(terrain, point, right, left)
