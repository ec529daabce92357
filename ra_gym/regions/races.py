"""The points to which an evader wins a straight race: the paper's equations (2), (3) and Definition 7."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.oval import common_outline
from ra_gym.geometry.shapes import CIRCLE, disc, unit_vectors
from ra_gym.regions.plane import length_of, numbers_of, point_of, points_of


def apollonius_disc(
    pursuer: ArrayLike, evader: ArrayLike, speed_ratio: float, delta: float = 0.0
) -> shapely.Polygon:
    """The points that the evader reaches no later than the pursuer, in the open, widened by `delta`.

    With `delta` equal to the evader's step, speed × dt, this is the disc that onsite winning freezes.
    """
    pursuer, evader = point_of(pursuer, "pursuer"), point_of(evader, "evader")
    (ratio,) = _speed_ratios(speed_ratio, 1, "speed_ratio")
    offset = (evader - pursuer) / (ratio**2 - 1)
    return disc(evader + offset, float(ratio * np.linalg.norm(offset)) + length_of(delta, "delta"))


def evasion_region(
    pursuers: ArrayLike, evader: ArrayLike, speed_ratios: ArrayLike, capture_radii: ArrayLike
) -> shapely.Polygon:
    """The points that the evader reaches before any of the pursuers can capture it, in the open.

    It is convex, and empty if the evader is within a capture radius. Its distance from the goal is
    `ra_gym.safe_distance`. Ratios and radii are one number, or one for each pursuer.
    """
    pursuers, evader = points_of(pursuers, "pursuers"), point_of(evader, "evader")
    ratios = _speed_ratios(speed_ratios, len(pursuers), "speed_ratios")
    radii = _one_each(capture_radii, len(pursuers), "capture_radii")
    if (radii < 0).any():
        raise ScenarioError(f"capture_radii: a radius cannot be negative, but got {capture_radii!r}")
    if (np.linalg.norm(pursuers - evader, axis=1) <= radii).any():
        return shapely.Polygon()
    # Seen from the evader, the oval of a slow pursuer is long: it needs more bearings than a circle.
    bearings = unit_vectors(np.linspace(0, 2 * np.pi, 8 * len(CIRCLE), endpoint=False))
    return shapely.Polygon(evader + common_outline(evader - pursuers, ratios, radii, bearings))


def _speed_ratios(given: ArrayLike, count: int, name: str) -> NDArray[np.float64]:
    ratios = _one_each(given, count, name)
    if (ratios <= 1).any():
        raise ScenarioError(f"{name}: the shape is unbounded unless the ratio is above 1, but got {given!r}")
    return ratios


def _one_each(given: ArrayLike, count: int, name: str) -> NDArray[np.float64]:
    numbers = numbers_of(given, name)
    if numbers.shape not in ((), (count,)):
        raise ScenarioError(f"{name}: expected one number, or one for each pursuer, but got {given!r}")
    return np.broadcast_to(numbers, count)
