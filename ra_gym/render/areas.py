"""The areas that a picture shades for an assignment, as outlines in the map's coordinates."""

from functools import lru_cache

import numpy as np
import shapely

from ra_gym.geometry.free_space import polygons_of
from ra_gym.geometry.oval import common_outline
from ra_gym.render.canvas import Points, circle
from ra_gym.render.frame import Frame, Link
from ra_gym.scenarios.scenario import Scenario

_BEARINGS = circle((0, 0), 1, corners=360)
_RIM_PIECES = 48


def evasion_outline(scenario: Scenario, frame: Frame, link: Link) -> Points:
    """The edge of the region that the evader reaches before its pursuers can capture it, in the open.

    Shape (n, 2), and n = 0 if the evader is within a capture radius or the region has no bound.
    """
    members = list(link.pursuers)
    evader = np.array(frame.evaders[link.evader])
    gaps = evader - np.array(frame.pursuers)[members]
    speeds, radii = scenario.pursuer_speeds[members], scenario.capture_radii[members]
    evader_speed = scenario.evader_speeds[link.evader]
    if (np.linalg.norm(gaps, axis=1) <= radii).any() or not (0 < evader_speed < speeds.min()):
        return np.empty((0, 2))
    return evader + common_outline(gaps, speeds / evader_speed, radii, _BEARINGS)


@lru_cache(maxsize=256)
def zone_outlines(scenario: Scenario, post: tuple[float, float], pursuer: int, evader: int) -> list[Points]:
    """From where the evader beats a pursuer at `post` to the goal, less what walls cut off from the goal."""
    arena, speed = scenario.arena, scenario.evader_speeds[evader]
    goal = arena.to_local(scenario.goal)
    rim = shapely.get_coordinates(shapely.segmentize(goal.exterior, goal.length / _RIM_PIECES))
    lead = np.linalg.norm(rim + arena.origin - post, axis=1) - scenario.capture_radii[pursuer]
    radii = np.clip(lead * speed / scenario.pursuer_speeds[pursuer], 0, arena.diameter)
    discs = rim[:, None] + radii[:, None, None] * _BEARINGS[::5]
    capsules = shapely.convex_hull(shapely.multipoints(np.hstack([discs[:-1], discs[1:]])))
    whole = shapely.union_all([goal, *polygons_of(shapely.GeometryCollection(list(capsules)))])
    # Parts that are less than a step of the evader apart count as joined.
    widened = whole.buffer(speed * scenario.dt).intersection(arena.local_space)
    joined = min(polygons_of(widened), key=goal.centroid.distance)
    parts = polygons_of(whole.intersection(joined))
    return [shapely.get_coordinates(part.exterior) + arena.origin for part in parts]
