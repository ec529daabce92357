"""Capture, arrival and the step limit. The numbers are exact in binary, so that a tie is a tie."""

import collections

import numpy as np
import pytest
import shapely

from tests.reference import rules, worlds

STILL, LEFT, RIGHT = (0, 0), (-1, 0), (1, 0)
HAIR = 2.0**-40


def step(batch, pursuers, evaders):
    *_, terminated, truncated, infos = batch.step({"pursuers": [pursuers], "evaders": [evaders]})
    return terminated["evaders"][0, 0], truncated["evaders"][0, 0], infos["evaders"]


@pytest.mark.parametrize(
    ("pursuer", "its_action", "evader", "action", "status"),
    [
        pytest.param((3, 3), RIGHT, (4, 3), STILL, "captured", id="exactly at the radius"),
        pytest.param((3 - HAIR, 3), RIGHT, (4, 3), STILL, "active", id="a hair beyond the radius"),
        pytest.param((3, 3), RIGHT, (4, 3), RIGHT, "active", id="moves are simultaneous"),
        pytest.param((3, 3), STILL, (8.875, 10), RIGHT, "arrived", id="touching the goal"),
        pytest.param((3, 3), STILL, (8.875 - HAIR, 10), RIGHT, "active", id="a hair short of the goal"),
        pytest.param((3, 3), STILL, (8.96, 9.05), (0.7, -0.7), "arrived", id="clipping the goal's corner"),
        pytest.param((9.875, 10), LEFT, (8.9375, 10), RIGHT, "captured", id="capture wins a tie"),
        pytest.param((9.875 + HAIR, 10), LEFT, (8.9375, 10), RIGHT, "arrived", id="a hair before capture"),
        pytest.param((8.125, 10), RIGHT, (8.9375, 10), RIGHT, "captured", id="a tie from behind"),
    ],
)
def test_one_step_decides(pursuer, its_action, evader, action, status):
    batch = worlds.both_sides(worlds.scenario(), [[pursuer]], [[evader]])
    terminated, truncated, info = step(batch, [its_action], [action])
    assert batch.snapshot().status[0, 0] == status
    assert (info["arrived"][0], info["captured"][0]) == (status == "arrived", status == "captured")
    assert (terminated, truncated) == (status != "active", False)


def test_capture_needs_a_free_segment():
    scenario = worlds.scenario([shapely.box(4, 2, 4 + 1e-6, 6)])
    batch = worlds.both_sides(scenario, [[(3.75, 5.875)]], [[(4.25, 5.875)]])
    assert batch.snapshot().status[0, 0] == "active"
    step(batch, [(0, 0.5)], [STILL])
    assert batch.snapshot().status[0, 0] == "active"
    step(batch, [STILL], [(0, 1)])
    assert batch.snapshot().status[0, 0] == "captured"


def test_a_game_that_is_over_at_reset_ends_on_its_first_step():
    batch = worlds.both_sides(worlds.scenario(), [[(3, 3)]], [[(3.5, 3)]])
    assert batch.snapshot().status[0, 0] == "captured"
    terminated, truncated, info = step(batch, [STILL], [RIGHT])
    assert (terminated, truncated, info["captured"][0]) == (True, False, 1)


def test_a_pursuer_plays_on_after_a_capture_and_the_evader_stays_where_it_left():
    batch = worlds.both_sides(worlds.scenario(evaders=3), [[(3, 3)]], [[(4, 3), (5, 3), (8.9375, 10)]])
    endings = [step(batch, [RIGHT], [STILL, STILL, RIGHT])[0]]
    left_at = batch.snapshot().evaders[0]
    endings += [step(batch, [RIGHT], [LEFT, STILL, RIGHT])[0] for _ in range(4)]
    assert endings == [False] * 4 + [True]
    assert batch.snapshot().status[0].tolist() == ["captured", "captured", "arrived"]
    assert np.array_equal(batch.snapshot().evaders[0], left_at)


@pytest.mark.parametrize(("x", "last"), [(3, (False, True)), (8.625, (True, False))])
def test_the_step_limit_truncates_a_game_that_has_not_ended(x, last):
    batch = worlds.both_sides(worlds.scenario(max_steps=3), [[(1, 1)]], [[(x, 10)]])
    assert [step(batch, [STILL], [RIGHT])[:2] for _ in range(3)] == [(False, False), (False, False), last]


def test_crowded_steps_beside_the_goal_agree_with_the_plain_rules():
    scenario = worlds.scenario(
        [shapely.box(8.5, 9.5, 8.51, 10), shapely.box(8.4, 10.5, 8.8, 10.51)],
        pursuers={"count": 2, "speed": [1.5, 2.0], "capture_radius": [0.6, 0.9]},
        evaders={"count": 3, "speed": [1.0, 2.0, 4.0]},
    )
    random, games, space = np.random.default_rng(0), 200, scenario.arena.free_space
    pursuers = worlds.points_in(space & shapely.box(7.5, 8, 10.5, 13), 2 * games, random).reshape(-1, 2, 2)
    evaders = worlds.points_in(space & shapely.box(8.6, 8.5, 8.99, 12), 3 * games, random).reshape(-1, 3, 2)
    batch = worlds.both_sides(scenario, pursuers, evaders)
    actions = {
        "pursuers": random.normal(size=(games, 2, 2)),
        "evaders": random.normal((1, 0), 1, (games, 3, 2)),
    }
    before = batch.snapshot()
    batch.step(actions)
    after, fates = batch.snapshot(), collections.Counter()
    for game, index in np.ndindex(games, 3):
        start = evaders[game, index]
        assert before.active[game, index] != rules.is_caught(scenario, pursuers[game], start)
        if before.active[game, index]:
            reach = scenario.evader_speeds[index] * scenario.dt
            end = rules.move(space, start, actions["evaders"][game, index], reach, slack=1e-10)
            status, place = rules.fate(scenario, pursuers[game], after.pursuers[game], start, end)
            assert after.status[game, index] == status
            assert after.evaders[game, index] == pytest.approx(place, abs=1e-6)
            fates[status] += 1
    assert min(fates[status] for status in ("active", "captured", "arrived")) > 15
