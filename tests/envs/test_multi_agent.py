import warnings

import numpy as np
import pettingzoo
import pytest

import ra_gym
from ra_gym import reach_avoid_v0
from tests.reference import worlds

with warnings.catch_warnings(action="ignore"):  # Its own examples use an API that it has deprecated.
    from pettingzoo import test as official
    from pettingzoo.test.state_test import state_test

RIGHT = np.array([1, 0], dtype=np.float32)
# The first evader is captured at step 1, and the second arrives at step 3.
DECOY = {"pursuers": [[3, 3]], "evaders": [[2.125, 3], [8.625, 10]]}


def decoy_game(make, **keywords):
    env = make("all", scenario=worlds.scenario(evaders=2), reward="sparse", **keywords)
    env.reset(seed=0, options=DECOY)
    return env


def action_of(agent):
    return RIGHT * agent.startswith("evader")


@pytest.mark.parametrize("remove_finished", [False, True])
@pytest.mark.parametrize("control", ["evaders", "pursuers", "all"])
def test_pettingzoos_own_tests_pass_with_no_warning(control, remove_finished):
    keywords = {"control": control, "remove_finished": remove_finished, "action_repeat": 8}
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", "Agents have different observation space sizes")
        warnings.filterwarnings("ignore", "Observations are different shapes")
        official.parallel_api_test(ra_gym.parallel_env(**keywords), num_cycles=60)
        official.api_test(ra_gym.env(**keywords), num_cycles=60)
        official.parallel_seed_test(lambda: ra_gym.parallel_env(**keywords), num_cycles=20)
        official.seed_test(lambda: ra_gym.env(**keywords), num_cycles=20)
        state_test(ra_gym.env(**keywords), ra_gym.parallel_env(**keywords))


def test_pettingzoos_render_and_cycle_tests_pass():
    official.render_test(reach_avoid_v0.env)
    official.max_cycles_test(reach_avoid_v0)
    official.api_test(reach_avoid_v0.raw_env(), num_cycles=5)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="this PettingZoo has no registry")
def test_pettingzoos_registry_makes_both_forms():
    assert pettingzoo.make("parallel", "ra_gym/reach_avoid-v0", control="all").max_num_agents == 5
    assert pettingzoo.make("aec", "ra_gym/reach_avoid-v0", max_cycles=3).max_num_agents == 3


def test_a_decoy_stays_and_is_paid_for_a_later_arrival():
    env = decoy_game(ra_gym.parallel_env)
    *_, terminations, _, infos = env.step({agent: action_of(agent) for agent in env.agents})
    assert env.agents == ["evader_0", "evader_1", "pursuer_0"]
    assert [infos[agent]["active"] for agent in env.agents] == [False, True, True]
    assert not any(terminations.values())
    env.step({"evader_1": RIGHT, "pursuer_0": [0, 0]})
    _, rewards, terminations, _, infos = env.step({agent: action_of(agent) for agent in env.agents})
    assert rewards == {"evader_0": 1, "evader_1": 1, "pursuer_0": -1}
    assert rewards == {agent: info["sparse_reward"] for agent, info in infos.items()}
    assert all(terminations.values())
    assert env.agents == []
    assert env.step({}) == ({}, {}, {}, {}, {})


def test_with_remove_finished_an_evader_leaves_at_once_and_restore_brings_it_back():
    env = decoy_game(ra_gym.parallel_env, remove_finished=True)
    start = env.snapshot()
    terminations = env.step({agent: action_of(agent) for agent in env.agents})[2]
    assert terminations == {"evader_0": True, "evader_1": False, "pursuer_0": False}
    assert env.agents == ["evader_1", "pursuer_0"]
    later = env.snapshot()
    assert all(
        list(part) == env.agents for part in env.step({agent: action_of(agent) for agent in env.agents})
    )
    assert list(env.restore(start)[0]) == env.agents == env.possible_agents
    assert list(env.restore(later)[0]) == env.agents == ["evader_1", "pursuer_0"]


@pytest.mark.parametrize(("remove_finished", "decoys_pay"), [(False, 1), (True, 0)])
def test_the_turn_based_form_pays_the_same(remove_finished, decoys_pay):
    env = decoy_game(ra_gym.env, remove_finished=remove_finished)
    paid = dict.fromkeys(env.agents, 0)
    for agent in env.agent_iter():
        _, reward, terminated, truncated, _ = env.last()
        paid[agent] += reward
        env.step(None if terminated or truncated else action_of(agent))
    assert paid == {"evader_0": decoys_pay, "evader_1": 1, "pursuer_0": -1}


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        ({"evader_0": RIGHT, "evader_1": RIGHT}, "pursuer_0 is in play"),
        ({"evader_0": RIGHT, "evader_1": RIGHT, "pursuer0": RIGHT}, "Did you mean 'pursuer_0'"),
        ({"evader_0": RIGHT, "evader_1": [np.nan, 0], "pursuer_0": RIGHT}, "evader_1 must be finite"),
        ({"evader_0": RIGHT, "evader_1": [0], "pursuer_0": RIGHT}, "evader_1 must have shape"),
        (np.zeros((3, 2)), "dict by agent"),
    ],
)
def test_a_bad_action_names_its_agent(actions, cause):
    with pytest.raises(ValueError, match=cause):
        decoy_game(ra_gym.parallel_env).step(actions)


def test_the_state_holds_every_player():
    env = decoy_game(ra_gym.parallel_env)
    env.step({agent: action_of(agent) for agent in env.agents})
    evaders, pursuers = env.state()[:8].reshape(2, 4), env.state()[8:]
    positions = (
        np.vstack([evaders[:, :2], pursuers]) * env.scenario.arena.diameter + worlds.GOAL.centroid.coords
    )
    assert positions == pytest.approx(np.array([[2.25, 3], [8.75, 10], [3, 3]]), abs=1e-5)
    assert evaders[:, 2].tolist() == [0, 1]
