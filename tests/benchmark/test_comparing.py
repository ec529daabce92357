"""`compare`. With `-s`, the simulation prints its coverage, and COVERAGE_TRIALS sets its size."""

import json
import os

import numpy as np
import pytest
import scipy.stats
from click.testing import CliRunner

import ra_gym
from ra_gym.benchmark.paired import Share, difference_of_least
from ra_gym.benchmark.records import Record
from ra_gym.cli import main

TRIALS, GAMES = int(os.environ.get("COVERAGE_TRIALS", 100)), 300
TRUTHS = {
    "one opponent": ([0.5], [0.4]),
    "the same worst": ([0.4, 0.6, 0.7, 0.8], [0.35, 0.6, 0.7, 0.8]),
    "another worst": ([0.4, 0.6, 0.7, 0.8], [0.7, 0.6, 0.35, 0.8]),
    "near ties": ([0.4, 0.42, 0.44, 0.46], [0.46, 0.44, 0.42, 0.4]),
    "ties against one worst": ([0.4] * 6, [0.4] + [0.7] * 5),
}


def simulated(random, hardness, truths, seeds, spread):
    """A start's hardness is shared by everyone, and a seed is good or bad against all opponents."""
    skill = random.normal(0, spread, seeds) if seeds > 1 else 0

    def share(truth):
        luck = np.where(random.random((GAMES, seeds)) < 0.7, hardness, random.random((GAMES, seeds)))
        chance = truth + skill + (random.normal(0, 0.015, seeds) if seeds > 1 else 0)
        return Share.of(luck < chance, np.ones(GAMES, int), np.arange(GAMES))

    return list(map(share, truths))


@pytest.mark.parametrize("seeds", [(1, 1), (2, 1), (3, 3), (3, 5), (5, 5)], ids=str)
@pytest.mark.parametrize("case", TRUTHS)
@pytest.mark.slow
def test_the_interval_covers_the_true_difference(case, seeds):
    random, truth, covered = np.random.default_rng(seeds), np.subtract(*map(min, TRUTHS[case])), 0
    for _ in range(TRIALS):
        hardness = random.random((GAMES, 1))
        records = zip(TRUTHS[case], seeds, (0.06, 0.02), strict=True)
        _, (low, high), p_value = difference_of_least(
            *(simulated(random, hardness, *each) for each in records)
        )
        covered += low <= truth <= high
        assert (p_value < 0.05) == (not low <= 0 <= high)
    print(f"{case}, {seeds} seeds: {covered / TRIALS:.3f}")
    assert covered >= scipy.stats.binom.ppf(0.01, TRIALS, 0.95)


def test_with_one_seed_and_one_opponent_it_is_the_paired_t_test():
    ours, theirs = np.random.default_rng(0).random((2, 80)) < [[0.6], [0.4]]
    expected = scipy.stats.ttest_rel(ours * 1, theirs * 1)
    shares = ([Share.of(won[:, None], np.ones(80, int), np.arange(80))] for won in (ours, theirs))
    _, interval, p_value = difference_of_least(*shares)
    assert (*interval, p_value) == pytest.approx((*expected.confidence_interval(), expected.pvalue), abs=1e-5)


def score(policy, **keywords):
    return ra_gym.evaluate(policy, **{"games": 50, "workers": 1, "progress": False} | keywords)


@pytest.fixture(scope="module")
def pair():
    return [score(policy, suite="league-quick", tracks=["2v3", "4v3"]) for policy in ("best-margin", "decoy")]


def test_each_is_taken_against_its_own_worst_and_the_order_turns_the_sign(pair):
    gain, reverse = ra_gym.compare(*pair)["4v3"], ra_gym.compare(*pair[::-1])["4v3"]
    ours, theirs = (record.tracks["4v3"] for record in pair)
    assert gain.difference == pytest.approx(ours.score - theirs.score) == -reverse.difference
    assert (gain.interval, gain.p_value) == ((-reverse.interval[1], -reverse.interval[0]), reverse.p_value)
    assert gain.opponents["pack"].scores == (ours.opponents["pack"].score, theirs.opponents["pack"].score)


def test_a_record_does_not_differ_from_itself(pair):
    gain = ra_gym.compare(pair[0], pair[0])["2v3"]
    assert (gain.difference, gain.p_value, gain.opponents["hunter"].interval) == (0, 1, (0, 0))


def test_pairing_narrows_the_interval():
    ours, theirs = (score(each, tracks="2v3", games=100) for each in ("best-margin", "shortest-path"))
    assert np.ptp(ra_gym.compare(ours, theirs)["2v3"].interval) < np.ptp(ours.score_interval)


@pytest.mark.parametrize("old", [{}, {"version": 2, "digests": {}, "scenarios": []}], ids=["new", "released"])
def test_other_senses_share_their_starts_but_another_seed_does_not(old):
    foggy = ra_gym.load_scenario("default").replace(name="foggy", evaders={"sight_range": 2})
    plain, limited, other = (
        Record.model_validate(score("ppo-2v3-0", scenario=scenario, seed=seed).to_dict() | old)
        for scenario, seed in (("default", 0), (foggy, 0), ("default", 1))
    )
    assert ra_gym.compare(plain, limited)["default"].difference == pytest.approx(plain.score - limited.score)
    with pytest.raises(ValueError, match=r"did not play the same starts.*seed 0.*seed 1"):
        ra_gym.compare(plain, other)


def test_other_sides_splits_and_numbers_of_games_are_refused():
    ours = score("decoy", tracks="2v3")
    for theirs in (score("decoy", tracks="2v3", split="train"), score("decoy", tracks="2v3", games=40)):
        with pytest.raises(ValueError, match="did not play the same starts"):
            ra_gym.compare(ours, theirs)
    with pytest.raises(ValueError, match="decoy plays the evaders and chase the pursuers"):
        ra_gym.compare(ours, score("chase", tracks="2v3", side="pursuers"))


def test_the_command_prints_the_same_figures(pair, tmp_path):
    files = [str(tmp_path / name) for name in ("a.json", "b.json")]
    for record, file in zip(pair, files, strict=True):
        record.save(file)
    gain = ra_gym.compare(*files)["2v3"]
    assert f"{gain.difference:+.3f}" in CliRunner().invoke(main, ["compare", *files]).stdout
    printed = json.loads(CliRunner().invoke(main, ["compare", *files, "--json"]).stdout)
    assert printed["2v3"]["opponents"]["hunter"]["p_value"] == gain.opponents["hunter"].p_value
