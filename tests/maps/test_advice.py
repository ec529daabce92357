"""Each piece of advice works when it is followed, with the very words of the message."""

import re

import pytest
import shapely
from shapely import LineString, Point, box

from ra_gym import ScenarioError
from ra_gym.maps.importing import import_map
from ra_gym.scenarios.proposal import propose_scenario
from tests.maps import files
from tests.maps.files import CASES, FLAT, OSM, dxf, feature, geojson, hall, image, named, wall_area


def attempt(path, **options):
    """The scenario, or None, and all that was said."""
    try:
        imported = import_map(path, **options)
        scenario, notes = propose_scenario(imported, "a")
    except ScenarioError as error:
        return None, str(error)
    return scenario, " ".join(imported.report.notes + notes)


def followed(path, option, value=None, **options):
    """The scenario after setting the option as advised. `value` is for advice that leaves it open."""
    before, said = attempt(path, **options)
    advice = re.search(rf'set (?:the |\w+ or )?{option}\b(?: to (?:"([^"]+)"|([-\d.,e]*\d)))?', said)
    assert advice, said
    value = value or advice[1] or advice[2]
    after, said = attempt(path, **options | {option: int(value) if option == "version" else value})
    assert after is not None, said
    assert after != before
    return after


def played(scenario):
    return scenario.start_space("pursuers")


def test_threshold_shuts_grey_windows():
    assert played(followed(CASES / "grey_windows.png", "threshold")).within(box(60, 40, 260, 160))


@pytest.mark.parametrize("unit", [1, 0.03, 1 / 3])
def test_min_wall_opens_a_door_and_clears_a_label(unit):
    rooms = followed(CASES / "door_swing.png", "min_wall", resolution=unit).arena.free_space
    assert rooms.contains(shapely.MultiPoint([(50 * unit, 50 * unit), (280 * unit, 50 * unit)]))
    assert isinstance(rooms, shapely.Polygon)
    assert not rooms.interiors
    assert not rooms.contains(Point(180 * unit, 50 * unit))


def test_inside_leads_to_another_part():
    assert played(followed(CASES / "ring_track.yaml", "inside")).bounds == (-15, -10, 15, 20)
    assert played(followed(CASES / "touching_inners.osm", "inside")).area == pytest.approx(400, abs=1)


def test_crop_keeps_the_game_in_a_hall_whose_door_is_open(saved):
    assert played(followed(saved("a.png", image(hall(door=12))), "crop")).within(box(99, 99, 301, 231))


def test_margin_keeps_the_outdoors_and_passes_the_bounds():
    assert followed(CASES / "door_swing.png", "margin", 1).arena.contains([5, 5])
    assert followed(CASES / "river_town.osm", "margin", 9, where="building or natural").arena.diameter > 2000


def test_resolution_and_simplify_for_an_image():
    assert followed(CASES / "measured_hall.png", "resolution", 0.1).arena.diameter == pytest.approx(50)
    pixels = followed(CASES / "rack_legs.yaml", "simplify").arena.free_space.area / 0.05**2
    assert pixels == pytest.approx(35811)


def test_the_ros_file_beside_an_image_has_its_scale():
    name = re.search(r"give (\S+) instead", attempt(CASES / "nan_yaw.png")[1])[1]
    assert played(attempt(CASES / name)[0]).area == pytest.approx(24)


HOUSES = [feature(box(0, 0, 20, 13), building="yes"), feature(box(40, 0, 50, 10), building="yes")]
PONDS = [feature(box(x, 0, x + 5, 5), natural="water") for x in (0, 10)]
ROADS = [feature(LineString([(x, 0), (x, 50)]), highway="path") for x in (0, 10)]


def on_level(level):
    return [each | {"properties": each["properties"] | {"level": level}} for each in FLAT]


@pytest.mark.parametrize(
    ("features", "point", "is_free"),
    [
        (PONDS, (2, 2), False),
        (ROADS, (10, 20), False),
        ([*HOUSES, *on_level("0")], (5, 5), True),
        ([*HOUSES, *on_level("3")], (5, 5), True),
        ([*HOUSES, *on_level(None)], (5, 5), True),
        ([*on_level("east, and up"), *on_level("west")], (5, 5), True),
    ],
)
def test_where_chooses_what_the_message_says(features, point, is_free, saved):
    assert followed(saved("a.json", geojson(*features)), "where").arena.contains(point) == is_free


def test_where_chooses_a_layer(saved, tmp_path):
    files.write_layer(tmp_path / "a.gpkg", files.UTM_HOUSES[:2], layer="Houses, sheds and barns")
    files.write_layer(tmp_path / "a.gpkg", files.UTM_HOUSES[2:], layer="others")
    assert wall_area(followed(tmp_path / "a.gpkg", "where").arena) == 200
    text = dxf(**{"Plan & section": box(0, 0, 9, 9).exterior, "1": LineString([(0, -3), (9, -3)])})
    assert played(followed(saved("a.dxf", text), "where")).area == pytest.approx(81, abs=1)


def test_where_keeps_what_was_left_out(saved):
    assert wall_area(followed(CASES / "skywalk.osm", "where", "building or bridge").arena) > 870
    park = followed(saved("a.osm", OSM), "where", "building or leisure")
    assert not park.arena.contains(park.arena.from_lonlat([10.00005, 0.00025]))


@pytest.mark.parametrize(
    ("shapes", "options", "area"),
    [
        ([box(0, 0, 20, 20)], {}, 84),
        ([box(0, 0, 20, 20), box(3, 3, 6, 6)], {}, 84),
        ([box(0, 0, 9, 9), box(9, 0, 12, 9)], {}, 108),
        (FLAT[:3], {}, 260),
        ([feature(box(0, 0, 9, 9), open=True), box(9, 0, 12, 9)], {"where": "open"}, 81),
    ],
)
def test_polygons_overrides_each_guess(shapes, options, area, saved):
    assert followed(saved("a.json", geojson(*shapes)), "polygons", **options).arena.free_space.area == area


def test_wall_width_makes_lines_walls(saved):
    path = saved("a.json", geojson(box(0, 0, 9, 9), LineString([(2, 2), (2, 5)])))
    assert followed(path, "wall_width", 1).arena.free_space.area == 77


def test_crs_overrides_each_guess_and_refusal(saved):
    assert followed(saved("a.wkt", box(0, 0, 2, 2).wkt), "crs").arena.diameter > 300_000
    assert followed(saved("a.wkt", box(0, 0, 0.5, 0.5).wkt), "crs").arena.diameter < 1
    for system in ("EPSG:4326", "EPSG:0"):
        path = saved("a.json", geojson(box(0, 0, 30, 40), crs=named(system)))
        assert followed(path, "crs").arena.diameter == 50


def test_version_2_makes_lines_walls(saved):
    assert followed(saved("a.wkt", box(0, 0, 9, 9).exterior.wkt), "version", version=1).arena.contains([4, 4])
