import json
import shlex
import textwrap
from pathlib import Path

import gymnasium as gym
import pytest
from click.testing import CliRunner

from ra_gym.cli import main

MODULE = """
import numpy as np

def wander(env):
    print("noise on the standard output")
    return lambda observation: env.action_space.sample()

def broken(env):
    return lambda observation: np.full(env.action_space.shape, np.nan)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("entry_for_eval.py").write_text(MODULE)


def run(line):
    return CliRunner().invoke(main, ["eval", *shlex.split(line), "--workers", "1"])


def test_the_table_has_a_row_for_each_track_asked_for():
    lines = run("decoy --tracks solo,3v4 --games 20").stdout.splitlines()
    assert [line.split()[0] for line in lines[3:6]] == ["track", "solo", "3v4"]
    assert lines[-1].startswith("Score: 0.")


def test_json_is_the_record_and_its_command_makes_it_again():
    result = run(
        'entry_for_eval:wander --tracks 2v3 --games 2 --name "My policy" --out results/mine.json --json'
    )
    record = json.loads(result.stdout)
    assert (record["name"], record["access"], record["provisional"]) == ("My policy", "observation", True)
    assert 0 <= record["score"] <= 1
    assert Path("results/mine.json").read_text() == result.stdout
    assert run(record["command"].removeprefix("ra-gym eval") + " --json").stdout == result.stdout


def test_out_replaces_a_finished_record():
    for policy in ("random", "decoy"):
        assert run(f"{policy} --scenario default --games 5 --out mine.json").exit_code == 0
    assert json.loads(Path("mine.json").read_text())["name"] == "decoy"


def test_the_track_mark_picks_each_tracks_own_weights():
    record = json.loads(run("ppo-{track}-0 --tracks solo,2v3 --games 2 --json").stdout)
    runs = [result["runs"][0] for result in record["tracks"].values()]
    assert [each["policy"] for each in runs] == ["ppo-solo-0", "ppo-2v3-0"]
    assert all(each["training_steps"] > 0 and each["learning_curve"] for each in runs)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("entry_for_eval:broken --tracks 2v3", "game 0 of 2v3"),
        ("shortest_path", "Did you mean 'shortest-path'?"),
        ("decoy --scenario missing.yaml", "missing.yaml"),
        ("decoy --games -1", "games must be"),
    ],
)
def test_bad_input_gets_one_line(line, cause):
    result = run(line)
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr and len(result.stderr.splitlines()) == 1


@pytest.mark.slow
def test_the_lines_shown_for_a_foreign_model_play_it():
    algorithms = pytest.importorskip("stable_baselines3")
    algorithms.PPO("MlpPolicy", gym.make("ReachAvoidPolygon-v0"), device="cpu").save("model.zip")
    cause, lines = run("model.zip").stderr.split("\n\n", 1)
    assert "model.zip is a file" in cause
    Path("wrapped_model.py").write_text(textwrap.dedent(lines))
    assert run("wrapped_model:make --tracks 2v3 --games 1").exit_code == 0


@pytest.mark.parametrize("name", ["net.pt", "policy.safetensors", "a.yaml"])
def test_any_file_is_told_what_a_policy_is(name):
    Path(name).write_text("anything")
    assert f"{name} is a file, but a policy is a built-in name, a folder" in run(name).stderr
