"""Shortest paths from a view to the goals, by the tables of the view's own space."""

import math

from ra_gym.compiled.language import extra, kernel
from ra_gym.geometry.convex import nearest_in
from ra_gym.geometry.routes import NO_CORNER, Route, View, best_corner, straight_route
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.space import Piece
from ra_gym.geometry.vectors import Vec, nearest_on, norm

ALL_GOALS = -1  # as a set of bits


@kernel
def _route_to_piece(view: View, piece: Piece, nearest: Vec) -> Route:
    terrain = view.space.terrain
    if can_walk(terrain, view.point, nearest):
        return straight_route(view.point, nearest)
    first, length = best_corner(view, piece.onward, math.inf)
    if first == NO_CORNER:
        return Route(math.inf, NO_CORNER, NO_CORNER, nearest)
    last = piece.last_corners[first]
    return Route(length, first, last, nearest_in(piece.shape, terrain.corners[last].point))


@kernel
def route_to_goal(view: View, likeliest: int) -> tuple[Route, int]:
    """To the nearest goal, with the piece in which it ends. Trying the likeliest first only saves time."""
    if len(view.space.pieces) > 1:
        return route_to_goals(view, ALL_GOALS, likeliest)
    piece = view.space.pieces[0]
    return _route_to_piece(view, piece, nearest_in(piece.shape, view.point)), 0


@extra
def route_to_goals(view: View, goals: int, likeliest: int) -> tuple[Route, int]:
    """The same, among a set of goals. Ties go to the first piece."""
    pieces, best, chosen = view.space.pieces, Route(math.inf, NO_CORNER, NO_CORNER, view.point), 0
    for turn in range(likeliest, likeliest + len(pieces)):
        place = turn if turn < len(pieces) else turn - len(pieces)
        piece = pieces[place]
        if not (goals >> piece.goal) & 1:
            continue
        remembered = view.routes[len(view.space.targets) + place]
        if remembered.stamp != view.stamp:
            nearest = nearest_in(piece.shape, view.point)
            if norm(nearest - view.point) > best.length:
                continue
            remembered.stamp, remembered.route = view.stamp, _route_to_piece(view, piece, nearest)
        length = remembered.route.length
        if length < best.length or (length == best.length and place < chosen):
            best, chosen = remembered.route, place
    return best, chosen


@kernel
def route_to_target(view: View, target: int) -> Route:
    remembered = view.routes[target]
    if remembered.stamp != view.stamp:
        remembered.stamp, remembered.route = view.stamp, _find_route(view, target)
    return remembered.route


@kernel
def _find_route(view: View, target: int) -> Route:
    space, terrain = view.space, view.space.terrain
    nearest = nearest_on(space.targets[target], view.point)
    if can_walk(terrain, view.point, nearest):
        return straight_route(view.point, nearest)
    first, length = best_corner(view, space.onward[target], math.inf)
    if first == NO_CORNER:
        return Route(math.inf, NO_CORNER, NO_CORNER, nearest)
    last = space.last_corners[target][first]
    return Route(length, first, last, nearest_on(space.targets[target], terrain.corners[last].point))
