"""Corners, and the checks on the points and lengths that this package's shapes are given."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.shapes import cross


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
