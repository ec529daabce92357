"""Evaluation against several opponents, and under the shield."""

import gymnasium as gym
import numpy as np
import pytest

import ra_gym
from ra_gym.benchmark import evaluation, playing
from ra_gym.benchmark.playing import BrokenGuaranteeError
from ra_gym.benchmark.records import Record
from ra_gym.benchmark.replaying import differences
from ra_gym.benchmark.suites import load_suite
from ra_gym.envs.runner import Runner
from ra_gym.teams.table import HELD_OUT, LEAGUE, LEAGUE_VERSION


def evaluate(policies, **options):
    defaults = {"suite": "league-quick", "tracks": "2v3", "games": 12, "workers": 1}
    return ra_gym.evaluate(policies, **defaults | options)


def on_scenario(policies, **options):
    return evaluate(policies, suite=None, tracks=None, scenario="default", **options)


class Idle:
    access, action_repeat = "observation", 8

    def __init__(self, shield=False):
        self.shield = shield

    def act(self, observations, games, first):
        return np.zeros((*observations.shape[:2], 2))


@pytest.fixture(scope="module")
def decoy():
    return evaluate("decoy", tracks=["2v3", "4v3"], split="test")


def test_the_test_split_adds_the_teams_that_are_kept_from_training(decoy):
    assert list(evaluate("decoy", games=1).tracks["2v3"].opponents) == ["mocg", *LEAGUE]
    assert list(decoy.tracks["2v3"].opponents) == ["mocg", *LEAGUE, *HELD_OUT]


def test_a_track_scores_its_worst_opponent_with_the_mean_beside_it(decoy):
    for result in decoy.tracks.values():
        scores = [each.score for each in result.opponents.values()]
        assert result.score == min(scores) == result.opponents[result.worst_opponent].score < max(scores)
        assert result.mean_score == pytest.approx(np.mean(scores), abs=1e-5)
        assert result.score_interval[0] <= result.score <= result.score_interval[1]
    assert decoy.score == pytest.approx(np.mean([each.score for each in decoy.tracks.values()]), abs=1e-5)


def test_outcomes_and_overrides_are_those_of_the_gymnasium_environment():
    def sprint(observation):
        return [1, 0] * 3

    sprint.frame, sprint.action_repeat = "path", 1
    opponents = evaluate(sprint, tracks="4v3", opponent=["mocg", "pack"]).tracks["4v3"].opponents
    games = load_suite("league-quick").games("4v3", "validation")[:12]
    env = gym.make("ReachAvoidPolygon-v0", scenario=games.scenarios[0], opponent="pack", frame="path")
    arrived, overrides, moves = [], 0, 0
    for seed, start in zip(games.seeds.tolist(), games.positions, strict=True):
        env.reset(seed=seed, options={"pursuers": start[:4], "evaders": start[4:]})
        is_over = False
        while not is_over:
            _, _, terminated, truncated, info = env.step(np.float32(sprint(None)))
            is_over, overrides, moves = terminated or truncated, overrides + info["overrides"], moves + 4
        arrived.append(info["arrived"])
    assert opponents["pack"].runs[0].outcomes.arrived == arrived
    assert 0 < opponents["pack"].override_rate == pytest.approx(overrides / moves, abs=1e-6)
    assert opponents["mocg"].override_rate is None


def test_evaders_meet_any_team_that_has_a_ceiling():
    hunter, chase = (
        on_scenario("decoy", opponent="hunter"),
        on_scenario("decoy", opponent="chase", shield=True),
    )
    assert (hunter.opponent, hunter.tracks["default"].opponents) == ("hunter", {})
    assert hunter.versions["league"] == str(LEAGUE_VERSION) and "league" not in chase.versions
    assert hunter.score < on_scenario("decoy").score
    assert chase.command.endswith("--opponent chase --shield") and chase.tracks["default"].override_rate > 0
    assert list(on_scenario("decoy", opponent="league").tracks["default"].opponents) == list(LEAGUE)


def test_pursuers_wear_the_shield_if_they_declare_it_or_are_told_to():
    bare, told, declared = (
        on_scenario(Idle(declares), side="pursuers", shield=is_told)
        for declares, is_told in [(False, False), (False, True), (True, False)]
    )
    results = [record.tracks["default"] for record in (bare, told, declared)]
    assert results[0].arrivals > results[0].ceiling >= results[1].arrivals and results[1] == results[2]
    assert (results[0].override_rate, told.has_ceiling, declared.has_ceiling) == (None, True, True)


def test_an_arrival_above_the_ceiling_of_a_shielded_team_stops_the_run(monkeypatch):
    between = Runner.between
    monkeypatch.setattr(Runner, "between", lambda *teams, **options: between(*teams[:2], "random", teams[3]))
    with pytest.raises(BrokenGuaranteeError, match="of 2v3 against hunter"):
        evaluate("shortest-path", opponent="hunter")


def test_a_pursuit_team_ranks_by_its_worst_case_with_its_exploiter():
    mocg, chase = (evaluate(team, side="pursuers", exploiter="ppo-2v3-0") for team in ("mocg", "chase"))
    result = mocg.tracks["2v3"]
    assert {"best-margin", "decoy", "exploiter"} <= result.opponents.keys()
    assert result.score == min(each.score for each in result.opponents.values())
    assert (mocg.has_ceiling, chase.has_ceiling) == (True, False)
    assert mocg.ranking_key("2v3") == chase.ranking_key("2v3")
    assert mocg.ranking_key("2v3") != evaluate("mocg", side="pursuers", games=12).ranking_key("2v3")
    assert f"{ra_gym.load_policy('ppo-2v3-0').training_steps:,} steps" in mocg.opponent
    assert differences(mocg, games=3) == []


def test_a_trained_team_is_no_script():
    trained, script = (
        evaluate(team, side="pursuers", opponent="decoy", games=1) for team in ("apprentice", "pack")
    )
    assert trained.training_steps > script.training_steps == 0


def test_on_fog_an_entry_that_sees_the_state_ranks_apart():
    state, observation = (evaluate(name, tracks=["2v3", "fog"], games=1) for name in ("decoy", "random"))
    assert state.ranking_key("2v3") == observation.ranking_key("2v3")
    assert state.ranking_key("fog") != observation.ranking_key("fog")


@pytest.mark.slow
def test_it_resumes_and_gives_the_same_record_on_two_cores(tmp_path, monkeypatch):
    met, out = [], tmp_path / "mine.json.gz"

    def play(batch):
        met.append(batch.rival)
        if met == ["mocg", *LEAGUE[:2]]:
            raise KeyboardInterrupt
        return playing.play(batch)

    with monkeypatch.context() as patched:
        patched.setattr(evaluation, "play", play)
        with pytest.raises(KeyboardInterrupt):
            evaluate("decoy", out=out)
        evaluate("decoy", out=out)
    assert met.count("mocg") == 1
    assert Record.load(out) == evaluate("decoy", workers=2) and out.read_bytes().startswith(b"\x1f\x8b")


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        (lambda track: track.update(score=track["mean_score"]), "2v3: score is"),
        (lambda track: track["opponents"]["pack"].update(score=1), "2v3 against pack: score is 1"),
        (lambda track: track["opponents"].pop("mocg"), "the league is"),
        (lambda track: track["opponents"]["pack"].update(policy="mocg"), "against mocg: decoy: game"),
    ],
)
def test_a_changed_league_record_is_caught(decoy, change, finding):
    content = decoy.to_dict()
    change(content["tracks"]["2v3"])
    assert finding in "\n".join(differences(Record.model_validate(content), 2, opponents=["pack"]))


def test_a_league_record_plays_again_the_same(decoy):
    assert differences(decoy, games=3) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"opponent": "chase"}, "put chase under the shield"),
        ({"opponent": []}, "empty"),
        ({"opponent": [Idle(True), Idle(True)]}, "two opponents are called Idle"),
        ({"shield": "yes"}, "shield must be"),
        ({"exploiter": "decoy"}, 'goes with side="pursuers"'),
        ({"policies": "mocg", "side": "pursuers", "opponent": "league"}, "the league plays the pursuers"),
        ({"policies": "mocg", "side": "pursuers", "exploiter": "decoy"}, "how long it was trained"),
        ({"policies": "mocg", "side": "pursuers", "exploiter": "ppo-8v6-0"}, "choose the tracks"),
    ],
)
def test_bad_opponents_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        evaluate(**{"policies": "decoy"} | options)
