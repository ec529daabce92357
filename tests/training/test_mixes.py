"""The mixes of games that a network learns on."""

import numpy as np
import pytest

import ra_gym
from ra_gym.teams.table import LEAGUE
from ra_gym.training import Run, load_recipe, train
from ra_gym.training.mixes import Mix

SMALL = {"layers": [16, 12], "set_layers": [8, 6], "slots": 48, "rollout": 6, "batch_size": 96}
RECIPE = load_recipe("generalist", track={"2v3": 2, "8v6": 1, "fog": 1}, ppo=SMALL)


def test_tracks_share_the_players_and_each_has_its_slower_copies():
    recipe = load_recipe(RECIPE, slower_pursuers=[0.5], opponents={"pursuers": ["league", "mocg"]})
    (match,) = Mix(recipe, recipe.scenarios()).turns("evaders")
    assert [batch.num_games * batch.num_agents["evaders"] for batch in match.batches] == [24, 12, 12]
    speeds = [scenario.pursuer_speeds[0] for batch in match.batches for scenario in batch.scenarios]
    assert speeds == pytest.approx([1.5, 1.25, 1.2, 1.1, 1.5, 1.25])
    met = [match.batches[0].reset(seed)[1]["evaders"]["opponent_index"] for seed in range(0, 100, 10)]
    assert len(np.unique(met)) == len(LEAGUE) + 1


@pytest.mark.parametrize("blind", [False, True])
def test_only_the_blind_control_plays_the_same_wherever_the_pursuers_are(tmp_path, blind):
    policy = train(RECIPE, tmp_path, blind=blind, steps=2000).policy()
    assert policy.action_repeat == RECIPE.policy_repeat < RECIPE.action_repeat
    batch = ra_gym.batch_env(8, scenario="4v3", observation=policy.observation, frame=policy.frame)
    evaders = [[[1, 1], [19, 1], [1, 19]]] * 8
    here, there = (policy.act(batch.reset(seed, {"evaders": evaders})[0]["evaders"]) for seed in (0, 100))
    assert np.array_equal(here, there) == blind


def test_each_track_has_a_curve_of_its_own_which_its_record_shows(tmp_path):
    run = train(RECIPE, tmp_path, track=["2v3", "8v6"], steps=12_000, round_steps=6000)
    curves = run.policy().track_curves
    assert curves == Run(tmp_path).track_curves["evaders"]
    for point, small, large in zip(run.curves["evaders"], curves["2v3"], curves["8v6"], strict=True):
        assert point.steps == small[0] == large[0]
        assert min(small[1], large[1]) < point.arrivals < max(small[1], large[1])
    record = ra_gym.evaluate(run, suite="league-quick", tracks=["8v6"], games=2, opponent="mocg", workers=1)
    assert record.tracks["8v6"].runs[0].learning_curve == curves["8v6"]
