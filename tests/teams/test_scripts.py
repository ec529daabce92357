import numpy as np
import pytest
import shapely

from ra_gym.envs.runner import Runner
from tests.certificates import reference


@pytest.fixture(scope="module")
def game():
    return reference.scenario(reference.WALLED, [1.3, 1.3], evaders=3, dt=0.2)


def begin(game, count, pursuers="mocg", evaders="shortest-path"):
    runner = Runner.between(game, count, pursuers, evaders, starts="uniform")
    runner.reset(0)
    return runner


def test_shortest_path_takes_the_steps_of_the_plain_shortest_path():
    game = reference.scenario(reference.WALLED, [1e-3], dt=0.2)
    plain = reference.PlainMap(game)
    rim = np.array(game.goal.exterior.segmentize(0.2).coords[:-1])
    runner = begin(game, 10, pursuers="random")
    starts = runner.snapshot().evaders[:, 0]
    report = runner.run()
    assert report["arrived"].all()
    for start, steps in zip(starts, report["steps"], strict=True):
        lengths, paths = plain.paths(start, rim)
        assert abs(steps - reference.steps_along(paths[lengths.argmin()], game.dt)) <= 1


def test_chase_closes_on_the_evader_that_is_nearest_by_path(game):
    plain = reference.PlainMap(game)
    runner = begin(game, 10, pursuers="chase")
    before = runner.snapshot()
    runner.step()
    after = runner.snapshot()
    for number, pursuer in np.ndindex(10, 2):
        lengths, paths = plain.paths(before.pursuers[number, pursuer], before.evaders[number])
        first_leg = shapely.LineString(paths[lengths.argmin()][:2])
        expected = first_leg.interpolate(1.3 * game.dt).coords[0]
        np.testing.assert_allclose(after.pursuers[number, pursuer], expected)


def test_a_guard_that_has_reached_the_goal_stays_on_it(game):
    runner = begin(game, 30, pursuers="guard", evaders="random")
    runner.step(150)
    games = runner.snapshot()
    guards = games.pursuers[~runner.over]
    assert len(guards) > 10
    assert shapely.dwithin(game.goal, shapely.points(guards), 1e-6).all()


def test_a_held_decoy_flees_while_a_team_mate_is_free(game):
    runner = begin(game, 100, evaders="decoy")
    before = runner.snapshot()
    runner.step()
    moves = runner.snapshot().evaders - before.evaders
    number, evader = np.nonzero(before.held)
    away = before.evaders[number, evader] - before.pursuers[number, before.holders[number, evader, 0]]
    in_the_open = ~shapely.dwithin(
        game.arena.free_space.boundary, shapely.points(before.evaders[number, evader]), 0.2
    )
    assert in_the_open.sum() > 50
    assert ((moves[number, evader] * away).sum(axis=1)[in_the_open] > 0).all()


def test_best_margin_takes_every_certified_escape(game):
    runner = begin(game, 300, evaders="best-margin")
    runner.run()
    end = runner.snapshot()
    assert end.escaping.sum() > 50
    assert (end.status[end.escaping] == "arrived").all()


def test_a_planned_evader_waits_at_its_waypoint_and_then_runs():
    game = reference.scenario(reference.WALLED, [1e-3], dt=0.2)
    runner = Runner.between(game, 1, "random", "planned")
    runner.reset(0, [[19, 1]], [[6, 4]])
    runner.simulation.plan([[[[9, 4]]]], [[[60]]])
    runner.step(40)
    for _ in range(2):
        np.testing.assert_allclose(runner.snapshot().evaders[0, 0], [9, 4])
        runner.step(20)
    assert runner.run()["arrived"][0] == 1
