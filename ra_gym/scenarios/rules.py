"""What a scenario's fields must satisfy together, and the values of those that were left out."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.arena import Arena
from ra_gym.geometry.free_space import polygons_of
from ra_gym.geometry.tolerances import GAP, LOOSE, STEP_RULE
from ra_gym.maps.shapes import joined, merge, tidy
from ra_gym.scenarios.schema import MAX_STEPS, Team
from ra_gym.scenarios.senses import Senses

DEFAULT_STEPS = 400
SMALLEST = 10 * GAP  # In ε: a goal's half-width, or a step, must stand well clear of rounding.


def convex_goal(shape: shapely.Geometry, arena: Arena) -> shapely.Polygon:
    """The goal without repeated and collinear points."""
    if not isinstance(shape, shapely.Polygon) or shape.interiors:
        raise ScenarioError("must be one convex polygon, with no holes")
    local = arena.to_local(shape)
    hull = local.convex_hull
    if hull.buffer(-SMALLEST * arena.epsilon).is_empty:
        raise ScenarioError("is too thin for this map: make it larger")
    corners = shapely.points(local.exterior.coords)
    dents = shapely.distance(corners, hull.exterior)
    if dents.max() > arena.epsilon:
        corner = shapely.get_coordinates(shape)[dents.argmax()].tolist()
        raise ScenarioError(f"is not convex: move or remove the corner at {corner}")
    if not shape.is_valid or hull.area - local.area > arena.epsilon * hull.length:
        raise ScenarioError("is not convex, since its edges cross: list the corners in order round it")
    core = hull.buffer(-LOOSE * arena.epsilon, join_style="mitre")
    if not arena.local_space.covers(core):
        blocked = core.difference(arena.local_space)
        point = (core if blocked.is_empty else blocked).representative_point()
        x, y = point.coords[0] + arena.origin
        inside = any(shapely.Polygon(part.exterior).covers(point) for part in polygons_of(arena.local_space))
        fault = (
            "lies on an obstacle"
            if inside
            else "reaches outside the arena, or lies on an obstacle at its edge,"
        )
        raise ScenarioError(f"{fault} near [{x:.10g}, {y:.10g}]: move it into free space")
    return shapely.normalize(shape.convex_hull)


def part_with(goal: shapely.Polygon, arena: Arena) -> shapely.Polygon:
    """The part of the free space from which the goal can be reached."""
    return min(polygons_of(arena.free_space), key=goal.centroid.distance)


def team_size(team: Team, side: str) -> int:
    lists = {key: len(value) for key, value in team if isinstance(value, list | np.ndarray)}
    if team.count is None and not lists:
        raise ScenarioError(f"{side}.count: this key is missing: add it")
    count = team.count or next(iter(lists.values()))
    for key, length in lists.items():
        if length != count:
            raise ScenarioError(
                f"{side}.{key}: has {length} entries for a count of {count}: give one a player"
            )
    return count


def step_time(dt: float | None, speeds: NDArray[np.float64], radii: NDArray[np.float64]) -> float:
    """`dt` if it meets the step rule r ≥ 3·v·dt for every pursuer, or the largest that does."""
    with np.errstate(over="ignore"):
        largest = float(f"{np.min(radii / (3 * speeds)):.15g}")
    if dt is not None and dt > largest * (1 + STEP_RULE):
        raise ScenarioError(
            f"{dt:.13g} is too large: the guarantees need capture_radius ≥ 3·speed·dt for every pursuer, "
            f"so the largest dt is {largest:.13g}. Leave dt out to take it"
        )
    return largest if dt is None else dt


def check_steps(speeds: NDArray[np.float64], dt: float, arena: Arena) -> None:
    for step in (float(speeds.min()) * dt, float(speeds.max()) * dt):
        if not SMALLEST * arena.epsilon <= step <= 1000 * arena.diameter:
            raise ScenarioError(
                f"a step (speed × dt) of {step:.3g} is out of scale with a map {arena.diameter:.3g} across: "
                "give speeds and radii in the map's units"
            )


def check_acceleration(acceleration: float | None, dt: float, arena: Arena) -> None:
    least = SMALLEST * arena.epsilon / dt / dt
    if acceleration is not None and acceleration < least:
        raise ScenarioError(
            f"{acceleration:g} could not move an evader on a map {arena.diameter:.3g} across: "
            f"give it in the map's units, and above {least:.3g}"
        )


def senses(team: Team, arena: Arena) -> Senses:
    if team.sensor_noise > arena.diameter:
        raise ScenarioError(
            f"{team.sensor_noise:g} is more than the map is across ({arena.diameter:.3g}): "
            "give it in the map's units"
        )
    sight_range, radio_range = team.sight_range or math.inf, team.radio_range or math.inf
    return Senses(sight_range, team.sees_through_walls, team.sensor_noise, team.shares_sightings, radio_range)


def step_limit(arena: Arena, evader_step: float) -> int:
    """Time enough for the slowest evader to walk half-way round the map."""
    steps = math.ceil(round(arena.local_space.convex_hull.length / 2 / evader_step, 3))
    return min(max(steps, DEFAULT_STEPS), MAX_STEPS)


def start_region(shape: shapely.Geometry | None) -> shapely.Geometry | None:
    return None if shape is None else tidy(merge([shape]))


def start_space(
    region: shapely.Geometry | None, reachable: shapely.Polygon, arena: Arena
) -> shapely.Geometry:
    if region is None:
        return reachable
    space = joined(polygons_of(region.intersection(reachable)))
    if space.area <= GAP * arena.epsilon * space.length:
        raise ScenarioError("has no free space from which the goal can be reached: move it")
    return space


def check_room(space: shapely.Geometry, goal: shapely.Polygon, min_goal_distance: float) -> None:
    """Some evader's start can be drawn."""
    farthest = shapely.distance(shapely.points(shapely.get_coordinates(space)), goal).max()
    if farthest == 0:
        raise ScenarioError("evaders: the goal covers every start: shrink it, or widen start_region")
    if farthest <= min_goal_distance:
        raise ScenarioError(
            f"evaders.min_goal_distance: no start is {min_goal_distance:g} from the goal: "
            f"the farthest is {farthest:.6g}"
        )


def check_positions(
    positions: NDArray[np.float64], field: str, reachable: shapely.Polygon, arena: Arena
) -> None:
    placed = shapely.points(arena.place(positions, field) + arena.origin)
    parts = polygons_of(arena.free_space)
    for position, point in zip(positions.tolist(), placed, strict=True):
        if len(parts) > 1 and parts[np.argmin(shapely.distance(point, parts))] != reachable:
            raise ScenarioError(f"{field}: {position} is walled off from the goal: move it")


def check_outside_goal(evaders: NDArray[np.float64], goal: shapely.Polygon) -> None:
    for position in evaders[shapely.intersects_xy(goal, evaders)].tolist():
        raise ScenarioError(f"evaders.positions: {position} touches the goal: an evader starts outside it")
