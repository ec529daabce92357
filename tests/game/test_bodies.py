"""Bodies keep off walls, and a pursuer with inertia stands at the mean of its twin's last positions."""

import gymnasium as gym
import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.policies.scripts import BUILT_IN

# Twins keep 0.3 from walls, so only evaders fit through the door at (5, 10), which is 0.5 wide.
HALL = ra_gym.load_scenario(
    {
        "version": 2,
        "arena": [[0, 0], [20, 0], [20, 20], [0, 20]],
        "obstacles": [
            [[5, 0], [5.01, 0], [5.01, 9.75], [5, 9.75]],
            [[5, 10.25], [5.01, 10.25], [5.01, 17], [5, 17]],
        ],
        "goal": [[12, 9], [14, 9], [14, 11], [12, 11]],
        "pursuers": {
            "count": 2,
            "speed": 1.5,
            "capture_radius": 0.75,
            "body_radius": 0.1,
            "max_acceleration": 6,
        },
        "evaders": {"count": 2, "speed": 1, "body_radius": 0.15},
        "dt": 0.1,
    }
)
TRAIL, LAG = 5, 0.3


def moments(scenario, steps, **keywords):
    """Every player that is ours keeps a random velocity for four steps."""
    env, rng = ra_gym.batch_env(24, scenario=scenario, starts="uniform", **keywords), np.random.default_rng(0)
    env.reset(seed=0)
    found = [env.snapshot()]
    for step in range(steps):
        if step % 4 == 0:
            actions = {side: rng.uniform(-2, 2, (24, 2, 2)) for side in env.sides}
        env.step(actions)
        found.append(env.snapshot())
    is_first_game = np.all([each.steps == step for step, each in enumerate(found)], axis=0)
    assert is_first_game.sum() > 5
    return [each[is_first_game] for each in found]


def gaps_to_walls(points):
    return shapely.distance(HALL.arena.free_space.boundary, shapely.points(points))


@pytest.mark.parametrize("team", [None, *BUILT_IN["pursuers"]])
def test_a_body_is_the_mean_of_its_twin_and_keeps_its_limits(team):
    played = moments(HALL, 30, **({"control": "evaders", "opponent": team} if team else {"control": "all"}))
    bodies, twins, evaders = (
        np.array([getattr(each, name) for each in played]) for name in ("pursuers", "twins", "evaders")
    )
    padded = np.concatenate([[twins[0]] * (TRAIL - 1), twins])
    assert bodies == pytest.approx(np.mean([padded[age:][: len(twins)] for age in range(TRAIL)], axis=0))
    velocities = np.diff(bodies, axis=0, prepend=bodies[:1]) / HALL.dt
    assert np.array([each.pursuer_velocities for each in played]) == pytest.approx(velocities)
    assert np.linalg.norm(np.diff(velocities, axis=0), axis=-1).max() <= 6 * HALL.dt + 1e-9
    assert gaps_to_walls(twins).min() >= LAG
    assert gaps_to_walls(bodies).min() >= 0.1
    assert 0.9 * 0.15 <= gaps_to_walls(evaders).min() <= 0.15 + 1e-9


def test_a_doorway_can_be_open_to_evaders_and_closed_to_twins():
    env = ra_gym.batch_env(1, scenario=HALL, control="all")
    env.reset(seed=0, options={"pursuers": [[7, 10], [19, 19]], "evaders": [[3, 1], [3, 19]]})
    for _ in range(30):
        env.step({"pursuers": [[[-1, 0], [0, 0]]], "evaders": np.zeros((1, 2, 2))})
    assert env.snapshot().twins[0, 0, 0] == pytest.approx(5.01 + LAG)
    env.reset(options={"pursuers": [[19, 1], [19, 19]], "evaders": [[4, 10], [3, 19]]})
    for _ in range(30):
        env.step({"pursuers": np.zeros((1, 2, 2)), "evaders": [[[1, 0], [0, 0]]]})
    assert env.snapshot().evaders[0, 0] == pytest.approx([7, 10])


def test_a_capture_is_judged_from_the_body():
    env = ra_gym.batch_env(1, scenario=HALL, control="all")
    env.reset(seed=0, options={"pursuers": [[8, 3], [19, 19]], "evaders": [[10, 3], [3, 19]]})
    while env.snapshot().active[0, 0]:
        env.step({"pursuers": [[[1, 0], [0, 0]]], "evaders": np.zeros((1, 2, 2))})
    game = env.snapshot()[0]
    assert (game.pursuers[0, 0], game.twins[0, 0]) == pytest.approx((9.35, 9.65))


def test_certificates_judge_the_twin_with_the_radius_less_the_lag():
    points = HALL.replace(
        pursuers={"body_radius": None, "max_acceleration": None, "capture_radius": 0.75 - LAG},
        evaders={"body_radius": None},
    )
    pursuers, evaders = np.random.default_rng(0).uniform((9, 5), (17, 15), (2, 400, 2, 2))
    is_apart = np.linalg.norm(pursuers[:, :, None] - evaders[:, None], axis=-1).min(axis=(1, 2)) > 0.75
    is_fair = is_apart & ~shapely.intersects_xy(HALL.goal, *evaders.T).any(axis=0)
    ours, theirs = (ra_gym.certify(each, pursuers[is_fair], evaders[is_fair]) for each in (HALL, points))
    assert ours.arrival_ceiling.tolist() == theirs.arrival_ceiling.tolist()
    assert set(ours.arrival_ceiling) == {0, 1, 2}


@pytest.mark.parametrize(("side", "place"), [("pursuers", [5.2, 3]), ("evaders", [5.1, 3])])
def test_a_start_that_is_too_near_a_wall_is_refused(side, place):
    starts = {"pursuers": [[8, 3], [9, 3]], "evaders": [[1, 1], [2, 2]]} | {side: [place, [8, 8]]}
    with pytest.raises(ra_gym.ScenarioError, match=f"too near a wall.*the {side} keep"):
        ra_gym.certify(HALL, **starts)


def test_a_snapshot_holds_the_trail():
    env, action = gym.make("ReachAvoidPolygon-v0", scenario=HALL).unwrapped, np.zeros(4, np.float32)
    env.reset(seed=1)
    env.step(action)
    saved, ends = env.snapshot(), []
    for _ in range(2):
        env.restore(saved)
        for _ in range(3):
            env.step(action)
        ends.append(env.snapshot().pursuers)
    assert np.array_equal(*ends)


def test_a_scenario_with_no_dt_takes_one_that_fits_and_the_advice_for_another_works():
    assert HALL.replace(dt=None, capture_radii=0.6)._spaces.budget.fits
    with pytest.raises(ra_gym.ScenarioError, match="is lacking") as refusal:
        HALL.replace(dt=0.1, capture_radii=0.6)
    HALL.replace(
        dt=float(str(refusal.value).partition("replace(dt=")[2].partition(")")[0]), capture_radii=0.6
    )
