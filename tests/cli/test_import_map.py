import json

import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from PIL import Image

from ra_gym import load_scenario
from ra_gym.cli import main
from tests.maps import files


@pytest.fixture(autouse=True)
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    houses = [shapely.box(x, y, x + 0.0005, y + 0.0003) for x in (-0.128, -0.126) for y in (51.507, 51.508)]
    shapes = json.loads(shapely.to_geojson(shapely.GeometryCollection([*houses, shapely.Point(0, 0)])))
    (tmp_path / "town.json").write_text(json.dumps(shapes | {"attribution": r"© $\nobody$ <b>"}))


def run(*arguments):
    return CliRunner().invoke(main, ["import-map", "town.json", *arguments])


def test_a_bare_map_becomes_a_scenario_and_a_picture():
    result = run()
    assert result.exit_code == 0, result.output
    for note in ["1 × Point", "Projected", "4 polygons are obstacles", "Proposed a goal", "Wrote town.yaml"]:
        assert note in result.output
    scenario = load_scenario("town.yaml")
    assert scenario.arena.credit == r"© $\nobody$ <b>"
    assert (scenario.to_dict()["version"], scenario.certificates) == (2, "tight")
    assert (scenario.evader_speeds[0], scenario.pursuer_speeds[0]) == (3, 4.5)
    assert scenario.max_steps * scenario.dt * 3 > scenario.arena.diameter
    with Image.open("town.png") as picture:
        assert (np.asarray(picture.convert("RGB")) == (0x00, 0x9E, 0x73)).all(
            axis=-1
        ).mean() > 0.005  # The goal.


@pytest.mark.parametrize(
    "goal",
    [
        "-0.127,51.5075",
        "-0.1271 51.5074 -0.1269 51.5076",
        "[[-0.1271, 51.5074], [-0.1269, 51.5074], [-0.127, 51.5077]]",
    ],
)
def test_a_goal_is_given_in_the_files_coordinates(goal):
    options = "--out a/b.json --preview a/b.svg --pursuers 4 --speed-ratio 1.2 --capture-radius 1.8 --json"
    result = run("--goal", goal, "--crop", "-0.129,51.506,-0.1258,51.509", *options.split())
    scenario = load_scenario(json.loads(result.output)["scenario"])
    centre = scenario.arena.to_lonlat(scenario.goal.centroid.coords[0])
    np.testing.assert_allclose(centre, [-0.127, 51.5075], rtol=0, atol=1e-5)
    assert (scenario.num_pursuers, scenario.dt) == (4, pytest.approx(1 / 6))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--goal 51.5075,-0.127", "longitude first"),
        ("--goal 1,2,3", "give a centre"),
        ("--crop 1,2", "crop: expected"),
        ("--evaders 65", "limit of 64"),
        ("--evader-speed nan", "finite"),
        ("--speed-ratio inf", "finite"),
        ("--out town.json --force", "the map itself"),
        ("--preview town.doc", "must end in"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(arguments, message, tmp_path):
    result = run(*arguments.split())
    assert result.exit_code == 1
    assert message in result.output
    assert len(result.output.splitlines()) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["town.json"]


def test_an_edited_scenario_is_replaced_only_by_force(tmp_path):
    (tmp_path / "town.yaml").write_text("mine")
    assert "--force" in run().output
    assert (tmp_path / "town.yaml").read_text() == "mine"
    assert run("--force").exit_code == 0
    assert load_scenario("town.yaml").name == "town"


def test_the_report_names_what_was_kept_and_left_out(saved):
    saved("town.json", files.OSM)
    assert "Kept 2 × building, 1 × barrier (fence).\n- Left out 1 × leisure (park)." in run().output
    assert (
        "Kept 2 × building, 1 × leisure" in run("--force", "--where", "building", "--where", "leisure").output
    )


@pytest.mark.parametrize("source", ["plan.yaml", "plan.png"])
def test_no_file_of_a_ros_map_is_written_over(source, saved):
    content = {"plan.yaml": files.ROS.replace("pgm", "png").encode(), "plan.png": files.image(np.eye(9) == 0)}
    paths = {saved(name, each): each for name, each in content.items()}
    for options, exit_code in [([], 0), (["--out", "plan.json"], 0), (["--out", "plan.yaml"], 1)]:
        assert CliRunner().invoke(main, ["import-map", source, "--force", *options]).exit_code == exit_code
    assert all(path.read_bytes() == each for path, each in paths.items())
    assert load_scenario("plan-scenario.yaml") == load_scenario("plan.json")
    with pytest.raises(ValueError, match="this is a map"):
        load_scenario(source)


def test_goals_are_given_one_by_one_or_chosen_by_their_properties(tmp_path):
    assert run("--goal", "-0.127,51.5075", "--goal", "-0.1265,51.5078").exit_code == 0
    assert len(load_scenario("town.yaml").goals) == 2
    houses = json.loads((tmp_path / "town.json").read_text())["geometries"][:4]
    features = [
        {"type": "Feature", "geometry": house, "properties": {"use": use}}
        for house, use in zip(houses, ["exit", "shop", "shop", "exit"], strict=True)
    ]
    (tmp_path / "town.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert "Took 2 of the map's polygons as goals" in run("--force", "--goal-where", "use=exit").output
    scenario = load_scenario("town.yaml")
    centres = scenario.arena.to_lonlat(shapely.get_coordinates(shapely.centroid(scenario.goals)))
    np.testing.assert_allclose(centres, [[-0.12775, 51.50715], [-0.12575, 51.50815]], rtol=0, atol=1e-5)
    assert "the values of use are exit, shop" in run("--force", "--goal-where", "use=gate").output


def test_a_polygon_that_crosses_itself_can_be_a_goal(tmp_path):
    rings = {"hall": [[0, 0], [20, 0], [20, 20], [0, 20]], "exit": [[5, 5], [8, 8], [8, 5], [5, 9]]}
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]},
            "properties": {"use": use},
        }
        for use, ring in rings.items()
    ]
    (tmp_path / "town.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert run("--goal-where", "use=exit", "--crs", "planar").exit_code == 0
    assert len(load_scenario("town.yaml").goals) == 1
