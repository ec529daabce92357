"""Walls and goals for the hard maps that press tight certificates, the shield and bodies."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import affinity
from shapely.ops import substring

from ra_gym.scenarios.generators import FAMILIES, WALL, Layout

# A map is drawn in a square of this side about (0, 0), then turned, scaled and moved.
SIZE = 20.0


def _thickness(rng: np.random.Generator, is_thin: bool) -> float:
    return SIZE * 10 ** rng.uniform(-7, -3) if is_thin else rng.uniform(0.05, WALL)


def _indoors(rng: np.random.Generator, is_thin: bool) -> Layout:
    """One of the generated mazes or floors of rooms, with its walls made thinner."""
    walls, goal = FAMILIES[("maze", "rooms")[rng.integers(2)]](rng, SIZE)
    inset = (WALL - _thickness(rng, is_thin)) / 2 * np.array([1, 1, -1, -1])
    boxes = shapely.box(*(shapely.bounds(walls) + inset - SIZE / 2).T)
    return list(boxes), affinity.translate(goal, -SIZE / 2, -SIZE / 2)


def _fenced_goal(rng: np.random.Generator, is_thin: bool) -> Layout:
    """Fences part of the way round the goal, and spurs off them, whose ends lie all about a zone's edge."""
    goal = blob(rng, rng.uniform(-3, 3, 2), rng.uniform((1, 0.3), (5, 2.5)), rng.integers(3, 7))
    width, lines = _thickness(rng, is_thin), []
    for gap in width + 10 ** rng.uniform(-2.5, 0.4, rng.integers(1, 3)):
        ring = shapely.get_coordinates(goal.buffer(gap, join_style="mitre", mitre_limit=2).exterior)
        twice_round, start = shapely.LineString([*ring, *ring[1:]]), rng.uniform(0, 0.5)
        fence = substring(twice_round, start, start + rng.uniform(0.1, 0.45), normalized=True)
        roots = shapely.get_coordinates(fence.interpolate(rng.random(rng.integers(3)), normalized=True))
        bearings = np.arctan2(*(roots - goal.centroid.coords[0]).T[::-1]) + rng.uniform(-1, 1, len(roots))
        tips = roots + directions(bearings) * rng.uniform(0.3, 5, (len(roots), 1))
        lines += [fence, *shapely.linestrings(np.stack([roots, tips], axis=1))]
    return list(shapely.buffer(lines, width / 2, cap_style="square", join_style="mitre")), goal


def _goal_among_specks(rng: np.random.Generator, is_thin: bool) -> Layout:
    """A pursuer can see all of this goal before and after a step, and lose sight of it in between."""
    centre, count = rng.uniform(-4, 4, 2), rng.integers(12, 28)
    spots = centre + directions(rng.uniform(0, 2 * np.pi, count)) * rng.uniform(0.4, 2, (count, 1))
    specks = [blob(rng, spot, 10 ** rng.uniform(-2.3, -1.3, 2), 3) for spot in spots]
    return specks, blob(rng, centre, rng.uniform(0.03, 0.2, 2), rng.integers(3, 6))


def _doorways(rng: np.random.Generator, is_thin: bool) -> Layout:
    """Walls across the map, with doorways of any width, and posts. The goal is in a corner of one room."""
    half, (x, y) = _thickness(rng, is_thin) / 2, rng.uniform(-4, 4, 2)
    cross = shapely.box(x - half, -SIZE, x + half, SIZE).union(shapely.box(-SIZE, y - half, SIZE, y + half))
    along = rng.uniform((4, -9), (9, -1), (4, 2)).ravel()
    doors = np.vstack([np.column_stack([x + along[:4], [y] * 4]), np.column_stack([[x] * 4, y + along[4:]])])
    widths = 10 ** rng.uniform(-0.6, 0.45, (8, 1))
    walls = cross.difference(shapely.union_all(shapely.box(*(doors - widths / 2).T, *(doors + widths / 2).T)))
    posts = [
        blob(rng, spot, 10 ** rng.uniform(-2, -0.5, 2), 4)
        for spot in rng.uniform((x - 6, y - 6), (x + 6, y + 6), (rng.integers(2, 7), 2))
    ]
    corner = np.array([x, y]) + half
    return [*shapely.get_parts(walls), *posts], shapely.box(*corner, *(corner + rng.uniform(1, 3.5, 2)))


# Each takes a random generator, and whether its walls are thin.
LAYOUTS: dict[str, Callable[[np.random.Generator, bool], Layout]] = {
    "a maze or rooms": _indoors,
    "fences round the goal": _fenced_goal,
    "a small goal among specks": _goal_among_specks,
    "doorways, posts and a goal in a corner": _doorways,
}
CUTTING = ("a maze or rooms", "fences round the goal")  # Their walls cut danger zones.


def blob(
    rng: np.random.Generator, centre: NDArray, axes: NDArray, corners: int | np.integer
) -> shapely.Polygon:
    """A convex polygon on an ellipse that is turned at random."""
    angles = (np.arange(corners) + rng.uniform(0, 0.7, corners)) * 2 * np.pi / corners
    return affinity.rotate(shapely.Polygon(centre + axes * directions(angles)), rng.uniform(0, 360))


def directions(angles: NDArray | float) -> NDArray[np.float64]:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)
