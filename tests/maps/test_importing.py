import re

import numpy as np
import pyproj
import pytest
import shapely
from shapely import box

from ra_gym import ScenarioError, load_map
from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps import projection
from ra_gym.maps.importing import import_map
from tests.maps.files import feature, geojson, named

pytestmark = pytest.mark.filterwarnings("ignore::ra_gym.MapWarning")

ROOM = box(0, 0, 20, 10) - box(4, 4, 6, 6)
HOUSES = [box(9.930, 53.587, 9.931, 53.588), box(9.932, 53.587, 9.933, 53.589)]
GRID = "type octile\nheight 3\nwidth 4\nmap\n..@.\n.T.G\n....\n"


SAME_ROOM = {
    "collection.geojson": geojson(ROOM),
    "bare.JSON": shapely.to_geojson(ROOM),
    "reversed.geojson": geojson(ROOM.reverse()),
    "heights.geojson": geojson(shapely.force_3d(ROOM, 5)),
    "collinear.geojson": geojson(ROOM.segmentize(1)),
    "multi.geojson": geojson(shapely.MultiPolygon([ROOM])),
    "others.geojson": geojson(shapely.Point(1, 1), None, shapely.GeometryCollection([ROOM, ROOM.exterior])),
    "flat.geojson": geojson(ROOM, {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [0, 0]]]}),
    "open.geojson": '{"type": "Polygon", "coordinates": [[[0, 0], [0, 0], ["20", 0], [2e1, 10], [0, 10]],'
    "[[4, 4], [6, 4], [6, 6], [4, 6]]]}",
    "plain.WKT": ROOM.wkt,
    "typed.txt": "# a room\r\npolygon((0 0, 20 0, 20 10, 0 10),\r\n (4 4, 6 4, 6 6, 4 6));\r\nPOINT (1 1)",
    "heights.wkt": shapely.force_3d(ROOM, 5).wkt,
    "wide.wkt": ROOM.wkt.encode("utf-16"),
}


@pytest.mark.parametrize("name", SAME_ROOM)
def test_one_polygon_is_the_free_space_however_it_is_written(name, saved):
    arena = load_map(saved(name, SAME_ROOM[name]))
    assert arena.free_space == shapely.normalize(ROOM)
    assert arena.crs is None


def test_several_polygons_are_obstacles_that_are_repaired_and_merged(saved):
    bow_tie = shapely.Polygon([(10, 0), (14, 4), (14, 0), (10, 4)])
    courtyard = box(15, 5, 20, 10) - box(16, 6, 19, 9)
    path = saved("a.geojson", geojson(box(0, 0, 2, 2), box(2, 0, 4, 2), box(3, 1, 5, 3), bow_tie, courtyard))
    imported = import_map(path)
    assert imported.arena.free_space.bounds == (-1, -1, 21, 11)
    assert imported.arena.free_space.area == pytest.approx(22 * 12 - 11 - 8 - 16)
    assert len(polygons_of(imported.arena.free_space)) == 2
    for note in ["5 polygons are obstacles", "Repaired 1 polygon", "Closed 1 gap"]:
        assert note in " ".join(imported.report.notes)
    assert load_map(path, margin=2).free_space.bounds == (-2, -2, 22, 12)
    assert load_map(path, polygons="free").free_space.area == pytest.approx(11 + 8 + 16)
    assert load_map(path, crop=(1, -5, 8, 8)).free_space.area == 7 * 13 - 9


@pytest.mark.parametrize(("version", "metres", "degrees"), [(1, 1e-6, 1e-9), (2, 1e-3, 1e-8)])
def test_longitude_and_latitude_become_metres_and_come_back(version, metres, degrees, saved):
    arena = load_map(saved("a.geojson", geojson(*HOUSES, copyright="© somebody")), version=version)
    corners = np.array([[9.930, 53.587], [9.933, 53.589]])
    a, b = arena.from_lonlat(corners)
    assert np.linalg.norm(a - b) == pytest.approx(
        pyproj.Geod(ellps="WGS84").inv(*corners.ravel())[2], abs=1e-3
    )
    assert (b > a).all()
    assert shapely.distance(arena.free_space.boundary, shapely.points([a, b])).max() < metres
    assert arena.contains(arena.from_lonlat(shapely.get_coordinates(HOUSES))).all()
    np.testing.assert_allclose(arena.to_lonlat([a, b]), corners, rtol=0, atol=degrees)
    assert arena.credit == "© somebody"


def test_projecting_opens_no_crack_where_a_corner_meets_a_wall(saved):
    # Two long houses, and two short ones between them that close a yard.
    north, south = box(9.930, 53.5872, 9.933, 53.5873), box(9.930, 53.587, 9.933, 53.5871)
    west, east = box(9.931, 53.5871, 9.9311, 53.5872), box(9.932, 53.5871, 9.9321, 53.5872)
    path = saved("a.geojson", geojson(north, south, west, east))
    assert len(polygons_of(load_map(path).free_space)) == 2
    assert len(polygons_of(load_map(path, crop=(9.9, 53.5871, 9.94, 53.5872)).free_space)) == 3


def test_a_map_may_lie_across_the_180th_meridian(saved):
    arena = load_map(
        saved("a.geojson", geojson(box(179.998, 0, 179.999, 0.001), box(-179.999, 0, -179.998, 0.001)))
    )
    assert 445 < arena.diameter < 550


def test_the_coordinate_system_is_declared_guessed_or_chosen(saved):
    far = shapely.transform(ROOM, lambda points: points + np.array([561_000, 5_938_000]))
    for text in [geojson(far, crs=named("urn:ogc:def:crs:EPSG::25832")), f"SRID=25832;{far.wkt}"]:
        arena = load_map(saved("utm", text))
        assert arena.free_space.equals(far)
        np.testing.assert_allclose(arena.to_lonlat([561_000, 5_938_000]), [9.92, 53.59], atol=0.01)
    assert load_map(saved("a", geojson(*HOUSES, crs=named("EPSG:4326")))).diameter > 100
    assert load_map(saved("a", geojson(*HOUSES)), crs="planar").diameter < 1
    assert load_map(saved("a", box(0, 0, 1, 1).wkt)).free_space.area == 1
    assert load_map(saved("a", box(0, 0, 2, 2).wkt), crs="lonlat").diameter > 300_000
    with pytest.raises(ScenarioError, match="no crs"):
        load_map(saved("a", ROOM.wkt)).to_lonlat([0, 0])


def test_a_grid_keeps_its_rows_and_closes_its_diagonals(saved):
    arena = load_map(saved("a.MAP", GRID.replace("\n", " \r\n")))
    assert arena.outline.equals(box(0, 0, 4, 3) - box(2, 0, 3, 1) - box(1, 1, 2, 2))
    assert arena.contains([[2, 1], [1, 1], [2.5, 0.5]]).tolist() == [False, True, False]


@pytest.mark.slow
def test_simplifying_brings_a_map_under_the_limit_and_keeps_gaps_closed(saved):
    discs = [shapely.Point(x, 0).buffer(1, quad_segs=2500) for x in (0, 2)]
    path = saved("a.geojson", geojson(*discs))
    with pytest.raises(ScenarioError, match="limit is 16,000: crop or simplify"):
        load_map(path)
    arena = load_map(path, simplify=0.05)
    assert arena.num_corners < 60
    assert len(arena.free_space.interiors) == 1
    assert (
        shapely.hausdorff_distance(arena.free_space.interiors[0], shapely.union_all(discs).boundary) <= 0.0501
    )


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:900913", "EPSG:102100", "EPSG:3395", "EPSG:2263"])
def test_a_system_that_stretches_or_counts_feet_gives_true_metres(crs, saved):
    system = "EPSG:3857" if crs == "EPSG:102100" else crs
    true = "+proj=tmerc +lon_0=-74 +lat_0=40.7 +datum=WGS84"
    move = pyproj.Transformer.from_crs(true, system, always_xy=True).transform
    arena = load_map(saved("a", geojson(shapely.transform(ROOM, move, interleaved=False), crs=named(crs))))
    np.testing.assert_allclose(arena.free_space.bounds, (-10, -5, 10, 5), atol=0.1)
    assert arena.free_space.area == pytest.approx(ROOM.area, abs=0.05)
    np.testing.assert_allclose(arena.to_lonlat(arena.free_space.bounds[:2]), (-74, 40.7), atol=1e-6)


def test_declared_degrees_are_believed_whatever_the_span(saved):
    path = saved("a", geojson(*HOUSES, box(70, 10, 70.1, 10.1), crs=named("EPSG:4326")))
    with pytest.raises(ScenarioError, match=r"spans 60\.2 degrees.*crop it"):
        load_map(path)
    width, height = np.ptp(
        shapely.get_coordinates(load_map(path, crop=(9.929, 53.586, 9.936, 53.593)).outline), 0
    )
    assert (round(width), round(height)) == (464, 779)


def test_another_platforms_projection_gives_the_same_arena(saved, monkeypatch):
    fence = feature(shapely.LineString([(9.9305, 53.586), (9.9327, 53.5893)]), barrier="fence")
    path = saved("a", geojson(*HOUSES, box(9.9305, 53.5873, 9.9324, 53.5877), fence))
    here, transform, rng = load_map(path).outline, projection._transform, np.random.default_rng(0)
    monkeypatch.setattr(
        projection, "_transform", lambda *args, **names: transform(*args, **names) * rng.normal(1, 1e-12)
    )
    assert load_map(path).outline.wkb == here.wkb
    assert np.array_equal(shapely.get_coordinates(here), shapely.get_coordinates(here).round(3))


def test_the_origin_stays_whatever_is_chosen_or_cropped(saved):
    path = saved("a", geojson(feature(HOUSES[0], building="yes"), feature(HOUSES[1], leisure="park")))
    choices = [{"version": 1}, {}, {"where": "leisure"}, {"crop": (9.92, 53.58, 9.9315, 53.59)}]
    assert len({load_map(path, **keywords).crs for keywords in choices}) == 1


@pytest.mark.slow
def test_past_the_limit_a_tolerance_and_a_crop_are_proposed_that_fit(saved):
    centres = shapely.points(10 * np.array(list(np.ndindex(12, 12))))
    path = saved("a", shapely.multipolygons(shapely.buffer(centres, 3, quad_segs=32)).wkt)
    with pytest.raises(ScenarioError, match="18,436 corners") as refusal:
        load_map(path)
    tolerance, crop = re.search(r"set simplify to (\S+), or crop to (\S+)$", str(refusal.value)).groups()
    assert load_map(path, simplify=tolerance).num_corners > 4000
    assert load_map(path, crop=crop.split(",")).num_corners > 8000


SCRIBBLE = shapely.Polygon(np.random.default_rng(0).uniform(0, 100, (5000, 2)))
REFUSED = {
    "points": (geojson(shapely.Point(1, 2)), {}, "no polygon or line, only 1 × Point"),
    "lines in version 1": (geojson(ROOM.exterior), {"version": 1}, "no polygon.*set the version to 2"),
    "version": (ROOM.wkt, {"version": 3}, "version: must be 1 or 2"),
    "two systems": (f"SRID=4326;{HOUSES[0]}\nSRID=25832;{ROOM}", {}, "EPSG:4326 and EPSG:25832"),
    "resolution": (ROOM.wkt, {"resolution": 2}, "resolution: it is only for a bare image"),
    "wall width": (ROOM.exterior.wkt, {"wall_width": 500}, "wall_width: 500 is out of scale"),
    "cut off": (geojson(ROOM)[:-30], {}, "not valid JSON"),
    "not finite": (geojson(box(0, 0, 5, 5), box(0, 0, 7, np.inf)), {}, "feature 2: .*finite"),
    "unknown crs": (geojson(ROOM, crs=named("EPSG:0")), {}, "crs: 'EPSG:0' is not a known"),
    "vague crs": (ROOM.wkt, {"crs": "local"}, "crs: 'local' is not a known"),
    "swapped": (box(35, 139, 35.1, 139.1).wkt, {"crs": "lonlat"}, "longitude then latitude"),
    "continent": (box(0, 0, 50, 50).wkt, {"crs": "lonlat"}, "spans 50 degrees"),
    "crop elsewhere": (geojson(*HOUSES), {"crop": (20, 20, 30, 30)}, "crop: it misses every polygon"),
    "crop upside down": (ROOM.wkt, {"crop": (5, 5, 0, 0)}, "crop: expected x_min"),
    "option": (ROOM.wkt, {"polygons": "walls"}, "polygons: must be 'free', 'obstacles' or 'rooms'"),
    "scribble": (SCRIBBLE.wkt, {}, "too tangled"),
    "speck": (box(1e11, 1e11, 1e11 + 2, 1e11 + 2).wkt, {}, "shift it nearer"),
    "bracket": ("\n" + ROOM.wkt[:-1], {}, "line 2: a bracket is never closed"),
    "word": ("POLYGON ((0 0, 5 x, 5 5))", {}, "line 1: not valid WKT"),
    "deep": ("GEOMETRYCOLLECTION (" * 100_000, {}, "nested deeper"),
    "short row": (GRID.replace(".T.G", ".T."), {}, "row 2 has 3 cells"),
    "lost row": (GRID[:-5], {}, "has 2 rows"),
    "strange cell": (GRID.replace("T", "#"), {}, "unknown cell '#'"),
    "huge grid": (GRID.replace("3", "99999999"), {}, "limit is 4,194,304"),
    "chequers": (
        "height 70\nwidth 70\nmap\n" + (".@" * 35 + "\n" + "@." * 35 + "\n") * 35,
        {},
        "limit is 16,000",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
@pytest.mark.slow
def test_a_wrong_map_is_refused_with_the_cause(case, saved):
    text, keywords, message = REFUSED[case]
    with pytest.raises(ScenarioError, match=f"mine.txt: .*{message}"):
        load_map(saved("mine.txt", text), **keywords)
