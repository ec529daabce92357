"""One pursuer guards two goals by a beat, and two may share them out."""

import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.regions import winning_regions
from tests.game.test_goals import EAST, FIELD, WEST


def test_a_beat_is_held_exactly_where_the_plain_race_says_so():
    """The pursuer stands on the straight beat. Neither it nor any evader has a wall in its way."""
    pursuer, evaders = np.array([7.0, 10.0]), np.random.default_rng(0).uniform((0, 0), (20, 9), (600, 2))
    slacks = []
    for goal in (WEST, EAST):
        rim, post = shapely.get_coordinates(goal.exterior.segmentize(0.01)), np.array(goal.centroid.coords[0])
        radii = (np.linalg.norm(rim - post, axis=1) - 0.45).clip(0) / 1.5
        to_zone = (np.linalg.norm(evaders[:, None] - rim, axis=2) - radii).min(axis=1)
        slacks.append(to_zone / 0.1 - np.linalg.norm(post - pursuer) / 0.15)
    slack, verdict = np.min(slacks, axis=0), ra_gym.certify(FIELD, [pursuer], evaders[:, None])
    modes = np.array([holds[0].mode if holds else "" for holds in verdict.matching])
    assert slack[modes == "beat"].min() > 0
    assert slack[modes == ""].max() < 2  # steps: one to join the beat, and one for cutting it into steps
    assert min((modes == "beat").sum(), (modes == "").sum()) > 100


def feint(team, switches, shield=True):
    """In each game the evader runs at the west goal, and turns for the east one at a step of its own."""
    env = ra_gym.batch_env(
        len(switches), scenario=FIELD, opponent=team, shield=shield, autoreset_mode="same_step"
    )
    env.reset(seed=0, options={"pursuers": [[10, 10]], "evaders": [[10, 6]]})
    arrived, is_first = np.zeros(len(switches), int), np.ones(len(switches), bool)
    assert env.snapshot().modes.tolist() == [["beat" if shield else ""]] * len(switches)
    for step in range(300):
        ways = np.where((step < switches)[:, None], (2.4, 9.6), (17.6, 9.6)) - env.snapshot().evaders[:, 0]
        env.step({"evaders": 100 * ways[:, None]})
        has_ended = is_first & (env.snapshot().steps == 0)
        if has_ended.any():
            arrived[has_ended] = env.final_snapshot().arrived[has_ended]
        is_first &= ~has_ended
    return arrived


@pytest.mark.parametrize("team", ["mocg", "random", "guard"])
def test_no_timing_of_a_feint_beats_it(team):
    assert feint(team, np.arange(90)).sum() == 0


def test_those_feints_beat_a_pursuer_with_no_shield():
    assert feint("random", np.arange(90), shield=False).sum() > 45


def test_two_pursuers_share_out_goals_that_neither_can_guard_alone():
    pursuers, evader = [[3.5, 10], [16.5, 10]], [[6, 7]]
    slow = FIELD.replace(num_pursuers=2, pursuer_speeds=1.02, dt=0.1, obstacles=[shapely.box(9, 3, 11, 20)])
    holds = ra_gym.certify(slow, pursuers, evader).matching
    assert sorted((each.pursuers, each.goals) for each in holds) == [((0,), (0,)), ((1,), (1,))]


def test_the_regions_and_a_recording_have_the_beat(tmp_path):
    assert winning_regions(FIELD, [[10, 10]], resolution=12).shares["beat"] > 0.2
    scenario = FIELD.replace(pursuer_positions=[[10, 10]], evader_positions=[[10, 2]])
    ra_gym.record_game(scenario, evaders="shortest-path").save(tmp_path / "game.json.gz")
    (hold,) = ra_gym.Recording.load(tmp_path / "game.json.gz").frames[0].assignments
    assert (hold.mode, np.array(hold.beat)) == ("beat", pytest.approx(np.array([[[2.4, 10], [17.6, 10]]])))
