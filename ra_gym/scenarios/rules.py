"""What a scenario's fields must satisfy together, and the values of those that were left out."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError
from ra_gym.game.limits import MAX_GOALS
from ra_gym.geometry.arena import Arena
from ra_gym.geometry.free_space import areas_of, polygons_of
from ra_gym.geometry.offsets import is_convex
from ra_gym.geometry.tolerances import GAP
from ra_gym.maps.shapes import merge, tidy
from ra_gym.reading import blaming
from ra_gym.scenarios.budget import Budget
from ra_gym.scenarios.guarded_shapes import UnguardableError, guarded_shapes
from ra_gym.scenarios.schema import MAX_STEPS, Team
from ra_gym.scenarios.senses import Senses
from ra_gym.scenarios.spaces import Spaces, meets

DEFAULT_STEPS = 400
MAX_GOAL_CORNERS = 256
MARGIN_ROUNDS, MARGIN_ROOM, MOST_SHORTENED = 8, 0.02, 10
SMALLEST = 10 * GAP  # In ε: a goal's half-width, or a step, must stand well clear of rounding.


def goals_of(
    goal: shapely.Geometry | None, goals: list[shapely.Geometry] | None, arena: Arena
) -> tuple[shapely.Polygon, ...]:
    if (goal is None) == (goals is None):
        raise ScenarioError(
            "goal: this key is missing: add it"
            if goal is None
            else "goals: it takes the place of goal: keep one"
        )
    with blaming("goal" if goals is None else "goals"):
        shapes = (
            [part for shape in goals or [goal] for part in shapely.get_parts(shape)] if goals != [] else []
        )
        if not 1 <= len(shapes) <= MAX_GOALS:
            raise ScenarioError(f"there are {len(shapes)}, but a scenario has from 1 to {MAX_GOALS} goals")
        if len(shapes) == 1:
            return (checked_goal(shapes[0], arena),)
        checked = []
        for number, shape in enumerate(shapes):
            with blaming(f"goal {number}"):
                checked.append(checked_goal(shape, arena))
        return tuple(checked)


def checked_goal(shape: shapely.Geometry, arena: Arena) -> shapely.Polygon:
    """The goal without repeated and collinear points."""
    local, epsilon = arena.to_local(shape), arena.epsilon
    if not isinstance(shape, shapely.Polygon) or local.convex_hull.buffer(-SMALLEST * epsilon).is_empty:
        raise ScenarioError("is too thin for this map: make it larger")
    if not shape.is_valid:
        raise ScenarioError("its edges cross: list the corners in order round it")
    if not meets(local, arena.local_space, epsilon):
        x, y = shape.representative_point().coords[0]
        raise ScenarioError(
            f"lies on an obstacle or outside the arena, near [{x:.10g}, {y:.10g}]: move it into free space"
        )
    if is_convex(local, epsilon):
        return shapely.normalize(shape.convex_hull)
    if (corners := shapely.get_num_coordinates(shape := tidy(shape))) > MAX_GOAL_CORNERS:
        raise ScenarioError(
            f"has {corners:,} corners, and one that is not convex may have {MAX_GOAL_CORNERS}: simplify it"
        )
    return shape


def part_with(
    goal: shapely.Geometry, arena: Arena, starts: shapely.Geometry | None = None
) -> shapely.Polygon:
    """The part of the free space in which the game is played: the largest that has most of some goal.

    Where the evaders' starts are known, a part that has some of them comes first.
    """
    parts = polygons_of(arena.free_space)
    if len(parts) == 1:
        return parts[0]
    homes = [parts[np.argmax(shapely.area(shapely.intersection(each, parts)))] for each in polygons_of(goal)]
    return max(
        homes, key=lambda part: (starts is not None and part.dwithin(starts, arena.epsilon), part.area)
    )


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


def check_budget(budget: Budget) -> None:
    """The step rule."""
    if budget.fits:
        return
    if (budget.left < budget.capture_radii).any():
        raise ScenarioError(
            f"{budget.dt:.13g} leaves too little of the capture radius. {budget}\n{budget.advice()}"
        )
    raise ScenarioError(
        f"{budget.dt:.13g} is too large: the guarantees need capture_radius ≥ 3·speed·dt for every pursuer, "
        f"so the largest dt is {budget.largest_dt():.13g}. Leave dt out to take it"
    )


def with_longest_steps(budget: Budget, spaces_for: Callable[[Budget], Spaces]) -> Budget:
    """The largest dt that fits, with room for the goals' margin too if there is any to be had."""
    longest = replace(budget, max_acceleration=None).largest_dt()
    fitted = budget = replace(budget, dt=budget.largest_dt() or longest or 0.0)
    for _ in range(MARGIN_ROUNDS if budget.fits else 0):  # The margin depends a little on dt.
        try:
            margin = max(each.margin for each in guarded_shapes(spaces_for(fitted)))
        except UnguardableError:
            break
        if replace(fitted, goal_margin=margin).fits:
            return fitted
        dt = replace(fitted, goal_margin=margin * (1 + MARGIN_ROOM)).largest_dt()
        if dt is None or dt < budget.dt / MOST_SHORTENED:
            break
        fitted = replace(fitted, dt=dt)
    return budget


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
            f"{acceleration:g} could not move a player on a map {arena.diameter:.3g} across: "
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
    space = areas_of(region.intersection(reachable))
    if space.area <= GAP * arena.epsilon * space.length:
        raise ScenarioError("has no free space from which the goal can be reached: move it")
    return space


def check_room(space: shapely.Geometry, goal: shapely.Polygon, min_goal_distance: float) -> None:
    """Some evader's start can be drawn."""
    points = shapely.get_coordinates(space)
    if not is_convex(goal, 0.0):  # The farthest start may then lie between its parts.
        beyond = space.difference(goal.buffer(min_goal_distance))
        points = np.vstack([points, shapely.get_coordinates(beyond.representative_point())])
    farthest = shapely.distance(shapely.points(points), goal).max()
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
