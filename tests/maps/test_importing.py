import json

import numpy as np
import pyproj
import pytest
import shapely
from shapely import box

from ra_gym import ScenarioError, load_map
from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps.importing import import_map

ROOM = box(0, 0, 20, 10) - box(4, 4, 6, 6)
HOUSES = [box(9.930, 53.587, 9.931, 53.588), box(9.932, 53.587, 9.933, 53.589)]
GRID = "type octile\nheight 3\nwidth 4\nmap\n..@.\n.T.G\n....\n"


def geojson(*shapes, **members):
    geometries = [
        shape.__geo_interface__ if isinstance(shape, shapely.Geometry) else shape for shape in shapes
    ]
    features = [
        {"type": "Feature", "properties": {"note": "[{" * 40}, "geometry": shape} for shape in geometries
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def named(crs):
    return {"type": "name", "properties": {"name": crs}}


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
        assert note in " ".join(imported.notes)
    assert load_map(path, margin=2).free_space.bounds == (-2, -2, 22, 12)
    assert load_map(path, polygons="free").free_space.area == pytest.approx(11 + 8 + 16)
    assert load_map(path, crop=(1, -5, 8, 8)).free_space.area == 7 * 13 - 9


def test_longitude_and_latitude_become_metres_and_come_back(saved):
    arena = load_map(saved("a.geojson", geojson(*HOUSES, copyright="© somebody")))
    corners = np.array([[9.930, 53.587], [9.933, 53.589]])
    a, b = arena.from_lonlat(corners)
    assert np.linalg.norm(a - b) == pytest.approx(
        pyproj.Geod(ellps="WGS84").inv(*corners.ravel())[2], abs=1e-3
    )
    assert (b > a).all()
    assert shapely.distance(arena.free_space.boundary, shapely.points([a, b])).max() < 1e-6
    np.testing.assert_allclose(arena.to_lonlat([a, b]), corners, rtol=0, atol=1e-9)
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


SCRIBBLE = shapely.Polygon(np.random.default_rng(0).uniform(0, 100, (5000, 2)))
REFUSED = {
    "lines": (geojson(ROOM.exterior), {}, "no polygon, only 1 × LinearRing"),
    "cut off": (geojson(ROOM)[:-30], {}, "not valid JSON"),
    "not finite": (geojson(box(0, 0, 5, 5), box(0, 0, 7, np.inf)), {}, "feature 2: .*finite"),
    "topojson": ('{"type": "Topology"}', {}, "export it as GeoJSON"),
    "unknown crs": (geojson(ROOM, crs=named("EPSG:0")), {}, "crs: 'EPSG:0' is not a known"),
    "vague crs": (ROOM.wkt, {"crs": "local"}, "crs: 'local' is not a known"),
    "swapped": (box(35, 139, 35.1, 139.1).wkt, {"crs": "lonlat"}, "longitude then latitude"),
    "continent": (box(0, 0, 50, 50).wkt, {"crs": "lonlat"}, "spans 50 degrees"),
    "crop elsewhere": (geojson(*HOUSES), {"crop": (20, 20, 30, 30)}, "crop: it misses every polygon"),
    "crop upside down": (ROOM.wkt, {"crop": (5, 5, 0, 0)}, "crop: expected x_min"),
    "option": (ROOM.wkt, {"polygons": "walls"}, "polygons: must be 'free' or 'obstacles'"),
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
    "other format": ("<osm></osm>", {}, "not GeoJSON, WKT or a MovingAI map"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_wrong_map_is_refused_with_the_cause(case, saved):
    text, keywords, message = REFUSED[case]
    with pytest.raises(ScenarioError, match=f"mine.txt: .*{message}"):
        load_map(saved("mine.txt", text), **keywords)
