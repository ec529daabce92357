import copy
import pickle

import numpy as np
import pytest
import shapely

import ra_gym
from tests.envs.forms import FORMS, Single, Stalker, minus_captures, onward

EVERY_FORM = pytest.mark.parametrize("form", FORMS)
SETTINGS = pytest.mark.parametrize(
    "keywords",
    [
        pytest.param({}, id="mocg"),
        pytest.param({"opponent": "random", "action_repeat": 3, "reward": "sparse"}, id="random"),
        pytest.param({"opponent": Stalker(3), "action_repeat": 2, "reward": minus_captures}, id="python"),
    ],
)
START = {"pursuers": [[1, 1], [19, 19]], "evaders": [[1, 19], [19, 1], [19, 2]]}


@SETTINGS
@pytest.mark.parametrize("form", FORMS[1:])
def test_a_game_plays_the_same_in_each_form(form, keywords):
    game, single = form(frame="path", **keywords), Single(frame="path", **keywords)
    for seed in (0, None):
        assert game.reset(seed) == single.reset(seed)
        expected = single.play(onward(400))
        assert game.play(onward(400)) == expected
        assert expected[-1][2]


@SETTINGS
@EVERY_FORM
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda game: pickle.loads(pickle.dumps(game))])
def test_a_copy_made_in_mid_game_plays_the_same_and_apart(form, keywords, duplicate):
    game = form(frame="path", **keywords)
    game.reset(3)
    game.play(onward(5))
    twin = duplicate(game)
    expected = game.play(onward(20)), game.reset()
    assert (twin.play(onward(20)), twin.reset()) == expected


@SETTINGS
@EVERY_FORM
def test_restore_resumes_exactly_here_and_in_another_environment(form, keywords):
    game, other = form(frame="path", **keywords), form(frame="path", **keywords)
    game.reset(5)
    game.play(onward(5))
    snapshot = game.snapshot()
    expected = game.play(onward(400))
    other.reset(6)
    for resumed in (game, other):
        resumed.restore(snapshot)
        assert resumed.play(onward(400)) == expected


@EVERY_FORM
def test_bad_input_changes_nothing(form):
    game, untouched = form(), form()
    for each in (game, untouched):
        each.reset(1)
        each.play(onward(3))
    for action, cause in [
        (np.full((3, 2), np.nan), "must be finite"),
        (np.full((3, 2), -np.inf), "must be finite"),
        (np.zeros((3, 3)), "must have shape"),
        (np.full((3, 2), "1"), "numbers"),
        (np.full((3, 2), None), "numbers"),
    ]:
        with pytest.raises(ValueError, match=cause):
            game.step(action)
    scenario = game.env.unwrapped.scenario
    in_a_wall = shapely.Polygon(scenario.arena.free_space.interiors[0]).representative_point().coords[0]
    for options in [
        {"pursuers": [in_a_wall, (1, 1)]},
        {"pursuers": [(1, 1)]},
        {"evaders": [(1, 1), (1, 2), (np.nan, 1)]},
        {"evaders": [(1, 1), (1, 2), scenario.goal.centroid.coords[0]]},
        {"scenario_index": 1},
    ]:
        with pytest.raises(ra_gym.ScenarioError, match=next(iter(options))):
            game.reset(9, **options)
    with pytest.raises(ValueError, match="seed"):
        game.reset(-1)
    with pytest.raises(TypeError, match="snapshot"):
        game.restore(START)
    assert (game.play(onward(9)), game.reset()) == (untouched.play(onward(9)), untouched.reset())


@EVERY_FORM
def test_nothing_works_before_reset(form):
    game = form()
    with pytest.raises(Exception, match=r"reset\(\)"):
        game.step(np.zeros((3, 2)))
    with pytest.raises(RuntimeError, match=r"reset\(\)"):
        game.snapshot()


@EVERY_FORM
def test_given_positions_are_played_and_judged_by_certify(form):
    _, info = form(starts="held").reset(0, **START, unknown="is ignored")
    verdict = ra_gym.certify(ra_gym.load_scenario("default"), **START)
    assert info == {
        "arrived": 0,
        "captured": 0,
        "arrival_floor": verdict.arrival_floor,
        "arrival_ceiling": verdict.arrival_ceiling,
        "defeated_bound": verdict.defeated_bound,
        "sparse_reward": 0.0,
        "is_success": False,
    }
    assert verdict.arrival_ceiling > 0


@EVERY_FORM
def test_max_cycles_counts_actions(form):
    game = form(max_cycles=4, action_repeat=2)
    game.reset(0, **START)
    assert [result[2:4] for result in game.play(np.zeros((9, 3, 2)))] == [(False, False)] * 3 + [
        (False, True)
    ]


@EVERY_FORM
def test_each_form_draws_the_same_picture(form):
    game, single = form(render_mode="rgb_array"), Single(render_mode="rgb_array")
    for each in (game, single):
        each.reset(0)
    frame = np.squeeze(game.env.render())
    assert (frame.dtype, frame.ndim) == (np.uint8, 3)
    assert np.array_equal(frame, single.env.render())
    twin = pickle.loads(pickle.dumps(game))
    twin.play(onward(3))
    assert not np.array_equal(np.squeeze(twin.env.render()), frame)
    game.env.close()


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"starts": "contest"}, "Did you mean 'contested'"),
        ({"frame": "ego"}, "frame must be one of 'map', 'path'"),
        ({"reward": "dense"}, "reward"),
        ({"shaping": float("nan")}, "shaping"),
        ({"action_repeat": 0}, "action_repeat"),
        ({"action_repeat": 2**64}, "action_repeat"),
        ({"opponent": "planned", "control": "pursuers"}, "no policy"),
        ({"action_repeat": 1.5}, "action_repeat"),
        ({"end_when_decided": "no"}, "end_when_decided"),
        ({"observation": "lidar"}, "list of names"),
        ({"observation": ["lidars"]}, "Did you mean 'lidar'"),
        ({"observation": ["goal", "goal"]}, "twice"),
        ({"observation": []}, "nothing to observe"),
        ({"opponent": "mogc"}, "Did you mean 'mocg'"),
        ({"opponent": "decoy"}, "plays the evaders"),
        ({"control": "all", "opponent": "mocg"}, "no opponent"),
        ({"control": "both"}, "control"),
        ({"scenario": []}, "empty"),
        ({"scenario": ["default", "duel"]}, "team"),
        ({"render_mode": "ansi"}, "render_mode"),
        ({"threads": 0}, "threads"),
        ({"autoreset_mode": "never"}, "autoreset_mode"),
    ],
)
def test_a_bad_keyword_is_named(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        ra_gym.batch_env(2, **keywords)


@EVERY_FORM
def test_a_misspelt_keyword_gets_a_suggestion(form):
    with pytest.raises(TypeError, match="Did you mean 'scenario'"):
        form(senario="duel")
