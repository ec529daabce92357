import itertools

import numpy as np
import pytest

import ra_gym
from ra_gym.sim.blocks import BLOCKS, SENSORS
from tests.reference import geometry, worlds
from tests.reference.observation import is_seen, observe


def assert_agrees(batch, observations, family, frame, slots=6):
    for side, layout in batch.observation_layouts.items():
        for game, rows in zip(batch.snapshot(), observations[side], strict=True):
            for player, row in enumerate(rows):
                if frame == "path" and side == "evaders" and not game.active[player]:
                    continue  # It has no path left to turn to.
                expected = observe(game, worlds.paths(family), side, player, frame, slots)
                for block, part in layout.items():
                    assert row[part] == pytest.approx(np.float64(expected[block]), abs=2e-5), (side, block)


@pytest.mark.parametrize(
    ("family", "frame"), [("scattered", "path"), ("thin", "map"), ("star", "path"), ("lattice", "map")]
)
@pytest.mark.slow
def test_every_block_of_both_sides_agrees_with_the_plain_one(family, frame):
    batch = ra_gym.batch_env(
        2, "all", scenario=worlds.world(family), observation=BLOCKS[::-1], frame=frame, action_repeat=3
    )
    batch.reset(seed=0)
    random = np.random.default_rng(0)
    observations, *_ = batch.step(
        {side: random.normal(size=(2, n, 2)) for side, n in batch.num_agents.items()}
    )
    assert_agrees(batch, observations, family, frame)


def test_held_evaders_and_those_that_have_left_are_shown_as_such():
    batch = ra_gym.batch_env(6, scenario=worlds.world("star"), action_repeat=12, autoreset_mode="disabled")
    batch.reset(seed=0)
    observations, *_ = batch.step({"evaders": np.full((6, 3, 2), 0.1)})
    games = batch.snapshot()
    assert games.held.any()
    assert (games.active & ~games.held).any()
    assert not games.active.all()
    assert_agrees(batch, observations, "star", "map")


@pytest.mark.parametrize(
    ("senses", "slots"),
    [
        ({}, 1),
        ({"sight_range": 8}, 2),
        ({"sees_through_walls": False}, 6),
        ({"sight_range": 7, "sees_through_walls": False, "shares_sightings": True}, 6),
        ({"sight_range": 6, "shares_sightings": True, "radio_range": 8}, 3),
    ],
)
@pytest.mark.slow
def test_vehicles_with_limited_sight_observe_what_the_plain_ones_do(senses, slots):
    scenario = worlds.world("star").replace(pursuers=senses, evaders=senses | {"max_turn_rate": 2})
    batch = ra_gym.batch_env(
        3, "all", scenario=scenario, observation=BLOCKS, slots=slots, shield=True, action_repeat=8
    )
    batch.reset(seed=1)
    observations, *_ = batch.step({side: np.full((3, n, 2), 0.3) for side, n in batch.num_agents.items()})
    assert batch.snapshot().held.any()
    assert_agrees(batch, observations, "star", "map", slots)
    for game in batch.snapshot():
        for player, team in itertools.product(range(3), ("pursuers", "evaders")):
            plain = [
                is_seen(game, worlds.paths("star").space, "evaders", player, team, index)
                for index in range(len(getattr(game, team)))
            ]
            assert game.seen_by("evaders", player, team).tolist() == plain


def test_sensors_have_one_size_and_tell_nothing_of_the_opponents_mind():
    seen = {}
    for scenario, opponent in (("default", "mocg"), ("default", "chase"), ("8v6", "mocg")):
        batch = ra_gym.batch_env(20, scenario=scenario, opponent=opponent, observation="sensors")
        seen[scenario, opponent] = batch.reset(seed=0)[0]["evaders"]
    assert {observations.shape[-1] for observations in seen.values()} == {122}
    assert (seen["default", "mocg"] == seen["default", "chase"]).all()
    assert list(ra_gym.batch_env(1, observation=["sensors", "time"]).observation_layout) == [*SENSORS, "time"]


def test_without_held_flags_nothing_tells_who_is_held():
    told, untold, unheld = (
        ra_gym.batch_env(20, **keywords).reset(seed=0)[0]["evaders"]
        for keywords in ({}, {"held_flags": False}, {"opponent": "chase"})
    )
    assert (told != untold).any()
    assert (untold == unheld).all()


@pytest.mark.parametrize("frame", ["map", "path"])
@pytest.mark.parametrize("family", worlds.FAMILIES)
def test_numbers_stay_in_bounds_on_corners_on_walls_and_in_the_goal(family, frame):
    scenario, random = worlds.world(family), np.random.default_rng(0)
    walls = geometry.walls(scenario.arena.free_space)
    edges = np.concatenate([walls[:, 0], walls.mean(axis=1)])
    anywhere = np.concatenate([edges, scenario.goal.exterior.coords, scenario.goal.centroid.coords])
    starts = random.choice(anywhere, (100, 2)), random.choice(edges, (100, 3))
    batch = worlds.both_sides(scenario, *starts, frame=frame, observation=BLOCKS, action_repeat=2)
    for speed in [0] + [1] * 30:
        actions = {
            side: speed * random.normal((1, 0), 1, (100, n, 2)) for side, n in batch.num_agents.items()
        }
        for numbers in batch.step(actions)[0].values():
            assert np.abs(numbers).max() <= 1


@pytest.mark.parametrize("frame", ["map", "path"])
def test_a_map_far_from_the_origin_looks_the_same(frame):
    random = np.random.default_rng(0)
    room = worlds.free_space("scattered").difference(worlds.GOAL)
    starts = worlds.points_in(room, 100, random).reshape(20, 5, 2)
    seen = []
    for shift in (0.0, 3e6):
        batch = ra_gym.batch_env(20, scenario=worlds.world("scattered", shift=shift), frame=frame)
        seen.append(
            batch.reset(options={"pursuers": starts[:, :2] + shift, "evaders": starts[:, 2:] + shift})[0]
        )
    assert seen[1]["evaders"] == pytest.approx(seen[0]["evaders"], abs=1e-5)


def test_in_the_path_frame_x_leads_to_the_goal_and_y_to_the_left():
    batch = worlds.both_sides(worlds.scenario(evaders=2), [[(10, 10)]], [[(10, 2), (2, 10)]], frame="path")
    batch.step({"pursuers": [[(1, 0)]], "evaders": [[(1, 0), (0, 1)]]})
    assert batch.snapshot().evaders[0].tolist() == [[10, 2.125], [2, 10.125]]
    assert batch.snapshot().pursuers[0].tolist() == [[10.25, 10]]  # Inside the goal, the frame is the map's.
