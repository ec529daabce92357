"""A record knows who played, by what each side plays and never by a name or a path."""

import shutil
import sys
from pathlib import Path

import pytest

import ra_gym
from ra_gym.benchmark import evaluation, playing
from ra_gym.benchmark.leaderboard.standings import rank
from ra_gym.benchmark.leaderboard.tables import as_markdown
from ra_gym.benchmark.records import Record
from ra_gym.benchmark.replaying import differences
from ra_gym.policies.loading import WEIGHTS
from ra_gym.training import train
from tests.benchmark.test_evaluation import Sprinter

PUBLISHED = Path(__file__).parents[2] / "baselines" / "records"
MODULE = """
from pathlib import Path
import numpy as np

class FromFile:
    frame, action_repeat, observation = "path", 8, ()

    def __init__(self, env):
        self.speed = float(Path("speed.txt").read_text())

    def act(self, observations, games, first):
        return np.broadcast_to([self.speed, 0], (*observations.shape[:2], 2))

class Unseeded(FromFile):
    def act(self, observations, games, first):
        return super().act(observations, games, first) * np.random.default_rng().uniform(0.5, 1)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("from_file.py").write_text(MODULE)
    Path("speed.txt").write_text("1")
    yield
    sys.modules.pop("from_file", None)


def put(weights, folder):
    return shutil.copytree(WEIGHTS / weights, folder, dirs_exist_ok=True)


def evaluate(policies, **options):
    games = {} if "suite" in options else {"scenario": "default"}
    return ra_gym.evaluate(policies, **games | {"games": 4, "workers": 1} | options)


@pytest.fixture
def after_a_batch(monkeypatch):
    """Has something happen once the first batch is played. Gives the list of the batches that are played."""
    played = []

    def arrange(happening):
        def play(batch):
            played.append(batch)
            if len(played) == 2:
                happening()
            return playing.play(batch)

        monkeypatch.setattr(evaluation, "play", play)
        return played

    return arrange


def interrupt():
    raise KeyboardInterrupt


def test_a_digest_tells_what_weights_play_and_not_where_they_lie_or_how_they_were_trained():
    shipped, copy, other = map(ra_gym.load_policy, ["ppo-2v3-0", put("ppo-2v3-0", "copy"), "ppo-2v3-1"])
    copy.training_steps = 1
    assert shipped.digest == copy.digest != other.digest
    copy.action_repeat = 3
    assert shipped.digest != copy.digest


def test_one_policy_is_one_seed_however_it_is_given(capsys):
    given = ["ppo-2v3-0", "ppo-2v3-0", put("ppo-2v3-0", "copy"), "ppo-2v3-1", WEIGHTS / "ppo-2v3-1"]
    record = evaluate(given)
    assert [run.policy for run in record.tracks["default"].runs] == ["ppo-2v3-0", "ppo-2v3-1"]
    assert (record.training_seeds, record.provisional) == (2, True)
    assert "copy is the same policy as ppo-2v3-0" in capsys.readouterr().err


def test_code_is_known_by_its_moves_unless_it_gives_a_digest():
    twins = [Sprinter(speed=2), Sprinter(speed=4)]  # Both run at the top speed.
    assert evaluate(twins).training_seeds == 1
    assert evaluate([Sprinter(speed=0.9), Sprinter(speed=0.901)]).training_seeds == 2
    assert evaluate(["from_file:Unseeded"] * 2).training_seeds == 1
    twins[0].digest, twins[1].digest = "a", "b"
    assert evaluate(twins).digests["default"].runs == ["a", "b"]


@pytest.mark.parametrize(
    ("policies", "steps"),
    [
        (["random", "decoy"], None),
        (["random", "decoy"], 1000),
        (["ppo-2v3-0", "decoy"], None),
        ([Sprinter(1), Sprinter(0.5)], 0),
    ],
)
def test_different_scripts_are_not_the_seeds_of_one_policy(policies, steps):
    with pytest.raises(ValueError, match="has no training: score it by itself"):
        evaluate(policies, training_steps=steps)


@pytest.mark.parametrize("role", ["policies", "opponent"])
def test_weights_are_read_once(after_a_batch, role):
    teams = {"policies": "mocg", "side": "pursuers"} if role == "opponent" else {}
    options = teams | {role: put("ppo-2v3-0", "live"), "suite": "quick", "tracks": ["2v3", "unseen"]}
    undisturbed = evaluate(**options)
    after_a_batch(lambda: put("generalist-0", "live"))
    assert evaluate(**options) == undisturbed
    assert "live: the digest is" in differences(undisturbed, games=0)[-1]


def test_code_whose_own_weights_change_in_play_is_not_scored(after_a_batch):
    after_a_batch(lambda: Path("speed.txt").write_text("0.5"))
    with pytest.raises(ValueError, match="from_file:FromFile changed while it was playing"):
        evaluate("from_file:FromFile", games=101, out="mine.json")
    assert not list(Path().glob("mine*"))


@pytest.mark.parametrize(
    ("rival", "change"),
    [
        ("rival", lambda: put("ppo-2v3-1", "rival")),
        ("from_file:FromFile", lambda: Path("speed.txt").write_text("0.5")),
    ],
)
def test_a_resumed_evaluation_starts_again_if_any_opponent_has_changed(after_a_batch, capsys, rival, change):
    put("ppo-2v3-0", "rival")
    options = {"side": "pursuers", "opponent": [rival, "decoy"]}
    after_a_batch(interrupt)
    with pytest.raises(KeyboardInterrupt):
        evaluate("mocg", out="mine.json", **options)
    change()
    assert evaluate("mocg", out="mine.json", **options) == evaluate("mocg", **options)
    assert f"{rival} is not known to be as it was" in capsys.readouterr().err


def test_a_policy_with_an_unseeded_generator_resumes(after_a_batch):
    played = after_a_batch(interrupt)
    with pytest.raises(KeyboardInterrupt):
        evaluate("from_file:Unseeded", games=101, out="mine.json")
    evaluate("from_file:Unseeded", games=101, out="mine.json")
    assert [len(batch.games) for batch in played] == [100, 1, 1]


@pytest.mark.parametrize("others", [[], ["decoy"]])
def test_records_rank_together_if_their_opponents_played_alike_whatever_their_paths(others):
    def against(weights, folder):
        rival = put(weights, folder) if folder else weights
        return evaluate("mocg", side="pursuers", opponent=[rival, *others] if others else rival)

    records = [against("ppo-2v3-0", "rival"), against("ppo-2v3-0", None), against("ppo-2v3-1", "rival")]
    first, same, other = (record.ranking_key("default") for record in records)
    assert first == same != other
    boards = rank({Path(f"{index}.json"): record for index, record in enumerate(records)})
    assert [len(board.entries) for board in boards] == [2, 1]
    assert f"rival was {ra_gym.load_policy('ppo-2v3-1').digest}" in as_markdown(boards[1:])


def test_a_folder_is_no_control_just_for_its_name():
    records = {Path(name): evaluate(name) for name in (put("ppo-2v3-0", "blind-7"), "blind-0")}
    assert [entry.name for entry in rank(records)[0].entries if entry.is_blind_control] == ["blind-0"]


def setting_of(team, exploiter, **options):
    options |= {"side": "pursuers", "suite": "league", "split": "test", "tracks": "2v3", "games": 1}
    return evaluate(team, exploiter=exploiter, **options).setting("2v3")


@pytest.fixture(scope="module")
def published():
    return Record.load(PUBLISHED / "league" / "pursuers-guard.json.gz").setting("2v3")


@pytest.mark.slow
def test_only_a_teams_own_exploiter_ranks_it_with_the_published_records(published, capsys):
    assert setting_of("guard", put("exploiter-guard", "anywhere")) == published
    assert setting_of(put("ppo-pursuers-0", "mine"), "exploiter-ppo-pursuers-0") == published
    assert "ranks apart" not in capsys.readouterr().err
    assert setting_of("guard", "exploiter-random") != published
    assert "ranks apart" in capsys.readouterr().err
    assert setting_of("guard", "exploiter-guard", shield=True) != published


@pytest.mark.slow
@pytest.mark.parametrize("team", ["folder", "from_file:FromFile"])
def test_an_exploiter_knows_the_users_team_that_it_was_trained_against(team):
    network = ra_gym.load_policy(put("ppo-pursuers-0", "folder"), "pursuers")
    run = train("default", "run", opponents={"pursuers": team}, steps=1, ppo={"slots": 6})
    options = {"side": "pursuers", "opponent": "decoy", "exploiter": run}
    assert evaluate(team, **options).opponent.endswith("steps")
    network.layers[0][1][0] += 1
    network.save("folder")
    Path("speed.txt").write_text("0.5")
    assert evaluate(team, **options).opponent.endswith("not known to be its own")


def test_a_record_that_passes_another_teams_exploiter_off_is_caught():
    options = {"side": "pursuers", "suite": "quick", "tracks": "2v3", "opponent": "decoy", "games": 1}
    record = evaluate("guard", exploiter="exploiter-random", **options)
    assert differences(record) == []
    forged = record.model_copy(update={"opponent": record.opponent.rpartition(", but")[0]})
    assert differences(forged) == [
        "exploiter-random does not say that it was trained against this team alone"
    ]


def test_a_new_record_ranks_with_a_published_one():
    ours = evaluate("decoy", suite="full", split="test", tracks="2v3", games=1)
    assert ours.setting("2v3") == Record.load(PUBLISHED / "decoy.json").setting("2v3")
