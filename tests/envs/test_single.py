import os
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import ra_gym
from tests.envs.forms import ID, Single, Stalker, minus_captures, onward
from tests.reference import worlds


@pytest.mark.parametrize(
    "keywords", [{}, {"control": "pursuers"}, {"scenario": ["default", "default"], "opponent": Stalker()}]
)
def test_gymnasiums_checker_passes_with_no_warning(keywords):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(ID, **keywords).unwrapped, skip_render_check=bool(keywords))


@pytest.mark.slow
def test_the_checkers_pass_on_a_machine_with_no_display():
    program = (
        "import warnings, gymnasium, ra_gym; from gymnasium.utils.env_checker import check_env;"
        "from pettingzoo.test import render_test; warnings.simplefilter('error');"
        f"check_env(gymnasium.make('{ID}').unwrapped); render_test(ra_gym.env)"
    )
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")
    variables = {name: value for name, value in os.environ.items() if name not in screens}
    done = subprocess.run([sys.executable, "-c", program], env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_stable_baselines_checker_passes_and_plain_ppo_runs():
    baselines = pytest.importorskip("stable_baselines3")
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings(action="error"):
        checker.check_env(gym.make(ID))
    model = baselines.PPO("MlpPolicy", gym.make(ID, max_cycles=30), n_steps=64, n_epochs=1, seed=0).learn(64)
    assert len(model.ep_success_buffer) >= 2


def test_the_long_id_needs_no_import_and_a_step_loads_no_heavy_library():
    program = (
        "import sys, gymnasium; env = gymnasium.make('ra_gym:ReachAvoidPolygon-v0'); env.reset(seed=0);"
        "env.step(env.action_space.sample());"
        "print(sorted({'torch', 'pygame', 'ray', 'ortools', 'matplotlib', 'pettingzoo'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_the_spaces_depend_on_the_teams_and_never_on_the_map():
    env, elsewhere = gym.make(ID), gym.make(ID, scenario=worlds.world("star"))
    assert env.action_space == gym.spaces.Box(-1, 1, (6,), np.float32)
    assert env.observation_space == elsewhere.observation_space
    assert env.observation_space.shape == (
        3 * max(s.stop for s in env.unwrapped.observation_layout.values()),
    )


def test_a_snapshot_is_a_frozen_copy():
    game = Single()
    game.reset(0)
    snapshot = game.snapshot()
    positions = snapshot.evaders.copy()
    game.play(onward(3))
    assert np.array_equal(snapshot.evaders, positions)
    assert (snapshot.pursuers.shape, snapshot.evaders.dtype) == ((2, 2), np.float64)
    assert (list(snapshot.status), snapshot.steps, game.snapshot().steps) == (["active"] * 3, 0, 3)
    with pytest.raises(ValueError, match="read-only"):
        snapshot.evaders[0] = 0


def test_a_snapshot_of_another_scenario_is_refused():
    game, duel = Single(), Single(scenario="duel")
    game.reset(0)
    duel.reset(0)
    with pytest.raises(ValueError, match="scenario"):
        game.restore(duel.snapshot())


def test_a_list_of_scenarios_draws_one_at_each_reset():
    scenarios = [worlds.world("star"), worlds.world("thin"), worlds.world("lattice")]
    game = Single(scenario=scenarios, starts="uniform")
    drawn = set()
    for seed in range(20):
        index = game.reset(seed)[1]["scenario_index"]
        assert game.env.unwrapped.scenario is game.snapshot().scenario is scenarios[index]
        assert game.step(np.zeros(6))[-1]["scenario_index"] == index
        drawn.add(index)
    assert drawn == {0, 1, 2}
    assert [game.reset(scenario_index=index)[1]["scenario_index"] for index in (2, 0, 1)] == [2, 0, 1]


@pytest.mark.parametrize("opponent", ["mocg", Stalker(), Stalker(4)])
def test_a_repeated_action_plays_as_that_many_steps(opponent):
    repeated, plain = (Single(frame="path", opponent=opponent, action_repeat=n) for n in (3, 1))
    assert repeated.reset(2) == plain.reset(2)
    results, parts = repeated.play(onward(200)), plain.play(onward(200).repeat(3, axis=0))
    for index, (observation, reward, *_, info) in enumerate(results):
        own = parts[3 * index : 3 * index + 3]
        assert observation == own[-1][0]
        assert reward == pytest.approx(sum(part[1] for part in own))
        assert info == own[-1][-1] | {"sparse_reward": sum(part[-1]["sparse_reward"] for part in own)}


def test_a_reward_function_replaces_the_reward_and_nothing_else():
    own, usual = Single(frame="path", reward=minus_captures), Single(frame="path")
    assert own.reset(0) == usual.reset(0)
    results = own.play(onward(400))
    assert [(result[0], *result[2:]) for result in results] == [
        (r[0], *r[2:]) for r in usual.play(onward(400))
    ]
    captured = results[-1][-1]["captured"]
    assert captured > 0
    assert sum(result[1] for result in results) == 0.25 * len(results) - captured


@pytest.mark.parametrize(
    ("result", "cause"), [([np.nan], "finite"), ([1.0, 2.0], "shape"), (None, "numbers")]
)
def test_a_bad_reward_is_refused_and_the_step_undone(result, cause):
    game = Single(reward=lambda before, after: result)
    game.reset(0)
    with pytest.raises(ValueError, match=f"reward.*{cause}"):
        game.step(np.ones(6))
    assert game.snapshot().steps == 0


def test_render_with_no_mode_says_how_to_get_a_picture():
    game = Single()
    game.reset(0)
    with pytest.warns(UserWarning, match="render_mode"):
        assert game.env.unwrapped.render() is None


def test_a_saved_snapshot_restores_into_the_same_scenario_loaded_again(tmp_path):
    worlds.world("star").save(tmp_path / "star.yaml")
    game, later = Single(scenario=worlds.world("star")), Single(scenario=tmp_path / "star.yaml")
    game.reset(0)
    later.reset(1)
    later.restore(pickle.loads(pickle.dumps(game.snapshot())))
    assert later.play(onward(20)) == game.play(onward(20))


def test_unseeded_environments_play_different_games():
    assert Single().reset() != Single().reset()


def test_a_seed_may_be_as_large_as_gymnasiums_own():
    assert Single().reset(2**100 + 1) == Single().reset(2**100 + 1)


def test_an_ended_game_stays_as_it_is():
    game = Single(frame="path")
    game.reset(0)
    last = game.play(onward(400))[-1]
    assert game.step(np.ones(6)) == (last[0], 0.0, *last[2:4], last[4] | {"sparse_reward": 0.0})


def test_the_usual_wrappers_work(tmp_path):
    env = gym.wrappers.RecordEpisodeStatistics(gym.make(ID, render_mode="rgb_array", max_cycles=4))
    env = gym.wrappers.NormalizeObservation(gym.wrappers.RecordVideo(env, str(tmp_path / "videos")))
    env.reset(seed=0)
    results = [env.step(action.ravel()) for action in onward(4)]
    env.close()
    assert results[-1][-1]["episode"]["r"] == pytest.approx(sum(result[1] for result in results))
    assert np.isfinite(results[-1][0]).all()
    assert [video.stat().st_size > 1000 for video in (tmp_path / "videos").glob("*.mp4")] == [True]


def test_an_opponent_that_fails_leaves_the_game_as_it_was():
    class Brittle(Stalker):
        def act(self, observations, games, first):
            return super().act(observations, games, first) * (np.nan if games.steps[0] == 2 else 1)

    game = Single(opponent=Brittle(), action_repeat=4)
    game.reset(0)
    with pytest.raises(ra_gym.policies.policy.PolicyError, match="NaN"):
        game.step(np.ones(6))
    assert game.snapshot().steps == 0
