"""Each client's script runs to its score. The short runs show that it learns, not how well."""

import re
from importlib import import_module

import pytest
from click.testing import CliRunner

from ra_gym.benchmark.records import Record

for library in ("benchmarl", "minari", "sb3_contrib", "supersuit", "torchrl"):
    pytest.importorskip(library, reason="`make test-clients` runs this")


def run(script, *arguments):
    main = import_module(f"baselines.{script}").main
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def scores(output):
    rows = re.findall(r"^(.+?) +(?:stops )?(\d\.\d\d) of the", output, re.MULTILINE)
    return {name: float(score) for name, score in rows}


@pytest.mark.parametrize(
    "arguments", [("torchrl_mappo", "--frames", 50_000), ("recurrent_ppo", "--samples", 120_000)], ids=str
)
def test_the_evaders_learn(arguments):
    found = scores(run(*arguments, "--games", 100))
    assert found["trained"] > found["untrained"] + 0.1


@pytest.mark.parametrize("script", ["sb3_ppo", "single_file_ppo", "benchmarl_mappo"])
def test_a_baseline_prints_each_seeds_worst_score_and_saves_the_record(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    output = run(script, "--steps", 100_000, "--seed", 0, "--seed", 1, "--games", 20, "--out", "record.json")
    assert re.findall(r"seed (\d): worst score \d\.\d+", output) == ["0", "1"]
    record = Record.load("record.json")
    assert (record.suite.name, record.split, list(record.tracks)) == ("league", "validation", ["2v3"])
    assert (record.training_seeds, record.access) == (2, "observation")


def test_a_clone_learns_and_a_second_run_finds_the_dataset(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    arguments = ("minari_cloning", "--episodes", 30, "--updates", 500, "--games", 50, "--folder", tmp_path)
    output = run(*arguments)
    assert scores(output)["clone"] > scores(output)["untrained"] + 0.1
    assert run(*arguments) == output


@pytest.mark.parametrize("flag", ["--shield", "--no-shield"])
def test_only_unshielded_learners_pass_the_ceiling(flag):
    output = run("supersuit_shield", flag, "--samples", 4096, "--games", 20)
    passed, games = map(int, re.search(r"(\d+) of (\d+) training games", output).groups())
    assert games > 50
    assert (passed == 0) == (flag == "--shield")
    assert "trained" in scores(output)


def test_every_row_of_the_rates_collects():
    rates = re.findall(r"([\d,]+) actions", run("torchrl_rate", "--seconds", 0.01))
    assert len(rates) == 5 and "0" not in rates
