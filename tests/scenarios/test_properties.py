"""Any input gives a sound arena or a ScenarioError. Seeded; RA_GYM_FUZZ=50 tries 50 times as many."""

import contextlib
import copy
import json
import os
import random

import numpy as np
import pytest
import shapely
import yaml
from shapely import affinity

from ra_gym import Arena, ScenarioError, load_map, load_scenario
from ra_gym.envs.runner import Runner
from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps.importing import import_map
from ra_gym.maps.shapes import carve
from ra_gym.scenarios.proposal import propose_scenario
from tests.maps import files

pytestmark = pytest.mark.filterwarnings("ignore::ra_gym.MapWarning")

ROUNDS = int(os.environ.get("RA_GYM_FUZZ", "1"))
ODD_VALUES = [
    *(None, True, 0, -1, 3, 0.5, 1e-320, 1e-9, 1e11, 1e308, 10**400, float("nan"), float("inf")),
    *("", "x", "2", "\0", "\ud800", "Polygon", "MultiPolygon", "Feature", "EPSG:4326", "EPSG:4978"),
    *([], {}, [[]], [[[]]], [1, 2], [[1, 2]], [[1, 1], [1, 1], [1, 1]], {"type": "Polygon"}, {1: 2}, [None]),
]
ODD_TEXT = [
    *"[]{}(),:\"'\n\t\0 -.e9&*!#%@|>?\\é",
    "1e999",
    "nan",
    "EMPTY",
    "<<: ",
    "&a ",
    "*a",
    "!!map ",
    "---\n",
    " Z ",
]
FEATURES = {
    "type": "FeatureCollection",
    "crs": {"type": "name", "properties": {"name": "EPSG:4326"}},
    "credit": "somebody",
    "features": [
        {"type": "Feature", "geometry": json.loads(shapely.to_geojson(shape))}
        for shape in (
            shapely.box(9, 53, 9.1, 53.1),
            shapely.MultiPolygon([shapely.box(9.1, 53.05, 9.2, 53.2)]),
        )
    ],
}
MAP_TEXTS = {
    "geojson": json.dumps(FEATURES),
    "wkt": "SRID=25832;MULTIPOLYGON (((0 0, 9 0, 9 9, 0 9, 0 0), (2 2, 4 2, 4 4, 2 2)))\n"
    "POLYGON ((9 9, 12 9, 9 12))",
    "grid": "type octile\nheight 3\nwidth 4\nmap\n..@.\n.T..\n....\n",
    "sequence": "".join(f"\x1e{json.dumps(feature)}\n" for feature in FEATURES["features"]),
    "csv": 'building;WKT\nyes;"POLYGON ((0 0, 9 0, 9 9))"\n;"LINESTRING (0 3, 4 8)"\nroof;POINT (1 1)\n',
    "osm": files.OSM,
    "ros": files.ROS,
}


def assert_sound(arena):
    space = arena.local_space
    assert space.is_valid
    assert space.area > 0
    rings = shapely.get_rings(polygons_of(space))
    assert len(shapely.STRtree(rings).query(rings, "intersects").T) == len(rings), "two rings touch"
    for part in polygons_of(space):
        rings = shapely.get_rings(part)
        near = shapely.STRtree(rings).query(rings, "dwithin", distance=9 * arena.epsilon)
        assert len(near.T) == len(rings), "a gap is still open"


def with_odd_value(document, rng):
    document = copy.deepcopy(document)
    node = document
    while True:
        key = rng.choice(list(node)) if isinstance(node, dict) else rng.randrange(len(node))
        if not isinstance(node[key], dict | list) or rng.random() < 0.3:
            node[key] = rng.choice(ODD_VALUES)
            return document
        node = node[key]


def with_typos(text, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(["", *ODD_TEXT]) + text[at + rng.choice([0, 0, 1, 5]) :]
    return text


def lattice_polygons(rng):
    """On so coarse a lattice they touch, overlap, collapse and cross themselves all the time."""
    corners = [
        rng.integers(0, 7, 2) + rng.integers(0, 4, (rng.integers(3, 7), 2)) for _ in range(rng.integers(2, 9))
    ]
    return [shapely.Polygon(points) for points in corners]


def jittered(polygons, noise, rng):
    rings = [np.array(polygon.exterior.coords[:-1]) for polygon in polygons]
    return [shapely.Polygon(ring + rng.normal(0, noise, ring.shape)) for ring in rings]


def moved(shape, angle, scale, shift):
    turned = affinity.rotate(shape, angle, origin=(0, 0))
    return shapely.transform(turned, lambda points: points * scale + shift)


def rooms(arena):
    """The areas of the parts between which no player can pass."""
    return sorted(part.area for part in polygons_of(arena.local_space))


def test_odd_values_in_a_scenario(fields):
    rng = random.Random(0)
    fields |= {"name": "a", "credit": "b", "crs": "EPSG:25832", "dt": 0.1, "max_steps": 9}
    fields["pursuers"] |= {"speed": [1.5, 1.2], "positions": [[1, 1], [2, 2]]}
    fields["evaders"] |= {"start_region": [[0, 0], [9, 0], [0, 9]], "min_goal_distance": 1}
    accepted = 0
    for _ in range(300 * ROUNDS):
        try:
            scenario = load_scenario(with_odd_value(fields, rng))
        except ScenarioError:
            continue
        assert_sound(scenario.arena)
        assert load_scenario(scenario.to_dict()).to_dict() == scenario.to_dict()
        accepted += 1
    assert accepted > 20


@pytest.mark.parametrize(("name", "dump"), [("a.yaml", yaml.dump), ("a.json", json.dumps)])
def test_typos_in_a_scenario_file(name, dump, fields, saved):
    rng, text = random.Random(1), dump(fields)
    for _ in range(300 * ROUNDS):
        with contextlib.suppress(ScenarioError):
            assert_sound(load_scenario(saved(name, with_typos(text, rng))).arena)


@pytest.mark.parametrize("kind", MAP_TEXTS)
@pytest.mark.slow
def test_typos_in_a_map_file(kind, saved):
    rng = random.Random(2)
    saved("plan.pgm", files.image(np.eye(9) == 0, "PPM"))
    assert_sound(load_map(saved("map", MAP_TEXTS[kind])))
    for _ in range(300 * ROUNDS):
        with contextlib.suppress(ScenarioError):
            assert_sound(load_map(saved("map", with_typos(MAP_TEXTS[kind], rng))))


def test_odd_values_in_geojson(saved):
    rng = random.Random(3)
    for _ in range(300 * ROUNDS):
        with contextlib.suppress(ScenarioError):
            assert_sound(load_map(saved("map", json.dumps(with_odd_value(FEATURES, rng)))))


def test_odd_values_in_an_indoor_plan(saved):
    rng, plan = random.Random(8), json.loads(files.geojson(*files.FLAT))
    choices = [{}, {"where": "level=0"}, {"where": "indoor"}, {"polygons": "rooms"}, {"polygons": "free"}]
    for _ in range(150 * ROUNDS):
        with contextlib.suppress(ScenarioError):
            text = json.dumps(with_odd_value(plan, rng))
            assert_sound(load_map(saved("map", text), **rng.choice(choices)))


@pytest.mark.parametrize("name", ["a.png", "a.pgm", "a.shp", "a.dbf", "a.prj", "a.zip", "a.gpkg", "a.pbf"])
@pytest.mark.slow
def test_damage_in_a_binary_map_file(name, tmp_path):
    rng = random.Random(9)
    files.write_binaries(tmp_path)
    damaged = tmp_path / name
    whole, path = damaged.read_bytes(), damaged.with_suffix(".shp") if name in ("a.dbf", "a.prj") else damaged
    assert_sound(load_map(path))
    for _ in range(12 * ROUNDS):
        content = bytearray(whole[: rng.choice([len(whole), len(whole), rng.randrange(1, len(whole))])])
        for _ in range(1 + len(content) // 2000):
            content[rng.randrange(len(content))] = rng.choice([0, 255, rng.randrange(256)])
        damaged.write_bytes(content)
        with contextlib.suppress(ScenarioError):
            assert_sound(load_map(path))


def test_messy_lines_make_walls_that_cover_them(saved):
    rng = np.random.default_rng(10)
    for _ in range(40 * ROUNDS):
        shapes = jittered(lattice_polygons(rng), rng.choice([0, 1e-9, 1e-3]), rng)
        lines = shapely.MultiLineString([shape.exterior.coords[:-1] for shape in shapes])
        arena = load_map(saved("map", lines.wkt), crs="planar", wall_width=0.1, margin=1)
        assert_sound(arena)
        assert arena.free_space.distance(lines) > 0.045
        probes = shapely.points(rng.uniform(*np.reshape(arena.outline.bounds, (2, 2)), (300, 2)))
        assert shapely.covers(arena.free_space, probes[shapely.distance(probes, lines) > 0.12]).all()


def test_messy_polygons_give_the_same_rooms_however_the_map_is_placed(saved):
    rng = np.random.default_rng(4)
    for _ in range(60 * ROUNDS):
        obstacles, boundary = [*lattice_polygons(rng), shapely.box(4, 4, 5, 5)], shapely.box(0, 0, 9, 9)
        obstacles = [shape for shape in obstacles if shape.is_valid]
        angle, scale = rng.uniform(0, 360), 10 ** rng.uniform(-3, 3)
        areas = []
        for motion in [(0, 1, 0), (angle, scale, scale * rng.choice([0, 1e3, 1e6]))]:
            path = saved("map", "\n".join(shapely.to_wkt(moved(shape, *motion), -1) for shape in obstacles))
            arena = load_map(path, crs="planar", polygons="obstacles", crop=moved(boundary, *motion))
            assert_sound(arena)
            areas.append(np.array(rooms(arena)) / motion[1] ** 2)
        np.testing.assert_allclose(*areas, atol=1e-5)


def test_outlines_that_miss_each_other_by_about_a_gap_are_sealed():
    rng = np.random.default_rng(6)
    for _ in range(150 * ROUNDS):
        obstacles = jittered(lattice_polygons(rng), rng.choice([1e-15, 3e-8, 1e-7, 3e-7, 1e-6]), rng)
        assert_sound(Arena(carve(shapely.box(0, 0, 9, 9), obstacles)))


def test_messy_polygons_make_a_scenario_that_survives_saving(saved):
    rng = np.random.default_rng(5)
    for _ in range(60 * ROUNDS):
        noise = rng.choice([0, 1e-15, 1e-12, 1e-9, 1e-8, 1e-7, 1e-6])
        shapes = jittered([*lattice_polygons(rng), shapely.box(4, 4, 5, 5)], noise, rng)
        path = saved("map", "\n".join(shapely.to_wkt(shapes, -1)))
        keywords = {"polygons": rng.choice(["free", "obstacles"]), "simplify": rng.choice([0, 0, 0.5])}
        scenario, _ = propose_scenario(import_map(path, crs="planar", **keywords), "messy")
        assert_sound(scenario.arena)
        assert load_scenario(scenario.to_dict()).to_dict() == scenario.to_dict()


def test_games_on_messy_maps_stay_in_free_space_and_between_the_bounds(saved):
    rng = np.random.default_rng(7)
    for seed in range(25 * ROUNDS):
        shapes = jittered(
            [*lattice_polygons(rng), shapely.box(4, 4, 5, 5)], rng.choice([0, 1e-15, 1e-8, 1e-7]), rng
        )
        path = saved("map", "\n".join(shapely.to_wkt(shapes, -1)))
        imported = import_map(path, crs="planar", polygons=rng.choice(["free", "obstacles"]))
        scenario, _ = propose_scenario(imported, "messy")
        runner = Runner.between(scenario, 16, "mocg", "best-margin", starts="uniform")
        runner.reset(seed)
        report, games = runner.run(), runner.snapshot()
        assert (report["arrival_floor"] <= report["arrived"]).all(), seed
        assert (report["arrived"] <= report["arrival_ceiling"]).all(), seed
        players = shapely.points(np.concatenate([games.pursuers, games.evaders], axis=1))
        assert shapely.dwithin(scenario.start_space("pursuers"), players, 2 * scenario.arena.epsilon).all(), (
            seed
        )
