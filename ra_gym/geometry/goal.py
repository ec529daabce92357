"""A convex goal: its nearest point, who sees all of it, and the shortest paths to it."""

import math

from ra_gym.compiled.language import Int16, Int32, Record, Span, Table, kernel
from ra_gym.geometry.routes import NO_CORNER, UNKNOWN, Route, View, best_corner, straight_route
from ra_gym.geometry.sight import can_walk, triangle_is_free
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Segment, Vec, cross, dot, larger, nearest_on, smaller, squared


class GoalEdge(Record):
    """The goal lies on its left."""

    start: Vec
    end: Vec
    direction: Vec
    length: float


class Goal(Record):
    edges: Span[GoalEdge]
    centre: Vec
    inradius: float  # from the centre to the nearest edge's line
    rim: Span[Vec]  # close points round the boundary, every vertex among them, the first again at the end

    # Targets are the places with distance tables: each edge, and then points, as segments of no length.
    targets: Span[Segment]
    marks: Span[Int32]  # the targets that are fixed points of the boundary
    anchors: Span[Int32]  # the goal's vertices, and the vertices of free space that see all the goal
    is_tight: bool  # Then the anchors are all the posts, and their zones are cut.
    onward: Table[float]  # [target][corner]: the length of the shortest path
    last_corners: Table[Int16]  # [target][corner]: where that path last bends
    onward_to_goal: Span[float]
    last_corners_to_goal: Span[Int16]


@kernel
def height_above(edge: GoalEdge, point: Vec) -> float:
    """Positive where the edge faces the point. A point that no edge faces touches the goal."""
    return cross(point - edge.start, edge.direction)


@kernel
def nearest_in_goal(goal: Goal, point: Vec) -> Vec:
    nearest, least = point, math.inf
    for edge in goal.edges:
        if height_above(edge, point) > 0.0:
            along = dot(point - edge.start, edge.direction)
            if 0.0 <= along <= edge.length:
                return edge.start + edge.direction * along
            vertex = edge.start if along < 0.0 else edge.end
            if squared(vertex - point) < least:
                nearest, least = vertex, squared(vertex - point)
    return nearest


@kernel
def deeper_in_goal(goal: Goal, point: Vec, depth: float) -> Vec:
    """A point near this goal point that is at least `depth` inside."""
    return point + (goal.centre - point) * smaller(depth / goal.inradius, 1.0)


@kernel
def first_touch(goal: Goal, start: Vec, end: Vec) -> float:
    """The share of a move after which it first touches the goal, or inf."""
    enters, leaves = 0.0, 1.0
    for edge in goal.edges:
        before, after = height_above(edge, start), height_above(edge, end)
        if before > 0.0 and after > 0.0:
            return math.inf
        if before > 0.0:
            enters = larger(enters, before / (before - after))
        elif after > 0.0:
            leaves = smaller(leaves, before / (before - after))
    return enters if enters <= leaves else math.inf


@kernel
def covering_points(goal: Goal, point: Vec) -> tuple[Vec, Vec]:
    """The goal's rightmost and leftmost vertex as seen from `point`. From inside, both are that point."""
    right, left = point, point
    was_facing = height_above(goal.edges[len(goal.edges) - 1], point) > 0.0
    for edge in goal.edges:
        is_facing = height_above(edge, point) > 0.0
        left = edge.start if is_facing & (not was_facing) else left
        right = edge.start if was_facing & (not is_facing) else right
        was_facing = is_facing
    return right, left


@kernel
def is_goal_visible(terrain: Terrain, goal: Goal, point: Vec) -> bool:
    right, left = covering_points(goal, point)
    return triangle_is_free(terrain, point, right, left)


@kernel
def sees_goal(terrain: Terrain, goal: Goal, view: View) -> bool:
    if view.sees_goal == UNKNOWN:
        view.sees_goal = is_goal_visible(terrain, goal, view.point)
    return view.sees_goal != 0


@kernel
def route_to_goal(terrain: Terrain, goal: Goal, view: View) -> Route:
    nearest = nearest_in_goal(goal, view.point)
    if can_walk(terrain, view.point, nearest):
        return straight_route(view.point, nearest)
    first, length = best_corner(terrain, view, goal.onward_to_goal, math.inf)
    if first == NO_CORNER:
        return Route(math.inf, NO_CORNER, NO_CORNER, nearest)
    last = goal.last_corners_to_goal[first]
    return Route(length, first, last, nearest_in_goal(goal, terrain.corners[last].point))


@kernel
def route_to_target(terrain: Terrain, goal: Goal, view: View, target: int) -> Route:
    remembered = view.routes[target]
    if remembered.stamp != view.stamp:
        remembered.stamp, remembered.route = view.stamp, _find_route(terrain, goal, view, target)
    return remembered.route


@kernel
def _find_route(terrain: Terrain, goal: Goal, view: View, target: int) -> Route:
    nearest = nearest_on(goal.targets[target], view.point)
    if can_walk(terrain, view.point, nearest):
        return straight_route(view.point, nearest)
    first, length = best_corner(terrain, view, goal.onward[target], math.inf)
    if first == NO_CORNER:
        return Route(math.inf, NO_CORNER, NO_CORNER, nearest)
    last = goal.last_corners[target][first]
    return Route(length, first, last, nearest_on(goal.targets[target], terrain.corners[last].point))
