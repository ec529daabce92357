"""The team's rules from step to step: commitments, and the three matchings of the spare pursuers."""

import itertools
import math

import networkx
import numpy as np
import pytest

from ra_gym.envs.runner import Runner
from tests.certificates import reference

ORDER = {"anchor": 0, "goal_visible": 1, "onsite": 2}


@pytest.fixture(scope="module")
def game():
    return reference.scenario(reference.WALLED, [1.1, 1.2, 1.3, 2], evaders=4, dt=0.2)


@pytest.fixture(scope="module")
def history(game):
    runner = Runner.between(game, 300, evaders="decoy", starts="uniform")
    runner.reset(0)
    moments = [runner.snapshot()]
    while not runner.over.all():
        runner.step()
        moments.append(runner.snapshot())
    return moments


def games_with(matching, games):
    rows = enumerate(games.assignments)
    return [number for number, entries in rows if any(entry.matching == matching for entry in entries)]


def test_a_commitment_ends_only_for_a_better_mode_or_a_larger_matching(history):
    upgrades = reshuffles = 0
    for before, after in itertools.pairwise(history):
        assert (after.defeated_bound >= before.defeated_bound).all()
        changed = (before.holders != after.holders).any(axis=-1) | (before.modes != after.modes)
        for number, evader in zip(*np.nonzero(changed & before.held & after.active), strict=True):
            was, now = (set(each.holders[number, evader].tolist()) - {-1} for each in (before, after))
            is_better = (
                now == was and ORDER[after.modes[number, evader]] > ORDER[before.modes[number, evader]]
            )
            if is_better or (now and now < was):
                upgrades += 1
            else:
                still_held = (before.held[number] & after.active[number]).sum()
                assert after.held[number].sum() > still_held
                reshuffles += 1
    assert upgrades > 100
    assert reshuffles > 5


def test_no_more_arrive_than_the_bound_ever_allowed(history):
    end = history[-1]
    assert (end.arrived + end.defeated_bound <= 4).all()
    assert (end.arrived <= history[0].arrival_ceiling).all()
    assert (end.defeated_bound > history[0].defeated_bound).any()
    assert end.arrived.any()


def test_enhanced_pursuers_keep_their_discs_until_the_capture():
    layout = {"arena": reference.SQUARE, "goal": [[1, 1], [2, 1], [2, 2]]}
    game = reference.scenario(layout, [2, 2, 2])
    flight = np.tile([[0.6, 0.8]], (100, 1, 1))
    *chase, end = reference.play_actions(game, [[9, 12], [14, 9], [11, 15.5]], [[12, 12]], flight)
    assert sorted(entry.matching for entry in chase[0].assignments) == ["capture", "enhanced", "enhanced"]
    assert len(chase) > 10
    assert {moment.assignments for moment in chase} == {chase[0].assignments}
    assert end.captured == 1
    assert all(math.dist(end.evaders[0], entry.disc[:2]) <= entry.disc[2] for entry in chase[0].assignments)


def test_spare_pursuers_follow_the_non_dominated_and_closest_matchings(game, history):
    plain = reference.PlainMap(game)
    vertices = np.array(game.goal.exterior.coords[:-1])
    # The kernel's marks lie among these points. Their spacing bounds how much the two can differ.
    rim = np.array(game.goal.exterior.segmentize(0.5).coords[:-1])
    seen = {"non_dominated": 0, "closest": 0}
    for number in games_with("non_dominated", history[0])[:8] + games_with("closest", history[0])[:8]:
        start = history[0][number]
        assert sorted(member for entry in start.assignments for member in entry.pursuers) == [0, 1, 2, 3]
        chases = [entry for entry in start.assignments if entry.matching in seen]
        taken = {entry.evader for entry in start.assignments if entry.matching not in seen}

        def lead(pursuer, evader, points, start=start):
            (theirs, _), (its, _) = (
                plain.paths(at, points) for at in (start.pursuers[pursuer], start.evaders[evader])
            )
            return (theirs - game.capture_radii[pursuer] - game.pursuer_speeds[pursuer] * its).max()

        matched = {entry.pursuers[0]: entry.evader for entry in chases if entry.matching == "non_dominated"}
        assert len(set(matched.values()) - taken) == len(matched)
        assert all(lead(*edge, vertices) <= 0 for edge in matched.items())
        options = itertools.product([entry.pursuers[0] for entry in chases], set(range(4)) - taken)
        surely = networkx.Graph((("P", p), ("E", e)) for p, e in options if lead(p, e, rim) < -0.2)
        assert len(matched) >= len(networkx.max_weight_matching(surely, maxcardinality=True))

        among = sorted(set(range(4)) - taken - set(matched.values())) or [0, 1, 2, 3]
        for entry in chases:
            seen[entry.matching] += 1
            if entry.matching == "closest":
                lengths, _ = plain.paths(start.pursuers[entry.pursuers[0]], start.evaders[among])
                assert entry.evader == among[lengths.argmin()]
    assert min(seen.values()) >= 3


def test_a_chaser_steps_along_the_shortest_path(game, history):
    plain = reference.PlainMap(game)
    chasers = 0
    for number in range(20):
        start, after = history[0][number], history[1][number]
        for entry in start.assignments:
            if entry.mode == "chase":
                (pursuer,) = entry.pursuers
                _, ((here, waypoint, *_),) = plain.paths(
                    start.pursuers[pursuer], [start.evaders[entry.evader]]
                )
                share = min(game.pursuer_speeds[pursuer] * game.dt / math.dist(here, waypoint), 1)
                np.testing.assert_allclose(
                    after.pursuers[pursuer], here + share * np.subtract(waypoint, here)
                )
                chasers += 1
    assert chasers >= 10
