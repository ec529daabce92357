"""What a league suite shows to a policy."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import ra_gym
from ra_gym.policies.policy import PolicyError

MODULE = """
def peeking(env):
    return lambda observation: -env.unwrapped.snapshot().evaders.ravel()

def rehearsing(env):
    def act(observation):
        *_, info = env.step([0] * 6)
        assert "overrides" in info
        return [0] * 6
    act.access, act.action_repeat = "simulator", 100
    return act
"""


def evaluate(policy, **options):
    defaults = {"suite": "league-quick", "tracks": "2v3", "games": 6, "workers": 1, "opponent": "hunter"}
    return ra_gym.evaluate(policy, **defaults | options)


class Spy:
    """Stands still, and reports what `look` finds."""

    observation, action_repeat = ("held", "opponents", "teammates"), 8
    found: ClassVar[list] = []

    def __init__(self, access, look):
        self.access, self.look = access, look
        Spy.found.clear()

    def use_simulator(self, simulator):
        self.simulator = simulator

    def act(self, observations, games, first):
        Spy.found.append(self.look(self, observations, games))
        return np.zeros((*observations.shape[:2], 2))


def flags(spy, observations, games):
    """Its own, each of two pursuers' "holds me", and each of two team-mates' "is held"."""
    return observations[..., [0, 3, 6, 10, 15]].any()


@pytest.mark.parametrize(
    ("access", "suite", "is_shown"),
    [("observation", "league-quick", False), ("state", "league-quick", True), ("observation", "quick", True)],
)
def test_the_held_flags_are_hidden_from_an_observation_in_the_league(access, suite, is_shown):
    evaluate(Spy(access, flags), suite=suite)
    assert any(Spy.found) == is_shown


def test_a_network_that_plays_inside_the_step_loses_the_flags_too():
    network = ra_gym.load_policy("ppo-2v3-0")
    network.held_flags = False
    as_shipped, without = (evaluate(each, opponent="mocg").tracks["2v3"] for each in ("ppo-2v3-0", network))
    assert as_shipped.runs[0].outcomes == without.runs[0].outcomes


@pytest.mark.parametrize("name", ["pursuers", "held", "assignments", "opponent_index", "_state"])
def test_an_observation_gets_no_state(name):
    with pytest.raises(PolicyError, match=f'games.{name} is hidden.*declare access = "state"'):
        evaluate(Spy("observation", lambda spy, observations, games: getattr(games, name)))


def test_a_functions_environment_shows_no_state_to_an_observation_and_the_opponent_to_a_simulator(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("entry_for_access.py").write_text(MODULE)
    with pytest.raises(PolicyError, match="snapshot is hidden"):
        evaluate("entry_for_access:peeking", games=1)
    assert evaluate("entry_for_access:rehearsing", games=1).access == "simulator"  # Only a shield overrides.


def test_a_policy_is_not_told_its_opponent():
    evaluate(
        Spy("state", lambda spy, observations, games: games.opponent_index.max()), opponent=None, games=1
    )
    assert set(Spy.found) == {0}


def foresight(spy, observations, games):
    """Where the pursuers are, and where a copy puts them by the next call."""
    copies = spy.simulator.batch_env(len(games), action_repeat=spy.action_repeat)
    copies.restore(games)
    copies.step({"evaders": np.zeros(games.evaders.shape)})
    return games.pursuers, copies.snapshot().pursuers


@pytest.mark.parametrize(("opponent", "is_foreseen"), [("mocg", True), ("hunter", False)])
def test_a_simulator_copies_the_game_but_not_the_opponents_random_numbers(opponent, is_foreseen):
    evaluate(Spy("simulator", foresight), opponent=opponent)
    (_, foreseen), (real, _) = Spy.found[:2]
    assert np.array_equal(foreseen, real) == is_foreseen
