import json
import math

import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.certificates.safe_distance import capped_margin, closest_point
from tests.certificates import reference


def positions(count, seed):
    """Goals, one or two pursuers, evaders outside the goal, ratios and radii, some of them 0."""
    rng = np.random.default_rng(seed)
    while count:
        goal, size = reference.random_goal(rng), rng.integers(1, 3)
        evader = rng.uniform(-9, 9, 2)
        radii = rng.uniform(0, 2, size) * (rng.random() < 0.8)
        if goal.distance(shapely.Point(evader)) > 0.01:
            count -= 1
            yield goal, rng.uniform(-9, 9, (size, 2)), evader, 1 + 10 ** rng.uniform(-1.3, 0.5, size), radii


def stored_cases(shared):
    for case in json.loads((shared / "cases" / "safe_distance.json").read_text()):
        ratios = np.divide(case["pursuer_speeds"], case["evader_speed"])
        points = (np.array(case[key], dtype=float) for key in ("pursuers", "evader"))
        yield (shapely.Polygon(case["goal"]), *points, ratios, np.array(case["capture_radii"])), case


def test_the_safe_distance_reproduces_the_reference_cases(shared):
    for position, case in stored_cases(shared):
        expected = -math.inf if case["safe_distance"] is None else case["safe_distance"]
        assert ra_gym.safe_distance(*position) == pytest.approx(expected, abs=1e-7)
        assert reference.safe_distance(*position) == pytest.approx(expected, abs=1e-7)


def test_the_safe_distance_agrees_with_a_traced_evasion_region():
    found = []
    for position in positions(80, seed=0):
        found.append(ra_gym.safe_distance(*position))
        assert found[-1] == pytest.approx(reference.safe_distance(*position), abs=1e-7)
    assert np.isfinite(found).sum() > 20
    assert {-math.inf, math.inf} < set(found)


def test_the_closest_point_and_the_margin_reproduce_the_reference_cases(shared):
    for position, case in stored_cases(shared):
        _, point = closest_point(*position)
        assert (
            point is None if case["closest_point"] is None else math.dist(point, case["closest_point"]) < 1e-7
        )
        cap = min(position[4] / position[3])
        assert capped_margin(*position)[0] == pytest.approx(min(case["margin"], cap), abs=1e-7)


def test_the_margin_is_the_least_lead_and_is_reached_at_its_point():
    below_the_cap = 0
    for goal, *race in positions(250, seed=1):
        cap = min(race[3] / race[2])
        margin, weakest = capped_margin(goal, *race)
        assert margin == pytest.approx(min(reference.margin(goal, *race), cap), abs=1e-8)
        assert goal.distance(shapely.Point(weakest)) < 1e-12
        if margin < cap:
            assert reference.lead(weakest, *race) == pytest.approx(margin, abs=1e-11)
            below_the_cap += 1
    assert 50 < below_the_cap < 200


def test_more_than_two_pursuers_are_judged_together():
    rng = np.random.default_rng(2)
    for goal, _, evader, _, _ in positions(15, seed=2):
        position = goal, rng.uniform(-9, 9, (4, 2)), evader, rng.uniform(1.05, 2, 4), rng.uniform(0, 0.5, 4)
        assert ra_gym.safe_distance(*position) == pytest.approx(reference.safe_distance(*position), abs=1e-7)
