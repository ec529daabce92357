import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
import shapely

import ra_gym
from examples import robots
from ra_gym.policies.scripts import BUILT_IN
from ra_gym.policies.set_features import FeatureReader
from ra_gym.policies.set_network import SetPolicy
from ra_gym.sim.blocks import SENSORS
from tests.envs.forms import Stalker

# The wall's top corners are (5, 11) and (5.04, 11), and the room behind x = 28 has no door.
YARD = ra_gym.load_scenario(
    {
        "version": 1,
        "arena": [[0, 0], [30, 0], [30, 20], [0, 20]],
        "obstacles": [
            [[5, 5], [5.04, 5], [5.04, 11], [5, 11]],
            [[20, 2], [24, 2], [24, 6], [20, 6]],
            [[27, 0], [28, 0], [28, 20], [27, 20]],
        ],
        "goal": [[12, 9], [14, 9], [14, 11], [12, 11]],
        "pursuers": {"count": 1, "speed": 1.5, "capture_radius": 0.55},
        "evaders": {"count": 2, "speed": 1},
        "dt": 0.1,
    }
)
GUARD, FAR = [[13, 12]], [[2, 18], [25, 18]]


def begun(pursuers=GUARD, evaders=FAR, **keywords):
    controller = ra_gym.Controller(YARD, **{"tracking_error": 0.1, **keywords})
    return controller, controller.act(pursuers, evaders)


def assert_same(ours, theirs):
    assert np.array_equal(ours.setpoints, theirs.setpoints)
    assert (ours.on_track, ours.defeated_bound, ours.assignments) == (
        theirs.on_track,
        theirs.defeated_bound,
        theirs.assignments,
    )


class Swaying:
    """A callable with a memory, which reads its observation."""

    observation, frame, action_repeat = "sensors", "path", 3

    def reset(self):
        self.calls = 0

    def __call__(self, observation):
        self.calls += 1
        return np.sin(self.calls + observation.reshape(2, 2, -1).sum(axis=-1)).ravel()


def set_network():
    reader, random = FeatureReader(SENSORS, "pursuers", 6), np.random.default_rng(0)
    own, row = reader.widths()
    shapes = {"actor": (2, own + 8), **dict.fromkeys(reader.sets, (4, row))}
    stacks = {name: [(random.normal(0, 0.1, shape), np.zeros(shape[0]))] for name, shape in shapes.items()}
    header = {"num_pursuers": None, "num_evaders": None, "frame": "path", "action_repeat": 4}
    return SetPolicy(stacks, side="pursuers", observation=SENSORS, **header)


@pytest.mark.parametrize("team", [*BUILT_IN["pursuers"], "ppo-pursuers-0", set_network, Stalker, Swaying])
def test_the_twins_play_the_environments_game_with_the_smaller_radius(team):
    make = team if callable(team) else lambda: team
    imagined = ra_gym.load_scenario("default").replace(capture_radii=0.5)
    env = gym.make("ReachAvoidPolygon-v0", scenario=imagined, opponent=make(), shield=True).unwrapped
    controller = ra_gym.Controller(imagined.replace(capture_radii=0.75), make(), tracking_error=0.25)
    for seed in range(2):
        env.reset(seed=seed)
        controller.reset(seed)
        game = env.snapshot()
        while game.active.any() and game.steps < 60:
            orders = controller.act(game.pursuers, game.evaders, game.active)
            assert (orders.on_track, orders.arrival_ceiling) == (True, game.arrival_ceiling)
            env.step(0.6 * np.sign(10 - game.evaders).reshape(env.action_space.shape))
            game = env.snapshot()
            assert orders.setpoints == pytest.approx(game.pursuers, abs=1e-9)
            assert orders.velocities == pytest.approx(game.pursuer_velocities, abs=1e-9)
            assert orders.overridden.tolist() == game.overridden.tolist()


@pytest.mark.parametrize(("certificates", "tells"), [("basic", True), ("tight", False)])
def test_robots_that_flee_and_err_away_from_the_evaders_keep_the_ceiling(certificates, tells):
    """The evaders run without a stop at corners, and only the robots' own positions decide a capture."""
    scenario = ra_gym.load_scenario("default").replace(capture_radii=0.65, certificates=certificates)
    controller, rng = ra_gym.Controller(scenario, tracking_error=0.2), np.random.default_rng(0)
    starts = ra_gym.batch_env(25, scenario=scenario, starts="uniform")
    starts.reset(seed=0)
    overrides = stopped = 0
    for start in starts.snapshot():
        controller.reset()
        runners = [robots.Runner(scenario, evader, 1, rng) for evader in start.evaders]
        orders, active, arrivals, now = controller.act(start.pursuers, start.evaders), np.ones(3, bool), 0, 0
        ceiling = orders.arrival_ceiling
        while active.any():
            now += scenario.dt
            evaders = np.array([runner.position(now) for runner in runners])
            for index in np.flatnonzero(active):
                early = max(now - runners[index].arrival_time, 0)
                gaps = np.linalg.norm(orders.setpoints - orders.velocities * early - evaders[index], axis=1)
                is_caught = gaps.min() + 0.2 <= 0.65  # wherever within the allowance the robot is
                active[index] = not is_caught and now < runners[index].arrival_time
                arrivals += not (is_caught or active[index])
            away = orders.setpoints - 10
            measured = orders.setpoints + 0.2 * away / np.linalg.norm(away, axis=1, keepdims=True)
            bound = orders.defeated_bound
            orders = controller.act(
                measured, evaders, active if tells else None, proposed=away if rng.random() < 0.9 else None
            )
            assert (orders.on_track, orders.arrival_ceiling) == (True, ceiling), orders.reason
            assert bound <= orders.defeated_bound <= 3 - arrivals
            overrides += orders.overridden.sum()
        stopped += 3 - ceiling
    assert min(overrides, stopped) > 20


@pytest.mark.parametrize("certificates", ["basic", "tight"])
def test_the_first_call_certifies_as_certify_does(certificates):
    scenario = ra_gym.generate_scenario("rooms", 1, certificates=certificates)
    starts = ra_gym.batch_env(40, scenario=scenario, starts="uniform")
    starts.reset(seed=0)
    controller = ra_gym.Controller(scenario)
    for start in starts.snapshot():
        controller.reset()
        orders = controller.act(start.pursuers, start.evaders)
        assert (orders.arrival_ceiling, orders.assignments) == (start.arrival_ceiling, start.assignments)


def test_a_robot_that_strays_ends_the_proof_and_its_twin_starts_from_it():
    controller, first = begun()
    near = controller.act(np.add(first.setpoints, [0.099, 0]), FAR)
    assert (near.on_track, near.reason, near.arrival_ceiling) == (True, None, 1)
    assert np.array_equal(near.twins.pursuers, first.setpoints)
    strayed = controller.act(np.add(near.setpoints, [0.101, 0]), FAR)
    assert not strayed.on_track
    assert "pursuer 0 is 0.101 from its set-point" in strayed.reason
    assert np.array_equal(strayed.twins.pursuers, np.add(near.setpoints, [0.101, 0]))
    assert controller.act(strayed.setpoints, FAR).on_track
    assert controller.act([[26, 1]], [[11, 10], [13, 12]]).arrival_ceiling == 2


@pytest.mark.parametrize(
    ("start", "end", "is_legal"),
    [
        ((2, 18), (2.1, 18), True),
        ((2, 18), np.float32([2.06, 18.08]), True),
        ((2, 18), (2.1001, 18), False),
        ((5, 10.98), (5.04, 10.97), True),  # round the wall's end
        ((5, 10.96), (5.04, 10.97), False),  # The way round is too long.
    ],
)
def test_an_evader_may_go_as_far_as_a_step_along_any_path(start, end, is_legal):
    controller, orders = begun(evaders=[start, FAR[1]])
    orders = controller.act(orders.setpoints, [end, FAR[1]])
    assert orders.on_track == is_legal
    assert is_legal or "evader 0 has moved further" in orders.reason
    assert orders.twins.evaders[0] == pytest.approx(end, abs=1e-6)


def test_forgiven_rounding_does_not_add_up():
    controller, orders = begun()
    on_track = []
    for step in range(1, 5):
        orders = controller.act(orders.setpoints, [(2 + step * 0.1000005, 18), FAR[1]])
        on_track.append(orders.on_track)
    assert on_track == [True, True, False, True]


def test_an_evader_that_is_gone_counts_as_stopped_only_if_it_cannot_have_arrived():
    controller, orders = begun([[26, 19]], [[11.95, 10], [11, 10]])
    orders = controller.act(orders.setpoints, np.full((2, 2), np.nan), active=[False, False])
    assert (orders.on_track, orders.defeated_bound) == (True, 1)
    assert orders.twins.status.tolist() == ["arrived", "captured"]


def test_an_evader_that_leaps_into_the_goal_has_arrived():
    for active in (None, [False, True], [True, True]):
        controller, orders = begun()
        orders = controller.act(orders.setpoints, [(13, 10), FAR[1]], active)
        assert (orders.on_track, orders.arrival_ceiling, orders.twins.arrived) == (False, 1, 1)
        assert controller.act(orders.setpoints, [(13, 10), FAR[1]], active).on_track


def test_an_evader_that_comes_back_is_played_against_again():
    controller = ra_gym.Controller(YARD)
    orders = controller.act(GUARD, FAR, active=[1, 0])
    assert (orders.on_track, orders.arrival_ceiling, orders.active.tolist()) == (True, 0, [True, False])
    orders = controller.act(orders.setpoints, FAR, active=[1, 1])
    assert (orders.on_track, orders.arrival_ceiling, orders.active.tolist()) == (False, 1, [True, True])


def test_a_capture_that_the_user_denies_ends_the_proof_and_the_chase_goes_on():
    evaders = [[13, 12.5], FAR[1]]
    controller, orders = begun(evaders=evaders)
    trusting = copy.deepcopy(controller).act(orders.setpoints, evaders)
    assert (trusting.on_track, trusting.active.tolist()) == (True, [False, True])
    for _ in range(2):
        orders = controller.act(orders.setpoints, evaders, active=[True, True])
        assert "evader 0 was captured by a twin" in orders.reason
        assert orders.assignments[0].evader == 0


def test_a_capture_at_the_instant_of_the_touch_counts():
    """The evader ends the step inside the goal, and is outside the twin's radius until it has touched it."""
    controller, orders = begun([[12, 9.5]], [[11.95, 10], FAR[1]])
    assert orders.twins.held[0]
    orders = controller.act(orders.setpoints, [[12.05, 10], FAR[1]])
    assert (orders.on_track, orders.twins.status[0]) == (True, "captured")
    assert orders.twins.evaders[0] == pytest.approx((12, 10))


def test_a_report_just_inside_a_wall_is_taken_at_its_nearest_free_point():
    _, orders = begun([[20.2, 4]], [[22, 5.9], [-0.01, 3]])
    assert orders.twins.pursuers.tolist() == [[20, 4]]
    assert orders.twins.evaders.tolist() == [[22, 6], [0, 3]]


def test_a_map_far_from_the_origin_gives_the_same_orders():
    shift = np.array([5e5, 6e6])
    arena, goal = shapely.transform([YARD.arena.outline, YARD.goal], lambda points: points + shift)
    controller = ra_gym.Controller(YARD.replace(arena=arena, goal=goal), tracking_error=0.1)
    orders = controller.act(GUARD + shift, FAR + shift)
    assert orders.setpoints - shift == pytest.approx(begun()[1].setpoints, abs=1e-6)
    assert controller.act(orders.setpoints, FAR + shift + [0.1, 0]).on_track


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pursuers": [[np.nan, 1]]}, r"pursuers must be finite, but has nan at \[0, 0\]"),
        ({"pursuers": GUARD * 2}, r"pursuers must have shape \(1, 2\)"),
        ({"pursuers": "here"}, "pursuers must be an array of numbers"),
        ({"pursuers": [[22, 4]]}, r"pursuers\[0\]: \[22, 4\] lies inside a wall"),
        ({"pursuers": [[1e30, 4]]}, "outside the arena"),
        ({"evaders": [[1, 1], [np.inf, 1]]}, r"evaders must be finite, but has inf at \[1, 0\]"),
        ({"evaders": [[1, 1]]}, r"evaders must have shape \(2, 2\)"),
        ({"evaders": [[1, 1], [29, 1]]}, r"evaders\[1\]: .* walled off"),
        ({"active": [True]}, r"active must have shape \(2,\)"),
        ({"active": [1, 2]}, "active must be True or False"),
        ({"proposed": [[np.nan, 0]]}, "proposed must be finite"),
        ({"proposed": [1, 0]}, "proposed must have shape"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(change, message):
    controller, orders = begun(team="random")
    untouched = pickle.loads(pickle.dumps(controller))
    with pytest.raises(ValueError, match=message):
        controller.act(**{"pursuers": orders.setpoints, "evaders": FAR, **change})
    assert_same(controller.act(orders.setpoints, FAR), untouched.act(orders.setpoints, FAR))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"tracking_error": -0.1}, "at least 0"),
        ({"tracking_error": np.nan}, "finite"),
        ({"tracking_error": "0.1"}, "finite number"),
        ({"tracking_error": 0.55}, "leaves too little of the capture radius"),
        ({"tracking_error": 0.19}, r"scenario.replace\(dt=0.08\)"),
        ({"team": "huntr"}, "Did you mean 'hunter'"),
        ({"team": "decoy"}, "plays the evaders"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_wrong_setting_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        ra_gym.Controller(YARD, **keywords)


def test_a_team_that_fails_is_named_and_changes_nothing():
    moves = [[1, 0], [0, 1], [np.nan, 0], [1, 1]]
    failing, sound = (
        begun(team=lambda observation, left=left: left.pop(0))[0] for left in (moves, moves[:2] + moves[3:])
    )
    robots, _ = (controller.act([[13.15, 12]], FAR).setpoints for controller in (failing, sound))
    with pytest.raises(ValueError, match=r"pursuers' policy failed.*NaN"):
        failing.act(robots, FAR)
    ours, theirs = failing.act(robots, FAR), sound.act(robots, FAR)
    assert_same(ours, theirs)
    assert ours.on_track and ours.twins.steps == 2


def test_a_team_in_python_keeps_its_rhythm_while_proposals_drive():
    team, scenario = Swaying(), ra_gym.load_scenario("default")
    controller, robots = ra_gym.Controller(scenario, team), np.array([[1.0, 1], [19, 19]])
    for _ in range(7):
        orders = controller.act(robots, [[1, 19], [19, 1], [2, 19]], proposed=np.zeros((2, 2)))
        assert np.array_equal(orders.setpoints[~orders.overridden], robots[~orders.overridden])
        robots = orders.setpoints
    assert team.calls == 3


def test_limits_on_sight_and_motion_change_no_order():
    limited = YARD.replace(evaders={"max_turn_rate": 1}, pursuers={"sight_range": 1})
    assert_same(ra_gym.Controller(limited, "hunter", 0.1).act(GUARD, FAR), begun(team="hunter")[1])


def test_a_reset_forgets_the_game():
    controller, first = begun(team="random")
    controller.act([[1, 1]], FAR, active=[False, True])
    controller.reset()
    assert_same(controller.act(GUARD, FAR), first)
    controller.reset(seed=1)
    assert not np.array_equal(controller.act(GUARD, FAR).setpoints, first.setpoints)


def test_threads_take_turns():
    alone, shared = begun(team="random")[0], begun(team="random")[0]
    expected = [alone.act(GUARD, FAR) for _ in range(400)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: shared.act(GUARD, FAR), expected))
    for ours, theirs in zip(sorted(found, key=lambda orders: orders.twins.steps), expected, strict=True):
        assert_same(ours, theirs)
