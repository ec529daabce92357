import copy
import pickle
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO, SAC
from stable_baselines3.common import env_util
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

import ra_gym
from ra_gym.sb3 import make_vec_env

KEYWORDS = {"frame": "path", "action_repeat": 4}


def forwards(slots, random):
    return (random.uniform(-0.5, 0.5, (slots, 2)) + np.array([0.5, 0])).astype(np.float32)


@pytest.mark.parametrize(("control", "agents"), [("evaders", 3), ("pursuers", 2)])
def test_each_game_plays_as_a_gymnasium_environment_with_its_seed(control, agents):
    venv = make_vec_env(2, seed=7, control=control, **KEYWORDS)
    env = gym.make("ReachAvoidPolygon-v0", control=control, **KEYWORDS)
    second = slice(agents, 2 * agents)
    assert np.array_equal(venv.reset()[second].ravel(), env.reset(seed=8)[0])
    random, episodes, rewards_so_far = np.random.default_rng(0), 0, []
    while episodes < 3:
        actions = forwards(venv.num_envs, random)
        observations, rewards, dones, infos = venv.step(actions)
        observation, reward, terminated, truncated, info = env.step(actions[second].ravel())
        rewards_so_far.append(reward)
        assert (rewards[second] == np.float32(reward)).all()
        assert (dones[second] == (terminated or truncated)).all()
        assert all(slot.items() >= info.items() for slot in infos[second])
        if terminated or truncated:
            assert np.array_equal(
                np.ravel([slot["terminal_observation"] for slot in infos[second]]), observation
            )
            assert infos[agents]["episode"]["r"] == pytest.approx(sum(rewards_so_far))
            assert infos[agents]["episode"]["l"] == len(rewards_so_far)
            observation, info = env.reset()
            assert venv.reset_infos[agents].items() >= info.items()
            episodes, rewards_so_far = episodes + 1, []
        assert np.array_equal(observations[second].ravel(), observation)


def test_the_step_limit_is_marked_as_a_time_limit():
    venv = make_vec_env(2, seed=0, max_cycles=1, opponent="random")
    venv.reset()
    *_, dones, infos = venv.step(np.zeros((6, 2)))
    assert dones.all()
    assert all(info["TimeLimit.truncated"] is True for info in infos)


def test_arrays_are_fresh():
    venv = make_vec_env(2, seed=0)
    first = venv.reset()
    kept = first.copy()
    assert not np.array_equal(venv.step(np.ones((6, 2)))[0], kept)
    assert np.array_equal(first, kept)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda venv: pickle.loads(pickle.dumps(venv))])
def test_a_copy_in_mid_game_plays_the_same(clone):
    venv, random = make_vec_env(2, seed=0, **KEYWORDS), np.random.default_rng(0)
    venv.reset()
    venv.step(forwards(6, random))
    twin = clone(venv)
    for _ in range(60):
        actions = forwards(6, random)
        assert np.array_equal(venv.step(actions)[0], twin.step(actions)[0])


def test_reset_options_place_the_players_once():
    venv = make_vec_env(2, seed=0)
    venv.reset()
    evaders = venv.batch.snapshot().evaders[0]
    venv.set_options({"evaders": evaders})
    venv.reset()
    assert np.allclose(venv.batch.snapshot().evaders, evaders)
    venv.reset()
    assert not np.allclose(venv.batch.snapshot().evaders[1], evaders)


@pytest.mark.parametrize(
    ("actions", "cause"), [(np.zeros((2, 6)), "shape"), (np.full((6, 2), np.nan), "finite")]
)
def test_bad_actions_change_nothing(actions, cause):
    venv = make_vec_env(2, seed=0)
    venv.reset()
    with pytest.raises(ValueError, match=cause):
        venv.step(actions)
    assert not venv.batch.snapshot().steps.any()


def test_misuse_is_named():
    with pytest.raises(ValueError, match="control must be one of"):
        make_vec_env(2, control="all")
    with pytest.raises(RuntimeError, match="reset"):
        make_vec_env(2).step(np.zeros((6, 2)))


def test_it_draws_its_games_side_by_side():
    venv = make_vec_env(2, seed=0, render_mode="rgb_array")
    venv.reset()
    assert venv.render().size == 2 * venv.get_images()[0].size


def test_the_library_trains_and_evaluates_on_it_without_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        venv = VecNormalize(make_vec_env(4, seed=0, max_cycles=5))
        model = PPO("MlpPolicy", venv, n_steps=8, batch_size=96, n_epochs=1, device="cpu").learn(96)
        assert [episode["l"] for episode in model.ep_info_buffer] == [5] * 12
        assert evaluate_policy(model, venv, 12, return_episode_rewards=True)[1] == [5] * 12
        SAC("MlpPolicy", make_vec_env(4, seed=0, max_cycles=5), buffer_size=240, device="cpu").learn(144)


def test_evaluate_policy_counts_each_game_for_every_agent_and_a_stride_undoes_that():
    venv = make_vec_env(4, seed=0, max_cycles=5)
    model = PPO("MlpPolicy", venv, seed=0, device="cpu")
    returns, _ = evaluate_policy(model, venv, 2 * venv.num_envs, return_episode_rewards=True)
    games = returns[:: venv.num_agents]
    assert len(set(games)) == len(games) == 8
    assert returns == np.repeat(games, 3).tolist()
    assert len(set(evaluate_policy(model, venv, return_episode_rewards=True)[0])) == 4


def test_a_monitor_round_it_counts_the_same_return():
    plain = make_vec_env(1, seed=0, max_cycles=3)
    with pytest.warns(UserWarning, match="already wrapped"):
        monitored = VecMonitor(copy.deepcopy(plain))
    returns = []
    for venv in (plain, monitored):
        venv.reset()
        returns.append([venv.step(np.ones((3, 2)))[3] for _ in range(3)][-1][0]["episode"]["r"])
    assert returns[0] == pytest.approx(returns[1], abs=1e-6)


def test_set_attr_acts_from_the_next_reset():
    venv, unshaped = make_vec_env(2, 0, **KEYWORDS), make_vec_env(2, 0, shaping=0.0, **KEYWORDS)
    actions = forwards(6, np.random.default_rng(0))
    venv.reset()
    VecNormalize(venv).set_attr("shaping", 0.0)
    assert venv.get_attr("shaping") == [0.0] * 6
    assert venv.step(actions)[1].all()
    venv.seed(0)
    assert np.array_equal(venv.reset(), unshaped.reset())
    assert np.array_equal(venv.step(actions)[1], unshaped.step(actions)[1])


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        (("action_repeat", 2), AttributeError, "give it to make_vec_env"),
        (("control", "pursuers"), AttributeError, "give it to make_vec_env"),
        (("shaping", 0.0, [0]), ValueError, "every slot shares shaping"),
        (("shaping", "none"), ValueError, "finite number"),
        (("starts", "opne"), ValueError, "Did you mean 'open'"),
    ],
)
def test_set_attr_raises_where_it_cannot_act(arguments, error, cause):
    venv = make_vec_env(2)
    with pytest.raises(error, match=cause):
        venv.set_attr(*arguments)
    assert (venv.get_attr("shaping", 0), venv.get_attr("starts", 0)) == ([0.5], ["contested"])


def test_copies_that_were_never_reset_play_other_games():
    venv = make_vec_env(1, starts="uniform")
    assert len({copy.deepcopy(venv).reset().tobytes() for _ in range(4)}) == 4


def own_progress(before, after):
    return after.evaders[..., 0] - before.evaders[..., 0]


def test_each_slot_ends_with_its_own_return_block_and_status():
    place = ra_gym.Block("place", 2, lambda games, side: games.evaders)
    venv = make_vec_env(
        8, 0, reward=own_progress, observation=[place], max_cycles=1, action_repeat=60, frame="path"
    )
    venv.reset()
    start = venv.snapshot()
    _, rewards, _, infos = venv.step(np.tile([1.0, 0.0], (24, 1)))
    final = VecNormalize(venv).final_snapshot()
    assert rewards == pytest.approx(own_progress(start, final).ravel())
    assert [info["episode"]["r"] for info in infos] == pytest.approx(rewards)
    assert np.allclose([info["terminal_observation"] for info in infos], final.evaders.reshape(24, 2))
    assert [info["active"] for info in infos] == final.active.ravel().tolist()
    assert 0 < final.active.sum() < 24 and not venv.snapshot().steps.any()


@pytest.mark.parametrize("make", [make_vec_env, partial(env_util.make_vec_env, "ReachAvoidPolygon-v0")])
def test_wrapper_attributes_are_read_and_set_as_in_the_librarys_own(make):
    venv = make(2)
    venv.env_method("set_wrapper_attr", "shaping", 0.0)
    assert venv.env_method("get_wrapper_attr", "shaping", indices=[0, -1]) == [0.0, 0.0]
    assert venv.env_method("has_wrapper_attr", "nothing", indices=0) == [False]


def test_each_slot_has_its_games_scenario_and_its_games_reset_options():
    venv = make_vec_env(2, 0, scenario=["default", ra_gym.generate_scenario("maze", 0)])
    venv.set_options([{"scenario_index": index} for index in (1, 1, 1, 0, 0, 0)])
    venv.reset()
    assert venv.get_attr("scenario", [2, 3]) == list(venv.scenarios[::-1])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda venv: venv.set_options([{"scenario_index": slot} for slot in range(6)]), "game 0 differ"),
        (lambda venv: venv.set_options([{"scenario_index": 0}] + [{}] * 5), "for every game"),
        (lambda venv: venv.set_options([{}]), "each of the 6 slots"),
        (lambda venv: venv.set_options({"shaping": 0}), r"set_options\(shaping="),
        (lambda venv: venv.env_method("set_options", shaping=0, indices=[0]), "acts on every slot"),
    ],
)
def test_what_cannot_act_on_the_slots_asked_for_raises(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(make_vec_env(2))
