"""No command writes over one of its inputs, or over a file of another kind."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

import ra_gym
from ra_gym.benchmark.records import Record
from ra_gym.cli import main

SAMPLES = Path(__file__).parents[1] / "samples"
OURS = {
    "record.json": "record-v2.json",
    "audit.json": "audit-v2.json",
    "failure.json": "audit-failure-v2.json",
    "speed.json": "speed-v1.json",
    "suite.json.gz": "suite-v1.json.gz",
    "game.json.gz": "recording-v2.json.gz",
}
SMALL = "--size 320 240 --every 100"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, sample in OURS.items():
        shutil.copy(SAMPLES / sample, name)
    ra_gym.load_scenario("duel").save("town.json")
    for name in ("notes.png", "notes.gif", "notes.svg", "index.html"):
        Path(name).write_text("<!doctype html><title>My own work</title><svg></svg>")


def run(line):
    return CliRunner().invoke(main, shlex.split(line))


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "eval decoy --scenario town.json --out town.json",
        "eval decoy --suite suite.json.gz --split test --out suite.json.gz",
        "eval decoy --out audit.json",
        "audit town.json --out town.json",
        "audit duel --out record.json",
        "audit --replay failure.json --out failure.json",
        "audit --replay failure.json --out town.json",
        "bench single --out town.json",
        "bench --from speed.json --plot notes.svg",
        "leaderboard record.json --out .",
        "leaderboard record.json --heat-map notes.png",
        "regions duel --resolution 4 --out notes.png",
        "replay --scenario town.json --out town.json",
        "replay game.json.gz --out suite.json.gz",
        f"replay game.json.gz {SMALL} --out notes.gif",
        "train --out town.json",
        "demo --out .",
    ],
)
def test_a_command_refuses_and_leaves_every_file_as_it_was(line):
    before, result = files(), run(line)
    assert result.exit_code == 1
    assert "not replaced" in result.stderr or "in use" in result.stderr
    assert files() == before


@pytest.mark.parametrize(
    "line",
    [
        "audit --from audit.json --out ./audit.json",
        "bench --from speed.json --out speed.json",
        "bench map --map plan.png --plot plan.png",
        "regions plan.yaml --resolution 4 --out plan.png",
        "replay game.json.gz --out game.json.gz",
    ],
)
def test_an_input_is_kept_even_from_an_output_of_its_own_kind(line):
    Image.new("L", (20, 20), 255).save("plan.png")
    teams = {key: ra_gym.load_scenario("duel").to_dict()[key] for key in ("goal", "pursuers", "evaders")}
    Path("plan.yaml").write_text(json.dumps(teams | {"map": {"file": "plan.png", "resolution": 1}}))
    before, result = files(), run(line)
    assert "is an input of this command" in result.stderr
    assert files() == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "audit --from audit.json --out again.json",
        "bench --from speed.json --out again.json --plot plot.svg",
        "leaderboard record.json --out site --heat-map heat.png",
        "regions duel --resolution 4 --out regions.pdf",
        "replay game.json.gz --out again.json.gz",
        f"replay game.json.gz {SMALL} --out game.gif",
    ],
)
def test_a_command_replaces_its_own_earlier_output(line):
    assert [run(line).exit_code for _ in range(2)] == [0, 0]


def test_save_keeps_a_file_of_another_kind():
    before = files()
    for thing in (Record.load("record.json"), ra_gym.Recording.load("game.json.gz")):
        with pytest.raises(ValueError, match=r"town\.json is a file of another kind"):
            thing.save("town.json")
    with pytest.raises(ValueError, match="another kind"):
        ra_gym.load_scenario().save("record.json")
    assert files() == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", None])
def test_save_replaces_a_record_however_it_was_saved_and_an_empty_file(encoding):
    record = Record.load("record.json").model_copy(update={"name": "newer"})
    earlier = json.dumps(json.loads(Path("record.json").read_text()), indent=4, sort_keys=True)
    Path("record.json").write_bytes(earlier.encode(encoding) if encoding else b"")
    record.save("record.json")
    assert Record.load("record.json").name == "newer"
