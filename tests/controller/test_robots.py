"""The controller with bodies, noisy and missing reports, and intruders that come and go."""

import copy

import numpy as np
import pytest

import ra_gym
from examples import robots

YARD = ra_gym.load_scenario(
    {
        "version": 2,
        "arena": [[0, 0], [30, 0], [30, 20], [0, 20]],
        "obstacles": [[[5, 5], [5.01, 5], [5.01, 11], [5, 11]]],
        "goal": [[12, 9], [14, 9], [14, 11], [12, 11]],
        "pursuers": {
            "count": 2,
            "speed": 1.5,
            "capture_radius": 1.4,
            "body_radius": 0.15,
            "max_acceleration": 6,
        },
        "evaders": {"count": 2, "speed": 1},
        "dt": 0.1,
    }
)
GUARDS, FAR, NOWHERE = [[13, 12], [13, 8]], [[2, 18], [25, 18]], [np.nan, np.nan]
NOISY = {"tracking_error": 0.1, "sensor_error": 0.04, "missed_reports": 2}


def begun(pursuers=GUARDS, evaders=FAR, **keywords):
    controller = ra_gym.Controller(YARD, **NOISY | keywords)
    return controller, controller.act(pursuers, evaders)


def test_the_budget_adds_up_and_a_scenario_with_no_room_is_refused_with_it():
    budget = ra_gym.Controller(YARD, **NOISY).budget
    assert (budget.lags[0], budget.sensing, budget.left[0], budget.clearance) == pytest.approx(
        (0.3, 0.48, 0.52, 0.48)
    )
    assert "0.070  is to spare" in str(budget)
    with pytest.raises(
        ra_gym.ScenarioError, match=r"(?s)0\.580  sensor_error.*0\.030  is lacking.*radius of 1\.43 or"
    ):
        ra_gym.Controller(YARD, **NOISY | {"missed_reports": 3})


def test_certify_says_what_a_first_call_would_and_changes_no_game():
    controller, orders = begun()
    starts, untouched = [FAR, [[11.5, 10], [25, 18]], [[2, 18], [2, 19]]], copy.copy(controller)
    verdict = controller.certify([[20, 10], [21, 12]], starts)
    assert verdict.arrival_ceiling.tolist() == [
        begun([[20, 10], [21, 12]], each)[1].arrival_ceiling for each in starts
    ]
    assert len(set(verdict.arrival_ceiling)) > 1
    assert np.array_equal(*(each.act(orders.setpoints, FAR).setpoints for each in (controller, untouched)))
    for pursuers, evaders in ([[GUARDS] * 2, starts], [GUARDS, np.empty((0, 2, 2))]):
        with pytest.raises(ValueError, match="as many for each team"):
            controller.certify(pursuers, evaders)


def test_reports_that_swing_through_a_thin_wall_keep_it_on_track():
    controller, orders = begun(evaders=[[5, 5.5], FAR[1]])
    for step in range(1, 30):
        orders = controller.act(orders.setpoints, [[5 + 0.04 * (-1) ** step, 5.5 + 0.1 * step], FAR[1]])
        assert orders.on_track, orders.reason


def test_one_miss_too_many_frees_that_evader_until_it_is_reported_again():
    controller, orders = begun()
    seen = []
    for report in [NOWHERE] * 4 + [FAR[0]]:
        orders = controller.act(orders.setpoints, [report, FAR[1]])
        seen.append((orders.on_track, orders.twins.held.tolist(), orders.active.all()))
    held, half = [True, True], [False, True]
    assert seen == [(True, held, True)] * 2 + [(False, half, True), (True, half, True), (True, held, True)]


def test_a_report_that_leaps_is_off_track_and_the_robots_do_not_jolt():
    controller, orders = begun()
    for _ in range(10):
        orders = controller.act(orders.setpoints, FAR)
    after = controller.act(orders.setpoints, [[2, 2], FAR[1]])
    assert "evader 0 is further from its twin" in after.reason
    assert np.linalg.norm(orders.velocities, axis=1).min() > 1
    assert np.linalg.norm(after.velocities - orders.velocities, axis=1).max() <= 6 * YARD.dt + 1e-9


@pytest.mark.parametrize("team", ["mocg", "rematcher", "hunter"])
@pytest.mark.parametrize("build", [{"body_radius": 0.1}, {"max_acceleration": 10}, {}], ids=str)
def test_no_leap_of_a_report_makes_a_robot_or_its_twin_too_fast(team, build):
    """Both robots can capture onsite, so the spare one copies its evader's sideways moves."""
    open_ground = {
        "version": 2,
        "arena": [[0, 0], [40, 0], [40, 40], [0, 40]],
        "goal": [[36, 36], [38, 36], [38, 38], [36, 38]],
        "pursuers": {"count": 2, "speed": 2, "capture_radius": 1, **build},
        "evaders": {"count": 1, "speed": 1},
        "dt": 0.1,
    }
    controller, rng = ra_gym.Controller(open_ground, team), np.random.default_rng(0)
    for _ in range(10):
        controller.reset()
        orders = controller.act([[12, 10], [10, 12.5]], [[10, 10]])
        for report in [(10, 10), *rng.uniform(6, 14, (2, 2)).repeat(3, axis=0)]:
            orders = controller.act(orders.setpoints, [report])
            assert np.linalg.norm(orders.velocities, axis=1).max() <= 2 + 1e-9
            gaps = np.linalg.norm(orders.twins.pursuers - orders.setpoints, axis=1)
            assert (gaps <= controller.budget.lags + 0.2 + 1e-9).all()


@pytest.mark.parametrize("half", [[1, np.nan], [np.nan, 1]])
def test_half_a_report_is_no_report(half):
    controller = ra_gym.Controller("default", standing_guard=True)
    robots, reports = [[9, 13], [11, 7]], [half, NOWHERE, NOWHERE]
    orders = controller.act(robots, reports)
    assert not orders.active.any()
    assert np.isfinite(orders.setpoints).all()
    assert controller.certify(robots, reports).arrival_ceiling == 0


def test_a_robot_that_strayed_holds_nobody_until_it_is_back():
    controller, orders = begun()
    orders = controller.act(np.add(orders.setpoints, [[0.5, 0], [0, 0]]), FAR)
    assert (orders.on_track, orders.defeated_bound, orders.velocities[0].tolist()) == (False, 1, [0, 0])
    orders = controller.act(orders.setpoints, FAR)
    assert (orders.on_track, orders.defeated_bound) == (True, 2)


def test_a_robot_by_a_wall_first_walks_clear_of_it():
    controller, orders = begun([[0.15, 10], [13, 8]], [[29, 19], [25, 18]])
    bounds = [orders.defeated_bound]
    for _ in range(5):
        orders = controller.act(orders.setpoints, [[29, 19], [25, 18]])
        assert orders.on_track
        bounds.append(orders.defeated_bound)
    assert (bounds[0], bounds[-1]) == (1, 2)


def test_an_evader_behind_a_wall_is_not_dropped_as_captured():
    wide = ra_gym.Controller(YARD.replace(capture_radii=2.4, dt=0.1), **NOISY)
    assert wide.act([[5.6, 8], [8, 18]], [[4.9, 8], [7.3, 18]]).active.tolist() == [True, False]


def test_on_standing_guard_a_newcomer_raises_the_ceiling_unless_it_is_held():
    controller, orders = begun([[20, 10], [29, 1]], [NOWHERE] * 2, standing_guard=True)
    ceilings = [orders.arrival_ceiling]
    for reports, active in (
        ([FAR[1], NOWHERE], [1, 0]),
        ([FAR[1], [10, 10]], [1, 1]),
        ([FAR[1], NOWHERE], [1, 0]),
        ([FAR[1], [10, 9]], [1, 1]),
    ):
        orders = controller.act(orders.setpoints, reports, active)
        assert orders.on_track, orders.reason
        ceilings.append(orders.arrival_ceiling)
    assert ceilings == [0, 0, 1, 1, 2]


def test_robots_that_are_sent_through_each_other_are_kept_apart():
    controller = ra_gym.Controller(YARD, tracking_error=0.1, standing_guard=True)
    robots = np.array([[18.0, 3], [22, 3]])
    for _ in range(50):
        orders = controller.act(robots, [NOWHERE] * 2, proposed=[[1, 0], [-1, 0]])
        robots = orders.setpoints
        assert (np.linalg.norm(robots[0] - robots[1]) >= 0.5, orders.conflicts) == (True, ())
    assert robots[0, 0] > robots[1, 0]
    assert begun([[18, 3], [18.3, 3]])[1].conflicts == ((0, 1),)


@pytest.mark.parametrize("keywords", [{}, NOISY])
def test_an_arrival_stays_counted(keywords):
    controller = ra_gym.Controller(YARD, **keywords)
    orders = controller.act([[28, 1], [28, 3]], [[11.99, 10], FAR[0]])
    for report, is_active in (([12.09, 10], True), (NOWHERE, False), (FAR[1], True)):
        orders = controller.act(orders.setpoints, [report, FAR[0]], [is_active, True])
        assert orders.twins.arrived == 1 <= orders.arrival_ceiling


def test_a_proposal_lasts_one_step():
    proposing, plain = (ra_gym.Controller("default", "ppo-pursuers-0") for _ in range(2))
    start, evaders = np.array([[1.0, 1], [19, 19]]), [[1, 19], [19, 1], [2, 19]]
    still = proposing.act(start, evaders, proposed=np.zeros((2, 2)))
    assert np.array_equal(still.setpoints, start)
    assert proposing.act(start, evaders).setpoints == pytest.approx(
        plain.act(start, evaders).setpoints, abs=0.01
    )


@pytest.mark.slow
def test_the_examples_robots_stop_what_was_proved_and_touch_no_wall():
    allowances = {"sensor_error": robots.SENSOR_ERROR, "missed_reports": robots.MISSED_REPORTS}
    tally = robots.campaign(
        ra_gym.Controller(robots.WAREHOUSE, "mocg", robots.TRACKING_ERROR, **allowances), 3, 1
    )
    assert (tally.certified, tally.lost, tally.touched, tally.off_track) == (3, 0, 0, 0)
    assert 0.01 < tally.worst_error < robots.TRACKING_ERROR
