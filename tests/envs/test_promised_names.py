"""What docs/reference/api.md promises of every form is there, and means the same in each."""

import re
from pathlib import Path

import numpy as np
import pytest

import ra_gym
from tests.envs.forms import ALL_FORMS, Single, onward

pytestmark = pytest.mark.parametrize("form", ALL_FORMS)
PAGE = (Path(__file__).parents[2] / "docs/reference/api.md").read_text(encoding="utf-8")
MAZE = ra_gym.generate_scenario("maze", 0)


def numbers(results):
    """Some forms give rewards as float32."""
    return np.concatenate(
        [[*seen, *rest, *(info[key] for key in sorted(info))] for seen, *rest, info in results]
    )


def test_it_has_every_name_that_the_page_lists(form):
    names = re.findall(r"`(\w+)", re.search(r"Beside `reset` and `step`(.*?)\.\s", PAGE, re.DOTALL)[1])
    env = form().unwrapped
    assert len(names) >= 6 and [name for name in names if not hasattr(env, name)] == []


def test_the_scenario_is_the_one_being_played(form):
    game = form(scenario=["default", MAZE])
    game.reset(0, scenario_index=1)
    assert game.unwrapped.scenarios == (ra_gym.load_scenario("default"), MAZE)
    assert game.unwrapped.scenario == MAZE


def test_the_layout_finds_the_features_and_the_position(form):
    keywords = {"observation": ["features", "position"], "slots": 2, "frame": "path", "action_repeat": 8}
    game, single = form(**keywords), Single(**keywords)
    assert game.reset(0) == single.reset(0)
    layout = game.unwrapped.observation_layout
    shown = np.reshape(game.step(onward(1)[0])[0], (3, -1))
    assert shown.ravel().tolist() == single.step(onward(1)[0])[0]
    assert shown[:, layout["position"]] == pytest.approx(
        game.snapshot().evaders.reshape(3, 2) / 10 - 1, abs=1e-6
    )
    assert shown[:, layout["opponent_features"]].any() and np.abs(shown).max() <= 1
    assert numbers(game.play(onward(60))) == pytest.approx(numbers(single.play(onward(60))))


def test_a_snapshot_resumes_here_and_in_another_form(form):
    game, single = form(frame="path", action_repeat=4), Single(frame="path", action_repeat=4)
    game.reset(5), single.reset(6)
    game.play(onward(3))
    snapshot = game.snapshot()
    expected = game.play(onward(100))
    game.restore(snapshot)
    assert game.play(onward(100)) == expected
    single.restore(snapshot[0] if snapshot.evaders.ndim == 3 else snapshot)
    assert numbers(single.play(onward(100))) == pytest.approx(numbers(expected))


def test_options_act_from_the_next_reset_and_fixed_keywords_raise(form):
    game, new = form(), form(opponent="chase", shaping=2.0)
    game.unwrapped.set_options(opponent="chase")
    game.unwrapped.shaping = 2.0
    assert (game.reset(1), game.play(onward(5))) == (new.reset(1), new.play(onward(5)))
    with pytest.raises(AttributeError, match="frame is fixed"):
        game.unwrapped.frame = "path"
