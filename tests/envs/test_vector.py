import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from tests.envs.forms import ID, Stalker, minus_captures, onward
from tests.reference import worlds

QUICK = {"frame": "path", "action_repeat": 8, "max_cycles": 12}


def actions_for(envs, steps):
    return onward(steps * envs.num_envs).reshape(steps, envs.num_envs, 6)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "keywords",
    [
        pytest.param({"end_when_decided": True}, id="mocg"),
        pytest.param({"opponent": Stalker(3), "reward": minus_captures}, id="python"),
        pytest.param(
            {"scenario": [worlds.world("star"), worlds.world("thin")], "opponent": "random"}, id="maps"
        ),
    ],
)
def test_the_native_batch_gives_what_gymnasium_makes_of_single_games(mode, keywords):
    native = gym.make_vec(ID, 4, autoreset_mode=mode, **QUICK, **keywords)
    plain = gym.make_vec(ID, 4, "sync", {"autoreset_mode": mode}, **QUICK, **keywords)
    assert native.metadata["autoreset_mode"] is mode
    assert (native.observation_space, native.action_space) == (plain.observation_space, plain.action_space)
    assert data_equivalence(native.reset(seed=7), plain.reset(seed=7), exact=True)
    endings = 0
    for actions in actions_for(native, 30):
        result = native.step(actions)
        assert data_equivalence(result, plain.step(actions), exact=True)
        ended = result[2] | result[3]
        endings += ended.sum()
        if mode is AutoresetMode.DISABLED and ended.any():
            ours, theirs = (envs.reset(options={"reset_mask": ended}) for envs in (native, plain))
            assert np.array_equal(ours[0], theirs[0])
            assert np.array_equal(ours[1]["_arrived"], ended)
    assert endings >= 8


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
@pytest.mark.parametrize("context", ["fork", "spawn"])
@pytest.mark.slow
def test_async_workers_play_the_same_games(context):
    native = gym.make_vec(ID, 2, threads=2, **QUICK)
    expected = [native.reset(seed=0), *map(native.step, actions_for(native, 15))]
    workers = gym.make_vec(ID, 2, "async", {"context": context}, **QUICK)
    try:
        results = [workers.reset(seed=0), *map(workers.step, actions_for(native, 15))]
    finally:
        workers.close()
    assert all(data_equivalence(*pair, exact=True) for pair in zip(results, expected, strict=True))


@pytest.mark.parametrize("mode", ["next_step", "same_step"])
def test_two_threads_give_identical_results(mode):
    one, two = (gym.make_vec(ID, 301, threads=threads, autoreset_mode=mode, **QUICK) for threads in (1, 2))
    assert data_equivalence(one.reset(seed=0), two.reset(seed=0), exact=True)
    for actions in actions_for(one, 16):
        assert data_equivalence(one.step(actions), two.step(actions), exact=True)


def test_each_game_takes_its_own_seed_and_positions():
    envs = gym.make_vec(ID, 3, scenario=worlds.scenario())
    first = envs.reset(seed=[5, 9, 5])[0]
    assert np.array_equal(first[0], first[2])
    assert np.array_equal(first[1], envs.reset(seed=9)[0][0])
    before = envs.snapshot()
    evaders = np.array([[[1, 1]], [[2, 2]], [[3, 3]]])
    envs.reset(
        options={"pursuers": [[19, 19]], "evaders": evaders, "reset_mask": np.array([True, False, True])}
    )
    assert envs.snapshot().evaders.tolist() == [[[1, 1]], before.evaders[1].tolist(), [[3, 3]]]
    assert envs.snapshot().pursuers.tolist() == [[[19, 19]], before.pursuers[1].tolist(), [[19, 19]]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"seed": [1, 2]}, "3 games"),
        ({"seed": 0.5}, "seed"),
        ({"options": {"reset_mask": [0, 1, 2]}}, "reset_mask"),
        ({"options": {"reset_mask": [True]}}, "reset_mask"),
        ({"options": {"evaders": np.ones((2, 3, 2))}}, "evaders"),
    ],
)
def test_a_bad_reset_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make_vec(ID, 3).reset(**arguments)


def test_one_game_can_be_restored_into_every_slot():
    env, envs = gym.make(ID), gym.make_vec(ID, 3)
    env.reset(seed=0)
    observation, *_ = env.step(np.ones(6))
    assert np.array_equal(envs.restore(env.unwrapped.snapshot())[0], [observation] * 3)
    assert np.array_equal(envs.step(np.ones((3, 6)))[0], [env.step(np.ones(6))[0]] * 3)


def test_results_are_fresh_arrays():
    envs = gym.make_vec(ID, 2)
    envs.reset(seed=0)
    *arrays, info = envs.step(np.ones((2, 6)))
    *later, later_info = envs.step(np.ones((2, 6)))
    for old, new in zip([*arrays, *info.values()], [*later, *later_info.values()], strict=True):
        assert not np.shares_memory(old, new)


def test_the_usual_vector_wrappers_work():
    envs = gym.make_vec(ID, 3, max_episode_steps=5)
    envs = gym.wrappers.vector.NormalizeObservation(gym.wrappers.vector.RecordEpisodeStatistics(envs))
    envs.reset(seed=0)
    results = [envs.step(actions) for actions in actions_for(envs, 5)]
    assert results[-1][-1]["episode"]["r"] == pytest.approx(sum(result[1] for result in results))
    envs.close()
    assert envs.unwrapped.closed
