"""What users stored with a release opens whole in every later one. Samples are added, and never edited."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

import ra_gym
from ra_gym.audit import AuditRecord, Failure
from ra_gym.benchmark.journal import Journal
from ra_gym.benchmark.records import Record
from ra_gym.benchmark.replaying import differences
from ra_gym.benchmark.suites import load_suite
from ra_gym.speed.record import SpeedRecord
from ra_gym.training import Run, load_recipe, resume

SAMPLES = Path(__file__).parent / "samples"
DOCUMENTS = {
    "audit-failure-v1.json": Failure.load,
    "audit-failure-v2.json": Failure.load,
    "audit-failure-v3.json": Failure.load,
    "audit-failure-v3-at-goal.json": Failure.load,
    "audit-failure-v3-controller.json": Failure.load,
    "audit-v1.json": AuditRecord.load,
    "audit-v2.json": AuditRecord.load,
    "record-v1.json": Record.load,
    "record-v2.json": Record.load,
    "record-v2-pursuers.json.gz": Record.load,
    "record-v3.json": Record.load,
    "speed-v1.json": SpeedRecord.load,
    "suite-v1.json.gz": load_suite,
    "suite-v2.json.gz": load_suite,
}
OTHERS = {
    "journal-v1.partial",
    "journal-v2.partial",
    "recording-v1.json.gz",
    "recording-v2.json.gz",
    "recording-v3.json.gz",
    "run-v1",
    "run-v2",
    "run-v2-half-plain",
    "run-v2-half-sets",
    "run-v3-messages",
    "run-v3-sets",
    "scenario-v1.yaml",
    "scenario-v2.yaml",
}


def stored_json(name):
    content = (SAMPLES / name).read_bytes()
    return json.loads(gzip.decompress(content) if name.endswith(".gz") else content)


def assert_holds(opened, stored):
    """Everything that was stored is there, and a later version may have more."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(opened[key], value)
    elif isinstance(stored, list):
        for ours, theirs in zip(opened, stored, strict=True):
            assert_holds(ours, theirs)
    else:
        assert opened == stored


def test_every_sample_is_opened_here():
    assert {path.name for path in SAMPLES.iterdir()} == {*DOCUMENTS, *OTHERS}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_document_opens_whole(name):
    assert_holds(DOCUMENTS[name](SAMPLES / name).model_dump(mode="json"), stored_json(name))


def test_a_scenario_opens_whole():
    scenario = ra_gym.load_scenario(SAMPLES / "scenario-v1.yaml")
    assert scenario.pursuer_speeds.tolist() == [1.5, 1.2]
    assert scenario.capture_radii.tolist() == [0.45, 0.6]
    assert scenario.evader_speeds.tolist() == [1, 1, 1]
    assert scenario.arena.free_space.area == pytest.approx(400 - 18 - 6 - 7 - 1)
    assert scenario.goal.bounds == (9, 9, 12, 12)
    assert scenario.start_space("pursuers").bounds == (2, 2, 18, 18)
    assert (scenario.dt, scenario.max_steps, scenario.min_goal_distance) == (0.1, 400, 5)


@pytest.mark.parametrize("name", [f"recording-v{version}.json.gz" for version in (1, 2, 3)])
def test_a_recording_opens_whole(tmp_path, name):
    ra_gym.Recording.load(SAMPLES / name).save(tmp_path / "again.json.gz")
    again = json.loads(gzip.decompress((tmp_path / "again.json.gz").read_bytes()))
    assert_holds(again, stored_json(name))


@pytest.mark.parametrize(("name", "players"), [("journal-v1.partial", 0), ("journal-v2.partial", 2)])
def test_a_journal_opens_whole(tmp_path, name, players):
    shutil.copy(SAMPLES / name, tmp_path / "mine.json.partial")
    journal = Journal(tmp_path / "mine.json", "sample")
    assert (len(journal.finished[0].outcomes.arrived), len(journal.digests or ())) == (2, players)


def test_a_stored_records_digests_are_still_those_of_its_players():
    assert differences(Record.load(SAMPLES / "record-v3.json")) == []


@pytest.mark.parametrize("name", ["run-v1", "run-v2", "run-v3-messages", "run-v3-sets"])
def test_a_run_opens_whole(name):
    folder = SAMPLES / name
    assert Run(folder).rounds_done == 1
    assert load_recipe(folder / "recipe.yaml").scenarios()[0].num_evaders == 3
    record = ra_gym.evaluate(str(folder), scenario="default", games=4, workers=1, progress=False)
    assert record.training_steps == 128


@pytest.mark.filterwarnings("ignore:.*no training game has ended")
@pytest.mark.parametrize(
    ("name", "actions"),
    [
        ("run-v3-messages", [0.0383702, -0.1106066, 0.0284311, 0.1349935, 0.0057933, 0.0775438]),
        ("run-v3-sets", [-0.007479, 0.118812, -0.0201608, -0.1712639, -0.0489241, -0.1555434]),
    ],
)
def test_weights_with_a_memory_or_extra_blocks_act_as_they_did_and_resume(tmp_path, name, actions):
    folder = shutil.copytree(SAMPLES / name, tmp_path / "run")
    policy = ra_gym.load_policy(folder)
    batch = ra_gym.batch_env(1, observation=policy.observation, slots=policy.slots, frame=policy.frame)
    start = {"evaders": [[[1, 1], [19, 1], [1, 19]]], "pursuers": [[[10, 7], [13, 13]]]}
    seen = batch.reset(0, start)[0]["evaders"]
    policy.act(seen)
    assert policy.act(seen).ravel() == pytest.approx(actions, abs=1e-5)
    assert resume(folder).policy().training_steps == 256


@pytest.mark.slow
@pytest.mark.parametrize("network", ["plain", "sets"])
def test_a_half_finished_run_goes_on_learning_from_where_it_was(tmp_path, network):
    folder = shutil.copytree(SAMPLES / f"run-v2-half-{network}", tmp_path / "run")
    before = Run(folder).policy()
    after = resume(folder).policy()
    assert after.curve[:4] == before.curve
    assert after.training_steps == pytest.approx(1_600_000, rel=0.01)
    # A new network gets about 0.3 arrivals a game in its first round.
    assert min(arrivals for _, arrivals in after.curve[4:]) > before.curve[-1][1] - 0.05 > 0.85
