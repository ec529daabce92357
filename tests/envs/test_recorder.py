import gymnasium as gym
import numpy as np
import pytest

import ra_gym
from ra_gym.envs.recorder import Recorder, record_game
from ra_gym.render.recording import Recording


def test_a_whole_game_is_recorded_from_the_environments_start(tmp_path):
    recording = record_game("default", evaders="shortest-path", seed=3)
    env = gym.make("ReachAvoidPolygon-v0")
    _, info = env.reset(seed=3)
    start = env.unwrapped.snapshot()
    assert np.array_equal(recording.frames[0].evaders, start.evaders)
    assert recording.frames[0].held == tuple(start.held)
    assert recording.frames[-1].arrival_ceiling == info["arrival_ceiling"]
    assert [frame.steps for frame in recording.frames] == list(range(len(recording)))
    assert "active" not in recording.frames[-1].status

    recording.save(tmp_path / "game.json.gz")
    assert Recording.load(tmp_path / "game.json.gz").frames == recording.frames
    assert (tmp_path / "game.json.gz").stat().st_size < 30_000


def test_a_recording_holds_overrides_facings_and_sightings(tmp_path):
    limits = {"sight_range": 8, "sees_through_walls": False, "max_turn_rate": 3}
    scenario = ra_gym.load_scenario("default").replace(evaders=limits, max_steps=70)
    batch = ra_gym.batch_env(1, scenario=scenario, opponent="random", shield=True, autoreset_mode="disabled")
    batch.reset(seed=1)
    recorder, games = Recorder(batch), []
    for _ in range(72):  # The last two steps change nothing.
        batch.step({"evaders": -np.sign(batch.snapshot().evaders - 10)})
        recorder.capture()
        games.append(batch.snapshot()[0])
    (recording,) = recorder.recordings
    recording.save(tmp_path / "game.json")
    frames = Recording.load(tmp_path / "game.json").frames
    assert sum(sum(frame.overridden) for frame in frames) == games[-1].total_overrides > 0
    for frame, game in zip(frames, games[:70], strict=True):
        assert np.array_equal(frame.evader_facings, game.evader_facings)
        assert frame.seen_by(0) is None
        for evader in range(3):
            seen = [player in frame.seen_by(2 + evader) for player in range(2)]
            assert seen == game.seen_by("evaders", evader).tolist()


def test_games_of_a_wrapped_environment_are_told_apart():
    env = gym.wrappers.RecordEpisodeStatistics(gym.make("ReachAvoidPolygon-v0", action_repeat=2))
    recorder = Recorder(env)
    for seed, actions in ((0, 3), (0, 2), (1, 0), (2, 1)):
        env.reset(seed=seed)
        recorder.capture()
        for _ in range(actions):
            env.step(np.ones(6, np.float32))
            recorder.capture()
    assert [recording.frames[-1].steps for recording in recorder.recordings] == [6, 4, 0, 2]


def test_every_form_of_the_environment_gives_the_same_recording():
    single, vector = gym.make("ReachAvoidPolygon-v0"), gym.make_vec("ReachAvoidPolygon-v0", num_envs=2)
    parallel, turns, batch = ra_gym.parallel_env(), ra_gym.env(), ra_gym.batch_env(num_games=2)
    action = np.array([0.6, 0.8], np.float32)
    forms = [
        (single, 0, 1, lambda: single.step(np.tile(action, 3))),
        (vector, 1, 1, lambda: vector.step(np.tile(action, (2, 3)))),
        (parallel, 0, 1, lambda: parallel.step(dict.fromkeys(parallel.agents, action))),
        (turns, 0, 3, lambda: turns.step(action)),
        (batch, 1, 1, lambda: batch.step({"evaders": np.tile(action, (2, 3, 1))})),
    ]
    games = []
    for env, game, calls_a_step, step in forms:
        recorder = Recorder(env, game)
        env.reset(seed=5 - game)
        recorder.capture()
        for _ in range(4 * calls_a_step):
            step()
            recorder.capture()
        (recording,) = recorder.recordings
        games.append(recording.frames)
    assert len(games[0]) == 5
    assert all(frames == games[0] for frames in games)


def test_a_wrapped_vec_env_is_recorded():
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    envs = vec_env.VecNormalize(ra_gym.sb3.make_vec_env(num_games=2, seed=0))
    recorder = Recorder(envs, game=1)
    envs.reset()
    recorder.capture()
    assert recorder.recordings[0].frames[0] == record_game(seed=1).frames[0]


def test_another_environment_is_refused():
    with pytest.raises(ValueError, match="no snapshot"):
        Recorder(gym.make("CartPole-v1"))
