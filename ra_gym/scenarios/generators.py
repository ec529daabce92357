"""Seeded families of maps. Each takes a random generator and a side, and returns obstacles and a goal."""

import math
import numbers
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from numpy.random import Generator
from shapely import affinity

from ra_gym.choices import suggestion
from ra_gym.errors import ScenarioError
from ra_gym.game.limits import MAX_GOALS
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import Scenario

GOAL_SIDE = 3.0
WALL = 0.3
DOOR = 1.6
SIZES = (15, 120)
GOAL_ROOM = 0.4  # between a small goal and the walls
PLACES, TRIES = 2000, 200  # for small goals

Layout = tuple[list[shapely.Polygon], shapely.Polygon]


def generate_scenario(
    family: str,
    seed: int = 0,
    *,
    size: float = 20,
    goals: Any = None,
    goal_size: float = 0.8,
    goal_gap: float | None = None,
    **changes: Any,
) -> Scenario:
    """A square map with the default scenario's teams. The same arguments give the same scenario.

    Args:
        family: "scatter", "city", "rooms" or "maze".
        size: The side of the arena, from 15 to 120. A larger map has more obstacles, not larger ones.
        goals: How many squares to place at random, in place of the family's one large goal. Or polygons.
        goal_size: Their side.
        goal_gap: The least distance between two of their centres. By default size / √(2·goals).
        changes: Other fields, as `Scenario.replace` takes them.
    """
    if not isinstance(family, str) or family not in FAMILIES:
        raise ScenarioError(
            f"family: must be one of {', '.join(FAMILIES)}, not {family!r}.{suggestion(family, FAMILIES)}"
        )
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise ScenarioError(f"seed: must be a whole number, 0 or more, not {seed!r}")
    if not isinstance(size, numbers.Real) or not SIZES[0] <= size <= SIZES[1]:
        raise ScenarioError(f"size: must be from {SIZES[0]} to {SIZES[1]}, not {size!r}")
    rng = np.random.default_rng([int(seed), zlib.crc32(family.encode())])
    obstacles, goal = FAMILIES[family](rng, float(size))
    fields = {
        "name": f"{family}-{seed}",
        "arena": shapely.box(0, 0, size, size),
        "obstacles": [_rounded(obstacle) for obstacle in obstacles],
        "goal": _rounded(goal),
        "max_steps": None,
    }
    scenario = load_scenario("default").replace(**fields)
    if isinstance(goals, numbers.Number):
        goals = _placed_goals(scenario.start_space("pursuers"), rng, goals, goal_size, goal_gap)
        changes = {"min_goal_distance": scenario.min_goal_distance / len(goals)} | changes
    if goals is not None:
        changes["goals"] = goals
    return scenario.replace(**changes) if changes else scenario


def _placed_goals(
    ground: shapely.Geometry, rng: Generator, count: Any, side: Any, gap: Any
) -> list[shapely.Polygon]:
    """With room for a body to pass between each and the walls."""
    size = ground.bounds[2]
    if not isinstance(count, numbers.Integral) or not 1 <= int(count) <= MAX_GOALS:
        raise ScenarioError(f"goals: must be a whole number from 1 to {MAX_GOALS}, not {count!r}")
    gap = size / math.sqrt(2 * int(count)) if gap is None else gap
    for name, length in (("goal_size", side), ("goal_gap", gap)):
        if not isinstance(length, numbers.Real) or not 0 < float(length) <= 2 * size:
            raise ScenarioError(f"{name}: must be a length above 0 that fits the map, not {length!r}")
    centres = rng.uniform(0, size, (PLACES, 2)).round(2)
    boxes = shapely.box(*(centres - side / 2).T, *(centres + side / 2).T)
    fits = np.flatnonzero(ground.buffer(-GOAL_ROOM, join_style="mitre").contains(boxes))
    for _ in range(TRIES):
        chosen, left = [], rng.permutation(fits)
        while len(left):
            chosen.append(left[0])
            left = left[np.linalg.norm(centres[left] - centres[left[0]], axis=1) >= gap]
            if len(chosen) == count:
                return [_rounded(box) for box in boxes[chosen]]
    raise ScenarioError(
        f"goals: no room for {count} that are {side:g} across and {gap:.3g} apart: lower goal_size or "
        "goal_gap"
    )


def _scatter(rng: Generator, size: float) -> Layout:
    """Convex and star-shaped polygons, with room to pass between any two."""
    goal = affinity.rotate(_goal_at(*rng.uniform(0.3, 0.7, 2) * size), rng.uniform(0, 90))
    wanted = round(rng.uniform(6, 11) * (size / 20) ** 2)
    obstacles: list[shapely.Polygon] = []
    for _ in range(50 * wanted):
        corners = rng.integers(3, 8)
        angles = (
            rng.uniform(0, 2 * np.pi)
            + (np.arange(corners) + rng.uniform(0, 0.45, corners)) * 2 * np.pi / corners
        )
        radii = rng.uniform(1.1, 2.1) * rng.uniform(0.55, 1, corners)
        centre = rng.uniform(2.5, size - 2.5, 2)
        obstacle = shapely.Polygon(
            centre + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        )
        if not shapely.dwithin(obstacle, [goal, *obstacles], 1.0).any():
            obstacles.append(obstacle)
        if len(obstacles) == wanted:
            break
    return obstacles, goal


def _city(rng: Generator, size: float) -> Layout:
    """Blocks on an uneven street grid. One is the square that holds the goal, and a few are parks."""
    count = round(size / 5)
    xs, ys = (np.linspace(0, size, count + 1) + np.r_[0, rng.uniform(-0.7, 0.7, count - 1), 0] for _ in "xy")
    square = tuple(rng.integers(1, count - 1, 2))
    buildings = []
    for i, j in np.ndindex(count, count):
        if (i, j) == square or rng.random() < 0.15:
            continue
        setbacks = rng.uniform(0.6, 1.1, 4) * (1, 1, -1, -1)
        x0, y0, x1, y1 = np.add((xs[i], ys[j], xs[i + 1], ys[j + 1]), setbacks)
        building = shapely.box(x0, y0, x1, y1)
        if rng.random() < 0.4:  # A yard at one corner makes an L.
            x, y = rng.choice([x0, x1]), rng.choice([y0, y1])
            width, depth = rng.uniform(0.3, 0.6, 2) * (x1 - x0, y1 - y0)
            building = building.difference(shapely.box(x - width, y - depth, x + width, y + depth))
        buildings.append(building)
    i, j = square
    return buildings, _goal_at((xs[i] + xs[i + 1]) / 2, (ys[j] + ys[j + 1]) / 2)


def _rooms(rng: Generator, size: float) -> Layout:
    """A floor that is split again and again. Two rooms that share enough wall have a door in it."""
    least = GOAL_SIDE + 1.5
    rooms = []
    unsplit = [np.array([[0, 0], [size, size]])]
    while unsplit:
        room = unsplit.pop()
        sides = room[1] - room[0]
        axis = np.argmax(sides)
        if sides[axis] < 2 * least + 1:
            rooms.append(room)
            continue
        first, second = room.copy(), room.copy()
        first[1, axis] = second[0, axis] = room[0, axis] + rng.uniform(least, sides[axis] - least)
        unsplit += [first, second]

    floors = shapely.box(*np.reshape(rooms, (-1, 4)).T)
    walls = []
    for i, j in sorted(shapely.STRtree(floors).query(floors).T.tolist()):
        start, end = np.maximum(rooms[i][0], rooms[j][0]), np.minimum(rooms[i][1], rooms[j][1])
        length = (end - start).max()
        if i >= j:
            continue
        if length < DOOR + 2 * WALL:
            walls.append(_wall(start, end))
            continue
        along = (end - start) / length
        door = start + along * rng.uniform(0, length - DOOR - WALL)
        walls += [_wall(start, door), _wall(door + along * (DOOR + WALL), end)]
    central = sorted(rooms, key=lambda room: np.linalg.norm(room.mean(axis=0) - size / 2))[:3]
    return walls, _goal_at(*central[rng.integers(len(central))].mean(axis=0))


def _maze(rng: Generator, size: float) -> Layout:
    """A random spanning tree of cells, with more walls removed so that there are ways round a pursuer."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    count = int(size // 4)
    pitch = size / count
    cells = np.arange(count**2, dtype=np.int32).reshape(count, count)
    first = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    second = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
    weights = rng.uniform(1, 2, len(first))
    tree = minimum_spanning_tree(coo_array((weights, (first, second)), shape=(count**2, count**2)))
    is_wall = (tree.toarray()[first, second] == 0) & (rng.random(len(first)) > 0.2)
    # The wall between two cells runs from the second's low corner to the first's high corner.
    starts = np.column_stack(np.divmod(second[is_wall], count)) * pitch
    ends = (np.column_stack(np.divmod(first[is_wall], count)) + 1) * pitch
    goal = _goal_at(*(rng.integers(1, count - 1, 2) + 0.5) * pitch)
    return [_wall(start, end) for start, end in zip(starts, ends, strict=True)], goal


def _wall(start: np.ndarray, end: np.ndarray) -> shapely.Polygon:
    return shapely.box(*(start - WALL / 2), *(end + WALL / 2))


def _goal_at(x: float, y: float) -> shapely.Polygon:
    return shapely.box(x - GOAL_SIDE / 2, y - GOAL_SIDE / 2, x + GOAL_SIDE / 2, y + GOAL_SIDE / 2)


def _rounded(polygon: shapely.Polygon) -> shapely.Polygon:
    """Short numbers save well, and hide the last-bit differences between machines' sines."""
    return shapely.transform(polygon, lambda points: points.round(2))


FAMILIES: dict[str, Callable[[Generator, float], Layout]] = {
    "scatter": _scatter,
    "city": _city,
    "rooms": _rooms,
    "maze": _maze,
}
