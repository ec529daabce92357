import numpy as np
import pytest

import ra_gym
from ra_gym.policies.set_features import FeatureReader
from ra_gym.policies.set_network import SetPolicy
from ra_gym.sim.blocks import OFFSET_SCALE, SENSORS

HEADER = {"side": "evaders", "num_pursuers": None, "num_evaders": None, "frame": "map", "action_repeat": 8}
READER = FeatureReader(SENSORS, "evaders", 6)


@pytest.fixture
def stacks():
    def layers(*widths):
        return [
            (random.normal(0, 0.2, shape), random.normal(0, 0.2, shape[0]))
            for shape in zip(widths[1:], widths, strict=False)
        ]

    random, (own, row) = np.random.default_rng(0), READER.widths()
    return {
        "actor": layers(own + 9, 16, 2),
        "near_opponents": layers(row, 8, 5),
        "near_teammates": layers(row, 4),
    }


@pytest.fixture
def policy(stacks):
    return SetPolicy(stacks, observation=SENSORS, **HEADER)


def sensed(scenario, **options):
    return ra_gym.batch_env(1, scenario=scenario, observation="sensors").reset(0, options)[0]["evaders"][0]


def test_no_batch_or_file_changes_an_action(policy, tmp_path):
    observations = np.concatenate([sensed(name) for name in ("duel", "default", "8v6")])
    policy.save(tmp_path)
    assert np.array_equal(policy.act(observations), [*map(ra_gym.load_policy(tmp_path).act, observations)])


def test_the_order_of_all_but_the_nearest_does_not_matter_but_each_of_them_does(policy):
    observations = sensed("8v6")
    first = ra_gym.batch_env(1, observation="sensors").observation_layout["near_opponents"].start
    rows = first + np.arange(48).reshape(6, 8)
    shuffled, fewer = observations.copy(), observations.copy()
    shuffled[:, rows], fewer[:, rows[5]] = observations[:, rows[[0, 3, 5, 1, 2, 4]]], 0
    assert np.array_equal(policy.act(shuffled), policy.act(observations))
    assert (policy.act(fewer) != policy.act(observations)).all()


def test_a_mirrored_game_gets_the_mirrored_actions(policy):
    def actions(sign):
        def points(*listed):
            return np.multiply(listed, [1, sign])

        scenario = {
            "arena": points([-9, -9], [9, -9], [9, 9], [-9, 9]),
            "obstacles": [points([2, 2], [4, 2], [4, 5])],
            "goal": points([-1, 0], [1, 0], [0, 2]),
            "pursuers": {"count": 2, "speed": 1.5, "capture_radius": 0.45},
            "evaders": {"count": 3, "speed": 1},
        }
        return policy.act(
            sensed(scenario, pursuers=points([1, -3], [-4, 4]), evaders=points([6, 5], [-7, 1], [3, -8]))
        )

    assert np.allclose(actions(1), actions(-1) * [1, -1], atol=1e-3)


def test_each_opponent_has_its_distance_to_the_nearest_teammate():
    pursuers, evaders = np.array([[3, 1], [19, 15]]), np.array([[1, 1], [7, 1], [19, 19]])
    rows, counts = READER.read(sensed("default", pursuers=pursuers, evaders=evaders)).sets[0]
    scale = OFFSET_SCALE * ra_gym.load_scenario("default").arena.diameter
    assert counts.tolist() == [2, 2, 2]
    assert rows[:2, -1] == pytest.approx([4 / (4 + scale)] * 2, abs=1e-5)


def test_layers_that_do_not_fit_the_observation_are_refused(stacks):
    with pytest.raises(ValueError, match="do not fit"):
        SetPolicy(stacks, observation=[name for name in SENSORS if name != "near_teammates"], **HEADER)


@pytest.mark.parametrize("kind", ["", "-v2"])
def test_the_shipped_generalists_differ_and_owe_their_lead_to_sight(kind):
    names = [*(f"generalist{kind}-{seed}" for seed in range(5)), f"blind{kind}-0"]
    policies = list(map(ra_gym.load_policy, names))
    assert len({tuple(policy.curve) for policy in policies}) == 6
    assert len({policy.training_steps for policy in policies}) == 1
    sighted, blind = (
        ra_gym.evaluate(name, scenario="default", starts="open", opponent="hunter", games=80, workers=1)
        for name in (names[0], names[-1])
    )
    assert sighted.score_interval[0] > blind.score_interval[1]
