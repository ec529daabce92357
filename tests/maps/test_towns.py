"""OpenStreetMap's areas, its passages and bridges, what is overhead, and the bounds of an extract."""

import re

import numpy as np
import osmium
import pytest
import shapely
from shapely import LineString, Point, box

from ra_gym import MapWarning, load_map
from ra_gym.maps.importing import import_map
from tests.maps.files import CASES, OSM, feature, geojson, wall_area

pytestmark = pytest.mark.filterwarnings("ignore::ra_gym.MapWarning")

WITH_WATER = "building or natural=water"


def as_pbf(path, folder):
    source = osmium.FileProcessor(path)
    with osmium.SimpleWriter(folder / "copy.osm.pbf", header=source.header) as writer:
        for element in source:
            writer.add(element)
    return folder / "copy.osm.pbf"


@pytest.mark.parametrize(
    ("name", "wall"),
    [
        ("bridge_rail.osm", 800),
        ("skywalk.osm", 800),
        ("overpass_twice.osm", 1716),
        ("touching_inners.osm", 1300),
        ("open_outer.osm", 100),
        ("hedge.osm", 500),
    ],
)
def test_xml_and_pbf_have_the_right_walls(name, wall, tmp_path):
    arena = load_map(CASES / name)
    assert wall_area(arena) == pytest.approx(wall, abs=1)
    assert load_map(as_pbf(CASES / name, tmp_path)).free_space == arena.free_space


def test_a_pbf_may_have_an_editors_negative_ids(saved, tmp_path):
    path = saved("a.osm", re.sub('(id|ref)="', r'\1="-', OSM))
    assert load_map(as_pbf(path, tmp_path)).free_space == load_map(path).free_space


def test_a_members_points_may_be_inline(saved):
    def inline(member):
        way = re.search(f'<way id="{member[1]}">(.*)</way>', text)
        return f'<member type="way" ref="{member[1]}">{way[1]}</member>'

    places = dict(re.findall(r'<node id="(\d+)" (.*)/>', OSM))
    text = re.sub(r'<nd ref="(\d+)"', lambda step: f"<nd {places[step[1]]}", OSM)
    alone = re.sub(
        '<way id="[234]".*|<node.*', "", re.sub(r'<member type="way" ref="(\d)".*?/>', inline, text)
    )
    assert load_map(saved("a.osm", alone)).free_space == load_map(saved("b.osm", OSM)).free_space


def test_a_building_whose_ring_is_open_is_left_out_with_a_warning():
    with pytest.warns(MapWarning, match="1 × broken building"):
        load_map(CASES / "open_outer.osm")


@pytest.mark.parametrize(("where", "metres"), [(None, 14), ("building", 14), ("tunnel!=*", 110)])
def test_an_archway_is_open(where, metres):
    arena = load_map(CASES / "archway.osm", where=where)
    lon, lat = re.search(r'id="100" lon="(.*?)" lat="(.*?)"', (CASES / "archway.osm").read_text()).groups()
    corner = arena.from_lonlat([float(lon), float(lat)])
    assert arena.distance(*(corner + np.array([(50, -2), (50, 12)]))) == pytest.approx(metres, abs=0.5)


def test_a_bridge_is_open_and_the_game_stays_within_the_bounds(tmp_path):
    for path in (CASES / "river_town.osm", as_pbf(CASES / "river_town.osm", tmp_path)):
        with pytest.warns(MapWarning, match="bounds of the extract"):
            arena = load_map(path, where=WITH_WATER)
        banks = arena.from_lonlat([(10, 49.99982), (10, 50.00018)])
        assert arena.distance(*banks) == pytest.approx(40, abs=0.1)
        corners = shapely.MultiPoint(arena.to_lonlat(shapely.get_coordinates(arena.free_space)))
        assert corners.bounds == pytest.approx((9.9993026, 49.9995505, 10.0006974, 50.0004495), abs=1e-7)


@pytest.mark.parametrize("sides", [(-180, -90, 180, 90), (5, -5, 15, 5), (0, 0, 0, 0), (50, 50, 51, 51)])
def test_bounds_that_are_wide_or_elsewhere_cut_nothing(sides, saved):
    bounds = '<bounds minlon="{}" minlat="{}" maxlon="{}" maxlat="{}"/></osm>'.format(*sides)
    bounded = load_map(saved("a.osm", OSM.replace("</osm>", bounds)))
    assert bounded.free_space == load_map(saved("b.osm", OSM)).free_space


HOUSE = feature(box(0, 0, 20, 10), building="yes")
RIVER = feature(box(0, 20, 20, 30), natural="water")
THROUGH_BOTH = LineString([(10, 0), (10, 30)])


@pytest.mark.parametrize(
    ("way", "opened"),
    [
        (feature(THROUGH_BOTH, highway="path"), 0),
        (feature(THROUGH_BOTH, highway="path", tunnel="yes"), 0),
        (feature(LineString([(10, 0), (10, 10)]), highway="path", covered="yes", width="2"), 20),
        (feature(LineString([(10, 0), (10, 10)]), highway="path", covered="yes", level="1"), 0),
        (feature(LineString([(10, 10), (10, 15)]), highway="path", covered="yes"), 0),
        (feature(LineString([(10, 15), (10, 35)]), highway="path", ford="yes"), 30),
        (feature(box(5, -5, 10, 35), man_made="bridge"), 50),
        (feature(THROUGH_BOTH, highway="path", bridge="viaduct"), 30),
    ],
)
def test_passages_open_buildings_and_bridges_open_only_water(way, opened, saved):
    arena = load_map(saved("a.json", geojson(HOUSE, RIVER, way)), where=WITH_WATER, margin=10)
    assert 400 - wall_area(arena) == pytest.approx(opened)


@pytest.mark.parametrize("where", [None, "building or barrier"])
@pytest.mark.parametrize(
    ("tags", "wall"),
    [
        ({"building": "yes", "level": "2"}, 100),
        ({"building": "yes", "layer": "1"}, 100),
        ({"building": "yes", "level": "2", "layer": "1"}, 0),
        ({"building": "yes", "bridge": "covered"}, 0),
        ({"building": "yes", "location": "roof"}, 0),
        ({"building": "yes", "location": "underground"}, 0),
        ({"barrier": "wall", "area": "yes", "min_height": "5"}, 0),
        ({"has_parts": False, "class": "house", "level": -1}, 100),
        ({"has_parts": False, "min_floor": 2}, 0),
    ],
)
def test_only_what_stands_on_the_ground_blocks_the_street(tags, wall, where, saved):
    path = saved("a.json", geojson(HOUSE, feature(box(0, 20, 10, 30), **tags)))
    assert wall_area(load_map(path, where=where)) == pytest.approx(200 + wall)


def test_a_fence_that_where_chose_keeps_its_gate(saved):
    fence = feature(LineString([(30, 0), (30, 5), (30, 10)]), barrier="fence")
    path = saved("a.json", geojson(HOUSE, fence, feature(Point(30, 5), barrier="gate")))
    assert load_map(path, where="building or barrier=fence").visible([29, 5], [31, 5])


def test_overtures_and_geofabriks_roofs_and_cellars_are_left_out(saved):
    assert len(load_map(CASES / "overture_like.geojson").free_space.interiors) == 2
    roof = feature(box(0, 20, 10, 30), fclass="building", type="roof")
    house = feature(box(0, 0, 20, 10), fclass="building", type=None)
    assert wall_area(load_map(saved("a.json", geojson(house, roof)))) == pytest.approx(200)


def test_any_polygons_of_the_file_can_be_had_in_the_arenas_coordinates(saved):
    imported = import_map(saved("a.osm", OSM))
    (park,) = imported.polygons_where("leisure=park")
    assert park.tags["osm_id"] == "6"
    assert imported.arena.to_lonlat(park.shape.centroid.coords[0]) == pytest.approx(
        (10.00005, 0.00025), abs=1e-7
    )
    with pytest.raises(ValueError, match="the values of leisure are park"):
        imported.polygons_where("leisure=pitch")
