import numpy as np
import pytest

import ra_gym
from ra_gym.envs.runner import Runner
from ra_gym.policies.policy import PolicyError, TeamSizeError
from ra_gym.policies.scripts import BUILT_IN
from tests.envs.forms import Single, Stalker


class Sprinter(ra_gym.Policy):
    """Walks the shortest path, swerving by what it sees, and notes what it is shown."""

    observation = ("lidar",)
    frame = "path"
    action_repeat = 4

    def __init__(self):
        self.calls = []

    def act(self, observations, games, first):
        self.calls.append((observations.shape, games.steps.tolist(), first.tolist()))
        return np.stack(
            [np.ones(observations.shape[:2]), observations[..., 3] - observations[..., 13]], axis=-1
        )


class Imitator(ra_gym.Policy):
    def __init__(self, teacher):
        self.teacher = teacher

    def act(self, observations, games, first):
        return self.teacher.act(observations, games, first)


def ending(num_games=8, seeds=0, **sides):
    games = Runner.between("default", num_games, **sides)
    games.reset(seeds)
    games.run()
    assert games.over.all()
    return games.snapshot()


def test_what_a_policy_declares_is_applied():
    runner = Sprinter()
    end = ending(1, evaders=runner)
    assert runner.calls[:2] == [((1, 3, 16), [0], [True]), ((1, 3, 16), [4], [False])]
    game = Single(observation=["lidar"], frame="path", action_repeat=4, pool=False)
    observation, *outcome = game.reset(0)
    while not any(outcome[1:3]):
        action = runner.act(np.float32(observation).reshape(1, 3, 16), end, np.array([False]))
        observation, *outcome = game.step(action)
    assert np.array_equal(game.snapshot().evaders, end.evaders[0])


def test_a_game_does_not_depend_on_its_batch_or_on_the_stride():
    sides = {"pursuers": Stalker(3), "evaders": Sprinter()}
    together = ending(4, **sides)
    alone = Runner.between("default", 1, **sides)
    alone.reset([2])
    while not alone.over.all():
        alone.step()
    assert np.array_equal(alone.snapshot().evaders[0], together.evaders[2])
    assert alone.report["steps"][0] == together.steps[2]


@pytest.mark.parametrize(
    ("side", "name"), [(side, name) for side, names in BUILT_IN.items() for name in names if name != "random"]
)
def test_a_built_in_policy_acts_as_it_plays_in_the_kernel(side, name):
    sides = {"pursuers": "mocg" if name == "decoy" else "chase", "evaders": "shortest-path"}
    inside = ending(**sides | {side: name})
    outside = ending(**sides | {side: Imitator(ra_gym.load_policy(name, side))})
    assert np.array_equal(inside.status, outside.status)
    assert outside.evaders == pytest.approx(inside.evaders, abs=1e-6)


@pytest.mark.parametrize(
    ("act", "cause", "game"),
    [
        (lambda games: 1 / 0, "ZeroDivisionError", None),
        (lambda games: np.zeros((3, 6)), r"shape \(3, 3, 2\)", None),
        (lambda games: None, "numbers", None),
        (lambda games: np.zeros((3, 3, 2)) + [[[0]], [[np.nan]], [[0]]], "NaN", 1),  # noqa: RUF005
    ],
)
def test_a_failing_policy_is_reported_and_no_step_is_played(act, cause, game):
    class Failing:
        def act(self, observations, games, first):
            return act(games)

    games = Runner.between("default", 3, evaders=Failing())
    games.reset(0)
    with pytest.raises(PolicyError, match=f"evaders' policy.*{cause}") as raised:
        games.step()
    assert raised.value.game == game
    assert not games.report["steps"].any()


def test_a_policy_for_other_teams_is_refused():
    runner = Sprinter()
    runner.num_pursuers = 4
    with pytest.raises(TeamSizeError, match="4 pursuers, but the scenario has 2"):
        Runner.between("default", 1, evaders=runner)


@pytest.mark.parametrize(
    ("name", "value"), [("frame", "body"), ("action_repeat", 0), ("access", "all"), ("observation", ["x"])]
)
def test_a_wrong_declaration_is_named(name, value):
    runner = Sprinter()
    setattr(runner, name, value)
    with pytest.raises(ValueError, match=name):
        Runner.between("default", 1, evaders=runner)
