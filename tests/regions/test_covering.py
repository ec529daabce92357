import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.envs.runner import Runner
from ra_gym.regions import evasion_region, goal_covering_polygon


def assert_covers_the_goal(scenario, point):
    """The four conditions of the paper's Definition 5."""
    polygon = goal_covering_polygon(scenario, point)
    rounding = 100 * scenario.arena.epsilon
    assert polygon.area == pytest.approx(polygon.convex_hull.area)
    assert polygon.distance(shapely.Point(point)) < rounding
    assert scenario.arena.free_space.contains(polygon.buffer(-rounding))
    assert polygon.buffer(rounding).contains(scenario.goal)
    return polygon


def test_every_goal_visible_point_has_a_goal_covering_polygon(yard):
    drawn = np.random.default_rng(0).uniform(0, 20, (150, 2))
    on_edges = [*shapely.get_coordinates(yard.arena.free_space), *shapely.get_coordinates(yard.goal), [14, 5]]
    points = [point for point in [*drawn, *on_edges] if yard.goal_visible(point)]
    assert len(points) > 60
    for point in points:
        assert_covers_the_goal(yard, point)


def test_all_of_the_polygon_is_goal_visible(yard):
    polygon = goal_covering_polygon(yard, [9, 3]).buffer(-1e-6)
    assert all(yard.goal_visible(point) for point in shapely.get_coordinates(polygon.segmentize(0.5)))


def test_it_opens_as_far_as_the_first_visible_vertices(yard):
    scenario = yard.replace(
        arena=[[-30, -30], [30, -30], [30, 13], [-30, 13]],
        obstacles=[[[5, 5], [6, 6], [4, 6]], [[16, 5], [17, 6], [14, 6]]],
    )
    point = np.array([10.5, 0])
    vertices = shapely.get_coordinates(assert_covers_the_goal(scenario, point)) - point
    bearings = np.arctan2(*vertices[np.linalg.norm(vertices, axis=1) > 1e-6].T[::-1])
    assert [bearings.min(), bearings.max()] == pytest.approx([np.arctan2(6, 3.5), np.arctan2(6, -4.5)])


def test_from_inside_the_goal_every_direction_is_open(yard):
    assert goal_covering_polygon(yard, [9, 10]).contains(shapely.Point(9, 10).buffer(0.5))


def test_a_goal_may_lie_against_a_wall(yard):
    assert_covers_the_goal(yard.replace(goal=[[9, 0], [12, 0], [12, 2], [9, 2]]), [11, 8])


@pytest.mark.parametrize(
    ("point", "message"), [([2, 2], "does not see the whole goal"), ([4, 4], "inside a wall")]
)
def test_other_points_have_none(yard, point, message):
    with pytest.raises(ra_gym.ScenarioError, match=message):
        goal_covering_polygon(yard, point)


@pytest.mark.parametrize(("evader", "is_clipped"), [([6, 28], False), ([-26, -6], True)])
def test_a_holder_moves_within_the_direction_range(yard, evader, is_clipped):
    """The kernel's move, against the shapes: toward x_I, or else along the polygon's nearer edge."""
    pursuer = np.array([10.5, 0])
    scenario = yard.replace(
        arena=[[-28, -30], [30, -30], [30, 30], [-28, 30]],
        obstacles=[[[3, 5], [4, 6], [2, 6]], [[16, 5], [17, 6], [14, 6]]],
        pursuers={"count": 1, "speed": 3, "capture_radius": 0.9, "positions": [pursuer]},
        evaders={"count": 1, "positions": [evader]},
    )
    runner = Runner.between(scenario, 1)
    runner.reset(0)
    assert runner.snapshot()[0].modes == ["goal_visible"]
    runner.step()
    move = runner.snapshot()[0].pursuers[0] - pursuer

    region = evasion_region(pursuer, evader, 3, 0.9)
    closest = shapely.get_coordinates(shapely.shortest_line(region, scenario.goal))[0]
    target = (np.array([4, 6]) if is_clipped else closest) - pursuer
    np.testing.assert_allclose(move / 0.3, target / np.linalg.norm(target), atol=2e-3)
    polygon = goal_covering_polygon(scenario, pursuer)
    assert polygon.distance(shapely.Point(pursuer + move)) < 1e-6
    assert (polygon.exterior.distance(shapely.Point(pursuer + move)) < 1e-6) == is_clipped
