"""Proposes a game for a bare map: a goal, speeds and a step, in the default scenario's proportions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps.importing import ImportedMap
from ra_gym.maps.options import as_list, to_crop
from ra_gym.maps.parts import likeliest_part
from ra_gym.maps.projection import is_in_metres
from ra_gym.maps.shapes import merge, to_number, to_shape
from ra_gym.reading import blaming
from ra_gym.scenarios import rules
from ra_gym.scenarios.scenario import Scenario

# As shares of the map's side, which is the square root of its hull's area.
STEP = 1 / 200
GOAL_SIDE = 0.15
GOAL_DISTANCE = 0.25
CENTRAL = 0.3
BESIDE = 1 / 100

JOGGING = 3.0  # Metres a second.


def propose_scenario(
    imported: ImportedMap,
    name: str,
    *,
    goals: Sequence[Any] = (),
    goal_where: Sequence[str] = (),
    pursuers: int = 2,
    evaders: int = 3,
    evader_speed: float | None = None,
    speed_ratio: float = 1.5,
    capture_radius: float | None = None,
) -> tuple[Scenario, list[str]]:
    """A scenario on an imported map, and a sentence for each thing that was guessed.

    Args:
        goals: For each, numbers in the file's coordinates: a centre's two, a box's four, or its corners.
        goal_where: Conditions, as for `where`. The map's own polygons that meet them are goals too.
    """
    arena = imported.arena
    notes: list[str] = []
    part, reason = likeliest_part(arena.free_space, imported.hints)
    is_given = bool(goals or goal_where)
    with blaming("goal"):
        shapes = [_given_goal(goal, imported) for goal in goals] if is_given else [_proposed_goal(part)]
    if goal_where:
        with blaming("goal-where"):
            shapes += _goals_among_features(goal_where, imported, notes)
    checked = (
        rules.goals_of(None, shapes, arena) if len(shapes) > 1 else rules.goals_of(shapes[0], None, arena)
    )
    shape = shapely.union_all(checked)
    if not is_given:
        x, y = shape.centroid.coords[0]
        notes.append(
            f"Proposed a goal {math.sqrt(shape.area):.3g} across at [{x:.9g}, {y:.9g}]. To move it, set goal."
        )
    reachable = rules.part_with(shape, arena)
    notes += _about_part(reachable, None if is_given else reason, imported)

    speed = evader_speed or (JOGGING if is_in_metres(arena.crs) else 1.0)
    dt = None if capture_radius else _short(STEP * _side(reachable) / speed, 1)
    radius = capture_radius or _short(3 * speed_ratio * speed * (dt or 0), 15)
    farthest = shapely.distance(shapely.points(reachable.exterior.coords), shape).max()
    distance = _short(min(GOAL_DISTANCE * _side(reachable), farthest / 2), 2)
    scenario = Scenario(
        version=2,
        name=name,
        arena=arena,
        goals=list(checked),
        pursuers={"count": pursuers, "speed": _short(speed_ratio * speed, 15), "capture_radius": radius},
        evaders={"count": evaders, "speed": speed, "min_goal_distance": distance},
        dt=dt,
    )
    notes.append(
        f"Set {pursuers} v {evaders} at speeds {scenario.pursuer_speeds[0]:g} and {speed:g}, "
        f"with capture radius {radius:g}, dt {scenario.dt:g} and {scenario.max_steps:,} steps. "
        f"Evaders start at least {distance:g} from the goal."
    )
    return scenario, notes


def _about_part(part: shapely.Polygon, reason: str | None, imported: ImportedMap) -> list[str]:
    """Where the game is played, and how to play it elsewhere. With no `reason`, the caller's goal decided."""
    free_space, building, notes = imported.arena.free_space, imported.hints.building, []
    if others := [other for other in polygons_of(free_space) if other != part]:
        which, share = reason or "the one with the goal", 1 - part.area / free_space.area
        notes.append(
            f"The free space has {len(others) + 1:,} parts. The game is in {which}, "
            f"and nobody starts in the other {100 * share:.3g}%."
        )
        if reason:
            centre, edge = _roomiest(max(others, key=lambda other: other.area))
            spot = imported.projection.written(centre[None], math.dist(centre, edge) / 2)
            notes[-1] += f" For the largest of the others, set inside to {spot}."
    if building is not None and building.area / 2 < part.intersection(building).area < 0.75 * part.area:
        box = imported.projection.written(np.reshape(building.bounds, (2, 2)), building.length / 2000)
        notes.append(f"An opening leads outdoors, so players start there too. To stay in, set crop to {box}.")
    return notes


def _given_goal(values: Sequence[Any], imported: ImportedMap) -> shapely.Geometry:
    numbers = [to_number(value) for value in as_list(values)]
    if not numbers or len(numbers) % 2:
        raise ScenarioError("give a centre x,y, a box x_min,y_min,x_max,y_max, or the x,y of each corner")
    if len(numbers) > 2:
        shape = to_crop(numbers) if len(numbers) == 4 else to_shape(np.reshape(numbers, (-1, 2)))
        return imported.projection.apply(shape)
    centre = imported.projection.apply(shapely.Point(numbers))
    for part in polygons_of(imported.arena.free_space):
        if part.contains(centre):
            return _square_at(centre, part)
    raise ScenarioError(
        f"{numbers} is not in free space: give it in the map file's coordinates, x or longitude first"
    )


def _goals_among_features(
    where: Sequence[str], imported: ImportedMap, notes: list[str]
) -> list[shapely.Geometry]:
    """One that is itself a wall, such as a building, is reached by coming near it."""
    arena, shapes, widened = imported.arena, [], 0
    reach = _short(BESIDE * _side(arena.free_space), 1)
    for drawn, *_ in imported.polygons_where(where):
        shape = merge([drawn])  # It may cross itself.
        if shape.intersection(arena.free_space).area < shape.area / 100:
            shape, widened = shape.buffer(reach, join_style="mitre", mitre_limit=1.5), widened + 1
        if shape.intersection(arena.free_space).area > 0:
            shapes.append(shape)
    if not shapes:
        raise ScenarioError(f"no polygon on the map has {' or '.join(where)}")
    notes.append(f"Took {len(shapes)} of the map's polygons as goals, for having {' or '.join(where)}.")
    if widened:
        notes[-1] += f" Those that are walls are reached within {reach:g} of them."
    return shapes


def _proposed_goal(part: shapely.Polygon) -> shapely.Polygon:
    """In the roomiest spot near the middle, since a town's emptiest places are at its edge."""
    reach = part.distance(part.centroid) + CENTRAL * _side(part)
    middle = shapely.MultiPolygon(polygons_of(part.intersection(part.centroid.buffer(reach))))
    return _square_at(shapely.Point(_roomiest(middle)[0]), part)


def _roomiest(region: shapely.Geometry) -> np.ndarray:
    """The centre of the largest circle that fits, and a point on its edge."""
    return shapely.get_coordinates(shapely.maximum_inscribed_circle(region, region.area / region.length / 20))


def _square_at(centre: shapely.Point, part: shapely.Polygon) -> shapely.Polygon:
    """With round coordinates, and a way left round it."""
    half = min(GOAL_SIDE * _side(part) / 2, 0.6 * centre.distance(part.boundary))
    if half == 0:
        raise ScenarioError("the free space is too narrow to hold one")
    digits = 1 - math.floor(math.log10(half))
    x, y, half = (round(value, digits) for value in (centre.x, centre.y, half))
    return shapely.box(*(round(value, digits) for value in (x - half, y - half, x + half, y + half)))


def _side(part: shapely.Polygon) -> float:
    return math.sqrt(part.convex_hull.area)


def _short(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
