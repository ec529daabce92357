"""Any scored game can be played again, with what the policy saw and did."""

import shlex
import shutil
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import ra_gym
from ra_gym.benchmark.records import Record, is_win
from ra_gym.benchmark.replaying import differences
from ra_gym.cli import main
from ra_gym.policies.loading import WEIGHTS

SAMPLES = Path(__file__).parents[1] / "samples"
NOISY = ra_gym.load_scenario("default").replace(name="noisy", evaders={"sight_range": 6, "sensor_noise": 0.2})
MODULE = """
from pathlib import Path

def make(env, path):
    turn = float(Path(path).read_text())
    act = lambda observation: [1.0, turn] * 3
    act.frame, act.action_repeat = "path", 8
    return act
"""


class Wanderer:
    """Draws from a global generator, and tells what it saw and did."""

    frame, action_repeat, access = "path", 4, "observation"
    log: ClassVar[list] = []

    def __reduce__(self):
        return _wanderer, ()

    def act(self, observations, games, first):
        actions = np.random.normal([1, 0], 0.5, (*observations.shape[:2], 2))  # noqa: NPY002
        self.log.append((observations.copy(), actions))
        return actions


_wanderer = lambda: Wanderer()  # noqa: E731


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def score(policies, **keywords):
    return ra_gym.evaluate(policies, **keywords, workers=1, progress=False)


def ra_gym_command(line):
    return CliRunner().invoke(main, shlex.split(line))


@pytest.fixture(scope="module")
def league():
    return score(["generalist-0", "generalist-1"], suite="league-quick", tracks=["2v3", "fog"], games=12)


def assert_ends_as_scored(record, film, **row):
    (scored,) = [each for each in record.rows() if each.items() >= row.items()]
    last = film.frames[-1]
    assert (last.arrived, last.captured, last.steps) == (
        scored["arrived"],
        scored["captured"],
        scored["steps"],
    )


def test_the_rows_give_each_score_in_pandas(league):
    table = pd.DataFrame(league.rows())
    assert " ".join(table.columns) == "track opponent run game floor ceiling arrived captured steps"
    assert len(table) == 2 * 6 * 2 * 12
    sums = table.groupby(["track", "opponent", "run"]).sum().loc["fog", "keeper", 1]
    assert sums.arrived / sums.ceiling == pytest.approx(
        league.tracks["fog"].opponents["keeper"].runs[1].score, abs=1e-6
    )


def test_a_game_against_a_random_team_holds_what_the_network_saw_and_did(league):
    game = league.recording("fog", 7, opponent="switcher", run=1)
    assert_ends_as_scored(league, game, track="fog", game=7, opponent="switcher", run=1)
    policy = ra_gym.load_policy("generalist-1")
    assert len(game.actions) == -(-game.frames[-1].steps // policy.action_repeat)
    assert game.actions[0] == pytest.approx(policy.act(game.observations[0]), abs=1e-5)


def test_by_default_it_is_the_first_run_against_the_worst_opponent_and_matches_the_samples(league):
    result = league.tracks["2v3"]
    arrived = result.runs[0].outcomes.arrived
    wins = [is_win("evaders", arrived[each.game], 0, result.ceilings[each.game]) for each in result.samples]
    assert sorted(wins) == [False, True]
    for sample in result.samples:
        frames = league.recording("2v3", sample.game).frames
        for kept in sample.frames:
            assert np.array(frames[kept.step].pursuers) == pytest.approx(np.array(kept.pursuers), abs=0.006)


def test_a_random_policy_on_a_scenario_of_ones_own_sees_and_does_the_same_again():
    score(Wanderer(), scenario=NOISY, opponent="random", shield=True, games=104, seed=3, out="mine.json")
    scored = [(seen[2], done[2]) for seen, done in Wanderer.log if len(seen) == 4]
    record = Record.load("mine.json")
    with pytest.raises(ValueError, match=r"Wanderer, cannot be loaded by that name: give it as policy="):
        record.recording("noisy", 102)
    game = record.recording("noisy", 102, policy=Wanderer())
    assert_ends_as_scored(record, game, game=102)
    seen, done = zip(*scored[: len(game.actions)], strict=True)
    assert np.array_equal(game.observations, seen) and np.array_equal(game.actions, done)


@pytest.mark.parametrize(
    ("policy", "side", "opponent"),
    [("random", "evaders", "mocg"), ("ppo-2v3-0", "evaders", "switcher"), ("chase", "pursuers", "random")],
)
def test_scripts_and_networks_that_play_inside_the_step_are_recorded(policy, side, opponent):
    record = score(policy, tracks="2v3", games=3, side=side, opponent=opponent)
    game = record.recording("2v3", 2)
    assert_ends_as_scored(record, game, game=2)
    assert len(game.observations) == len(game.actions) > 0
    assert game.actions.shape[1:] == (3 if side == "evaders" else 2, 2) and game.actions.any()
    assert bool(game.observations.size) == policy.startswith("ppo")


@pytest.mark.parametrize("name", ["record-v1.json", "record-v2-pursuers.json.gz"])
def test_a_released_records_game_is_played_again(name):
    record = Record.load(SAMPLES / name)
    track, result = next(iter(record.tracks.items()))
    assert record.recording(track, 1).frames[-1].steps == result.runs[0].outcomes.steps[1]


def test_a_released_record_needs_its_scenario_as_it_was():
    NOISY.save("noisy.yaml")
    content = score("decoy", scenario="noisy.yaml", games=3, starts="open").to_dict()
    record = Record.model_validate(content | {"version": 2, "scenarios": [], "digests": {}})
    assert_ends_as_scored(record, record.recording("noisy", 1), game=1)
    NOISY.replace(max_steps=50).save("noisy.yaml")
    with pytest.raises(ValueError, match=r"give it as scenario=.*has changed"):
        record.recording("noisy", 1)
    assert_ends_as_scored(record, record.recording("noisy", 1, scenario=NOISY), game=1)


def test_players_that_have_changed_are_refused_and_those_that_have_moved_are_taken():
    shutil.copytree(WEIGHTS / "ppo-2v3-0", "run")
    shutil.copytree(WEIGHTS / "ppo-pursuers-0", "rival")
    record = score("run", tracks="2v3", games=3, opponent="rival", shield=True, out="mine.json")
    shutil.move("rival", "moved")
    shutil.copytree(WEIGHTS / "ppo-2v3-1", "run", dirs_exist_ok=True)
    with pytest.raises(ValueError, match="run is not the policy that was scored"):
        record.recording("2v3", 0)
    line = "replay mine.json --policy ppo-2v3-0 --out game.json"
    assert "give it as --opponent" in ra_gym_command(line).stderr
    assert ra_gym_command(line + " --opponent moved").exit_code == 0


def test_a_game_that_ends_otherwise_is_refused(league):
    content = league.to_dict()
    content["tracks"]["2v3"]["opponents"]["mocg"]["runs"][0]["outcomes"]["steps"][3] += 1
    with pytest.raises(ValueError, match=r"does not play as it did .*game 3: steps"):
        Record.model_validate(content).recording("2v3", 3, "mocg")


def test_replay_films_the_game_furthest_under_its_ceiling(league):
    league.save("mine.json.gz")
    result = ra_gym_command("replay mine.json.gz --track fog --worst --out game.json.gz")
    rows = pd.DataFrame(league.rows()).query("track == 'fog' and run == 0")
    rows = rows[rows.opponent == league.tracks["fog"].worst_opponent]
    last = ra_gym.Recording.load("game.json.gz").frames[-1]
    assert last.arrival_ceiling - last.arrived == (rows.ceiling - rows.arrived).max() > 0
    assert f"against {league.tracks['fog'].worst_opponent}" in result.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("mine.json", "choose a --track: 2v3, fog"),
        ("mine.json --track fgo", "fog"),
        ("mine.json --track fog --game 12", "its games are 0 to 11"),
        ("mine.json --track fog --run 2", "its runs are 0 to 1"),
        ("mine.json --track fog --opponent zonal", "hunter"),
        ("mine.json --track fog --game 1 --worst", "not both"),
        ("mine.json --track fog --seed 1", "sets up a new game"),
        ("--track fog", "give its file"),
        ("mine.json --track fog --out mine.json", "is an input"),
    ],
)
def test_replay_says_what_is_wrong(league, options, cause):
    league.save("mine.json")
    result = ra_gym_command(f"replay --out game.json {options}")
    assert result.exit_code and cause in result.stderr and not Path("game.json").exists()


def test_weights_are_a_seed_each_and_their_record_can_be_checked():
    Path("entry_with_weights.py").write_text(MODULE)
    Path("a (1).txt").write_text("0")
    Path("b.txt").write_text("0.5")
    line = "eval entry_with_weights:make --weights 'a (1).txt' --weights b.txt --tracks 2v3 --games 4"
    line += " --workers 1"
    assert ra_gym_command(line + " --out mine.json").exit_code == 0
    record = Record.load("mine.json")
    assert record.training_seeds == 2 and differences(record) == []
    assert ra_gym_command(record.command.removeprefix("ra-gym") + " --json").stdout == record.to_json()
    assert record.recording("2v3", 0, run=1).actions[0, 0].tolist() == [1, 0.5]
    Path("b.txt").write_text("-0.5")
    assert any("b.txt" in each for each in differences(record))
    assert "no file or folder c.txt" in ra_gym_command(line + " --weights c.txt").stderr
    assert "one module:function" in ra_gym_command("eval decoy --weights b.txt").stderr
