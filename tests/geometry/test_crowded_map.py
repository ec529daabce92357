"""With many walls, the kernels look only at those that their index offers. None may be missed."""

import numpy as np
import pytest
import shapely

from tests.reference import geometry, observation, worlds


@pytest.fixture(scope="module")
def scenario():
    random = np.random.default_rng(0)
    corners = random.uniform(0, 20, (300, 1, 2)) + random.uniform(-0.4, 0.4, (300, 3, 2))
    fences = shapely.buffer(shapely.linestrings(random.uniform(2, 18, (2, 2, 2))), 1e-4, cap_style="flat")
    obstacles = np.concatenate([shapely.polygons(corners), fences])
    return worlds.scenario(obstacles[shapely.distance(obstacles, worlds.GOAL) > 0.1])


def test_sight_agrees_with_shapely(scenario):
    space, random = scenario.arena.free_space, np.random.default_rng(1)
    roomy = space.buffer(1e-11, join_style="mitre")
    points = np.concatenate([worlds.points_in(space, 500, random), geometry.vertices(space)])
    pairs = [(a, b) for a, b in random.choice(points, (1200, 2)) if np.linalg.norm(a - b) < 8]
    expected = [geometry.sees(roomy, a, b) for a, b in pairs]
    assert [scenario.arena.visible(a, b) for a, b in pairs] == expected
    assert sum(expected) > 30


def test_lidar_agrees_with_shapely(scenario):
    starts = worlds.points_in(scenario.start_space("evaders") - worlds.GOAL, 12, np.random.default_rng(2))
    batch = worlds.both_sides(scenario, starts[:, None], starts[:, None], observation=["lidar"])
    readings = batch.restore(batch.snapshot())[0]["pursuers"][:, 0]
    space, reach = scenario.arena.free_space, scenario.arena.diameter / 4
    assert readings == pytest.approx(
        np.array([observation.lidar(space, s, (1, 0), reach) for s in starts]), abs=2e-5
    )


def test_the_observed_path_is_the_shortest_to_any_point_of_the_goal(scenario):
    starts = worlds.points_in(scenario.start_space("evaders") - worlds.GOAL, 20, np.random.default_rng(3))
    batch = worlds.both_sides(scenario, np.full((20, 1, 2), 10.5), starts[:, None], observation=["path"])
    shown = np.float64(batch.restore(batch.snapshot())[0]["evaders"][:, 0, 2])
    rim = shapely.get_coordinates(worlds.GOAL.exterior.segmentize(0.25))
    for start, length in zip(starts, shown / (1 - shown) * scenario.arena.diameter / 4, strict=True):
        assert -1e-4 < min(scenario.arena.distance(start, end) for end in rim) - length < 0.125
