import numpy as np
import pytest
import shapely

import ra_gym
from tests.reference import worlds

FORWARD = np.broadcast_to([1.0, 0.0], (200, 3, 2))


def played_out(**keywords):
    """Each step's rewards and info, in 200 default games whose evaders take the shortest path."""
    batch = ra_gym.batch_env(200, frame="path", autoreset_mode="disabled", **keywords)
    history, over = [(np.zeros(200), batch.reset(seed=0)[1]["evaders"])], np.zeros(200, dtype=bool)
    while not over.all():
        _, rewards, terminated, truncated, infos = batch.step({"evaders": FORWARD})
        over = (terminated["evaders"] | truncated["evaders"])[:, 0]
        history.append((rewards["evaders"][:, 0], infos["evaders"] | {"over": over}))
    rewards, infos = zip(*history, strict=True)
    columns = {key: np.array([info.get(key, over & False) for info in infos]) for key in infos[-1]}
    return np.array(rewards), columns, batch.snapshot()


@pytest.mark.parametrize("family", ["scattered", "star"])
def test_shaping_is_the_teams_progress_along_shortest_paths(family):
    scenario, paths = worlds.world(family), worlds.paths(family)
    batch = ra_gym.batch_env(
        4, scenario=scenario, shaping=3.0, action_repeat=15, frame="path", autoreset_mode="disabled"
    )

    def way_left(game):
        outside = [point for point in game.evaders if scenario.goal.distance(shapely.Point(point)) > 1e-9]
        return sum(paths.to_polygon(point, scenario.goal)[0] for point in outside)

    batch.reset(seed=0)
    before = list(map(way_left, batch.snapshot()))
    rewards = sum(batch.step({"evaders": np.tile([1, 0.4], (4, 3, 1))})[1]["evaders"][:, 0] for _ in range(3))
    games = batch.snapshot()
    progress = np.subtract(before, list(map(way_left, games))) / scenario.arena.diameter
    assert rewards == pytest.approx(games.arrived + 3.0 * progress, abs=1e-7)
    assert {"arrived", "captured"} <= set(games.status.flat)


def test_info_tells_the_story_of_each_game():
    rewards, info, end = played_out(reward="sparse")
    assert np.array_equal(rewards, info["sparse_reward"])
    assert np.array_equal(rewards.cumsum(axis=0), info["arrived"])
    assert np.array_equal(info["arrived"][-1], (end.status == "arrived").sum(axis=1))
    assert np.array_equal(info["captured"][-1], (end.status == "captured").sum(axis=1))
    for key in ("arrival_floor", "arrival_ceiling"):
        assert (info[key] == info[key][0]).all()
    assert (np.diff(info["defeated_bound"], axis=0) >= 0).all()
    assert (info["arrived"][-1] <= 3 - info["defeated_bound"]).all()
    reached = (info["arrived"] > 0) & (info["arrived"] >= info["arrival_ceiling"])
    assert np.array_equal(info["is_success"], info["over"] & reached)
    assert 0 < info["is_success"][-1].sum() < 200


def test_against_another_team_the_bound_is_just_the_captured_and_the_starts_are_the_same():
    _, info, _ = played_out(opponent="chase", end_when_decided=True)
    assert np.array_equal(info["defeated_bound"], info["captured"])
    assert np.array_equal(info["arrival_ceiling"][0], played_out()[1]["arrival_ceiling"][0])


def test_a_decided_game_ends_early_with_the_same_arrivals():
    *_, full = played_out()
    _, info, decided = played_out(end_when_decided=True)
    assert np.array_equal(decided.arrived, full.arrived)
    assert np.array_equal(decided.active, decided.held)
    assert np.array_equal(info["over"], info["arrived"] + info["defeated_bound"] == 3)
    assert decided.active.any()
    assert decided.steps.sum() < full.steps.sum()


def test_pursuers_succeed_if_no_more_than_the_floor_arrive():
    batch = ra_gym.batch_env(50, "pursuers", starts="uniform", action_repeat=400)
    assert not batch.reset(seed=0)[1]["pursuers"]["is_success"].any()
    teacher = ra_gym.load_policy("chase", "pursuers")
    info = batch.step({"pursuers": teacher.act(None, batch.snapshot(), np.ones(50, bool))})[-1]["pursuers"]
    assert np.array_equal(info["is_success"], info["arrived"] <= info["arrival_floor"])
    assert np.array_equal(info["sparse_reward"], -info["arrived"])
    assert 0 < info["is_success"].sum() < 50
