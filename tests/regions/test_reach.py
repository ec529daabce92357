import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.regions import reachable_region, wavefront

WALKS = {
    "in the open": ([10, 10], 2.0),
    "round a box": ([2, 2], 9.0),
    "out of a pocket": ([4, 14.5], 11.0),
    "from a corner": ([7, 6], 8.0),
    "from a wall": ([14, 5], 7.0),
    "in line with a wall": ([1, 3], 17.0),
}


def assert_matches_path_lengths(arena, start, distance, samples):
    region = reachable_region(arena, start, distance)
    assert region.is_valid
    points = np.random.default_rng(0).uniform(
        *np.reshape(region.bounds, (2, 2)) + np.array([[-1], [1]]), (samples, 2)
    )
    lengths = np.array([arena.distance(start, point) for point in points])
    clear = np.abs(lengths - distance) > 1e-3 * distance
    np.testing.assert_array_equal(shapely.contains_xy(region, points[clear]), lengths[clear] < distance)


@pytest.mark.parametrize("walk", WALKS)
def test_the_reachable_region_holds_the_points_with_a_short_enough_path(yard, walk):
    assert_matches_path_lengths(yard.arena, *WALKS[walk], samples=400)


@pytest.mark.parametrize("walk", WALKS)
def test_the_wavefront_lies_at_the_given_path_length(yard, walk):
    start, distance = WALKS[walk]
    front = wavefront(yard.arena, start, distance)
    points = shapely.line_interpolate_point(front, np.linspace(0.005, 0.995, 100), normalized=True)
    lengths = [yard.arena.distance(start, point) for point in shapely.get_coordinates(points)]
    np.testing.assert_allclose(lengths, distance, rtol=1e-4)


def test_in_the_open_they_are_a_disc_and_its_circle(yard):
    assert reachable_region(yard.arena, [10, 10], 2).area == pytest.approx(4 * np.pi, rel=1e-3)
    assert wavefront(yard.arena, [10, 10], 2).length == pytest.approx(4 * np.pi, rel=1e-3)


def test_a_wave_that_has_swept_everything_has_no_front(yard):
    assert reachable_region(yard.arena, [2, 2], 1e6).area == pytest.approx(yard.arena.free_space.area)
    assert wavefront(yard.arena, [2, 2], 1e6).is_empty


def test_a_walk_of_no_length_covers_no_area(yard):
    assert reachable_region(yard.arena, [2, 2], 0).is_empty
    assert wavefront(yard.arena, [2, 2], 0).is_empty


def test_a_map_far_from_the_origin_gives_the_same_region(yard):
    shift = np.array([5e5, 6e6])
    far = ra_gym.Arena(shapely.transform(yard.arena.outline, lambda points: points + shift))
    moved_back = shapely.transform(reachable_region(far, shift + 2, 9), lambda points: points - shift)
    assert moved_back.symmetric_difference(reachable_region(yard.arena, [2, 2], 9)).area < 1e-5


def test_it_holds_among_real_buildings(shared):
    arena = ra_gym.load_map(shared / "maps" / "stellingen.geojson")
    start = arena.free_space.representative_point().coords[0]
    assert_matches_path_lengths(arena, start, arena.diameter / 6, samples=300)


@pytest.mark.parametrize("shape", [reachable_region, wavefront])
@pytest.mark.parametrize(
    ("start", "distance", "message"),
    [
        ([4, 4], 1, "inside a wall"),
        ([2, 2], -1, "distance: "),
        ([2, 2], np.nan, "distance: "),
        ("x", 1, "point: "),
    ],
)
def test_bad_input_names_the_cause(yard, shape, start, distance, message):
    with pytest.raises(ra_gym.ScenarioError, match=message):
        shape(yard.arena, start, distance)
