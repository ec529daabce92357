"""Shortest paths from a view to the goal, by the tables of the view's own space."""

import math

from ra_gym.compiled.language import kernel
from ra_gym.geometry.convex import nearest_in
from ra_gym.geometry.routes import NO_CORNER, Route, View, best_corner, straight_route
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.vectors import nearest_on


@kernel
def route_to_goal(view: View) -> Route:
    space, terrain = view.space, view.space.terrain
    nearest = nearest_in(space.goal, view.point)
    if can_walk(terrain, view.point, nearest):
        return straight_route(view.point, nearest)
    first, length = best_corner(view, space.onward_to_goal, math.inf)
    if first == NO_CORNER:
        return Route(math.inf, NO_CORNER, NO_CORNER, nearest)
    last = space.last_corners_to_goal[first]
    return Route(length, first, last, nearest_in(space.goal, terrain.corners[last].point))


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
