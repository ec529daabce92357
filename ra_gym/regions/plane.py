"""Points, lengths and circles, as the shapes of this package check and draw them."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.free_space import Outline

CIRCLE = np.linspace(0, 2 * np.pi, 256, endpoint=False)
"""The bearings of a drawn circle's vertices. Its chords fall short by 0.0075% of the radius."""


def unit_vectors(bearings: ArrayLike) -> NDArray[np.float64]:
    return np.stack([np.cos(bearings), np.sin(bearings)], axis=-1)


def cross(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def disc(centre: NDArray[np.float64], radius: float) -> shapely.Polygon:
    return shapely.Polygon(centre + radius * unit_vectors(CIRCLE)) if radius > 0 else shapely.Polygon()


def jutting_corners(walls: Outline) -> NDArray[np.float64]:
    """The vertices that jut into free space. Shortest paths bend only there."""
    return walls.starts[cross(walls.directions[walls.preceding], walls.directions) < 0]


def numbers_of(given: ArrayLike, name: str) -> NDArray[np.float64]:
    try:
        numbers = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise ScenarioError(f"{name}: expected finite numbers, but got {given!r}")
    return numbers


def point_of(given: ArrayLike, name: str) -> NDArray[np.float64]:
    point = numbers_of(given, name)
    if point.shape != (2,):
        raise ScenarioError(f"{name}: expected one position [x, y], but got {given!r}")
    return point


def points_of(given: ArrayLike, name: str) -> NDArray[np.float64]:
    points = np.atleast_2d(numbers_of(given, name))
    if points.shape[1:] != (2,) or not len(points):
        raise ScenarioError(f"{name}: expected positions [[x, y], ...], but got {given!r}")
    return points


def length_of(given: float, name: str) -> float:
    length = numbers_of(given, name)
    if length.shape != () or length < 0:
        raise ScenarioError(f"{name}: expected one number that is not negative, but got {given!r}")
    return float(length)
