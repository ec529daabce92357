"""The public maps load, measure as their authors say, and play. So do moved maps and the largest teams."""

from functools import cache
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import shapely

from ra_gym import certify, generate_scenario, load_scenario
from ra_gym.envs.runner import Runner
from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps.importing import import_map
from ra_gym.scenarios.generators import FAMILIES
from ra_gym.scenarios.proposal import propose_scenario

pytestmark = pytest.mark.slow

imported = cache(import_map)


def play(scenario, games):
    """Plays to the end, checking that nobody leaves the part with the goal and that the bounds hold."""
    runner = Runner.between(scenario, games, "mocg", "best-margin", starts="uniform")
    runner.reset(0)
    space = scenario.start_space("pursuers") | scenario.start_space("evaders")
    part = min(polygons_of(scenario.arena.free_space), key=space.distance)
    shapely.prepare(part)
    while not runner.over.all():
        snapshot = runner.snapshot()
        players = shapely.points(np.concatenate([snapshot.pursuers, snapshot.evaders], axis=1))
        assert shapely.dwithin(part, players, 2 * scenario.arena.epsilon).all()
        runner.step(10)
    report = runner.report
    assert (report["arrival_floor"] <= report["arrived"]).all()
    assert (report["arrived"] <= report["arrival_ceiling"]).all()
    assert report["arrived"].sum() > 0
    assert report["captured"].sum() > 0


@pytest.mark.parametrize(
    ("name", "parts", "gaps"),
    [
        ("arena.map", 1, 0),
        ("Berlin_1_256.map", 10, 1),
        ("iron_harvest.geojson", 1, 35),
        ("stellingen.geojson", 1, 0),
        ("visilibity1.wkt", 1, 0),
    ],
)
def test_every_public_map_loads_saves_and_plays(name, parts, gaps, shared, tmp_path):
    scenario, _ = propose_scenario(imported(shared / "maps" / name), name)
    assert (len(polygons_of(scenario.arena.free_space)), scenario.arena.closed_gaps) == (parts, gaps)
    scenario.save(tmp_path / "saved.yaml")
    assert load_scenario(tmp_path / "saved.yaml") == scenario
    play(scenario, 8)


@pytest.mark.parametrize(
    ("name", "count", "tolerance"), [("arena.map", 160, 5e-5), ("iron_harvest.geojson", 300, 1e-9)]
)
def test_path_lengths_match_the_published_ones(name, count, tolerance, shared):
    arena = imported(shared / "maps" / name).arena
    queries = np.loadtxt(shared / "maps" / Path(name).with_suffix(".euclid.csv"), delimiter=",", skiprows=1)
    assert len(queries) == count
    lengths = [arena.distance(query[:2], query[2:4]) for query in queries]
    np.testing.assert_allclose(lengths, queries[:, 4], rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("name", "blocks", "wall", "size"),
    [
        ("cases/imports/park_and_district.geojson", 2, 500, (80, 80)),
        ("cases/imports/roof_and_underground.geojson", 2, 500, (80, 80)),
        ("cases/imports/room_with_furniture.wkt", 2, 18, (14, 14)),
        ("cases/imports/wkt_column.csv", 2, 200, (40, 40)),
        ("cases/imports/emitter_cells.map", 2, 8, (4, 4)),
        ("cases/imports/ros.yaml", 1, 1, (1, 1)),
        ("cases/imports/houses.shp", 2, 200, (40, 40)),
        ("cases/imports/houses.gpkg", 2, 200, (40, 40)),
        ("cases/imports/houses.osm", 2, 246.2, (44.5, 44.2)),
        ("maps/raw/campus.geojson", 57, 186_143, (1875, 1761)),
        ("maps/raw/village.osm", 17, 2716, (133, 146)),
        ("maps/raw/bbbike_buildings.shp", 17, 36_239, (448, 542)),
        ("maps/raw/lorient_buildings.shp", 1700, 406_593, (1630, 1538)),
    ],
)
def test_files_as_users_bring_them_have_the_right_obstacles(name, blocks, wall, size, shared):
    space = imported(shared / name).arena.free_space
    outdoors = max(polygons_of(space), key=lambda part: part.area)
    walls = shapely.Polygon(outdoors.exterior) - space
    assert len(outdoors.interiors) == blocks
    assert (walls.area, *np.ptp(shapely.get_coordinates(walls), axis=0)) == pytest.approx(
        (wall, *size), 0.005
    )


@pytest.mark.parametrize(
    ("name", "area", "holes"), [("Boston_0_256.map", 47_651, 73), ("map.yaml", 19.84, 9)]
)
def test_real_grids_have_the_right_free_space(name, area, holes, shared):
    space = imported(shared / "maps/raw" / name).arena.free_space
    largest = max(polygons_of(space), key=lambda part: part.area)
    assert (largest.area, len(largest.interiors)) == (pytest.approx(area, 0.005), holes)


@pytest.mark.parametrize("name", ["office.geojson", "caserne.geojson", "map.yaml", "campus.geojson"])
def test_real_plans_save_and_play(name, shared, tmp_path):
    scenario, _ = propose_scenario(imported(shared / "maps/raw" / name), name)
    scenario.save(tmp_path / "saved.yaml")
    assert load_scenario(tmp_path / "saved.yaml") == scenario
    play(scenario, 8)


def test_the_stellingen_scenario_plays(shared):
    scenario = load_scenario(Path(__file__).parents[2] / "configs/stellingen.yaml")
    assert len(scenario.arena.free_space.interiors) == 66
    assert "OpenStreetMap" in scenario.arena.credit
    play(scenario, 8)


def test_the_largest_teams_play():
    play(load_scenario("8v6").replace(num_pursuers=64, num_evaders=64, min_goal_distance=0), 2)


def test_one_batch_draws_from_many_generated_maps():
    scenarios = [generate_scenario(family, seed) for family in FAMILIES for seed in range(2)]
    envs = gym.make_vec("ReachAvoidPolygon-v0", num_envs=64, scenario=scenarios)
    _, info = envs.reset(seed=0)
    assert set(info["scenario_index"]) == set(range(8))
    for scenario in scenarios:
        play(scenario, 16)


def pinched():
    """Obstacles that touch at corners, along part of a side and against the outer wall."""
    boxes = [(2, 2, 5, 5), (5, 5, 7, 7), (7, 3, 8, 6), (0, 12, 6, 13), (14, 13, 16, 15), (16, 15, 20, 16)]
    wedge = shapely.Polygon([(14, 0), (16, 6), (13, 6)])
    return load_scenario("default").replace(obstacles=[wedge, *shapely.box(*np.transpose(boxes))])


@pytest.mark.parametrize(
    "scenario",
    [
        load_scenario("4v3").replace(pursuer_speeds=[1.2, 1.2, 1.4, 1.5]),
        load_scenario("harbour"),
        load_scenario("fences"),
        pinched(),
    ],
)
@pytest.mark.parametrize(
    ("angle", "scale", "shift"), [(0.7, 1, 0), (0, 1, (561e3, 5938e3)), (0, 1e-4, 0), (2.3, 3e4, (-7e8, 1e8))]
)
def test_turning_shifting_or_scaling_changes_no_verdict(scenario, angle, scale, shift):
    matrix = scale * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def move(points):
        return np.asarray(points) @ matrix + shift

    fields = scenario.to_dict()
    moved = scenario.replace(
        arena=move(fields["arena"]),
        obstacles=[move(obstacle) for obstacle in fields["obstacles"]],
        goal=move(fields["goal"]),
        pursuer_speeds=scenario.pursuer_speeds * scale,
        capture_radii=scenario.capture_radii * scale,
        evader_speeds=scenario.evader_speeds * scale,
        min_goal_distance=0,
    )
    starts = Runner.between(scenario, 100, starts="uniform")
    starts.reset(0)
    games = starts.snapshot()
    seen = set()
    for pursuers, evaders in zip(games.pursuers, games.evaders, strict=True):
        before, after = certify(scenario, pursuers, evaders), certify(moved, move(pursuers), move(evaders))
        assert (before.defeated_bound, set(before.escapes)) == (after.defeated_bound, set(after.escapes))
        assert [(entry.pursuers, entry.evader, entry.mode) for entry in before.matching] == [
            (entry.pursuers, entry.evader, entry.mode) for entry in after.matching
        ]
        seen |= {entry.mode for entry in before.matching}
    assert seen == {"onsite", "goal_visible", "anchor"}
