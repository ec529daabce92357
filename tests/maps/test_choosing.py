"""Which features count, and as what: by their tags, by `where` and by their shapes."""

import numpy as np
import pytest
from shapely import LineString, Point, box

from ra_gym import MapWarning, ScenarioError, load_map, load_scenario
from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps.where import Condition, to_where
from tests.maps.files import FLAT, feature, geojson

pytestmark = pytest.mark.filterwarnings("ignore::ra_gym.MapWarning")

HOUSE = feature(box(0, 0, 10, 10), building="house")
FIELD = (-10, -10, 90, 90)


@pytest.fixture
def load(saved):
    return lambda *features, **keywords: load_map(saved("a.geojson", geojson(*features)), **keywords)


@pytest.mark.parametrize(
    ("tags", "wall"),
    [
        ({"building": "yes", "layer": "-1"}, 400),
        ({"BUILDING": True}, 400),
        ({"tags": {"building": "yes"}, "id": "way/1"}, 400),
        ({"osm_id": 1, "other_tags": '"name"=>"a \\"b\\"","building"=>"hut"'}, 400),
        ({"man_made": "storage_tank"}, 400),
        ({"barrier": "hedge", "area": "yes"}, 400),
        ({"name": "drawn by hand"}, 400),
        ({"barrier": "fence", "amenity": "school", "area": "yes"}, 8),
        ({"building": "roof"}, 0),
        ({"building": "no"}, 0),
        ({"building": None, "leisure": "park"}, 0),
        ({"building": "yes", "location": "underground"}, 0),
        ({"building": "yes", "level": "-2;-1"}, 0),
        ({"building": "yes", "min_height": "4.5 m"}, 0),
        ({"boundary": "administrative"}, 0),
        ({"barrier": "kerb"}, 0),
        ({"@id": "way/1", "golf": "green"}, 0),
    ],
)
def test_tags_say_what_blocks_the_way(tags, wall, load):
    arena = load(HOUSE, feature(box(20, 20, 40, 40), **tags), crop=FIELD)
    assert 9900 - arena.free_space.area == pytest.approx(wall)


def test_what_is_left_out_is_named_in_a_warning(load):
    others = [feature(box(20, 20, 40, 40), leisure="park\x1b[2J"), feature(None), feature(Point(1, 1))]
    with pytest.warns(
        MapWarning, match=r"1 × feature with no geometry.*1 × leisure \(park\?\[2j\), 1 × Point"
    ):
        load(HOUSE, *others)
    with pytest.warns(MapWarning, match="1 × LineString. To make the lines walls, set wall_width"):
        load(box(0, 0, 9, 9), LineString([(1, 1), (2, 2)]))


@pytest.mark.filterwarnings("error")
def test_nothing_left_out_or_only_by_request_is_no_warning(load):
    park = feature(box(20, 20, 40, 40), leisure="park")
    assert load(HOUSE).free_space == load(HOUSE, park, where="building").free_space


TOWN = [
    feature(box(0, 0, 1, 1), building="house", height=3.0),
    feature(box(10, 0, 12, 1), building="roof", height=3),
    feature(box(20, 0, 24, 1), building="no", natural="water"),
    feature(box(30, 0, 38, 1), building="Shed", name="Ann's hut"),
]


@pytest.mark.parametrize(
    ("where", "wall"),
    [
        (None, 9),
        ("building", 11),
        ("building=roof", 2),
        (" Building = shed ", 8),
        ("building!=shed", 1),
        ("building=* and building!=roof", 9),
        ("natural=water or building=house", 5),
        ("natural,height=3.0", 7),
        ("height=3 and building=roof", 2),
        (["natural", "name=Ann's hut"], 12),
        ({"natural": True, "building": ["house", "roof"]}, 7),
    ],
)
def test_where_overrides_the_tags(where, wall, load):
    assert 10_000 - load(*TOWN, where=where, crop=FIELD).free_space.area == wall


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("bilding", "no feature matches: the properties are building, height"),
        ("building=flat", "the values of building are house, roof"),
        ("level=2", "no feature names its level"),
        ("level=0,level=1", "one level"),
        ("height>3", "expected key, key=value"),
        ("", "expected key"),
        (3, "expected text"),
    ],
)
def test_a_wrong_where_is_refused_with_what_there_is(where, message, load):
    with pytest.raises(ScenarioError, match=f"where: .*{message}"):
        load(*TOWN, where=where)


def test_tags_that_leave_nothing_are_refused_with_a_way_out(load):
    ponds = [feature(box(x, 0, x + 5, 5), natural="water") for x in (0, 10)]
    with pytest.raises(ScenarioError, match=r"only 2 × natural \(water\): set where"):
        load(*ponds)
    assert load(*ponds, where="natural").free_space == load(*ponds, polygons="obstacles").free_space
    assert load(ponds[0]).free_space.area == 25


def test_a_fence_is_a_wall_with_a_gap_at_its_gate(load):
    fence = feature(LineString([(45, 10), (45, 90)]), barrier="fence")
    road = feature(LineString([(42, 0), (42, 99)]), highway="service")
    assert load(HOUSE, fence, road, margin=10).distance([40, 50], [50, 50]) == pytest.approx(80.8, abs=0.05)
    assert 100 - load(fence, road, wall_width=1, crop=(40, 40, 50, 50)).free_space.area == 10
    gate = feature(Point(45, 50), barrier="gate", width="3")
    seen = load(HOUSE, fence, gate, margin=10).visible([[40, 51.4], [40, 51.6]], [[50, 51.4], [50, 51.6]])
    assert seen.tolist() == [True, False]


@pytest.mark.parametrize("polygons", [None, "free"])
def test_a_polygon_that_contains_the_others_is_the_arena(polygons, load):
    room, table, shelf = box(0, 0, 20, 20), box(3, 3, 6, 6), box(17, 5, 21, 7)
    assert load(table, room, shelf, polygons=polygons).free_space.equals(room - table - shelf)
    assert load(room, LineString([(9, 0), (9, 5)]), wall_width=1, polygons=polygons).free_space.area == 394.5


def test_containing_is_told_from_other_overlaps(load):
    room, table = box(0, 0, 20, 20), box(3, 3, 6, 6)
    assert load(room, table, polygons="obstacles").free_space.area == 84
    assert load(room, room).free_space.area == 84
    assert load(room, table, box(30, 0, 40, 20), polygons="free").free_space.area == 591
    assert load(room - box(1, 1, 9, 9), table, margin=1).free_space.area == 84 + 55
    assert load(feature(room, building="yes"), feature(table, building="yes")).free_space.area == 84
    assert load(box(-5, -5, 15, 15), HOUSE).free_space.area == 300


@pytest.mark.parametrize("name", ["bed and breakfast", "a, b", "this or that", "Joe's bar & grill", "a\\b c"])
def test_a_value_in_a_dict_is_taken_whole(name):
    assert to_where({"name": name}).alternatives == ((Condition("name", name.lower()),),)


def test_an_indoor_plan_is_played_on_one_level(load):
    plan = [
        *FLAT,
        feature(box(0, 0, 30, 10), indoor="room", level="1-2"),
        feature(box(0, 0, 30, 13), building="yes"),
    ]
    with pytest.raises(ScenarioError, match=r'3 levels \(0, 1, 2\).*"level=0"'):
        load(*plan)
    for where in ("level=0", "indoor and level=0.0", {"level": 0}):
        arena = load(*plan, where=where)
        assert arena.free_space.area == pytest.approx(260, abs=5)
        assert arena.distance([5, 5], [15, 5]) == pytest.approx(19.25, abs=0.05)
    assert load(*FLAT).free_space == arena.free_space
    assert load(*FLAT, polygons="free").free_space.area == 260


def test_one_buildings_rooms_do_not_make_a_town_a_plan(load):
    town = [*FLAT, feature(box(0, 0, 20, 13), building="yes"), feature(box(40, 0, 50, 10), building="yes")]
    with pytest.warns(MapWarning, match="To play indoors"):
        assert len(load(*town).free_space.interiors) == 2
    assert load(*town, where="level=0").free_space == load(*FLAT).free_space


def test_a_door_joins_rooms_that_are_drawn_apart_and_opens_no_other_wall(load):
    rooms = [box(0, 0, 10, 9.8), box(10, 0, 20, 9.8), box(0, 10, 20, 13)]
    with pytest.warns(MapWarning, match="No door leads into 1 of the 3 rooms"):
        arena = load(*rooms, Point(9.4, 9.9), polygons="rooms", wall_width=0.1)
    assert np.isfinite(arena.distance([5, 12], [[5, 5], [15, 5]])).tolist() == [True, False]
    assert len(polygons_of(arena.free_space)) == 2


def test_lines_that_enclose_an_indoors_are_played_indoors(load):
    outer = LineString([(8, 0), (0, 0), (0.05, 5), (0, 10), (20, 10), (20, 0), (10, 0)])
    inner = LineString([(12, 0), (12, 7)])
    indoors = load(outer, inner, wall_width=0.02)
    assert indoors.free_space.within(box(0, -0.011, 20, 10))
    assert len(polygons_of(indoors.free_space)) == 1
    assert indoors.distance([11, 1], [13, 1]) == pytest.approx(12.2, abs=0.05)
    assert load(outer, inner, margin=2).visible([9, -1], [9, 1])
    assert load(inner).distance([11.8, 5], [12.2, 5]) == pytest.approx(4.04, abs=0.02)


def test_a_scenario_reads_its_map_by_its_version(saved):
    saved("a.geojson", geojson(HOUSE, feature(box(20, 20, 40, 40), leisure="park")))
    teams = "goal: [[12, 0], [15, 0], [15, 3]]\nevaders: {count: 1, speed: 1}\n"
    teams += (
        "pursuers: {count: 1, speed: 2, capture_radius: 1}\nmap: {file: a.geojson, crop: [-10, -10, 90, 90]"
    )
    for ending, wall in [
        ("}", 500),
        ("}\nversion: 1", 500),
        ("}\nversion: 2", 100),
        (", where: building}", 100),
    ]:
        assert 10_000 - load_scenario(saved("a.yaml", teams + ending)).arena.free_space.area == wall
