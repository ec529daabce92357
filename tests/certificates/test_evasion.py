import itertools
import math

import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.envs.runner import Runner
from ra_gym.sim.sides import SideConfig
from ra_gym.teams.table import TEAMS
from tests.certificates import reference


def spare_length(game, plain, pursuers, path):
    """How much further than it can run each pursuer is from capturing at the path's end."""
    steps = reference.steps_along(path, game.dt)
    lengths, _ = plain.paths(path[-1], pursuers)
    return (lengths - game.capture_radii - np.maximum(game.pursuer_speeds, 1) * game.dt * steps).min()


def arrivals_walking(game, start, path, team):
    """Follow a path with float32 actions, in the steps that its certificate counts, and no more."""
    runner = Runner.between(game, 1, team, SideConfig())
    runner.reset(0, start.pursuers, start.evaders)
    for a, b in itertools.pairwise(path):
        for _ in range(reference.steps_along([a, b], game.dt)):
            way = b - runner.snapshot().evaders[0, 0]
            runner.simulation.actions["evaders"][0] = np.float32(way / max(game.dt, math.hypot(*way)))
            runner.step()
    return runner.report["arrived"][0]


@pytest.fixture(scope="module", params=[(1.5,), (0.7, 1.2)])
def verdicts(request):
    game = reference.scenario(reference.WALLED, request.param)
    starts = reference.uniform_starts(game, 70)
    return game, [(start, ra_gym.certify(game, start.pursuers, start.evaders)) for start in starts]


def test_escapes_are_certified_exactly_when_the_plain_race_is_won(verdicts):
    game, judged = verdicts
    plain = reference.PlainMap(game)
    vertices = np.array(game.goal.exterior.coords[:-1])
    for start, verdict in judged:
        assert verdict.arrival_floor == len(verdict.escapes) <= verdict.arrival_ceiling
        if verdict.escapes:
            path = np.vstack([start.evaders[0], verdict.escapes[0]])
            assert plain.space.covers(shapely.LineString(path))
            assert game.goal.intersects(shapely.Point(path[-1]))
            assert spare_length(game, plain, start.pursuers, path) > 0
        else:
            _, paths = plain.paths(start.evaders[0], vertices)
            assert all(spare_length(game, plain, start.pursuers, np.array(path)) < 1e-3 for path in paths)
    assert 8 <= sum(verdict.arrival_floor for _, verdict in judged) <= len(judged) - 8


@pytest.mark.parametrize("team", TEAMS["pursuers"])
def test_an_escape_walked_with_float32_actions_arrives(verdicts, team):
    game, judged = verdicts
    for start, verdict in [entry for entry in judged if entry[1].escapes][:8]:
        assert arrivals_walking(game, start, np.vstack([start.evaders[0], verdict.escapes[0]]), team) == 1


def test_an_escape_must_fit_in_the_steps_left():
    layout = {"arena": reference.SQUARE, "goal": [[9, 9], [12, 9], [12, 12], [9, 12]]}
    for max_steps, floor in ((10, 0), (11, 1)):
        game = reference.scenario(layout, max_steps=max_steps)
        assert ra_gym.certify(game, [[1, 19]], [[10, 7.95]]).arrival_floor == floor
