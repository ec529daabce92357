import gymnasium as gym
import numpy as np
import pytest

import ra_gym
from ra_gym.benchmark.suites import training_keywords
from tests.envs.forms import ID, onward

minari = pytest.importorskip("minari", reason="`make test-clients` runs this")
supersuit = pytest.importorskip("supersuit", reason="`make test-clients` runs this")


@pytest.mark.filterwarnings("ignore:.* is set to None")
def test_a_minari_dataset_replays_in_the_environment_that_it_recovers(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    keywords = training_keywords("2v3") | {"opponent": "league", "frame": "path", "action_repeat": 10}
    env = minari.DataCollector(gym.make(ID, **keywords), record_infos=True)
    for seed in (0, None):  # Minari draws the second seed itself.
        env.reset(seed=seed)
        assert any(any(env.step(action.ravel())[2:4]) for action in onward(40))
    env.create_dataset("test/games-v0")

    dataset = minari.load_dataset("test/games-v0")
    again = dataset.recover_environment()
    for episode, facts in zip(dataset, dataset.storage.get_episode_metadata([0, 1]), strict=True):
        observations = [again.reset(seed=int(facts["seed"]))[0]]
        observations += [again.step(action)[0] for action in episode.actions]
        assert np.array_equal(observations, episode.observations)
        assert episode.infos["arrived"][-1] == again.unwrapped.snapshot().arrived


def test_supersuits_copies_play_different_games():
    one_game = supersuit.pettingzoo_env_to_vec_env_v1(ra_gym.parallel_env(starts="uniform"))
    observations = supersuit.concat_vec_envs_v1(one_game, 8, base_class="stable_baselines3").reset()
    assert len(np.unique(observations, axis=0)) == 8 * 3
    observations, _ = supersuit.gym_vec_env_v0(gym.make(ID, starts="uniform"), 8).reset()
    assert len(np.unique(observations, axis=0)) == 8
