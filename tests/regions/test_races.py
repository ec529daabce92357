import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.regions import apollonius_disc, evasion_region


def distances(points, origin):
    return np.linalg.norm(points - origin, axis=-1)


def lead(points, pursuers, evader, ratios, radii):
    """The paper's f, for the pursuer that does best: positive where the evader wins the race."""
    each = distances(points[:, None], pursuers) - ratios * distances(points, evader)[:, None] - radii
    return each.min(axis=1)


@pytest.mark.parametrize("ratio", [1.05, 1.5, 4])
def test_both_players_reach_the_edge_of_the_apollonius_disc_together(ratio):
    disc = apollonius_disc([1, 2], [4, -2], ratio)
    edge = shapely.get_coordinates(disc)
    np.testing.assert_allclose(distances(edge, [1, 2]), ratio * distances(edge, [4, -2]))
    assert disc.contains(shapely.Point(4, -2))


def test_delta_widens_the_disc():
    assert apollonius_disc([0, 0], [3, 0], 2).bounds == pytest.approx((2, -2, 6, 2))
    assert apollonius_disc([0, 0], [3, 0], 2, delta=0.5).bounds == pytest.approx((1.5, -2.5, 6.5, 2.5))


@pytest.mark.parametrize("seed", range(12))
def test_the_evasion_region_holds_the_points_that_the_evader_wins(seed):
    rng = np.random.default_rng(seed)
    count = 1 + seed % 3
    evader = rng.uniform(-1, 1, 2)
    pursuers = rng.uniform(2, 6, (count, 2)) * rng.choice([-1, 1], (count, 2))
    ratios, radii = rng.uniform(1.05, 4, count), rng.uniform(0, 1, count)
    region = evasion_region(pursuers, evader, ratios, radii)

    points = rng.uniform(*np.reshape(region.buffer(1).bounds, (2, 2)), (2000, 2))
    leads = lead(points, pursuers, evader, ratios, radii)
    clear = np.abs(leads) > 1e-3
    np.testing.assert_array_equal(shapely.contains_xy(region, points[clear]), leads[clear] > 0)
    assert region.area == pytest.approx(region.convex_hull.area)


def test_with_no_capture_radius_the_evasion_region_is_the_apollonius_disc():
    region, disc = evasion_region([0, 0], [3, 1], 1.5, 0), apollonius_disc([0, 0], [3, 1], 1.5)
    assert region.symmetric_difference(disc).area < 1e-3 * disc.area


def test_an_evader_within_a_capture_radius_has_no_evasion_region():
    assert evasion_region([[9, 9], [0, 0]], [0.3, 0], 1.5, 0.45).is_empty


@pytest.mark.parametrize("pursuers", [[[0, 3]], [[-3, 3], [2, 4]]])
def test_the_evasion_region_lies_the_safe_distance_from_the_goal(pursuers):
    goal, ratios, radii = shapely.box(-1, -1, 1, 1), [1.5] * len(pursuers), [0.45] * len(pursuers)
    expected = ra_gym.safe_distance(goal, pursuers, [0.5, 8], ratios, radii)
    assert evasion_region(pursuers, [0.5, 8], ratios, radii).distance(goal) == pytest.approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize(
    ("shape", "arguments", "message"),
    [
        (apollonius_disc, ([0, 0], [1, 1], 1.0), "speed_ratio: .* above 1"),
        (apollonius_disc, ([0, 0], [1, np.nan], 2), "evader: expected finite numbers"),
        (apollonius_disc, ([0, 0, 0], [1, 1], 2), "pursuer: expected one position"),
        (apollonius_disc, ([0, 0], [1, 1], 2, -1), "delta: .* not negative"),
        (evasion_region, ([], [1, 1], 2, 0), "pursuers: expected positions"),
        (evasion_region, ([[0, 0]], [1, 1], [2, 2], 0), "speed_ratios: .* one for each pursuer"),
        (evasion_region, ([[0, 0]], [1, 1], 2, -1), "capture_radii: a radius cannot be negative"),
    ],
)
def test_bad_input_names_the_argument(shape, arguments, message):
    with pytest.raises(ra_gym.ScenarioError, match=message):
        shape(*arguments)
