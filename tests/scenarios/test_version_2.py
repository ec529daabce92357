import json
import math
import pickle
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

from ra_gym import ScenarioError, generate_scenario, load_scenario
from ra_gym.files import DATA
from ra_gym.scenarios.senses import Senses

SAMPLE = Path(__file__).parents[1] / "samples/scenario-v2.yaml"
NOVELTIES = [
    {"certificates": "tight"},
    {"max_acceleration": 2},
    {"evaders": {"max_turn_rate": 3}},
    {"evaders": {"sight_range": 5}},
    {"pursuers": {"sight_range": 5}},
    {"evaders": {"sees_through_walls": np.False_}},
    {"evaders": {"sensor_noise": 0.1}},
    {"evaders": {"shares_sightings": True}},
]


def test_the_stored_sample_opens_whole():
    scenario = load_scenario(SAMPLE)
    assert (scenario.certificates, scenario.max_acceleration, scenario.max_turn_rate) == ("tight", 2, 3)
    assert scenario.senses == {"pursuers": Senses(8), "evaders": Senses(5, False, 0.1, True)}
    assert scenario.has_vehicles
    assert pickle.loads(pickle.dumps(scenario)).senses == scenario.senses
    with pytest.raises(TypeError):
        scenario.senses["evaders"] = Senses()
    schema = json.loads((DATA / "scenario.schema.json").read_text(encoding="utf-8"))
    for fields in (yaml.safe_load(SAMPLE.read_text(encoding="utf-8")), scenario.to_dict()):
        jsonschema.validate(fields, schema)


def test_each_new_field_makes_another_game_that_survives_saving_and_replacing(tmp_path):
    scenarios = [generate_scenario("rooms", **changes) for changes in NOVELTIES]
    assert len({generate_scenario("rooms"), *scenarios}) == len(NOVELTIES) + 1
    assert [s.certificates for s in scenarios] == ["tight"] + ["basic"] * 7
    assert [s.has_vehicles for s in scenarios] == [False, True, True] + [False] * 5
    assert [s.senses["evaders"].is_limited for s in scenarios] == [0, 0, 0, 1, 0, 1, 1, 0]
    for scenario in scenarios:
        assert scenario.to_dict()["version"] == 2
        scenario.save(tmp_path / "copy.yaml")
        assert load_scenario(tmp_path / "copy.yaml") == scenario == scenario.replace(name="other")


def test_a_scenario_that_uses_nothing_new_is_version_1(fields):
    plain = load_scenario(fields)
    defaults = {"sight_range": math.inf, "sees_through_walls": "Yes", "sensor_noise": 0}
    spelt_out = load_scenario(fields | {"version": 2, "certificates": "basic"}).replace(evaders=defaults)
    removed = plain.replace(max_turn_rate=1).replace(max_turn_rate=None)
    assert spelt_out.to_dict() == removed.to_dict() == plain.to_dict()
    assert plain.to_dict()["version"] == 1
    assert plain.replace(version=2).certificates == "tight"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"certificates": "strong"}, "certificates: must be 'basic' or 'tight'"),
        ({"version": 1.5}, "version: must be a whole number from 1 to 2"),
        ({"sight_range": 5}, "'pursuers.sight_range' or 'evaders.sight_range'"),
        ({"evaders": {"sight_range": 0}}, "evaders.sight_range: must be above 0.*leave it out"),
        ({"evaders": {"sight_range": math.nan}}, "evaders.sight_range: .* finite"),
        ({"evaders": {"sees_through_walls": "maybe"}}, "sees_through_walls: must be true or false"),
        ({"pursuers": {"sensor_noise": -1}}, "pursuers.sensor_noise: must be 0 or more"),
        ({"pursuers": {"sensor_noise": 100}}, "pursuers.sensor_noise: .* map's units"),
        ({"max_acceleration": [1, 2, 3]}, "max_acceleration: give one number for the whole team"),
        ({"max_acceleration": 1e-12}, "evaders.max_acceleration: .* could not move"),
        ({"max_turn_rate": -3}, "evaders.max_turn_rate: must be above 0"),
        ({"pursuers": {"max_acceleration": 2}}, r"(?s)1\.050  the body's lag.*capture_radius of 1\.5 or"),
        ({"pursuers": {"max_turn_rate": 2}}, "pursuers: remove 'max_turn_rate'"),
    ],
)
def test_a_wrong_setting_names_the_field_and_the_fix(changes, message):
    with pytest.raises(ScenarioError, match=message):
        load_scenario("default").replace(**changes)
