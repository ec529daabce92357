import copy
import json
import pickle
import weakref
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import shapely
import yaml

from ra_gym import Arena, ScenarioError, generate_scenario, load_scenario
from ra_gym.files import DATA
from ra_gym.scenarios.generators import FAMILIES
from ra_gym.scenarios.loading import built_in_names
from ra_gym.scenarios.schema import json_schema

ROOT = Path(__file__).parents[2]
COURTYARD = shapely.box(1, 1, 6, 6) - shapely.box(2, 2, 5, 5)


@pytest.mark.parametrize(
    ("name", "teams", "ratio"),
    [
        ("default", (2, 3), 1.5),
        ("duel", (1, 1), 1.5),
        ("2v1", (2, 1), 1.5),
        ("3v4", (3, 4), 1.2),
        ("4v3", (4, 3), 1.2),
        ("8v6", (8, 6), 1.2),
    ],
)
def test_built_in_teams_share_the_default_map(name, teams, ratio):
    scenario = load_scenario(name)
    assert scenario is load_scenario(name)
    assert (scenario.name, scenario.num_pursuers, scenario.num_evaders) == (name, *teams)
    assert set(scenario.pursuer_speeds) == {ratio}
    assert scenario.replace(num_pursuers=2, num_evaders=3, pursuer_speeds=1.5) == load_scenario("default")


@pytest.mark.parametrize("suffix", [".yaml", ".JSON"])
def test_saving_and_loading_gives_the_same_scenario(suffix, fields, tmp_path):
    awkward = fields | {
        "name": "null",
        "credit": "© 'somebody': #1\nand others",
        "crs": "EPSG:25832",
        "obstacles": [COURTYARD, shapely.box(6, 6, 7, 7 + 1 / 3), shapely.box(18, -1, 22, 1e-5)],
        "pursuers": {"speed": [1.5, 1.1], "capture_radius": 0.4, "positions": [[0, 0], [1 / 3, 7]]},
        "evaders": {
            "count": 1,
            "speed": 1,
            "start_region": shapely.box(0, 0, 20, 20) - shapely.box(8, 8, 13, 13),
        },
    }
    for source in [awkward, *built_in_names()]:
        scenario = load_scenario(source)
        scenario.save(tmp_path / f"copy{suffix}")
        again = load_scenario(tmp_path / f"copy{suffix}")
        assert again == scenario
        assert again.to_dict() == scenario.to_dict()
        assert again.arena.free_space == scenario.arena.free_space


def test_the_published_schema_is_current_and_fits_our_files(fields):
    schema = json.loads((DATA / "scenario.schema.json").read_text(encoding="utf-8"))
    assert schema == json_schema(), (
        "run: python -m ra_gym.scenarios.schema > ra_gym/data/scenario.schema.json"
    )
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in [
        *DATA.glob("scenarios/*.yaml"),
        ROOT / "configs/courtyard.yaml",
        ROOT / "configs/stellingen.yaml",
    ]:
        validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    validator.validate(load_scenario(fields | {"obstacles": [COURTYARD]}).to_dict())
    for wrong in [
        {"gaol": []},
        {"dt": 0},
        {"version": 3},
        {"map": "a.wkt"},
        {"evaders": {"count": 65, "speed": 1}},
    ]:
        assert not validator.is_valid(fields | wrong)


def test_omitted_fields_fit_the_map(fields):
    scenario = load_scenario(fields)
    assert (scenario.dt, scenario.max_steps, scenario.min_goal_distance) == (0.1, 400, 0)
    assert scenario.replace(pursuer_speeds=[1.5, 3]).dt == 0.05
    assert scenario.replace(arena=shapely.box(0, 0, 100, 50)).max_steps == 1500


def test_a_scenario_never_changes(fields):
    original = load_scenario(fields)
    for scenario in (original, pickle.loads(pickle.dumps(original)), copy.deepcopy(original)):
        assert {original: 1}[weakref.ref(scenario)()] == 1
        with pytest.raises(AttributeError, match="replace"):
            scenario.dt = 1
        with pytest.raises(ValueError, match="read-only"):
            scenario.capture_radii[0] = 1


def test_replace_merges_teams_and_keeps_the_arena():
    default = load_scenario("default")
    larger = default.replace(pursuers={"count": 64}, num_evaders=64)
    assert larger.arena is default.arena
    assert larger != default
    assert larger.capture_radii.tolist() == [0.45] * 64
    assert (larger.min_goal_distance, default.num_pursuers) == (5, 2)
    assert default.replace(obstacles=[]).arena.free_space.area == 400
    assert default.replace(arena=shapely.box(0, 0, 30, 30)).arena.free_space.area == 900
    with pytest.raises(ScenarioError, match="Did you mean 'max_steps'"):
        default.replace(max_step=3)


def test_a_dict_may_hold_shapes_arrays_and_an_arena(fields):
    plain = load_scenario(fields)
    shapes = {"arena": shapely.box(0, 0, 20, 20), "obstacles": [shapely.box(4, 4, 7, 6)]}
    assert load_scenario(fields | shapes | {"goal": np.array(fields["goal"])}) == plain
    arena = Arena(shapes["arena"] - shapes["obstacles"][0])
    for given in ({"arena": arena}, {"arena": None, "map": arena}):
        scenario = load_scenario(fields | given | {"obstacles": None})
        assert scenario == plain
        assert scenario.arena is arena


def test_nobody_starts_in_a_courtyard(fields):
    scenario = load_scenario(fields | {"obstacles": [COURTYARD]})
    assert scenario.arena.free_space.area == 400 - 16
    assert scenario.start_space("pursuers").area == scenario.start_space("evaders").area == 400 - 25
    with pytest.raises(ScenarioError, match="walled off"):
        scenario.replace(pursuer_positions=[[3, 3], [10, 1]])
    with pytest.raises(ScenarioError, match=r"evaders\.start_region: has no free space"):
        scenario.replace(evaders={"start_region": shapely.box(1, 1, 5, 5)})


def test_edges_and_corners_are_starts_but_closed_gaps_are_not(fields):
    scenario = load_scenario(fields | {"obstacles": [shapely.box(2, 2, 4, 4), shapely.box(4, 4, 6, 6)]})
    assert scenario.replace(evader_positions=[[0, 0], [2, 3], [6, 6]]).evader_positions[2].tolist() == [6, 6]
    with pytest.raises(ScenarioError, match="closed gap"):
        scenario.replace(evader_positions=[[0, 0], [2, 3], [4, 4]])


def test_a_goal_may_touch_a_wall_and_have_needless_points(fields):
    goal = [[7, 4], [7, 5], [7, 6], [7, 6], [9, 6], [9, 4], [7, 4]]
    assert load_scenario(fields | {"goal": goal}).goal == shapely.normalize(shapely.box(7, 4, 9, 6))


@pytest.mark.parametrize("family", FAMILIES)
def test_generated_maps_are_seeded_varied_and_connected(family):
    scenarios = [generate_scenario(family, seed) for seed in range(20)]
    assert len(set(scenarios)) == 20
    assert generate_scenario(family, np.int64(7)) == scenarios[7]
    assert (scenarios[0].num_pursuers, scenarios[0].num_evaders, scenarios[0].max_steps) == (2, 3, 400)
    for scenario in [*scenarios, generate_scenario(family, size=15), generate_scenario(family, size=120)]:
        assert scenario.arena.num_corners > 8
        assert isinstance(scenario.arena.free_space.buffer(-0.1), shapely.Polygon)
    assert generate_scenario(family, num_evaders=5).num_evaders == 5


@pytest.mark.parametrize(
    ("family", "start"),
    [
        ("scatter", "b04c251364c9"),
        ("city", "0c8f3cd40666"),
        ("rooms", "3f7b15b809f4"),
        ("maze", "599d42f25d74"),
    ],
)
def test_a_seed_gives_the_same_map_in_every_release(family, start):
    assert generate_scenario(family, 0).fingerprint.startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": "room"}, "Did you mean 'rooms'"),
        ({"seed": -1}, "seed"),
        ({"seed": 0.5}, "seed"),
        ({"size": 5}, "size"),
    ],
)
def test_wrong_generator_arguments_are_refused(arguments, message):
    with pytest.raises(ScenarioError, match=message):
        generate_scenario(**{"family": "maze"} | arguments)
