import itertools
import math

import numpy as np
import pytest
import shapely

import ra_gym
from tests.reference import geometry, worlds


@pytest.mark.parametrize("family", worlds.FAMILIES)
def test_shortest_paths_agree_with_networkx(family):
    space, random = worlds.free_space(family), np.random.default_rng(0)
    arena, paths = ra_gym.Arena(space), worlds.paths(family)
    points = np.concatenate([worlds.points_in(space, 60, random), geometry.vertices(space)])
    bends = 0
    for a, b in random.choice(points, (40, 2)):
        waypoints = arena.path(a, b)
        legs = list(itertools.pairwise(waypoints))
        assert arena.distance(a, b) == pytest.approx(paths.distance(a, b), abs=1e-8)
        assert sum(itertools.starmap(math.dist, legs)) == pytest.approx(arena.distance(a, b))
        assert np.array_equal(waypoints[[0, -1]], [a, b])
        assert all(geometry.sees(paths.space, *leg) for leg in legs)
        bends += len(legs) - 1
    assert bends > 15


@pytest.mark.parametrize("corners", [7, 8, 9, 16, 59, 60])
def test_paths_round_a_pillar_at_the_limits_of_going_by_eights(corners):
    angles = np.arange(corners) * math.tau / corners
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    space = shapely.box(-2, -2, 2, 2).difference(shapely.Polygon(ring))
    arena, paths = ra_gym.Arena(space), geometry.Paths(space)
    for a, b in zip(1.2 * ring, -1.5 * ring + 0.1, strict=True):
        assert arena.distance(a, b) == pytest.approx(paths.distance(a, b), abs=1e-8)


@pytest.mark.parametrize("family", worlds.FAMILIES)
def test_the_visibility_graph_joins_the_corners_that_see_each_other(family):
    arena = worlds.world(family).arena
    graph, expected = arena.visibility_graph(), geometry.Paths(arena.free_space, slack=1e-11).graph
    assert set(map(frozenset, graph.edges)) == set(map(frozenset, expected.edges))
    assert all(weight == pytest.approx(math.dist(a, b)) for a, b, weight in graph.edges(data="weight"))


def test_there_is_no_way_into_a_courtyard_or_a_wall():
    arena = ra_gym.Arena(worlds.SQUARE - (shapely.box(2, 2, 8, 8) - shapely.box(4, 4, 6, 6)))
    assert arena.distance((1, 1), (5, 5)) == math.inf
    assert arena.distance((1, 1), (3, 3)) == math.inf
    assert len(arena.path((1, 1), (5, 5))) == 0
    assert arena.distance((4, 4), (6, 6)) == pytest.approx(math.sqrt(8))


def test_a_path_goes_round_two_obstacles_that_touch():
    arena = ra_gym.Arena(worlds.SQUARE - shapely.box(3, 3, 5, 5) - shapely.box(5, 5, 7, 7))
    assert arena.distance((4, 6), (6, 4)) == pytest.approx(4 + 2 * math.sqrt(2))


def test_a_path_along_a_row_of_corners_has_no_needless_stop():
    boxes = shapely.union_all([shapely.box(x, 3, x + 1, 9) for x in (4, 6, 8)])
    waypoints = ra_gym.Arena(worlds.SQUARE - boxes).path((3, 4), (10, 4))
    assert waypoints.tolist() == [[3, 4], [4, 3], [9, 3], [10, 4]]
