import itertools
import json
import math

import numpy as np
import pytest
import shapely

import ra_gym
from tests.certificates import reference


@pytest.mark.parametrize("ratio", [1.3, 3])
@pytest.mark.slow
def test_the_certificate_agrees_with_shapely(ratio):
    game = reference.scenario(reference.WALLED, [ratio])
    plain = reference.PlainMap(game)
    rng = np.random.default_rng(0)
    outcomes = []
    for start in reference.uniform_starts(game, 400):
        evader = start.evaders[0]
        pursuer = evader + rng.normal(size=2) * ratio * 0.6
        if math.dist(pursuer, evader) < game.capture_radii[0] or not game.arena.contains(pursuer):
            continue
        centre, radius = reference.apollonius_disc(pursuer, evader, ratio)
        disc = shapely.Point(centre).buffer(radius + game.dt, quad_segs=64)
        hull = shapely.MultiPoint([pursuer, *disc.exterior.coords]).convex_hull
        expected = plain.space.covers(hull) and not disc.intersects(game.goal)
        matching = ra_gym.certify(game, [pursuer], [evader]).matching
        assert [entry.mode for entry in matching].count("onsite") == expected
        if expected:
            np.testing.assert_allclose(matching[0].disc, [*centre, radius + game.dt])
        outcomes.append(expected)
    assert 30 < sum(outcomes) < len(outcomes) - 30


def test_the_stalling_evader_is_captured_in_its_disc_by_the_deadline(shared):
    (case,) = json.loads((shared / "cases" / "onsite_stall.json").read_text())
    far_goal = [[-490, -490], [-480, -490], [-480, -480]]
    layout = {"arena": shapely.box(-500, -500, 500, 500), "goal": far_goal}
    game = reference.scenario(layout, [case["pursuer_speed"]], dt=case["dt"])
    actions = np.array(case["evader_actions"])[:, None]
    played = reference.play_actions(game, [case["pursuer"]], [case["evader"]], actions)
    assert played[-1].status[0] == "captured"
    assert played[-1].steps <= case["deadline_bound"] < len(actions)
    (disc,) = {tuple(moment.assignments[0].disc) for moment in played[:-1]}
    assert all(math.dist(moment.evaders[0], disc[:2]) <= disc[2] for moment in played)


@pytest.mark.parametrize("ratio", [1.05, 1.5, 4])
def test_the_gap_closes_on_schedule_against_an_evader_that_circles(ratio):
    layout = {"arena": shapely.box(-500, -500, 500, 500), "goal": [[-490, -490], [-480, -490], [-480, -480]]}
    game = reference.scenario(layout, [ratio], dt=1, max_steps=1000)
    gap = 3 * ratio + 4
    for turn in (0, 0.02, 0.1, 0.5, 2, np.pi):
        angles = turn * np.arange(300)
        actions = np.stack([np.cos(angles), np.sin(angles)], axis=-1)[:, None]
        played = reference.play_actions(game, [[0, 0]], [[gap, 0]], actions)
        assert played[-1].status[0] == "captured"
        for before, after in itertools.pairwise(played):
            assert (
                math.dist(before.evaders[0], after.pursuers[0]) <= gap - after.steps * (ratio - 1) / 2 + 1e-9
            )
