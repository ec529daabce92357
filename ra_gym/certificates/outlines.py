"""The area that each certificate speaks of, as outlines in the map's coordinates, for pictures."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ra_gym.certificates.anchor import danger_radius
from ra_gym.certificates.margin import Racer
from ra_gym.geometry.free_space import areas_of, polygons_of
from ra_gym.geometry.oval import common_outline
from ra_gym.geometry.queries import Points
from ra_gym.geometry.shapes import CIRCLE, unit_vectors
from ra_gym.geometry.vectors import Vec
from ra_gym.scenarios.guarded_shapes import GuardedShape, UnguardableError, guarded_shape
from ra_gym.scenarios.scenario import Scenario

_BEARINGS = unit_vectors(CIRCLE)
_RIM_PIECES = 48


def outlines_of(scenario: Scenario, hold: Any, twins: ArrayLike, evaders: ArrayLike) -> list[Points]:
    """For anything with the fields of an `Assignment`, and the positions at that moment."""
    members = list(hold.pursuers)
    ratios = scenario.pursuer_speeds[members] / scenario.evader_speeds[hold.evader]
    if hold.disc is not None:
        return [hold.disc[:2] + hold.disc[2] * _BEARINGS]
    goals = hold.goals or tuple(range(len(scenario.goals)))
    if hold.mode == "goal_visible":
        guarded, evader = _guarded(scenario, goals), np.asarray(evaders)[hold.evader]
        gaps, radii = (
            evader - np.asarray(twins)[members],
            scenario._spaces.budget.left[members] - guarded.margin,
        )
        is_bounded = (np.linalg.norm(gaps, axis=1) > radii).all() and ratios.min() > 1
        return [evader + common_outline(gaps, ratios, radii, _BEARINGS)] if is_bounded else []
    if hold.mode == "anchor" and hold.path and scenario.certificates == "tight":
        return _cut_zone(scenario, goals, hold.path[-1], members[0], hold.evader)
    return []


@lru_cache(maxsize=64)
def _guarded(scenario: Scenario, goals: tuple[int, ...]) -> GuardedShape:
    try:
        return guarded_shape(scenario._spaces, goals)
    except UnguardableError:  # A recording may say anything.
        return GuardedShape(goals, scenario.arena.to_local(scenario.goal).convex_hull, 0.0)


@lru_cache(maxsize=256)
def _cut_zone(
    scenario: Scenario, goals: tuple[int, ...], post: tuple[float, float], pursuer: int, evader: int
) -> list[Points]:
    arena, speed, guarded = scenario.arena, scenario.evader_speeds[evader], _guarded(scenario, goals)
    shape, ratio = guarded.shape, scenario.pursuer_speeds[pursuer] / speed
    guard = Racer(Vec(*(post - arena.origin)), ratio, scenario._spaces.budget.left[pursuer] - guarded.margin)
    rim = shapely.get_coordinates(shapely.segmentize(shape.exterior, shape.length / _RIM_PIECES))
    radii = np.minimum([danger_radius(guard, Vec(*point)) + guarded.margin for point in rim], arena.diameter)
    discs = rim[:, None] + radii[:, None, None] * _BEARINGS[::4]
    capsules = shapely.convex_hull(shapely.multipoints(np.hstack([discs[:-1], discs[1:]])))
    whole = shapely.union_all([shape, *polygons_of(shapely.GeometryCollection(list(capsules)))])
    # Parts that are less than a step of the evader apart count as joined.
    widened = polygons_of(whole.buffer(speed * scenario.dt).intersection(scenario._spaces.evaders))
    joined = areas_of([part for part in widened if part.dwithin(shape, guarded.margin + arena.epsilon)])
    return [
        shapely.get_coordinates(part.exterior) + arena.origin
        for part in polygons_of(whole.intersection(joined))
    ]
