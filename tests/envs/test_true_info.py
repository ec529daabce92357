"""What `info` promises is true of the game that is being played."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import ra_gym
from tests.envs.forms import FORMS, ID, Stalker

GAMES = 200
RUN = {"evaders": np.tile([1.0, 0], (GAMES, 3, 1))}


def begun(steps=0, **keywords):
    env = ra_gym.batch_env(GAMES, frame="path", autoreset_mode="disabled", action_repeat=8, **keywords)
    env.reset(seed=0)
    for _ in range(steps):
        env.step(RUN)
    return env


def finish(env):
    for _ in range(50):
        *_, info = env.step(RUN)
    return info["evaders"]


@pytest.mark.parametrize("keywords", [{"opponent": "chase", "shield": True}, {"opponent": "mocg"}])
def test_a_game_that_no_proof_covered_is_certified_afresh(keywords):
    games, env = begun(5, opponent="chase").snapshot(), begun(**keywords)
    promised = env.restore(games)[1]["evaders"]
    info = finish(env)
    assert (info["arrived"] > games.arrival_ceiling).any()
    assert (info["arrived"] <= promised["arrival_ceiling"]).all()
    assert (promised["arrival_floor"] <= promised["arrival_ceiling"]).all()


def test_a_shorter_limit_lowers_a_restored_floor():
    games, short = begun(starts="winnable").snapshot(), begun(max_cycles=7)
    floors = short.restore(games)[1]["evaders"]["arrival_floor"]
    expected = ra_gym.certify(games.scenario.replace(max_steps=56), games.pursuers, games.evaders)
    assert (floors == expected.arrival_floor).all()
    assert (floors < games.arrival_floor).any()


@pytest.mark.parametrize("opponent", ["mocg", "league", Stalker(8)])
def test_a_restored_game_keeps_its_opponent_and_its_shaping(opponent):
    env = begun(1, opponent=opponent)
    saved, straight = env.snapshot(), copy.deepcopy(env)
    env.set_options(opponent="guard", shaping=0.0)
    env.reset(seed=1)
    env.set_options(opponent="chase")  # No game plays the first opponent any more.
    env.restore(saved)
    assert (env.step(RUN)[1]["evaders"] == straight.step(RUN)[1]["evaders"]).all()
    assert (finish(env)["arrived"] == finish(straight)["arrived"]).all()


def test_another_batch_finds_the_opponent_in_its_own_list():
    first, second = begun(2, opponent=["hunter", "guard"]), begun(opponent=["guard", "keeper", "hunter"])
    index = second.restore(first.snapshot())[1]["evaders"]["opponent_index"]
    assert (index == np.array([2, 0])[first.snapshot().opponent_index]).all()
    assert (finish(second)["arrived"] == finish(first)["arrived"]).all()


def test_games_in_play_are_labelled_by_their_own_opponents():
    env = begun(opponent=["guard", "pack"])
    was_pack = env.snapshot().opponent_index == 1
    env.set_options(opponent="league")
    assert (finish(env)["opponent_index"] == np.where(was_pack, 3, -1)).all()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("name", "value"), [("shield", True), ("frame", "path"), ("control", "all")])
def test_a_keyword_that_is_fixed_cannot_be_set(form, name, value):
    with pytest.raises(AttributeError, match=name):
        setattr(form().env.unwrapped, name, value)


def test_pettingzoos_max_cycles_acts_from_the_next_reset():
    env = ra_gym.parallel_env()
    env.max_cycles = 2
    env.reset(seed=0)
    for truncated in (False, True):
        assert env.step(dict.fromkeys(env.agents, (0, 0)))[3]["evader_0"] == truncated


@pytest.mark.parametrize("mode", ["sync", None])
def test_a_vector_environment_keeps_gymnasiums_conventions(mode):
    envs = gym.make_vec(ID, 2, vectorization_mode=mode)
    envs.set_attr("shaping", 0.0)
    assert tuple(envs.get_attr("shaping")) == (0.0, 0.0)
    with pytest.raises(AttributeError, match="shield is fixed"):
        envs.set_attr("shield", True)
    first, _ = envs.reset(seed=[5, 9])
    assert (envs.reset(seed=list(envs.np_random_seed))[0] == first).all()


def test_a_setting_for_some_games_of_a_native_batch_is_refused():
    with pytest.raises(ValueError, match="share shaping"):
        gym.make_vec(ID, 2).set_attr("shaping", [0.0, 0.5])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["evader", "scenario", "opponent", "pursuer_positions", "mask"])
def test_a_near_miss_of_a_reset_option_gets_a_warning(form, name):
    with pytest.warns(UserWarning, match=f"{name}.*Did you mean"):
        form().reset(seed=0, **{name: 0})


@pytest.mark.filterwarnings("error")
def test_an_option_for_somebody_else_is_ignored():
    ra_gym.parallel_env().reset(options={"options": 1})
