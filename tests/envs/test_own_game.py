"""A user's own rewards and blocks, and what snapshots tell them."""

import numpy as np
import pytest

import ra_gym
from tests.envs.forms import ALL_FORMS, Batch, Parallel, Stalker, onward

CLOCK = ra_gym.Block("clock", 2, lambda games, side: getattr(games, side) + games.steps[:, None, None])
RUN = {"evaders": np.tile([1.0, 0.0], (6, 3, 1))}


def own_progress(before, after):
    return after.evaders[..., 0] - before.evaders[..., 0]


@pytest.mark.parametrize("form", ALL_FORMS)
def test_a_block_is_shown_after_each_reset_step_and_restore(form):
    env = form(observation=["active", CLOCK], action_repeat=3)
    shown, *_ = env.reset(seed=0)
    start = env.snapshot()
    assert np.reshape(shown, (3, 3))[:, 1:] == pytest.approx(np.reshape(start.evaders, (3, 2)))
    first = env.play(onward(2))
    assert np.reshape(first[-1][0], (3, 3))[:, 1:] == pytest.approx(env.snapshot().evaders.reshape(3, 2) + 6)
    env.restore(start)
    assert env.play(onward(2)) == first


@pytest.mark.parametrize("mode", ["next_step", "same_step", "disabled"])
def test_blocks_and_rewards_follow_each_autoreset(mode):
    keywords = {"observation": [CLOCK], "reward": own_progress, "frame": "path", "action_repeat": 9}
    env, endings = ra_gym.batch_env(6, autoreset_mode=mode, **keywords), 0
    env.reset(seed=0)
    for _ in range(30):
        before, was_over = env.snapshot(), env._runner.over
        shown, rewards, terminated, _, infos = (part["evaders"] for part in env.step(RUN))
        final, ended = env.final_snapshot(), terminated[:, 0]
        assert shown == pytest.approx(CLOCK.function(env.snapshot(), "evaders"))
        assert rewards == pytest.approx(own_progress(before, final) * ~was_over[:, None])
        assert not final.active[ended].any()
        if mode == "same_step" and ended.any():
            assert infos["final_obs"][ended] == pytest.approx(CLOCK.function(final, "evaders")[ended])
            assert (final.arrived == np.where(ended, infos["final_info"]["arrived"], infos["arrived"])).all()
        endings += ended.sum()
    assert endings >= 6


@pytest.mark.parametrize("form", ALL_FORMS)
def test_a_team_gets_the_sum_and_an_agent_its_own(form):
    env = form(reward=own_progress)
    env.reset(seed=0)
    action = np.array([[1, 0], [-0.5, 0], [0.25, 0]])
    is_team = form.__name__ in ("Single", "Vector")
    assert env.step(action)[1] == pytest.approx(0.075 if is_team else 0.1)


def test_the_pursuers_get_the_opposite_of_the_sum():
    env = ra_gym.batch_env(6, "all", reward=own_progress)
    env.reset(seed=0)
    rewards = env.step(RUN | {"pursuers": np.zeros((6, 2, 2))})[1]
    assert rewards["pursuers"][:, 1] == pytest.approx(-rewards["evaders"].sum(axis=1))


def test_an_opponent_sees_a_block_of_its_own():
    class Reader(Stalker):
        observation = (CLOCK,)

        def act(self, observations, games, first):
            assert observations == pytest.approx(CLOCK.function(games, "pursuers"))
            return super().act(observations, games, first)

    env = Batch(opponent=Reader(), action_repeat=2)
    env.reset(seed=0)
    assert len(env.play(onward(3))) == 3


FAULTS = {
    "raises": lambda: 1 / 0,
    "NaN": lambda: np.full((6, 3, 1), np.nan),
    "shape": lambda: np.zeros((6, 4)),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("kind", ["block", "reward"])
def test_a_function_that_fails_is_named_and_the_step_is_undone(kind, fault):
    failing = []

    def fickle(games, second):
        # The block fails only for the games that the step has just begun.
        fails = failing and (kind == "reward" or not games.steps.any())
        given = FAULTS[fault]() if fails else np.zeros((6, 3, 1))
        return given if kind == "block" or (fault == "shape" and fails) else given[..., 0]

    own = (
        {"observation": ["path", ra_gym.Block("fickle", 1, fickle)]}
        if kind == "block"
        else {"reward": fickle}
    )
    env, twin = (
        ra_gym.batch_env(6, autoreset_mode="same_step", max_cycles=1, opponent="league", **own) for _ in "ab"
    )
    env.reset(seed=0), twin.reset(seed=0)
    failing.append(True)
    with pytest.raises((ValueError, ZeroDivisionError), match="fickle"):
        env.step(RUN)
    failing.clear()
    np.testing.assert_equal(env.step(RUN), twin.step(RUN))


def test_a_block_has_no_bounds_and_ours_keep_theirs():
    space = Parallel(observation=["path", CLOCK]).env.observation_space("evader_0")
    assert space.high.tolist() == [1, 1, 1, np.inf, np.inf]


@pytest.mark.parametrize("arguments", [("lidar", 1, len), ("mine", 0, len), ("mine", 1, None), (3, 1, len)])
def test_a_wrong_block_is_refused(arguments):
    with pytest.raises(ValueError, match=r"(?i)block"):
        ra_gym.Block(*arguments)


def test_links_join_two_players_in_the_game_and_in_range():
    scenario = ra_gym.load_scenario("default").replace(evaders={"radio_range": 7})
    env = ra_gym.batch_env(6, scenario=[scenario, "default"], frame="path", action_repeat=30)
    env.reset(seed=0)
    env.step(RUN)
    games = env.snapshot()
    gaps = np.linalg.norm(games.evaders[:, :, None] - games.evaders[:, None], axis=-1)
    in_range = gaps <= np.where(games.scenario_index == 0, 7, np.inf)[:, None, None]
    both = games.active[:, :, None] & games.active[:, None] & ~np.eye(3, dtype=bool)
    assert (games.links("evaders") == (in_range & both)).all()
    assert (both & ~in_range).any() and not games.active.all()
    assert games[0].links("pursuers").tolist() == [[False, True], [True, False]]
