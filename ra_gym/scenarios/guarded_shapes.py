"""Finds the convex set that the proofs guard in place of some goals, or says why there is none."""

from dataclasses import dataclass

import numpy as np
import shapely

from ra_gym.geometry.free_space import Outline, polygons_of
from ra_gym.geometry.offsets import behind_line, grown, is_convex, lies_in
from ra_gym.geometry.tolerances import GAP, STRICT
from ra_gym.scenarios.spaces import Spaces


@dataclass(frozen=True, eq=False)
class GuardedShape:
    """In local coordinates. Every reachable point of its goals is within `margin` of `shape`."""

    goals: tuple[int, ...]
    shape: shapely.Polygon
    margin: float
    is_exact: bool = False  # It is its one goal, and lies in every space.


class UnguardableError(Exception):
    """The message says why, and what would mend it."""


def guarded_shapes(spaces: Spaces) -> list[GuardedShape]:
    """One for each goal that an evader can reach."""
    goals = [goal for goal in range(len(spaces.goals)) if not spaces.reachable(goal).is_empty]
    return [guarded_shape(spaces, (goal,)) for goal in goals]


def guarded_shape(spaces: Spaces, goals: tuple[int, ...]) -> GuardedShape:
    epsilon, first = spaces.epsilon, spaces.goals[goals[0]]
    is_alone = len(goals) == 1 and not spaces.budget.sensing and is_convex(first, epsilon)
    if is_alone and lies_in(first, spaces.pursuers, epsilon) and lies_in(first, spaces.evaders, epsilon):
        return GuardedShape(goals, first, 0.0, is_exact=True)
    covered = shapely.union_all([spaces.guarded_part(goal) for goal in goals])
    shape = _cut_to_fit(spaces.near_goal(covered.convex_hull).convex_hull, spaces.pursuers, epsilon)
    name = f"goal {goals[0]}" if len(spaces.goals) > 1 else "the goal"
    if shape.buffer(-GAP * epsilon).is_empty:
        raise UnguardableError(
            f"the pursuers have no room at {name}: make it larger, or move it off the walls"
        )
    margin = _farthest(covered, shape)
    if not _captures_have_sight(spaces, shape, shapely.union_all([spaces.reachable(goal) for goal in goals])):
        raise UnguardableError(
            f"{name} reaches {margin:.3g} beyond any convex set that was found for it, and a wall may "
            "hide that "
            "part from a pursuer: move it off the walls, or give it as several convex goals"
        )
    return GuardedShape(goals, shape, margin + epsilon if margin > epsilon / 1000 else 0.0)


def _farthest(region: shapely.Geometry, convex: shapely.Polygon) -> float:
    return float(shapely.distance(shapely.points(shapely.get_coordinates(region)), convex).max())


def _cut_to_fit(hull: shapely.Polygon, space: shapely.Geometry, epsilon: float) -> shapely.Polygon:
    """While a wall enters it, cut at that wall's point nearest to the middle, square to the line."""
    if lies_in(hull, space, epsilon * STRICT / 10):
        return hull
    inside = max(polygons_of(hull.intersection(space)), key=lambda part: part.area)
    middle = inside.centroid
    roomiest = shapely.maximum_inscribed_circle(inside, inside.area / inside.length / 20)
    if not inside.contains(middle) or middle.distance(inside.boundary) < roomiest.length / 2:
        middle = shapely.get_point(roomiest, 0)  # The centroid of an L is in the wall that it bends round.
    walls, centre = Outline.of(space).segments, np.array(middle.coords[0])
    walls = walls[shapely.dwithin(hull, walls, epsilon)]
    for wall in walls[np.argsort(shapely.distance(middle, walls), kind="stable")]:
        if hull.dwithin(wall, epsilon / 2):
            nearest = shapely.get_coordinates(shapely.shortest_line(middle, wall))[1]
            normal = (nearest - centre) / np.linalg.norm(nearest - centre)
            hull = behind_line(hull, nearest - epsilon * normal, normal)
    return hull


def _captures_have_sight(spaces: Spaces, shape: shapely.Polygon, goals: shapely.Geometry) -> bool:
    """Whether a pursuer that sees all of the set sees an evader within its radius that touches a goal."""
    if _farthest(goals, shape) <= spaces.budget.clearance + spaces.epsilon / 1000:
        return True
    near = grown(shape, float(spaces.budget.capture_radii.max())).intersection(spaces.true)
    room = min(polygons_of(near), key=shape.centroid.distance)
    return is_convex(room, STRICT * spaces.epsilon) and lies_in(goals, room, spaces.epsilon)
