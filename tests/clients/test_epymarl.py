"""The manual's wrapper for EPyMARL, called as its `gymma` calls an environment."""

import sys

import gymnasium as gym
import numpy as np
import pytest

import ra_gym
from tests.test_docs import BLOCK, ROOT, text_of


@pytest.fixture
def env(tmp_path, monkeypatch):
    blocks = BLOCK.findall(text_of(ROOT / "docs/guides/clients.md"))
    (code,) = (code for _, code in blocks if code.startswith("# tuple_env.py"))
    (tmp_path / "tuple_env.py").write_text(code, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    yield gym.wrappers.TimeLimit(gym.make("tuple_env:ReachAvoidTuple-v0", reward="sparse"), 67)
    del sys.modules["tuple_env"], gym.registry["ReachAvoidTuple-v0"]


def test_it_has_an_entry_for_each_agent(env):
    assert env.unwrapped.n_agents == 3
    assert [space.n for space in env.action_space] == [9, 9, 9]
    assert env.reset(seed=0)[0] in env.observation_space
    policy = ra_gym.as_policy(lambda rows: np.ones(len(rows), int), env.unwrapped.game)
    assert (policy.frame, policy.continuous_actions) == ("path", False)


def test_every_arrival_is_paid_the_last_included(env):
    env.reset(seed=0)
    last_rewards = []
    for _ in range(30):
        env.reset()
        earned, terminated, truncated = 0, False, False
        while not (terminated or truncated):
            observations, rewards, terminated, truncated, info = env.step([1, 1, 1])
            assert observations in env.observation_space and len(rewards) == 3
            earned += np.mean(rewards)
        assert earned == info["arrived"]
        last_rewards.append(rewards[0])
    assert any(last_rewards)
