"""The true map, the pursuers' space and the evaders' can all differ within one game."""

import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.goal_tables import space_with_goals
from ra_gym.geometry.precompute import precompute_terrain
from ra_gym.sim import tables

ARENA = shapely.box(0, 0, 20, 20).difference(shapely.box(9, 4, 11, 16))
# Each side has a wall of its own, which the other walks through and everybody sees through.
SPACES = {
    "pursuers": ARENA.difference(shapely.box(8, 12, 8.5, 20)),
    "evaders": ARENA.difference(shapely.box(13, 7, 14, 13)),
}


@pytest.fixture
def scenario(monkeypatch):
    def three_spaces(scenario):
        terrains = [precompute_terrain(space, scenario.arena.epsilon) for space in (ARENA, *SPACES.values())]
        goal, middle = Outline.of(scenario.goal), scenario.goal.centroid.coords[0]
        return [space_with_goals(terrain, [(0, goal)], [middle], False) for terrain in terrains]

    monkeypatch.setattr(tables, "spaces_of", three_spaces)
    return ra_gym.load_scenario("duel").replace(arena=ARENA, goal=shapely.box(16, 9, 18, 11))


def walks(scenario, pursuer, evader, **teams):
    env = ra_gym.batch_env(1, scenario=scenario, autoreset_mode="disabled", frame="path", **teams)
    env.reset(seed=0, options={"pursuers": [pursuer], "evaders": [evader]})
    games = [env.snapshot()[0]]
    while games[-1].active[0]:
        env.step({"evaders": [[[1, 0]]]})
        games.append(env.snapshot()[0])
    return {side: shapely.LineString([getattr(game, side)[0] for game in games]) for side in SPACES}


@pytest.mark.parametrize("opponent", ["mocg", "chase", "hunter"])
def test_each_side_keeps_to_its_own_space(scenario, opponent):
    ways = walks(scenario, [1, 17], [12, 10.5], opponent=opponent)
    assert all(SPACES[side].buffer(1e-6).covers(way) for side, way in ways.items())
    assert ways["evaders"].length == pytest.approx(np.hypot(1, 2.5) + 1 + np.hypot(2, 2), abs=0.2)
    assert ways["pursuers"].length > 8


def test_capture_sees_through_a_wall_that_the_true_map_lacks(scenario):
    wide = scenario.replace(capture_radii=1.5)
    assert ra_gym.certify(wide, [[14.1, 10]], [[12.9, 10]]).defeated_bound == 1


def test_an_escape_must_outrun_the_pursuer_in_the_true_map(scenario):
    """Round its own wall the pursuer would be late, but straight through it is not."""
    evader, through_its_wall = [[19, 19.5]], [[7.5, 18]]
    assert ra_gym.certify(scenario, through_its_wall, evader).arrival_floor == 0
    assert ra_gym.certify(scenario, [[1, 19]], evader).arrival_floor == 1
