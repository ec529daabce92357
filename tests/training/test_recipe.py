import re
from pathlib import Path

import pytest

import ra_gym
from ra_gym.training import load_recipe
from ra_gym.training.recipe import RECIPES

CLEAN = "version: 2\nscenario: 3v4\nsteps: 5000000\nend_when_decided: false\nppo:\n  learning_rate: 0.0003\n"
SAMPLES = Path(__file__).parents[1] / "samples"
CONFIGS = Path(__file__).parents[2] / "configs"


def recipe_from(folder, content):
    path = folder / "mine.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_recipe(path)


@pytest.mark.parametrize(
    "path", [*RECIPES.glob("*.yaml"), *CONFIGS.glob("ppo-*.yaml")], ids=lambda path: path.stem
)
def test_every_committed_recipe_loads(path):
    assert load_recipe(path).rounds > 1


def test_a_recipe_changes_only_the_keys_that_it_names(tmp_path):
    recipe, default = recipe_from(tmp_path, CLEAN), load_recipe()
    assert (recipe.scenario, recipe.steps, recipe.ppo.learning_rate) == (["3v4"], 5_000_000, 0.0003)
    assert (recipe.frame, recipe.ppo.epochs) == (default.frame, default.ppo.epochs)
    assert load_recipe(recipe, ppo={"epochs": 9}).ppo.learning_rate == 0.0003


@pytest.mark.parametrize("version", ["", "version: 1\n"])
def test_a_recipe_of_the_first_release_keeps_its_defaults(tmp_path, version):
    stored = load_recipe(SAMPLES / "run-v1" / "recipe.yaml")  # It spells out the defaults of its time.
    text = f"{version}steps: 256\nround_steps: 128\nppo: {{layers: [4], slots: 6}}"
    assert recipe_from(tmp_path, text) == load_recipe(
        stored, scenario="default", ppo={"rollout": 32, "batch_size": 2048}
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("5000000", "5e6").replace("0.0003", "3e-4"),
        CLEAN.replace("5000000", "5_000_000").replace("0.0003", '"0.0003"').replace("false", "No"),
        '{"version": 2, "scenario": ["3v4"], "steps": 5e6, "end_when_decided": false,'
        ' "ppo": {"learning_rate": 3e-4}}',
    ],
)
def test_files_as_people_save_them_give_the_same_recipe(tmp_path, content):
    assert recipe_from(tmp_path, content) == recipe_from(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("stpes: 5", "unknown key 'stpes'. Did you mean 'steps'?"),
        ("gamma: 0.9", "Did you mean 'ppo.gamma'?"),
        ("ppo: {epoch: 2}", "Did you mean 'ppo.epochs'?"),
        ("ppo: 3", "ppo: expected keys (network, layers"),
        ("ppo: {gamma: 2}", "ppo.gamma: must be less than or equal to 1"),
        ("ppo: {slots: 65536, rollout: 4096}", "limit"),
        ("steps: many", "steps: must be a valid integer, but got 'many'"),
        ("steps: 0", "steps: must be greater"),
        ("shaping: nan", "shaping: must be a finite number"),
        ("seed: 1\nseed: 2", "repeated"),
        ("track: 2v4", "track: it must be one of"),
        ("observation: [lidr]", "Did you mean 'lidar'?"),
        ("track: 2v3\nscenario: duel", "not both"),
        ("track: {2v3: 0}", "track: each share must be above 0"),
        ("track: {2v3: most}", "track: each share must be above 0"),
        ("ppo: {network: sets}", "a set network needs the observation 'sensors'"),
        ("side: both\nclone: {policy: decoy}", "self-play trains two sides"),
        ("slower_pursuers: [1.2]", "slower_pursuers.0: must be less than or equal to 1"),
        ("version: 3\nnovelty: 1", "newer"),
        ("goal: [[0, 0]]", "this is a scenario, not a recipe"),
        ("- 1", "expected keys"),
        ("seed: !!python/name:os.getcwd", "remove the tag"),
    ],
)
def test_a_fault_is_named_with_its_file_and_key(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"mine.yaml: .*{re.escape(message)}"):
        recipe_from(tmp_path, content)


def test_a_track_takes_the_place_of_the_scenario_and_the_other_way_round():
    on_track = load_recipe(track="3v4")
    assert on_track.scenarios()[0].num_evaders == 4
    assert load_recipe(on_track, scenario="duel").scenarios()[0].num_evaders == 1


def test_files_are_found_from_the_recipes_folder(tmp_path):
    ra_gym.load_scenario("3v4").save(tmp_path / "maps" / "town.yaml")
    assert recipe_from(tmp_path, "scenario: maps\\town.yaml").scenarios()[0].num_evaders == 4
