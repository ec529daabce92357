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


class Clock:
    """Counts its calls in each game, as a memory would."""

    ticks, worst = 0, 0

    def act(self, observations, games, first):
        self.ticks = np.where(first, 0, self.ticks + 1)
        self.worst = max(self.worst, np.abs(self.ticks - games.steps).max())
        return np.zeros((len(games), 2, 2))


def play_on(batch, steps):
    for _ in range(steps):
        batch.step({"evaders": np.tile([1.0, 0], (batch.num_games, 3, 1))})


@pytest.mark.parametrize("way", ["twice in a list", "set again"])
def test_a_policy_that_is_given_twice_is_asked_once_for_each_action(way):
    clock = Clock()
    opponent = [clock, clock] if way == "twice in a list" else clock
    batch = ra_gym.batch_env(16, opponent=opponent, frame="path", autoreset_mode="same_step")
    batch.reset(seed=0)
    batch.set_options(opponent=opponent)
    play_on(batch, 200)
    assert batch.snapshot().steps.max() < 200
    assert clock.worst == 0


class Counter:
    """A callable that fails unless it was reset. Its copies share one log."""

    def __init__(self, log):
        self.log = log

    def __deepcopy__(self, memo):
        return Counter(self.log)

    def reset(self):
        self.calls = 0

    def __call__(self, observation):
        self.calls += 1
        self.log.append(self.calls)
        return np.zeros(4)


@pytest.mark.parametrize("way", ["in a list", "set later"])
def test_a_callable_is_reset_and_then_called_for_its_own_games_alone(way):
    log = []
    opponents = ["mocg", Counter(log)]
    batch = ra_gym.batch_env(
        8, opponent=opponents if way == "in a list" else "mocg", frame="path", autoreset_mode="same_step"
    )
    batch.reset(seed=0)
    batch.set_options(opponent=opponents)
    expected = []
    for _ in range(300):
        games = batch.snapshot()
        expected += (games.steps[games.opponent_index == 1] + 1).tolist()
        play_on(batch, 1)
    assert sorted(log) == sorted(expected) != []


def test_a_callable_is_reset_before_it_joins_a_restored_game():
    log, source = [], ra_gym.batch_env(3)
    source.reset(seed=0)
    play_on(source, 5)
    batch = ra_gym.batch_env(3, opponent=Counter(log))
    batch.restore(source.snapshot())
    play_on(batch, 2)
    assert log == [1, 1, 1, 2, 2, 2]


def standing_still(observations, games, first):
    return np.zeros((*observations.shape[:2], 2))


class Forwarding:
    act = staticmethod(standing_still)

    def __init__(self, policy):
        self.policy = policy

    def __getattr__(self, name):
        return getattr(self.policy, name)


@pytest.mark.parametrize("name", ["decoy", "ppo-2v3-0", "generalist-0"])
@pytest.mark.parametrize("way", ["subclass", "wrapper", "patch"])
def test_an_act_that_is_put_in_the_place_of_ours_is_the_one_that_plays(name, way):
    policy = ra_gym.load_policy(name)
    if way == "subclass":
        policy.__class__ = type("Mine", (type(policy),), {"act": staticmethod(standing_still)})
    elif way == "wrapper":
        policy = Forwarding(policy)
    else:
        policy.act = standing_still
    games = Runner.between("default", 2, evaders=policy)
    games.reset(0)
    before = games.snapshot()
    games.step(5)
    assert np.array_equal(games.snapshot().evaders, before.evaders)
