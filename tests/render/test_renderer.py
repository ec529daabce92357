import copy
import pickle

import gymnasium as gym
import numpy as np
import pygame
import pytest

from ra_gym.render.recording import Recording
from ra_gym.render.renderer import Renderer

SIZE = (336, 240)


def snapshots_of(seed, steps=8):
    env = gym.make("ReachAvoidPolygon-v0")
    env.reset(seed=seed)
    snapshots = [env.unwrapped.snapshot()]
    for _ in range(steps):
        env.step(np.ones(6, np.float32))
        snapshots.append(env.unwrapped.snapshot())
    return snapshots


def last_picture(snapshots):
    renderer = Renderer("rgb_array", SIZE)
    return [renderer.render(snapshot) for snapshot in snapshots][-1]


def test_a_recording_looks_as_the_live_game_did():
    game = snapshots_of(0)
    *_, replayed = Recording.of(game).pictures(SIZE, every=8)
    assert np.array_equal(last_picture(game), replayed)
    assert not np.array_equal(last_picture(game[-1:]), replayed)


def test_trails_end_at_a_reset_and_go_back_with_a_restore():
    first, second = snapshots_of(0), snapshots_of(1)
    assert np.array_equal(last_picture(first[::4] + second[:2]), last_picture(second[:2]))
    assert np.array_equal(last_picture(first[:2] + second[3:4]), last_picture(second[3:4]))
    assert np.array_equal(last_picture(first[::4] + first[4:5]), last_picture(first[:5:4]))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda renderer: pickle.loads(pickle.dumps(renderer))])
def test_a_copy_draws_the_same(duplicate):
    game = snapshots_of(0)
    renderer = Renderer("rgb_array", SIZE)
    renderer.render(game[0])
    assert np.array_equal(duplicate(renderer).render(game[8]), renderer.render(game[8]))


def test_a_window_shows_the_picture_and_can_be_copied_and_closed(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    game = snapshots_of(0)
    renderer = Renderer("human", SIZE, fps=1000)
    assert renderer.render(game[0]) is None
    window = renderer._monitor._window
    assert np.array_equal(
        pygame.surfarray.array3d(window.get_surface()).swapaxes(0, 1), last_picture(game[:1])
    )

    twin = pickle.loads(pickle.dumps(renderer))
    pygame.event.post(pygame.Event(pygame.WINDOWCLOSE, window=window))
    for snapshot in game[1:3]:
        twin.render(snapshot)
        renderer.render(snapshot)
    assert (twin._monitor.is_open, renderer._monitor.is_open) == (True, False)
    twin.close()
    renderer.close()


def test_only_a_window_needs_a_display(monkeypatch, capsys):
    monkeypatch.setenv("SDL_VIDEODRIVER", "absent")
    pygame.quit()
    game = snapshots_of(0, steps=0)
    assert last_picture(game).shape == (240, 336, 3)
    assert not pygame.display.get_init()
    renderer = Renderer("human")
    assert [renderer.render(game[0]), renderer.render(game[0])] == [None, None]
    renderer.close()
    (line,) = capsys.readouterr().err.splitlines()
    assert "no display" in line
    assert "rgb_array" in line


def test_a_batch_is_refused():
    envs = gym.make_vec("ReachAvoidPolygon-v0", num_envs=2)
    envs.reset(seed=0)
    with pytest.raises(ValueError, match=r"snapshot\[0\]"):
        Renderer().render(envs.unwrapped.snapshot())
