"""Any polygon is a goal, and a scenario may have several."""

import numpy as np
import pytest
import shapely
from shapely import affinity

import ra_gym
from ra_gym.geometry.offsets import is_convex
from ra_gym.sim.tables import precomputed

WEST, EAST = shapely.box(2, 9.6, 2.8, 10.4), shapely.box(17.2, 9.6, 18, 10.4)
ELL = shapely.Polygon([(9, 9), (10.5, 9), (10.5, 9.5), (9.5, 9.5), (9.5, 10.5), (9, 10.5)])
FIELD = ra_gym.load_scenario(
    {
        "version": 2,
        "arena": [[0, 0], [20, 0], [20, 20], [0, 20]],
        "obstacles": [[[8, 13], [12, 13], [12, 15], [8, 15]]],
        "goals": [WEST, EAST],
        "pursuers": {"count": 1, "speed": 1.5, "capture_radius": 0.45},
        "evaders": {"count": 1, "speed": 1},
        "dt": 0.1,
    }
)


def run(scenario, start, velocity, steps=60):
    """The last snapshot of an evader that runs one way, with the pursuer far off."""
    env = ra_gym.batch_env(1, scenario=scenario, control="all", autoreset_mode="same_step")
    env.reset(
        seed=0, options={"pursuers": [scenario.arena.free_space.exterior.coords[0]], "evaders": [start]}
    )
    for _ in range(steps):
        env.step({"pursuers": np.zeros((1, 1, 2)), "evaders": [[velocity]]})
        if env.snapshot().steps[0] == 0:
            return env.final_snapshot()[0]
    return env.snapshot()[0]


@pytest.mark.parametrize(
    ("start", "velocity", "goal", "x"), [((5, 10), (-1, 0), 0, 2.8), ((15, 10), (1, 0), 1, 17.2)]
)
def test_an_evader_arrives_at_any_goal(start, velocity, goal, x):
    end = run(FIELD, start, velocity)
    assert (end.goal_reached.tolist(), end.evaders[0, 0]) == ([goal], pytest.approx(x))


def test_the_notch_of_an_ell_is_no_part_of_it():
    end = run(FIELD.replace(goal=ELL), (12, 10), (-1, 0))
    assert (end.status[0], end.evaders[0, 0]) == ("arrived", pytest.approx(9.5))


@pytest.mark.parametrize("degrees", range(3, 90, 11))
def test_an_evader_that_slides_along_a_wall_arrives_where_that_cuts_a_goal(degrees):
    """It runs along an edge of the goal's free part, which rounding once let it miss."""
    shapes = shapely.GeometryCollection(
        [shapely.box(0, 0, 20, 20), shapely.box(9, 19.9, 9.3, 21), shapely.Point(7, 19.99)]
    )
    arena, goal, start = affinity.rotate(shapes, degrees, (0, 0)).geoms
    scenario, way = FIELD.replace(arena=arena, goal=goal), np.exp(1j * np.radians(degrees + 30))
    end = run(scenario, start.coords[0], (way.real, way.imag))
    assert end.status[0] == "arrived"
    assert shapely.Point(end.evaders[0]).distance(start) == pytest.approx(2, abs=0.001)


@pytest.mark.parametrize(
    ("goals", "sets"),
    [([WEST, EAST], [(0,), (1,)]), ([WEST, affinity.translate(WEST, 1.2)], [(0, 1)]), ([ELL], [(0,)])],
)
def test_goals_share_a_convex_set_only_if_no_beat_joins_them(goals, sets):
    scenario = FIELD.replace(goals=goals)
    shapes = precomputed(scenario).guard.shapes
    assert [each.goals for each in shapes] == sets
    for each in shapes:
        covered = scenario.arena.to_local(shapely.union_all([goals[goal] for goal in each.goals]))
        assert is_convex(each.shape, 1e-9)
        assert each.shape.buffer(each.margin + 1e-9).covers(covered)


def test_a_goal_round_a_wall_leaves_the_onsite_and_escape_certificates_and_one_warning():
    with pytest.warns(ra_gym.ProofWarning, match="the goal reaches .* beyond any convex set") as warnings:
        scenario = FIELD.replace(goal=shapely.box(7, 12, 13, 16))
        verdict = ra_gym.certify(scenario, [[2, 2]], [[[2.7, 2]], [[2, 6]], [[14, 14]]])
        ra_gym.batch_env(1, scenario=scenario).reset(seed=0)
    assert len(warnings) == 1
    assert (verdict.arrival_floor.tolist(), verdict.arrival_ceiling.tolist()) == ([0, 0, 1], [0, 1, 1])
    assert verdict.matching[0][0].mode == "onsite"


def test_a_scenario_with_several_goals_is_saved_whole(tmp_path):
    scenario = FIELD.replace(goals=[WEST, ELL.union(affinity.rotate(ELL, 180, (9.75, 9.75)))])
    scenario.save(tmp_path / "two.yaml")
    again = ra_gym.load_scenario(tmp_path / "two.yaml")
    assert (again, len(again.goals[1].interiors)) == (scenario, 1)
    assert again.goal.equals(shapely.union_all(again.goals))


def test_more_than_16_goals_are_refused():
    with pytest.raises(ra_gym.ScenarioError, match="there are 17, but a scenario has from 1 to 16"):
        FIELD.replace(goals=[shapely.box(x, 1, x + 0.5, 1.5) for x in range(17)])


@pytest.mark.parametrize("family", ["scatter", "maze"])
def test_the_generator_places_goals_apart_and_leaves_the_map_as_it_was(family):
    scenario = ra_gym.generate_scenario(family, 1, goals=2, goal_gap=10)
    assert scenario.arena.free_space.equals(ra_gym.generate_scenario(family, 1).arena.free_space)
    assert scenario.arena.free_space.covers(scenario.goal)
    assert scenario.goals[0].centroid.distance(scenario.goals[1].centroid) >= 10
    assert shapely.area(scenario.goals) == pytest.approx([0.64, 0.64])


def test_near_goals_has_the_shortest_path_to_each_goal_and_the_nearest_first():
    env = ra_gym.batch_env(1, scenario=FIELD, observation=["near_goals"], slots=3)
    observations, _ = env.reset(seed=0, options={"pursuers": [[1, 1]], "evaders": [[14, 10]]})
    rows = observations["evaders"][0, 0].reshape(3, -1)
    assert rows[:, :3] == pytest.approx(np.array([[1, 1, 0], [1, -1, 0], [0, 0, 0]]), abs=1e-6)
    assert 0 < rows[0, 3] < rows[1, 3]
