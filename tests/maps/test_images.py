import math
import os

import numpy as np
import pytest
import shapely
from scipy import ndimage
from shapely import affinity, box

from ra_gym import MapWarning, ScenarioError, load_map
from ra_gym.maps.pixels import despeckled, smooth_outline
from tests.maps.files import ROS, image

pytestmark = pytest.mark.filterwarnings("ignore::ra_gym.MapWarning")

ROUNDS = int(os.environ.get("RA_GYM_FUZZ", "1"))
GREYS = np.full((4, 6), 254, np.uint8)
GREYS[0, :2], GREYS[2, 3] = 205, 0
IN_PIXELS = box(0, 0, 6, 4) - box(0, 3, 2, 4) - box(3, 1, 4, 2)
IN_METRES = shapely.transform(IN_PIXELS, lambda points: points / 2 - (1, 2))


@pytest.mark.parametrize(
    ("text", "pixels"),
    [
        (ROS, GREYS),
        (ROS.replace("0.196", "0.25") + "mode: trinary", GREYS),
        (ROS.replace("negate: 0", "negate: true"), 255 - GREYS),
        (ROS + "mode: raw", np.where(GREYS == 254, 0, 100).astype(np.uint8)),
        (ROS.replace("plan", "/home/robot/maps/plan"), GREYS),
        (ROS.replace("plan", "C:\\maps\\plan"), GREYS.astype(np.uint16) * 257),
        ('{"image": "./plan.pgm", "resolution": 0.5, "origin": [-1, -2, 0]}', np.dstack([GREYS] * 3)),
    ],
)
def test_a_ros_map_is_in_metres_at_its_origin(text, pixels, saved):
    saved("plan.pgm", image(pixels))
    assert load_map(saved("map.yaml", text)).free_space.equals(IN_METRES)


def test_a_ros_map_turns_about_its_origin(saved):
    saved("plan.pgm", image(GREYS, "PPM"))
    space = load_map(saved("map.yaml", ROS.replace("0.0]", "0.5]"))).free_space
    assert shapely.hausdorff_distance(space, affinity.rotate(IN_METRES, math.degrees(0.5), (-1, -2))) < 1e-6


@pytest.mark.parametrize(
    "content",
    [
        image(GREYS, "PPM"),
        image(GREYS == 254),
        image(GREYS == 254, "BMP"),
        image(np.dstack([0 * GREYS] * 3 + [np.uint8(255) * (GREYS != 254)])),
        "P2\n# by hand\n6 4\n1\n" + " ".join(map(str, (GREYS == 254).astype(int).ravel())),
    ],
    ids=["ros", "png", "bmp", "transparent", "text"],
)
def test_a_bare_image_is_dark_where_there_is_wall(content, saved):
    with pytest.warns(MapWarning, match="set resolution"):
        assert load_map(saved("plan", content)).free_space.equals(IN_PIXELS)
    assert load_map(saved("plan", content), resolution=0.25).free_space.area == IN_PIXELS.area / 16


@pytest.mark.parametrize(
    ("text", "content", "message"),
    [
        (ROS.replace("plan", "other"), b"", "image: other.pgm: there is no such file"),
        (ROS.replace("resolution", "scale"), b"", "resolution: this key is missing"),
        (ROS.replace("image", "picture"), b"", "image: this key is missing"),
        (ROS.replace("-1.0, -2.0, ", ""), b"", r"origin: expected \[x, y, yaw\]"),
        (ROS, image(GREYS, "PPM")[:-3], "image is damaged"),
        (ROS, image(0 * GREYS), "no free pixel"),
        (ROS, b"P5 7000 7000 255 ", "limit of 36,000,000 pixels"),
        (ROS, b"P5 70000 70000 255 ", "limit of 36,000,000 pixels"),
    ],
)
def test_a_wrong_ros_map_is_refused_with_the_cause(text, content, message, saved):
    saved("plan.pgm", content)
    with pytest.raises(ScenarioError, match=message):
        load_map(saved("map.yaml", text))


@pytest.mark.parametrize("angle", [3, 17, 30, 45])
@pytest.mark.slow
def test_a_scanned_plan_keeps_its_thin_walls_and_its_doors_and_loses_its_stairs(angle, saved):
    """Three rooms in a row. The first two are joined by a door three pixels wide."""

    def turned(shape):
        return affinity.translate(affinity.rotate(shape, angle, (0, 0)), 200, 200)

    lines = shapely.MultiLineString([[(-50, -80), (-50, -2)], [(-50, 2), (-50, 80)], [(50, -80), (50, 80)]])
    walls = turned((lines | box(-150, -80, 150, 80).exterior).buffer(0.55))
    x, y = np.meshgrid(np.arange(400) + 0.5, np.arange(400)[::-1] + 0.5)
    is_wall = shapely.contains_xy(walls, x, y)
    is_speck = (np.random.default_rng(0).random(x.shape) < 0.004) & ~ndimage.binary_dilation(
        is_wall, iterations=3
    )
    path = saved("plan.png", image(~is_wall & ~is_speck))
    with pytest.warns(MapWarning, match="pixels of speckle.*outdoors is left out"):
        arena = load_map(path, resolution=1)
    left, middle, right = shapely.get_coordinates(turned(shapely.multipoints([(-99, 40), (0, 40), (99, 40)])))
    assert arena.distance(left, middle) == pytest.approx(125, abs=2)
    assert arena.distance(middle, right) == np.inf
    assert arena.free_space.area == pytest.approx(300 * 160, rel=0.025)
    assert arena.num_corners < 60
    exact = load_map(path, resolution=1, simplify=0.001, margin=0)
    assert exact.outline.area == pytest.approx((~is_wall & ~is_speck).sum(), abs=1)


def test_smoothing_joins_and_parts_nothing_and_moves_no_wall_far():
    rng = np.random.default_rng(0)
    for _ in range(60 * ROUNDS):
        is_free = ndimage.gaussian_filter(rng.normal(size=(30, 40)), rng.choice([0, 0.7, 2])) > -0.02
        parts = smooth_outline(is_free)
        region = shapely.MultiPolygon(parts)
        assert region.is_valid
        assert region.boundary.is_simple
        assert len(parts) == ndimage.label(is_free)[1]
        _, walls = ndimage.label(~np.pad(is_free, 1), np.ones((3, 3)))
        assert sum(len(part.interiors) for part in parts) == walls - 1
        y, x = np.indices(is_free.shape) + 0.5
        strays = shapely.contains_xy(region, x, y) != is_free
        assert (shapely.distance(shapely.points(x[strays], y[strays]), region.boundary) < 1).all()


def test_despeckling_joins_and_parts_no_rooms():
    rng = np.random.default_rng(1)
    for _ in range(60 * ROUNDS):
        is_free = rng.random((30, 40)) < rng.uniform(0.5, 0.8)
        cleaned = despeckled(is_free)
        (before, _), (after, _) = ndimage.label(is_free), ndimage.label(cleaned)
        both = is_free & cleaned
        pairs = set(zip(before[both], after[both], strict=True))
        assert len(pairs) == len(set(before[both])) == len(set(after[both]))
        assert set(before[both]) >= set(np.flatnonzero(np.bincount(before[is_free]) > 16))


def test_only_the_blank_paper_round_a_plan_is_outdoors(saved):
    def free_area(is_free):
        return load_map(saved("a.png", image(is_free))).free_space.area

    room = np.pad(np.pad(np.ones((30, 30), bool), 2), 8, constant_values=True)
    room[20:24, 8:10] = True
    assert free_area(room) == 30 * 30 + 8
    assert free_area(np.pad(room, 1)) == room.sum()  # A corridor goes round it.
    shelves = np.ones((50, 50), bool)
    shelves[5:45, 5::8] = False
    assert free_area(shelves) == shelves.sum()


def test_an_image_with_too_many_points_to_merge_can_still_be_cropped(saved, monkeypatch):
    is_free = np.ones((200, 200), bool)
    is_free[np.ix_(*[np.arange(200) % 10 > 5] * 2)] = False
    path = saved("a.png", image(is_free))
    expected = load_map(path, crop=(13, 17, 52, 48)).free_space
    monkeypatch.setattr("ra_gym.maps.outline.MAX_POINTS_TO_SIMPLIFY", 500)
    assert load_map(path, crop=(13, 17, 52, 48)).free_space == expected
