import shlex
from pathlib import PureWindowsPath

import gymnasium as gym
import numpy as np
import pytest

import ra_gym
from ra_gym.benchmark import commands, evaluation, playing
from ra_gym.benchmark.playing import BrokenGuaranteeError
from ra_gym.benchmark.records import Record
from ra_gym.benchmark.suites import load_suite
from ra_gym.benchmark.tracks import TRACKS
from ra_gym.envs.runner import Runner
from ra_gym.policies.loading import label_of
from ra_gym.policies.policy import PolicyError


class Sprinter:
    """Runs for the goal at some share of its speed, with some noise from two kinds of generator."""

    frame = "path"
    action_repeat = 4

    def __init__(self, speed=1.0, noise=0.0):
        self.speed, self.noise, self.random = speed, noise, np.random.default_rng(0)

    def act(self, observations, games, first):
        shape = (*observations.shape[:2], 2)
        noise = self.random.normal(size=shape) + np.random.normal(size=shape)  # noqa: NPY002
        return [self.speed, 0] + self.noise * noise


def evaluate(policies, **options):
    return ra_gym.evaluate(policies, **{"workers": 1, "tracks": "2v3"} | options)


def on_scenario(policies, **options):
    return evaluate(policies, **{"scenario": "default", "tracks": None, "games": 20} | options)


def test_the_outcomes_are_those_of_the_gymnasium_environment():
    result = evaluate(Sprinter(), games=12).tracks["2v3"]
    games = load_suite("quick").games("2v3", "validation")
    env = gym.make("ReachAvoidPolygon-v0", scenario=games.scenarios[0], frame="path", action_repeat=4)
    ends = []
    for start in games.positions[:12]:
        env.reset(options={"pursuers": start[:2], "evaders": start[2:]})
        is_over = False
        while not is_over:
            _, _, terminated, truncated, info = env.step(np.float32([1, 0] * 3))
            is_over = terminated or truncated
        ends.append([info[key] for key in ("arrived", "captured", "arrival_floor", "arrival_ceiling")])
    arrived, captured, floors, ceilings = np.transpose(ends).tolist()
    outcomes = result.runs[0].outcomes
    assert (outcomes.arrived, outcomes.captured) == (arrived, captured)
    assert (result.floors, result.ceilings) == (floors, ceilings)
    assert 0 < result.score == pytest.approx(sum(arrived) / sum(ceilings), abs=1e-6)


def test_the_top_score_pools_the_games_of_all_tracks():
    record = evaluate("shortest-path", tracks=None, games=20)
    assert list(record.tracks) == list(TRACKS)
    arrived = sum(sum(result.runs[0].outcomes.arrived) for result in record.tracks.values())
    ceilings = sum(sum(result.ceilings) for result in record.tracks.values())
    assert record["score"] == pytest.approx(arrived / ceilings, abs=1e-6)
    assert record.score_interval[0] < record.score < record.score_interval[1]
    assert (record.provisional, record.training_steps) == (False, 0)


def test_best_margin_takes_every_escape_and_standing_still_takes_none():
    policies = ("best-margin", Sprinter(speed=0))
    taken = [evaluate(policy, tracks="3v4").tracks["3v4"].escapes_taken for policy in policies]
    assert taken == [1, 0]


def test_five_seeds_give_the_interquartile_mean_and_fewer_are_provisional():
    seeds = [Sprinter(speed) for speed in (1, 0, 0.7, 0.9, 0.8)]
    record = evaluate(seeds, games=50, training_steps=7)
    scores = sorted(run.score for run in record.tracks["2v3"].runs)
    assert record.score == pytest.approx(np.mean(scores[1:4]), abs=1e-5) != np.mean(scores)
    assert (record.provisional, record.training_seeds, record.training_steps) == (False, 5, 7)
    assert evaluate(seeds[:4], games=2).provisional


def test_trained_weights_keep_their_own_training_steps():
    record = evaluate("ppo-2v3-0", games=2, training_steps=0)
    assert record.training_steps == ra_gym.load_policy("ppo-2v3-0").training_steps > 0
    assert record.provisional


def test_a_windows_path_is_recorded_with_forward_slashes():
    path = PureWindowsPath(r"my entry\seed-0")
    assert label_of(path) == "my entry/seed-0"
    assert commands.command_for([path], {"name": "A b"}) == 'ra-gym eval "my entry/seed-0" --name "A b"'


def test_a_second_evaluation_is_kept_from_the_same_file(tmp_path):
    class Intruder(Sprinter):
        def act(self, observations, games, first):
            evaluate("decoy", games=1, out=tmp_path / "a.json")

    with pytest.raises(PolicyError, match=r"another evaluation is writing .*a\.json"):
        evaluate(Intruder(), games=1, out=tmp_path / "a.json")
    assert evaluate("decoy", games=1, out=tmp_path / "a.json") == Record.load(tmp_path / "a.json")


def test_the_score_is_null_where_no_evader_can_arrive():
    record = on_scenario("shortest-path", scenario="2v1", starts="held")
    assert record.to_dict()["score"] is record.tracks["2v1"].score_interval is None


def test_a_scenarios_starts_depend_on_the_seed_and_the_split():
    options = [{}, {}, {"seed": 1}, {"split": "test"}]
    records = [on_scenario("decoy", **each) for each in options]
    steps = [record.tracks["default"].runs[0].outcomes.steps for record in records]
    assert steps[0] == steps[1] and steps[0] not in steps[2:]
    assert len({record.ranking_key("default") for record in records}) == 3


def test_pursuers_are_scored_by_the_evaders_that_they_stop():
    mocg, idle = (evaluate(team, side="pursuers", tracks="3v4") for team in ("mocg", Sprinter(speed=0)))
    result = mocg.tracks["3v4"]
    assert mocg.score == pytest.approx((4 - result.arrivals) / (4 - result.floor), abs=1e-5)
    assert idle.score < 0.2 < mocg.score
    assert mocg.ranking_key("3v4") == idle.ranking_key("3v4")


def test_pursuers_get_no_credit_for_an_escape_that_was_not_taken():
    assert evaluate("mocg", side="pursuers", opponent=Sprinter(speed=0), tracks="3v4").score == 1


def test_a_policy_for_other_team_sizes_skips_those_tracks_unless_they_are_asked_for():
    policy = Sprinter()
    policy.num_pursuers, policy.num_evaders = 2, 3
    record = evaluate(policy, tracks=None, games=2)
    assert list(record.tracks) == ["2v3", "unseen"]
    assert record.skipped["8v6"] == "Sprinter plays 2 v 3, but 8v6 is 8 v 6"
    with pytest.raises(ValueError, match="plays 2 v 3, but 8v6 is 8 v 6"):
        evaluate(policy, tracks="8v6")


def test_a_callable_with_a_memory_is_reset_before_each_game():
    class Waiter:
        frame = "path"

        def reset(self):
            self.steps = 0

        def __call__(self, observation):
            self.steps += 1
            return [self.steps > 5, 0.0] * 3

    class BatchedWaiter:
        frame = "path"

        def act(self, observations, games, first):
            return np.broadcast_to((games.steps >= 5)[:, None, None] * [1.0, 0.0], games.evaders.shape)

    plain, batched = (evaluate(policy, games=4).tracks["2v3"] for policy in (Waiter(), BatchedWaiter()))
    assert (plain.runs[0].outcomes, plain.samples) == (batched.runs[0].outcomes, batched.samples)


def test_a_sample_game_runs_from_the_start_to_the_outcome():
    result = evaluate("decoy", games=5).tracks["2v3"]
    starts = load_suite("quick").games("2v3", "validation").positions
    assert [sample.game for sample in result.samples][:2] == [0, 1]
    for sample in result.samples:
        first, last, outcomes = sample.frames[0], sample.frames[-1], result.runs[0].outcomes
        assert np.array_equal(first.pursuers + first.evaders, starts[sample.game])
        assert last.step == outcomes.steps[sample.game]
        assert last.status.count("a") == outcomes.arrived[sample.game]


@pytest.mark.slow
def test_the_record_is_the_same_however_the_work_is_split():
    policy = Sprinter(noise=0.2)
    alone, shared = (on_scenario(policy, games=250, workers=workers) for workers in (1, 2))
    assert alone.to_json() == shared.to_json()


def test_the_callers_random_numbers_are_left_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    evaluate(Sprinter(noise=1), games=2)
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_the_command_names_what_decides_the_result_and_nothing_else(tmp_path):
    record = evaluate("decoy", games=3, name="it's $mine", out=tmp_path / "a.json")
    expected = "ra-gym eval decoy --suite quick --tracks 2v3 --split validation --games 3 --name"
    assert shlex.split(record.command) == [*expected.split(), "it's $mine"]
    assert Record.load(tmp_path / "a.json") == record
    assert evaluate(Sprinter(), games=1).command.startswith("ra_gym.evaluate([<Sprinter>], suite='quick'")


class Failing(Sprinter):
    """Fails in game 107 of the full suite."""

    def __init__(self, how):
        super().__init__()
        self.how, self.start = how, load_suite("full").games("2v3", "validation").positions[107, 2:]

    def act(self, observations, games, first):
        actions = super().act(observations, games, first)
        is_the_game = (games.evaders == self.start).all(axis=(1, 2))
        if self.how == "nan":
            actions[is_the_game] = np.nan
        elif self.how == "exit" and is_the_game.any():
            raise SystemExit(0)
        elif is_the_game.any():
            return 1 / 0 if self.how == "raise" else actions[:, :1]
        return actions


@pytest.mark.parametrize(
    ("how", "cause"), [("nan", "NaN"), ("raise", "ZeroDivisionError"), ("shape", "shape"), ("exit", "exit")]
)
def test_a_failing_policy_is_reported_with_the_game_and_not_scored(how, cause, tmp_path):
    out = tmp_path / "mine.json"
    earlier = evaluate("decoy", games=1, out=out)
    with pytest.raises(PolicyError, match=f"Failing, game 107 of 2v3 .*step 0: .*{cause}") as raised:
        evaluate(Failing(how), suite="full", games=120, out=out)
    assert raised.value.game == 107
    assert Record.load(out) == earlier


def test_an_arrival_above_the_ceiling_stops_the_run(monkeypatch):
    between = Runner.between

    def with_idle_pursuers(scenarios, size, pursuers, evaders, **options):
        return between(scenarios, size, "random", evaders, **options)

    monkeypatch.setattr(Runner, "between", with_idle_pursuers)
    with pytest.raises(
        BrokenGuaranteeError, match=r"game \d+ of 2v3.*above the proved ceiling.*bug in ra_gym"
    ):
        evaluate("shortest-path")


class TestResuming:
    @pytest.fixture
    def out(self, tmp_path):
        return tmp_path / "mine.json"

    @pytest.fixture
    def played(self, monkeypatch):
        """The first game of each batch that is played. The first attempt at game 300 is interrupted."""
        firsts, interruptions = [], [KeyboardInterrupt]

        def play(batch):
            if batch.games.numbers[0] == 300 and interruptions:
                raise interruptions.pop()
            firsts.append(batch.games.numbers[0])
            return playing.play(batch)

        monkeypatch.setattr(evaluation, "play", play)
        return firsts

    @pytest.fixture(autouse=True)
    def interrupted(self, out, played):
        with pytest.raises(KeyboardInterrupt):
            on_scenario(Sprinter(), games=400, out=out)
        played.clear()

    def test_it_plays_the_rest_and_gives_the_same_record(self, out, played):
        on_scenario(Sprinter(), games=400, out=out)
        assert played == [300]
        assert list(out.parent.iterdir()) == [out]
        assert out.read_text() == on_scenario(Sprinter(), games=400).to_json()

    def test_a_line_cut_short_is_played_again(self, out, played):
        journal = out.with_name("mine.json.partial")
        journal.write_bytes(journal.read_bytes()[:-40])
        on_scenario(Sprinter(), games=400, out=out)
        assert played == [200, 300]

    def test_a_changed_policy_starts_again(self, out):
        assert on_scenario(Sprinter(0.5), games=400, out=out) == on_scenario(Sprinter(0.5), games=400)

    def test_another_evaluation_does_not_destroy_the_unfinished_one(self, out, played):
        with pytest.raises(ValueError, match="unfinished work of a different evaluation"):
            on_scenario(Sprinter(), games=400, seed=1, out=out)
        on_scenario(Sprinter(), games=400, out=out)
        assert played == [300]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": []}, "no policy"),
        ({"policies": "mocg"}, "plays the pursuers"),
        ({"suite": "slow"}, "no suite 'slow'.*full"),
        ({"suite": "quick", "scenario": "default"}, "not both"),
        ({"tracks": "2v4"}, "track must be one of.*2v3"),
        ({"tracks": []}, "empty"),
        ({"scenario": []}, "empty"),
        ({"scenario": "default", "tracks": "2v3"}, "no tracks"),
        ({"scenario": "default", "games": 10**9}, "limit is 1,000,000"),
        ({"starts": "open"}, "frozen"),
        ({"split": "val"}, "split must be"),
        ({"games": 0}, "games must be"),
        ({"games": 101}, "has 100 games a track"),
        ({"seed": -1}, "seed must be"),
        ({"side": "all"}, "side must be"),
        ({"opponent": "chase"}, "scored against mocg"),
        ({"name": " "}, "name must be"),
        ({"workers": 0}, "workers must be"),
        ({"out": "."}, "is a folder"),
    ],
)
def test_bad_arguments_are_refused_and_leave_no_file(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        ra_gym.evaluate(**{"policies": "random", "out": tmp_path / "a.json"} | options)
    assert not list(tmp_path.iterdir())
