"""The game is played on the right side of the walls, and nothing real is cleaned away."""

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box

from ra_gym import MapWarning, ScenarioError, load_map, load_scenario
from ra_gym.maps.importing import import_map
from ra_gym.scenarios.proposal import propose_scenario
from tests.maps.files import CASES, ROS, geojson, hall, image

pytestmark = pytest.mark.filterwarnings("ignore::ra_gym.MapWarning")


def played(path, **options):
    """Where the proposed game is."""
    return propose_scenario(import_map(path, **options), "a")[0].start_space("pursuers")


def test_a_robots_game_is_where_the_robot_set_out():
    ring = played(CASES / "ring_track.yaml")
    assert ring.contains(Point(0, 0))
    assert not ring.contains(Point(0, 5))
    assert ring.within(box(-8.1, -1.1, 8.1, 11.1))


def test_an_origin_on_the_blank_paper_is_no_hint(saved):
    saved("plan.pgm", image(hall()))
    assert played(saved("a.yaml", ROS)).bounds == (51, 50, 147, 111)


def test_a_plans_game_is_indoors_though_there_is_more_paper():
    assert played(CASES / "measured_hall.png").within(box(100, 100, 300, 230))


def test_a_plan_of_lines_is_played_indoors_beside_its_lines_of_measure(saved):
    lines = [box(10, 10, 30, 23).exterior, LineString([(0, 0), (40, 0)]), LineString([(-2, 2), (-2, 30)])]
    assert played(saved("a.wkt", "\n".join(line.wkt for line in lines))).within(box(10, 10, 30, 23))


def test_the_yard_between_two_wings_is_outdoors_though_it_is_larger(saved):
    wings = box(0, 0, 30, 30) - box(4, 4, 26, 30)
    assert played(saved("a.wkt", wings.exterior.wkt)).within(wings)


def test_one_courtyard_does_not_draw_a_towns_game_in(saved):
    is_free = np.ones((100, 100), bool)
    for y, x in np.ndindex(3, 3):
        is_free[10 + 30 * y : 30 + 30 * y, 10 + 30 * x : 30 + 30 * x] = False
    is_free[42:58, 42:58] = True
    assert played(saved("a.png", image(is_free))).area == 100 * 100 - 9 * 20 * 20


@pytest.mark.parametrize("point", [(0, 5), "0,5", np.array([0, 5]), Point(0, 5)])
def test_inside_keeps_the_part_that_holds_it(point):
    infield = load_map(CASES / "ring_track.yaml", inside=point).free_space
    assert infield.contains(Point(0, 5))
    assert infield.area == pytest.approx(np.pi * 5.8 * 3.8, rel=0.03)


def test_inside_may_be_outdoors_or_a_longitude_and_latitude_or_in_a_scenario(saved):
    assert load_map(CASES / "door_swing.png", inside=(5, 5)).free_space.bounds == (0, 0, 320, 200)
    yard = load_map(CASES / "touching_inners.osm", inside=(10.0003, 53.0002))
    assert yard.free_space.area == pytest.approx(400, abs=1)
    saved("a.json", geojson(shapely.MultiPolygon([box(0, 0, 9, 9), box(10, 0, 15, 5)])))
    teams = "pursuers: {count: 1, speed: 2, capture_radius: 1}\nevaders: {count: 1, speed: 1}\n"
    text = teams + "goal: [[11, 1], [12, 1], [12, 2]]\nmap: {file: a.json, polygons: free, inside: [12, 2]}"
    assert load_scenario(saved("a.yaml", text)).arena.free_space.area == 25


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("measured_hall.png", {"inside": (101, 150)}, "inside: it is not in free space"),
        ("measured_hall.png", {"inside": (1, 2, 3)}, "inside: expected a point"),
        ("measured_hall.png", {"threshold": 300}, "threshold: must be less than or equal to 255"),
        (
            "measured_hall.png",
            {"min_wall": 5, "resolution": 0.01},
            "min_wall: the limit is 50 pixels, or 0.5",
        ),
        ("ring_track.yaml", {"threshold": 200}, "threshold: it is only for a bare image"),
        ("grid.txt", {"min_wall": 2}, "min_wall: it is only for an image"),
    ],
)
def test_a_wrong_option_is_refused(name, options, message):
    with pytest.raises(ScenarioError, match=message):
        load_map(CASES / name, **options)


def test_a_pixel_below_the_threshold_is_wall(saved):
    path = saved("a.png", image(np.array([[255, 151, 150, 149, 0]], np.uint8)))
    assert [load_map(path, threshold=grey).free_space.area for grey in (None, 150, 151, 255)] == [4, 3, 2, 1]


def test_a_stroke_below_min_wall_is_no_wall_and_the_others_keep_their_corners(saved):
    is_free = np.ones((20, 40), bool)
    for x, width in [(5, 1), (10, 2), (15, 3), (22, 4)]:
        is_free[:12, x : x + width] = False
    path = saved("a.png", image(is_free))
    for min_wall, pixels in [(0.1, 10), (0.2, 9), (0.25, 7), (0.3, 7), (0.4, 4), (0.5, 0)]:
        free_space = load_map(path, resolution=0.1, min_wall=min_wall).free_space
        assert free_space.area == pytest.approx(8 - 0.12 * pixels)


def test_a_robots_map_keeps_the_legs_that_it_saw():
    assert len(load_map(CASES / "rack_legs.yaml").free_space.interiors) == 6


def test_ros_maps_with_a_clear_ground_or_no_yaw_are_the_same_room():
    with pytest.warns(MapWarning, match="transparent"):
        load_map(CASES / "clear_ground.yaml")
    assert played(CASES / "clear_ground.yaml") == played(CASES / "nan_yaw.yaml")
    assert played(CASES / "nan_yaw.yaml").area == pytest.approx(24)
