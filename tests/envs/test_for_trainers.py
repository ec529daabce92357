import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, parallel_api_test

import ra_gym
from ra_gym.envs.runner import Runner
from tests.envs.forms import FORMS, ID, Stalker, onward

COMPASS = np.array([(0, 0), *((np.cos(angle), np.sin(angle)) for angle in np.arange(8) * np.pi / 4)])


@pytest.mark.parametrize("form", FORMS)
def test_discrete_actions_stay_or_go_in_eight_directions(form):
    choices = np.random.default_rng(0).integers(9, size=(12, 3))
    ends = []
    for is_continuous, actions in ((False, choices), (True, COMPASS[choices])):
        game = form(continuous_actions=is_continuous, frame="path")
        game.reset(seed=0)
        game.play(actions)
        ends.append(game.snapshot().evaders)
    assert ends[0] == pytest.approx(ends[1])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("bad", [9, -1, 0.5, np.nan])
def test_a_bad_discrete_action_changes_nothing(form, bad):
    game = form(continuous_actions=False)
    game.reset(seed=0)
    with pytest.raises(ValueError, match="from 0 to 8"):
        game.step([bad, 0, 0])
    assert game.snapshot().steps == 0


def test_the_libraries_accept_discrete_actions_and_sensors():
    keywords = {"continuous_actions": False, "observation": "sensors", "shield": True}
    check_env(gym.make(ID, **keywords).unwrapped, skip_render_check=True)
    parallel_api_test(ra_gym.parallel_env("all", **keywords), 50)
    api_test(ra_gym.env("all", **keywords), 50)
    envs = gym.make_vec(ID, 4, **keywords)
    assert envs.action_space.sample()[3] in envs.single_action_space
    assert ra_gym.batch_env(2, **keywords).action_spaces["evaders"] == gym.spaces.Discrete(9)


def test_a_policy_may_declare_discrete_actions():
    def forward(observation):
        return np.ones(3, int)

    forward.continuous_actions, forward.frame = False, "path"
    runner = Runner.between("default", 4, evaders=forward)
    runner.reset(0)
    runner.step()
    assert np.linalg.norm(runner.snapshot().evader_velocities, axis=-1) == pytest.approx(1)


def test_a_batchs_state_is_pettingzoos():
    scenarios = ["default", ra_gym.generate_scenario("maze", 0)]
    batch, single = ra_gym.batch_env(6, scenario=scenarios), ra_gym.parallel_env(scenario=scenarios)
    batch.reset(seed=0)
    assert len(set(batch.snapshot().scenario_index)) == 2
    for seed, state in enumerate(batch.state()):
        single.reset(seed=seed)
        assert (single.state() == state).all()
        assert state in batch.state_space


@pytest.mark.parametrize("form", FORMS)
def test_options_act_from_the_next_reset_on(form):
    changes = {"shaping": 2.0, "starts": "winnable", "opponent": Stalker()}
    changed, kept, new = form(frame="path"), form(frame="path"), form(frame="path", **changes)
    assert changed.reset(seed=0) == kept.reset(seed=0)
    changed.env.unwrapped.set_options(**changes)
    assert changed.play(onward(20)) == kept.play(onward(20))
    assert changed.reset(seed=1) == new.reset(seed=1)
    assert changed.play(onward(20)) == new.play(onward(20))


def test_weights_steer_a_list_of_scenarios_and_a_bad_option_changes_nothing():
    batch = ra_gym.batch_env(300, scenario=["default", ra_gym.generate_scenario("maze", 0)])
    batch.set_options(scenario_weights=[1, 4])
    for bad in ({"scenario_weights": [1]}, {"starts": "held"}, {"opponent": "nobody", "shaping": 0}):
        with pytest.raises(ValueError, match=r"weights|held|nobody"):
            batch.set_options(**bad)
    assert batch.shaping == 0.5
    assert batch.reset(seed=0)[1]["evaders"]["scenario_index"].mean() == pytest.approx(0.8, abs=0.07)


def test_each_game_of_a_list_of_opponents_is_that_opponents_own_game():
    opponents = ["mocg", "chase", Stalker(2)]

    def play(opponent, **options):
        batch = ra_gym.batch_env(12, opponent=opponent, shield=True, frame="path", action_repeat=4)
        info = batch.reset(seed=0, options=options)[1]["evaders"]
        for actions in onward(5):
            batch.step({"evaders": np.tile(actions, (12, 1, 1))})
        return info.get("opponent_index"), batch.snapshot().pursuers

    drawn, mixed = play(opponents)
    assert set(drawn) == {0, 1, 2}
    for index, opponent in enumerate(opponents):
        alone = play(opponent)[1]
        assert (mixed[drawn == index] == alone[drawn == index]).all()
        assert (play(opponents, opponent_index=index)[1] == alone).all()


def test_certify_judges_many_positions_as_it_judges_one():
    batch = ra_gym.batch_env(25, starts="uniform")
    batch.reset(seed=0)
    games = batch.snapshot()
    many = ra_gym.certify("default", games.pursuers[0], games.evaders)
    assert many.arrival_floor.any()
    for index, evaders in enumerate(games.evaders):
        one = ra_gym.certify("default", games.pursuers[0], evaders)
        assert (one.arrival_floor, one.arrival_ceiling) == (
            many.arrival_floor[index],
            many.arrival_ceiling[index],
        )
        assert one.matching == many.matching[index]
        np.testing.assert_equal(one.escapes, many.escapes[index])
    with pytest.raises(ValueError, match="evaders"):
        ra_gym.certify("default", games.pursuers[:3], games.evaders)
