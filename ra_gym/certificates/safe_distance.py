"""The paper's safe distance ϱ and its kin, for any position."""

import itertools
import math
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.certificates.evasion_region import closest_to_goal, has_evasion_region
from ra_gym.certificates.margin import Coalition, Racer, has_margin, margin_and_point
from ra_gym.compiled.entries import Entry, entry
from ra_gym.compiled.language import Span
from ra_gym.errors import ScenarioError
from ra_gym.geometry.convex import Convex, convex_of, nearest_in
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.tolerances import CONVERGED, EPSILON
from ra_gym.geometry.vectors import Vec, norm

Point = NDArray[np.float64]
Polygon: TypeAlias = shapely.Polygon | ArrayLike


def safe_distance(
    goal: Polygon, pursuers: ArrayLike, evader: ArrayLike, speed_ratios: ArrayLike, capture_radii: ArrayLike
) -> float:
    """The distance from the goal to the evasion region, with no regard to obstacles.

    Args:
        goal: A convex polygon, or its vertices.
        pursuers: Positions, of shape (n, 2).
        evader: A position.
        speed_ratios: Each pursuer's speed over the evader's, above 1: one number, or one a pursuer.
        capture_radii: At least 0: one number, or one a pursuer.

    Returns:
        -inf where the two overlap, and inf where the region is empty because the evader is within a radius.
    """
    return closest_point(goal, pursuers, evader, speed_ratios, capture_radii)[0]


def closest_point(
    goal: Polygon, pursuers: ArrayLike, evader: ArrayLike, speed_ratios: ArrayLike, capture_radii: ArrayLike
) -> tuple[float, Point | None]:
    """The safe distance, and x_I if that distance is finite."""
    distance, point = _most_over_pairs(_closest_point, goal, pursuers, evader, speed_ratios, capture_radii)
    return distance, point if math.isfinite(distance) else None


def capped_margin(
    goal: Polygon, pursuers: ArrayLike, evader: ArrayLike, speed_ratios: ArrayLike, capture_radii: ArrayLike
) -> tuple[float, Point]:
    """min(μ, cap) and y*, for one or two pursuers and an evader outside the goal."""
    return _most_over_pairs(_capped_margin, goal, pursuers, evader, speed_ratios, capture_radii)


def _most_over_pairs(
    measure: Entry, goal: Polygon, pursuers: ArrayLike, evader: ArrayLike, ratios: ArrayLike, radii: ArrayLike
) -> tuple[float, Point]:
    """In the plane, at most two of the members' convex regions decide the distance (Helly's theorem)."""
    positions, origin = _numbers(pursuers, "pursuers"), _numbers(evader, "evader")
    if origin.shape != (2,) or positions.shape[-1:] != (2,) or positions.ndim > 2 or positions.size == 0:
        raise ScenarioError("give the evader as [x, y], and the pursuers as [[x, y], ...]")
    positions = positions.reshape(-1, 2) - origin
    ratios, radii = _for_each(ratios, "speed_ratios", positions), _for_each(radii, "capture_radii", positions)
    if ratios.min() <= 1 or radii.min() < 0:
        raise ScenarioError("speed_ratios must be above 1, and capture_radii at least 0")
    shape, racers = convex_of(_convex_outline(goal, origin)), list(zip(positions, ratios, radii, strict=True))
    results = []
    for first, second in itertools.combinations(racers, 2) if len(racers) > 1 else [(racers[0], racers[0])]:
        point = np.zeros((1, 2))
        results.append((measure(shape, first, second, len(racers), point), point[0] + origin))
    return max(results, key=lambda result: result[0])


def _numbers(given: ArrayLike, name: str) -> NDArray[np.float64]:
    try:
        numbers = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise ScenarioError(f"{name} must be made of numbers") from None
    if not np.isfinite(numbers).all():
        raise ScenarioError(f"{name} must be finite")
    return numbers


def _for_each(given: ArrayLike, name: str, positions: NDArray[np.float64]) -> NDArray[np.float64]:
    numbers = _numbers(given, name)
    if numbers.shape not in ((), (1,), (len(positions),)):
        raise ScenarioError(f"{name} must be one number, or one for each of the {len(positions)} pursuers")
    return np.broadcast_to(numbers, len(positions))


def _convex_outline(goal: Polygon, origin: Point) -> Outline:
    vertices = _numbers(shapely.get_coordinates(goal) if isinstance(goal, shapely.Geometry) else goal, "goal")
    if vertices.ndim == 2 and vertices.shape[1] == 2 and len(vertices) >= 3:
        polygon = shapely.Polygon(vertices - origin)
        hull = polygon.convex_hull
        if hull.area > 0 and hull.area - polygon.area <= EPSILON * hull.length**2:
            return Outline.of(hull)
    raise ScenarioError("the goal must be a convex polygon")


@entry
def _closest_point(goal: Convex, first: Racer, second: Racer, members: int, found: Span[Vec]) -> float:
    coalition, evader = Coalition(first, second, members > 1), Vec(0.0, 0.0)
    if not has_evasion_region(coalition, evader):
        return math.inf
    if not has_margin(goal, coalition, evader, 0.0):
        return -math.inf
    found[0], _ = closest_to_goal(goal, coalition, evader, 0.0, CONVERGED)
    return norm(nearest_in(goal, found[0]) - found[0])


@entry
def _capped_margin(goal: Convex, first: Racer, second: Racer, members: int, found: Span[Vec]) -> float:
    margin, found[0] = margin_and_point(goal, Coalition(first, second, members > 1), Vec(0.0, 0.0))
    return margin
