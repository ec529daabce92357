"""Plays a sample of every committed record again."""

import shutil
from pathlib import Path

import pytest
import shapely

import ra_gym
from ra_gym.benchmark.leaderboard.sources import read_records
from ra_gym.benchmark.leaderboard.standings import rank
from ra_gym.benchmark.leaderboard.tables import as_markdown, best_known
from ra_gym.benchmark.markdown import read_section
from ra_gym.benchmark.playing import BATCH_GAMES
from ra_gym.benchmark.published import published
from ra_gym.benchmark.records import Record
from ra_gym.benchmark.replaying import differences
from ra_gym.benchmark.suites import load_suite
from ra_gym.policies.loading import WEIGHTS
from ra_gym.teams.table import HELD_OUT, LEAGUE

ROOT = Path(__file__).parents[2]
RECORDS = sorted((ROOT / "baselines" / "records").glob("*.json"))
LEAGUE_RECORDS = [*published("league", "test"), *published("field", "test")]
BASELINES = {"random", "shortest-path", "best-margin", "decoy", "planner", "ppo"}
BASELINES |= {f"pursuers-{team}" for team in ("mocg", "chase", "guard", "random", "ppo")}
SLOW = {"planner": 8, "ppo": 20}  # Games a run. These two play the same in a batch of any size.


def test_every_baseline_has_a_record():
    assert {path.stem for path in RECORDS} >= BASELINES
    teams = {f"pursuers-{team}" for team in ("mocg", *LEAGUE, *HELD_OUT)}
    entries = {
        "shortest-path",
        "best-margin",
        "decoy",
        "planner",
        "blind",
        "generalist",
        "generalist-v2",
        "specialist",
        "radio",
    }
    assert {path.name.removesuffix(".json.gz") for path in LEAGUE_RECORDS} >= teams | entries


@pytest.mark.parametrize(
    ("page", "records"),
    [("docs/results/leaderboard.md", LEAGUE_RECORDS), ("docs/results/suite-full.md", RECORDS)],
    ids=["league", "full"],
)
@pytest.mark.slow
def test_the_tables_show_the_committed_records(page, records):
    boards = rank(read_records(records))
    assert read_section(ROOT / page, "leaderboard") == as_markdown(boards)
    assert not boards[0].is_panel or read_section(ROOT / "README.md", "leaderboard") == best_known(boards)


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_committed_record_plays_again_the_same(path, monkeypatch):
    monkeypatch.chdir(ROOT)
    record = Record.load(path)
    assert (record.suite.name, record.split) == ("full", "test")
    # The sample depends on the outcomes, so that it is not always the first games that are checked.
    total = sum(sum(run.outcomes.steps) for result in record.tracks.values() for run in result.runs)
    first = total % 10 * BATCH_GAMES
    assert {result.games for result in record.tracks.values()} == {1000}
    assert differences(record, SLOW.get(path.stem, BATCH_GAMES), first) == []


@pytest.mark.parametrize("path", LEAGUE_RECORDS, ids=lambda path: f"{path.parent.name}/{path.name}")
@pytest.mark.slow
def test_a_committed_league_record_plays_again_the_same(path, monkeypatch):
    monkeypatch.chdir(ROOT)
    record = Record.load(path)
    assert (record.suite.name, record.split) == (path.parent.name, "test")
    if record.access == "simulator" and shapely.geos_version < (3, 14):
        pytest.skip("an older GEOS cuts maps into other triangles, so the planner draws other plans")
    (games,) = {result.games for result in record.tracks.values()}
    assert games == 500 or record.access == "simulator"
    total = sum(sum(run.outcomes.steps) for result in record.tracks.values() for run in result.runs)
    opponents = list(next(iter(record.tracks.values())).opponents)
    chosen = opponents if record.side == "pursuers" else [opponents[total % len(opponents)]]
    if "baselines/entries/" not in record.command:
        count = 1 if record.access == "simulator" else 4
        first = total // len(opponents) % 20
    else:  # A submitted policy may draw random numbers, and then repeats only whole batches.
        count, first = BATCH_GAMES, total % 5 * BATCH_GAMES
    assert differences(record, count, first, chosen) == []


@pytest.mark.parametrize("suite", ["league", "league-quick", "field", "field-quick", "full", "quick"])
@pytest.mark.slow
def test_the_baselines_are_published_on_the_validation_split_too(suite):
    records = {path.name.partition(".")[0]: each for path, each in published(suite, "validation").items()}
    assert records.keys() >= {"best-margin", "decoy", "ppo" if suite in ("full", "quick") else "generalist"}
    assert "pursuers-mocg" in records or "field" in suite
    assert {(each.suite.hash, each.split) for each in records.values()} == {
        (load_suite(suite).hash, "validation")
    }
    assert differences(records["decoy"], games=2, opponents=["hunter"]) == []


@pytest.fixture(scope="module")
def honest():
    return ra_gym.evaluate("decoy", tracks="2v3", games=10, workers=1)


@pytest.mark.parametrize(
    ("place", "value", "finding"),
    [
        (["score"], 0.99, "score is 0.99"),
        (["access"], "observation", "access is observation"),
        (["training_seeds"], 5, "training seeds is 5"),
        (["suite", "hash"], "0", "hash is not 0"),
        (["versions", "environment"], "ReachAvoidPolygon-v9", "environment is"),
        (["tracks", "2v3", "score_interval"], [0.9, 1], "2v3: score_interval"),
        (["tracks", "2v3", "ceilings", 4], 0, "game 4: ceiling is 0"),
        (["tracks", "2v3", "runs", 0, "outcomes", "steps", 3], 0, "game 3: steps is 0"),
        (["tracks", "2v3", "runs", 0, "policy"], "random", "random: game"),
    ],
)
def test_a_changed_record_is_caught(honest, place, value, finding):
    assert differences(honest) == []
    part = content = honest.to_dict()
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    assert finding in "\n".join(differences(Record.model_validate(content)))


def test_a_record_made_on_windows_is_checked_here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(WEIGHTS / "ppo-2v3-0", "ent/seed-0")
    text = ra_gym.evaluate("ent/seed-0", tracks="2v3", games=4, workers=1).to_json()
    assert differences(Record.parse(text.replace("ent/", r"ent\\").encode(), "a record")) == []


def test_repeated_seeds_and_hidden_training_are_caught():
    content = ra_gym.evaluate("ppo-2v3-0", tracks="2v3", games=30, workers=1).to_dict()
    runs = content["tracks"]["2v3"]["runs"]
    runs[:] = [runs[0] | {"training_steps": 0}] * 2
    found = "\n".join(differences(Record.model_validate(content), games=1))
    assert "seeds 0 and 1 are one policy" in found and "ppo-2v3-0: training_steps is 0" in found
