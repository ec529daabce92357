"""What Gymnasium's clients count on: copies, `np_random`, the spec, and `max_episode_steps`."""

import copy
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import shapely
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

import ra_gym
from ra_gym.benchmark.suites import training_keywords
from ra_gym.envs.runner import Runner
from tests.envs.forms import FORMS, ID, Single, Vector, onward

BOTH_FORMS = pytest.mark.parametrize("form", [Single, Vector])
SAMPLE = Path(__file__).parents[1] / "samples" / "scenario-v1.yaml"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda game: pickle.loads(pickle.dumps(game))])
def test_copies_of_an_environment_that_was_never_reset_play_other_games(form, duplicate):
    game = form(starts="uniform")
    assert len({tuple(duplicate(game).reset()[0]) for _ in range(8)}) == 8


@BOTH_FORMS
@pytest.mark.parametrize("is_read_first", [True, False])
def test_np_random_seed_repeats_an_unseeded_run(form, is_read_first):
    game, again = form(opponent="random"), form(opponent="random")
    seed = game.env.unwrapped.np_random_seed if is_read_first else None
    played = game.reset(), game.play(onward(5)), game.reset()
    assert seed in (None, game.env.np_random_seed)
    assert (again.reset(game.env.np_random_seed), again.play(onward(5)), again.reset()) == played
    again.reset(7)
    assert again.env.np_random_seed == 7


@BOTH_FORMS
def test_an_assigned_generator_fixes_the_starts_until_a_seed_is_given(form):
    def starts(game, seed):
        game.env.np_random = np.random.default_rng(seed)
        return [game.reset(), game.reset()]

    used = form()
    used.reset(3)
    expected = starts(form(), 0)
    assert starts(used, 0) == expected != starts(used, 1)
    assert expected[0] != expected[1]
    untouched = form()
    assert (used.reset(3), used.reset()) == (untouched.reset(3), untouched.reset())


@BOTH_FORMS
@pytest.mark.parametrize("name", ["frameskip", "from_pixels"])
def test_an_unknown_keyword_is_refused_in_the_words_that_torchrl_looks_for(form, name):
    with pytest.raises(TypeError, match=f"got an unexpected keyword argument '{name}'"):
        form(**{name: 1})


@pytest.mark.parametrize(
    "keywords",
    [
        lambda: training_keywords("2v3"),
        lambda: {"scenario": SAMPLE, "shaping": np.float32(0.25), "observation": ("path", "goal")},
        lambda: {
            "scenario": [ra_gym.generate_scenario("city", 0), "default"],
            "scenario_weights": np.array([3, 1]),
            "opponent": [ra_gym.load_policy("chase", "pursuers"), "mocg"],
        },
        lambda: {
            "scenario": {
                "arena": shapely.box(0, 0, 20, 20),
                "goal": np.array([[9, 9], [11, 9], [10, 11]]),
                "pursuers": {"count": 1, "speed": 1.2, "capture_radius": 0.5},
                "evaders": {"count": 2, "speed": 1},
            }
        },
    ],
)
def test_the_spec_goes_through_json_and_plays_the_same(keywords):
    env = gym.wrappers.RecordEpisodeStatistics(gym.make(ID, **keywords()))
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.scenarios == env.unwrapped.scenarios
    for seed in range(4):
        assert np.array_equal(again.reset(seed=seed)[0], env.reset(seed=seed)[0])
        action = np.ones(env.action_space.shape, np.float32)
        assert again.step(action)[1:] == env.step(action)[1:]


def test_a_native_batchs_spec_goes_through_json():
    envs = gym.make_vec(ID, 2, autoreset_mode=AutoresetMode.SAME_STEP, **training_keywords("2v3"))
    again = gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    assert again.autoreset_mode is AutoresetMode.SAME_STEP
    assert np.array_equal(again.reset(seed=0)[0], envs.reset(seed=0)[0])


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("limit", [-1, 9, 1000])
def test_max_episode_steps_ends_native_games_as_it_ends_gymnasiums(mode, limit):
    keywords = {"max_episode_steps": limit, "frame": "path", "action_repeat": 10, "max_cycles": 12}
    native = gym.make_vec(ID, 8, autoreset_mode=mode, **keywords)
    plain = gym.make_vec(ID, 8, "sync", {"autoreset_mode": mode}, **keywords)
    assert np.array_equal(native.reset(seed=0)[0], plain.reset(seed=0)[0])
    endings = set()
    for actions in onward(8 * 60).reshape(60, 8, 6):
        results = native.step(actions)[:4]
        assert all(map(np.array_equal, results, plain.step(actions)))
        endings.update(zip(*results[2:], strict=True))
    assert {(True, False), (False, True)} <= endings
    assert ((True, True) in endings) == (limit == 9)


def test_a_limit_that_the_game_is_told_of_gives_floors_that_can_be_reached():
    def floors(**limit):
        return gym.make_vec(ID, 100, starts="uniform", **limit).reset(seed=0)[1]["arrival_floor"]

    games = Runner.between("default", 100, "mocg", "best-margin", starts="uniform", max_cycles=60)
    games.reset(0)
    assert np.array_equal(floors(max_episode_steps=60), floors(max_cycles=60))
    assert (floors(max_cycles=60) <= games.run()["arrived"]).all()
    assert 0 < floors(max_cycles=60).sum() < floors().sum()


def test_gymnasiums_set_attr_changes_the_shaping():
    envs = gym.make_vec(ID, 2, "sync", frame="path")
    envs.set_attr("shaping", 0.0)
    envs.reset(seed=0)
    assert not envs.step(onward(2).reshape(2, 6))[1].any()
