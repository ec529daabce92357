"""Small maps that are hard on geometry, and ways to put players on them."""

import functools

import numpy as np
import shapely
from shapely import affinity

import ra_gym
from tests.reference.geometry import Paths

GOAL = shapely.Polygon([(9, 9), (12, 9), (12.5, 11), (11, 12), (9, 12)])
SQUARE = shapely.box(0, 0, 20, 20)


def _scattered(random):
    corners = random.uniform(0, 20, (9, 1, 2)) + random.uniform(-3, 3, (9, 4, 2))
    return SQUARE, shapely.convex_hull(shapely.multipoints(corners))


def _thin(random):
    ends = random.uniform(1, 19, (8, 1, 2)) + random.uniform(-4, 4, (8, 2, 2))
    return SQUARE, shapely.buffer(shapely.linestrings(ends), 1e-5, cap_style="flat")


def _star(random):
    angles = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    radii = np.tile([10, 4.5], 7) + random.uniform(-1, 1, 14)
    outline = shapely.Polygon(10.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    return outline, [shapely.Polygon([(7, 9), (8, 9), (8, 12), (7.6, 10)])]


def _lattice(random):
    """Whole coordinates, so that many sight lines graze a corner or run along a wall."""
    cells = [(x, y) for x in range(0, 20, 4) for y in range(0, 20, 4) if random.random() < 0.6]
    return SQUARE, [shapely.box(x, y, x + random.integers(1, 4), y + random.integers(1, 4)) for x, y in cells]


FAMILIES = {"scattered": _scattered, "thin": _thin, "star": _star, "lattice": _lattice}


def free_space(family, seed=0):
    """The part of a map that is joined to `GOAL`."""
    outline, obstacles = FAMILIES[family](np.random.default_rng(seed))
    clear = [obstacle for obstacle in obstacles if obstacle.distance(GOAL) > 0.1]
    parts = shapely.get_parts(outline.difference(shapely.union_all(clear)))
    return next(part for part in parts if part.covers(GOAL))


def scenario(obstacles=(), *, arena=SQUARE, goal=GOAL, pursuers=1, evaders=1, **fields):
    """Steps are exact in binary: an evader's is 1/8 and a pursuer's 1/4, with a capture radius of 3/4."""
    return ra_gym.load_scenario(
        {
            "version": 1,
            "arena": arena,
            "obstacles": list(obstacles),
            "goal": goal,
            "pursuers": {"speed": 2.0, "capture_radius": 0.75} | _team(pursuers),
            "evaders": {"speed": 1.0} | _team(evaders),
            "dt": 0.125,
            **fields,
        }
    )


def _team(team):
    return team if isinstance(team, dict) else {"count": team}


@functools.cache
def world(family, seed=0, shift=0.0):
    """Two pursuers and three evaders, each with a speed of its own."""
    return scenario(
        arena=affinity.translate(free_space(family, seed), shift, shift),
        goal=affinity.translate(GOAL, shift, shift),
        pursuers={"count": 2, "speed": [1.5, 2.0], "capture_radius": [0.6, 0.9]},
        evaders={"count": 3, "speed": [1.0, 0.7, 4.0]},
    )


def points_in(region, count, random):
    low, high = np.reshape(region.bounds, (2, 2))
    points = np.empty((0, 2))
    while len(points) < count:
        drawn = random.uniform(low, high, (1000, 2))
        points = np.concatenate([points, drawn[shapely.contains_xy(region, drawn)]])
    return points[:count]


def both_sides(scenario, pursuers, evaders, **keywords):
    """A batch with these positions, of shape (games, players, 2), in which the test moves everybody."""
    keywords = {"starts": "uniform", "autoreset_mode": "disabled"} | keywords
    batch = ra_gym.batch_env(len(pursuers), control="all", scenario=scenario, **keywords)
    batch.reset(seed=0, options={"pursuers": pursuers, "evaders": evaders})
    return batch


@functools.cache
def paths(family):
    return Paths(free_space(family), slack=1e-10)
