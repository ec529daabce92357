from pathlib import Path

import pygame
import pytest
from click.testing import CliRunner
from PIL import Image

from ra_gym.cli import main
from ra_gym.envs.recorder import record_game
from ra_gym.render import window
from ra_gym.render.recording import Recording

SAMPLE = str(Path(__file__).parents[1] / "samples" / "recording-v1.json.gz")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    yield tmp_path
    pygame.display.quit()


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_a_new_game_is_recorded_and_made_into_a_movie():
    assert (
        run(
            "replay", "--scenario", "duel", "--pursuers", "chase", "--seed", "2", "--out", "a.json.gz"
        ).exit_code
        == 0
    )
    assert Recording.load("a.json.gz").frames == record_game("duel", pursuers="chase", seed=2).frames
    assert (
        "Wrote a.gif"
        in run("replay", "a.json.gz", "--out", "a.gif", "--size", "224", "160", "--every", "50").output
    )
    with Image.open("a.gif") as gif:
        assert gif.size == (224, 160)


@pytest.mark.parametrize("pursuers", [["hunter"], ["league"], ["random", "--shield"]])
def test_a_replay_takes_the_league_and_the_shield(pursuers):
    assert run("replay", "--seed", "1", "--out", "a.json", "--pursuers", *pursuers).exit_code == 0
    frames = Recording.load("a.json").frames
    assert any(frames[0].held)
    assert frames != record_game(seed=1).frames
    assert frames[-1].arrived <= frames[-1].arrival_ceiling


@pytest.mark.parametrize("driver", ["dummy", "absent"])
@pytest.mark.parametrize("arguments", [("replay", SAMPLE), ("play",)])
def test_with_no_display_the_way_out_is_named(monkeypatch, arguments, driver):
    monkeypatch.setenv("SDL_VIDEODRIVER", driver)
    pygame.display.quit()
    result = run(*arguments)
    (line,) = result.output.splitlines()
    assert result.exit_code == 1
    assert "no display" in line
    assert "--out game.gif" in line


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("replay", "absent.json.gz"), "does not exist"),
        (("replay", __file__, "--out", "a.gif"), "not a recording"),
        (("replay", SAMPLE, "--out", "a.avi"), "must end in"),
        (("replay", SAMPLE, "--seed", "1"), "--seed sets up a new game"),
        (("replay", "--evaders", "nobody", "--out", "a.gif"), "nobody"),
        (("replay", SAMPLE, "--shield"), "--shield sets up a new game"),
        (("replay", SAMPLE, "--follow", "E9", "--out", "a.gif"), "follow: choose a player"),
        (("play", "--pursuers", "huntr"), "Did you mean 'hunter'"),
        (("play", "nowhere"), "nowhere"),
        (("play", "--save", "a.gif"), "must end in"),
        (("play", "--save", f"{SAMPLE}/a.json.gz"), "not a folder"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(folder, arguments, message):
    result = run(*arguments)
    (line,) = result.output.splitlines()
    assert result.exit_code != 0
    assert message in line
    assert not list(folder.iterdir())


def test_a_played_game_is_saved_beside_an_earlier_one(folder, monkeypatch):
    events = iter([[pygame.Event(pygame.KEYDOWN, key=pygame.K_UP)], *[[]] * 5])
    monkeypatch.setattr(window, "require_display", lambda way_out: pygame.display.init())
    monkeypatch.setattr(pygame.event, "get", lambda: next(events, [pygame.Event(pygame.QUIT)]))
    (folder / "mine.json.gz").write_text("earlier")
    team = ("--pursuers", "chase", "--shield", "--starts", "held")
    assert (
        "Wrote mine-2.json.gz" in run("play", "duel", "--save", "mine.json.gz", "--fps", "50", *team).output
    )
    assert Recording.load("mine-2.json.gz").frames[1].held == (True,)
    assert (folder / "mine.json.gz").read_text() == "earlier"
