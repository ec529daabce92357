import pickle
import sys

import gymnasium as gym
import numpy as np
import pytest

import ra_gym
from ra_gym.envs.runner import Runner
from ra_gym.policies.policy import PolicyError

MODULE = """
import numpy as np

resets = []


def drift(env):
    return lambda observation: np.full(env.action_space.shape, {speed})


def counting(env):
    steps = []

    def act(observation):
        assert observation in env.observation_space
        assert env.unwrapped.snapshot().steps == len(steps)
        steps.append(1)
        return np.full(env.action_space.shape, 0.01 * len(steps))

    act.reset = lambda: (steps.clear(), resets.append(1))
    return act


class Batched:
    observation, frame, action_repeat, access = ["path"], "path", 2, "observation"

    def __init__(self, env):
        pass

    def act(self, observations, games, first):
        return np.ones((*observations.shape[:2], 2))


def nothing(env):
    pass


def no_argument():
    pass
"""


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MODULE.format(speed=0.5))
    (tmp_path / "broken.py").write_text("import absent_package")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    sys.modules.pop("mine", None)


def first_move(policy, scenario="default", side="evaders"):
    runner = Runner.between(scenario, 2, **{side: policy})
    runner.reset(0)
    runner.step()
    return runner.simulation.actions[side]


@pytest.mark.parametrize("spec", ["mine:drift", "mine.py:drift", "./mine.py:drift"])
def test_a_function_in_the_working_folder_gets_the_environment_of_each_scenario(spec):
    policy = ra_gym.load_policy(spec)
    assert first_move(policy).tolist() == [[[0.5, 0.5]] * 3] * 2
    assert first_move(policy, "duel").tolist() == [[[0.5, 0.5]]] * 2
    assert policy.access == "observation"
    assert first_move(spec, side="pursuers").tolist() == [[[0.5, 0.5]] * 2] * 2


def test_two_files_of_one_name_are_two_policies(tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "mine.py").write_text(MODULE.format(speed=0.25))
    assert [first_move(spec).max() for spec in ("mine:drift", "other/mine.py:drift")] == [0.5, 0.25]


def test_a_callable_with_a_memory_is_reset_before_each_game_and_never_shared():
    policy = ra_gym.load_policy("mine:counting", side="pursuers")
    envs = gym.make_vec("ReachAvoidPolygon-v0", 3, opponent=policy, max_cycles=4, autoreset_mode="same_step")
    envs.reset(seed=0)
    for _ in range(6):
        envs.step(np.zeros((3, 6)))
    assert len(sys.modules["mine"].resets) == 6
    assert not policy.batched
    twin = pickle.loads(pickle.dumps(envs))
    assert np.array_equal(twin.step(np.zeros((3, 6)))[0], envs.step(np.zeros((3, 6)))[0])


def test_a_memory_that_cannot_be_copied_is_refused_in_a_batch():
    def act(observation):
        return np.zeros(6)

    act.reset = lambda: None
    with pytest.raises(PolicyError, match="copy of its own"):
        first_move(act)


def test_a_returned_policy_keeps_what_it_declares():
    policy = ra_gym.load_policy("mine:Batched")
    assert (policy.observation, policy.frame, policy.action_repeat) == (["path"], "path", 2)


def test_a_callable_that_raises_is_reported_with_its_game():
    calls = iter([np.zeros(6)])
    with pytest.raises(PolicyError, match="StopIteration") as raised:
        first_move(lambda observation: next(calls))
    assert raised.value.game == 1


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("shortest_path", "Did you mean 'shortest-path'"),
        ("mocg", "plays the pursuers"),
        ("planned", "no policy"),
        ("runs/absent", "no policy"),
        ("", "no policy"),
        ("x" * 5000, "no policy"),
        ("mine.py", "mine.py:make"),
        ("mine:drfit", "Did you mean 'drift'"),
        ("mine:resets", "must be a function"),
        ("mine:nothing", "returned None"),
        ("mine:no_argument", "called with the environment"),
        ("absent:make", "cannot import 'absent'"),
        ("absent.py:make", "cannot import 'absent.py'"),
        ("broken:make", "absent_package"),
        (ra_gym.Policy, "pass an instance"),
        (7, "but got 7"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_policy_gets_a_reason(spec, cause):
    with pytest.raises(ValueError, match=cause):
        ra_gym.load_policy(spec, scenario="default")


def test_a_copy_of_a_built_in_policy_remembers_its_games():
    batch, teacher = ra_gym.batch_env(16, control="pursuers"), ra_gym.load_policy("mocg", "pursuers")
    observations, _ = batch.reset(seed=0)
    for _ in range(30):
        games = batch.snapshot()
        shown = observations["pursuers"], games, games.steps == 0
        twin, newcomer = pickle.loads(pickle.dumps(teacher)), ra_gym.load_policy("mocg", "pursuers")
        observations, *_ = batch.step({"pursuers": (actions := teacher.act(*shown))})
    assert np.array_equal(twin.act(*shown), actions)
    assert not np.array_equal(newcomer.act(*shown), actions)
