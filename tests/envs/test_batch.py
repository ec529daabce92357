import importlib
import sys

import numpy as np
import pytest

import ra_gym
from tests.envs.forms import Stalker, onward


def test_both_sides_get_arrays_of_games_by_agents_and_opposite_rewards():
    batch = ra_gym.batch_env(num_games=5, control="all", frame="path")
    batch.reset(seed=0)
    *arrays, infos = batch.step({"pursuers": np.zeros((5, 2, 2)), "evaders": onward(5)})
    observations, rewards, *_ = arrays
    assert batch.num_agents == {"pursuers": 2, "evaders": 3}
    for side, agents in batch.num_agents.items():
        assert [part[side].shape[:2] for part in arrays] == [(5, agents)] * 4
        assert infos[side]["active"].shape == (5, agents)
        assert observations[side][0, 0] in batch.observation_spaces[side]
    assert (rewards["evaders"] > 0).all()
    assert np.array_equal(rewards["pursuers"], -rewards["evaders"][:, :2])


def test_a_policy_plays_the_same_as_the_opponent_and_by_hand():
    against, by_hand = (
        ra_gym.batch_env(4, frame="map", autoreset_mode="same_step", max_cycles=10, **keywords)
        for keywords in ({"opponent": Stalker()}, {"control": "all"})
    )
    against.reset(seed=0)
    by_hand.reset(seed=0)
    for evaders in onward(100).reshape(25, 4, 3, 2):
        pursuers = Stalker().act(None, by_hand.snapshot(), None)
        expected = by_hand.step({"pursuers": pursuers, "evaders": evaders})
        np.testing.assert_equal(
            [part["evaders"] for part in against.step({"evaders": evaders})],
            [part["evaders"] for part in expected],
        )


def test_same_step_keeps_what_an_ended_game_last_showed():
    resetting, waiting = (
        ra_gym.batch_env(3, max_cycles=2, autoreset_mode=m) for m in ("same_step", "disabled")
    )
    for batch in (resetting, waiting):
        batch.reset(seed=0)
        assert "final_obs" not in batch.step({"evaders": onward(3)})[-1]["evaders"]
    observations, _, _, truncated, infos = resetting.step({"evaders": onward(3)})
    last_observations, *_, last_infos = waiting.step({"evaders": onward(3)})
    assert truncated["evaders"].all()
    assert np.array_equal(infos["evaders"]["final_obs"], last_observations["evaders"])
    np.testing.assert_equal(infos["evaders"]["final_info"], last_infos["evaders"])
    assert np.array_equal(observations["evaders"], waiting.reset()[0]["evaders"])


@pytest.mark.parametrize("actions", [np.zeros((1, 3, 2)), {"evaders": np.zeros((1, 3, 2))}])
def test_every_controlled_side_needs_actions(actions):
    batch = ra_gym.batch_env(1, control="all")
    batch.reset(seed=0)
    with pytest.raises(ValueError, match=r"keys \['pursuers', 'evaders'\]"):
        batch.step(actions)


def test_the_torchrl_form_names_its_extra_where_torchrl_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "torchrl", None)
    monkeypatch.delitem(sys.modules, "ra_gym.torchrl", raising=False)
    with pytest.raises(ImportError, match=r'pip install ".\[clients\]"'):
        importlib.import_module("ra_gym.torchrl")
