import numpy as np
import pytest
import shapely
from shapely import affinity

import ra_gym
from tests.reference import geometry, worlds

EVERY_FAMILY = pytest.mark.parametrize("family", worlds.FAMILIES)


@EVERY_FAMILY
@pytest.mark.parametrize("seed", range(2))
def test_sight_between_points_and_corners_agrees_with_shapely(family, seed):
    space, random = worlds.free_space(family, seed), np.random.default_rng(seed)
    arena = ra_gym.Arena(space)
    roomy = space.buffer(1e-11, join_style="mitre")
    points = np.concatenate([worlds.points_in(space, 40, random), geometry.vertices(space)])
    pairs = random.choice(points, (300, 2))
    expected = [geometry.sees(roomy, a, b) for a, b in pairs]
    assert [arena.visible(a, b) for a, b in pairs] == expected
    assert 20 < sum(expected) < 280


@pytest.mark.parametrize(("angle", "scale", "shift"), [(0, 1, 0), (33, 1, 0), (71, 1e-4, 0), (5, 50, 4e6)])
def test_grazing_a_corner_and_running_along_a_wall_are_free_however_the_map_lies(angle, scale, shift):
    def placed(shape):
        turned = affinity.rotate(affinity.scale(shape, scale, scale, origin=(0, 0)), angle, origin=(0, 0))
        return affinity.translate(turned, shift, shift)

    space = worlds.free_space("lattice")
    arena = ra_gym.Arena(placed(space))
    lattice = np.argwhere(np.ones((21, 21))).astype(float)
    lattice = lattice[shapely.intersects_xy(space, lattice)]
    grazing = 0
    for a, b in np.random.default_rng(0).choice(lattice, (400, 2)):
        line = shapely.LineString([a, b])
        expected = geometry.sees(space, a, b)
        assert arena.visible(*placed(line).coords) == expected, (a, b)
        grazing += expected and line.intersects(space.boundary)
    assert grazing > 30


@pytest.mark.parametrize("thickness", [1e-3, 1e-7, 1e-9, 1e-12])
def test_a_wall_blocks_sight_however_thin(thickness):
    arena = ra_gym.Arena(worlds.SQUARE - shapely.box(5, 2, 5 + thickness, 18))
    assert not arena.visible((4, 10), (6, 11))
    assert not arena.visible((6, 3), (4, 17))
    assert arena.visible((4, 1), (6, 1))


def test_no_sight_passes_where_two_obstacles_touch():
    arena = ra_gym.Arena(worlds.SQUARE - shapely.box(3, 3, 5, 5) - shapely.box(5, 5, 7, 7))
    assert not arena.visible((4, 6), (6, 4))
    assert not arena.visible((5, 6), (5, 4))
    assert arena.visible((4, 6), (4.999, 5.001))


def test_a_diagonal_between_an_obstacles_own_corners_is_blocked():
    arena = ra_gym.Arena(worlds.SQUARE - shapely.box(3, 3, 5, 5))
    assert not arena.visible((3, 3), (5, 5))
    assert not arena.visible((2, 2), (6, 6))
    assert not arena.visible((3, 4), (5, 4))
    assert not arena.visible((4, 4), (4, 4.5))


@EVERY_FAMILY
def test_goal_visibility_agrees_with_shapely(family):
    scenario = worlds.world(family)
    space = scenario.arena.free_space
    roomy = space.buffer(1e-11, join_style="mitre")
    points = np.concatenate(
        [worlds.points_in(space, 200, np.random.default_rng(0)), geometry.vertices(space)]
    )
    expected = [geometry.sees_all(roomy, point, scenario.goal) for point in points]
    assert [scenario.goal_visible(point) for point in points] == expected
    assert 10 < sum(expected) < len(points) - 10


def test_a_pillar_that_hides_no_vertex_of_the_goal_still_hides_the_goal():
    scenario = worlds.scenario([shapely.box(6, 10.4, 6.1, 10.6)])
    assert all(scenario.arena.visible((2, 10.5), vertex) for vertex in [(9, 9), (9, 12), (12, 9), (11, 12)])
    assert not scenario.goal_visible((2, 10.5))
    assert scenario.goal_visible((7, 10.5))


def test_a_goal_against_a_wall_is_seen_from_along_that_wall():
    scenario = worlds.scenario(goal=shapely.box(8, 0, 12, 2))
    assert scenario.goal_visible((1, 0))
    assert scenario.goal_visible((10, 1))
