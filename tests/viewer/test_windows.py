from pathlib import Path

import numpy as np
import pygame
import pytest

import ra_gym
from ra_gym.render.recording import Recording
from ra_gym.viewer.match import Match
from ra_gym.viewer.play import Play
from ra_gym.viewer.replay import Replay

SAMPLE = Path(__file__).parents[1] / "samples" / "recording-v1.json.gz"
SIZE = (336, 240)
STEP = 1 / 16


@pytest.fixture(autouse=True)
def display(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    pygame.display.init()
    yield
    pygame.display.quit()


def send(screen, kind, steps=0, **fields):
    pygame.event.post(pygame.Event(kind, **fields))
    screen.update(steps * STEP)


def tap(screen, key, steps=0):
    pygame.event.post(pygame.Event(pygame.KEYDOWN, key=key))
    send(screen, pygame.KEYUP, steps, key=key)


def click(screen, pixel):
    send(screen, pygame.MOUSEBUTTONDOWN, button=pygame.BUTTON_LEFT, pos=tuple(pixel))


@pytest.fixture
def replay():
    return Replay(Recording.load(SAMPLE), SIZE, 1 / STEP)


@pytest.fixture
def play():
    """Evader 0 has a wall between it and the goal, and time to walk round. The pursuer holds evader 1."""
    scenario = {
        "version": 1,
        "arena": [[0, 0], [30, 0], [30, 20], [0, 20]],
        "obstacles": [[[4, 9], [5, 9], [5, 11], [4, 11]]],
        "goal": [[6, 9], [8, 9], [8, 11], [6, 11]],
        "pursuers": {"speed": 1.5, "capture_radius": 0.45, "count": 1, "positions": [[25, 10]]},
        "evaders": {"speed": 1, "count": 2, "positions": [[3, 10], [29, 10]]},
    }
    ended = []
    match = Match(ra_gym.load_scenario(scenario), 0, "uniform", "shortest-path")
    screen = Play(match, SIZE, 1 / STEP, lambda match: ended.append(match.recording))
    screen.ended = ended
    return screen


def test_a_replay_pauses_steps_and_changes_speed(replay):
    replay.update(3 * STEP)
    tap(replay, pygame.K_SPACE, steps=2)
    assert replay.index == 3
    for key, index in ((pygame.K_RIGHT, 4), (pygame.K_LEFT, 3), (pygame.K_HOME, 0), (pygame.K_LEFT, 0)):
        tap(replay, key, steps=2)
        assert replay.index == index
    tap(replay, pygame.K_UP)
    tap(replay, pygame.K_SPACE, steps=2)
    assert replay.index == 4


def test_a_replay_stops_at_its_end_and_starts_over(replay):
    tap(replay, pygame.K_END)
    tap(replay, pygame.K_LEFT)
    tap(replay, pygame.K_SPACE, steps=3)
    assert (replay.index, replay.is_paused) == (len(replay.recording) - 1, True)
    tap(replay, pygame.K_SPACE, steps=1)
    assert replay.index == 1


def test_the_bar_scrubs_and_the_window_shows_that_frame(replay):
    click(replay, (SIZE[0] / 2, SIZE[1] + 5))
    assert replay.index == pytest.approx((len(replay.recording) - 1) / 2, abs=0.5)
    _, expected, *_ = replay.recording.pictures(SIZE, every=replay.index)
    shown = pygame.surfarray.array3d(replay.window.get_surface()).swapaxes(0, 1)
    assert np.array_equal(shown[: SIZE[1]], expected)


def test_the_zoom_outlasts_a_resize(replay):
    send(replay, pygame.MOUSEWHEEL, y=2)
    replay.window.size = (500, 400)
    send(replay, pygame.WINDOWRESIZED)
    assert replay.picture.size[0] == 500
    assert replay.picture.scene.camera.zoom == 1.25**2


def test_a_game_waits_and_then_follows_the_keys(play):
    match = play.match
    play.update(3 * STEP)
    assert len(match.frames) == 1
    send(play, pygame.KEYDOWN, steps=3, key=pygame.K_UP)
    send(play, pygame.KEYUP, steps=1, key=pygame.K_UP)
    tap(play, pygame.K_a, steps=2)
    assert match.frames[-1].evaders[0] == pytest.approx((2.9, 10.3))
    assert match.frames[-1].evaders[1][0] < 28.5  # The script plays the team-mate.
    tap(play, pygame.K_TAB)
    assert match.steered == 1


def test_a_click_walks_round_a_wall_and_the_game_is_reported_once(play):
    click(play, play.picture.scene.to_canvas((7, 10)) * SIZE[1] / 640)
    for _ in range(20):
        play.update(4 * STEP)
    tap(play, pygame.K_n)
    send(play, pygame.QUIT)
    play.run()
    assert [recording.frames[-1].status for recording in play.ended] == [("arrived", "captured")]
    assert play.match.seed == 1


def test_an_unfinished_game_is_reported_when_it_is_left(play):
    tap(play, pygame.K_UP, steps=2)
    tap(play, pygame.K_r)
    tap(play, pygame.K_UP, steps=3)
    tap(play, pygame.K_ESCAPE)
    play.run()
    assert [len(recording) for recording in play.ended] == [3, 4]


def test_tab_follows_each_player_of_a_replay_in_turn():
    replay, followed = Replay(Recording.load(SAMPLE.with_name("recording-v2.json.gz")), SIZE), []
    for _ in range(6):
        tap(replay, pygame.K_TAB)
        followed.append(replay.follow)
    assert followed == ["E1", "E2", "P0", "P1", "nobody", "E0"]


def yard(pursuer, teammate=(29, 2), pursuers="mocg", **limits):
    scenario = {
        "version": 1,
        "arena": [[0, 0], [30, 0], [30, 20], [0, 20]],
        "obstacles": [[[4, 7], [5, 7], [5, 13], [4, 13]]],
        "goal": [[16, 9], [18, 9], [18, 11], [16, 11]],
        "pursuers": {"speed": 1.5, "capture_radius": 0.45, "count": 1, "positions": [pursuer]},
        "evaders": {"speed": 1, "count": 2, "positions": [[3, 10], teammate], **limits},
    }
    match = Match(ra_gym.load_scenario(scenario), 0, "uniform", "shortest-path", pursuers)
    return Play(match, SIZE, 1 / STEP, lambda match: None)


def window_after_three_steps(play):
    send(play, pygame.KEYDOWN, steps=3, key=pygame.K_UP)
    return pygame.surfarray.array3d(play.window.get_surface())


def test_nothing_in_the_window_depends_on_a_player_that_is_not_seen():
    fog = {"sight_range": 6, "sees_through_walls": False, "sensor_noise": 0.1, "max_turn_rate": 3}
    behind_the_wall, far_off = yard((6.5, 10), **fog), yard((30, 20), (19, 10), **fog)
    ours, theirs = behind_the_wall.match.frames[0], far_off.match.frames[0]
    assert (ours.held, ours.arrival_floor) != (theirs.held, theirs.arrival_floor)
    hidden = window_after_three_steps(behind_the_wall)
    assert np.array_equal(hidden, window_after_three_steps(far_off))
    assert not np.array_equal(hidden, window_after_three_steps(yard((2, 6), **fog)))


def test_a_sighting_is_noisy_and_all_is_told_at_the_end():
    match = yard((3, 6), pursuers="chase", sight_range=3.5, sensor_noise=0.1).match
    while match.steered == 0 and not match.is_over:
        match.step()
    true, shown = (
        np.array([frame.pursuers[0] for frame in frames]) for frames in (match.frames, match.shown)
    )
    is_seen = np.isfinite(shown[:, 0])
    assert is_seen.tolist() == [*(true[:-1, 1] >= 6.5), False]  # The last is what the next evader sees.
    assert np.std((shown - true)[is_seen]) == pytest.approx(0.1, rel=0.3)
    assert match.shown[-1].evaders[0] == (3, 10)
    while not match.is_over:
        match.step()
    assert match.shown == match.frames


def test_a_click_drives_a_vehicle_round_a_wall_and_stops_it_there():
    match = yard((30, 20), pursuers="guard", max_acceleration=1, max_turn_rate=2).match
    match.steered, match.target = 0, np.array([6.0, 10.0])
    for _ in range(120):
        match.step()
    assert np.array([frame.evaders[0] for frame in match.frames[-5:]]) == pytest.approx(
        np.tile((6, 10), (5, 1)), abs=0.02
    )


def test_a_body_walks_round_a_wall_and_as_near_to_a_target_as_it_fits(play):
    scenario = play.match.scenario.replace(
        goals=[[[26, 1], [28, 1], [28, 3], [26, 3]], [[26, 17], [28, 17], [27, 19]]],
        pursuers={"max_acceleration": 6.0, "capture_radius": 1.2},
        evaders={"body_radius": 0.4, "sight_range": 30},
    )
    screen = Play(Match(scenario, 0, "uniform", "random", "guard"), SIZE, 1 / STEP, lambda match: None)
    screen.match.target = np.array([5.1, 10])
    for _ in range(70):
        screen.advance()
    assert screen.match.frames[-1].evaders[0] == pytest.approx((5.4, 10), abs=0.02)
    assert screen.draw_picture().get_width() == SIZE[0]
