"""Gives a policy what its `access` declares, and no more. It stops mistakes: it is no sandbox."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.envs.batch import BatchEnv, batch_env
from ra_gym.envs.runner import Runner
from ra_gym.policies.functions import take_declarations
from ra_gym.policies.hidden import HiddenGames
from ra_gym.policies.network import NetworkPolicy
from ra_gym.policies.policy import Policy, declared, other_side
from ra_gym.policies.scripts import Script
from ra_gym.policies.set_network import SetPolicy
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.snapshot import Snapshot


@dataclass(frozen=True)
class Simulator:
    """Makes games against the real opponent. A policy whose access is "simulator" gets it in `use_simulator`.

    Attributes:
        hides_randomness: Whether the snapshots that the policy sees hold other random numbers than the real
            game's. A copy that `restore` makes then shows how the opponent might play, not how it will.
    """

    _scenarios: Sequence[Scenario]
    _side: str
    _opponent: Any = field(repr=False)
    _shield: bool
    hides_randomness: bool

    @property
    def keywords(self) -> dict[str, Any]:
        """With these, any form of the environment plays the real opponent."""
        teams = {"control": self._side, "opponent": self._opponent, "shield": self._shield}
        return {"scenario": list(self._scenarios), "starts": "uniform", **teams}

    def batch_env(self, num_games: int, **keywords: Any) -> BatchEnv:
        options: dict[str, Any] = {"autoreset_mode": "disabled", **self.keywords, **keywords}
        return batch_env(num_games, **options)

    def runner(self, num_games: int, policy: Any) -> Runner:
        """Games in which `policy` plays this side, and which end as soon as the proofs decide them."""
        teams = {self._side: policy, other_side(self._side): self._opponent}
        options: dict[str, Any] = {"starts": "uniform", "shield": self._shield, "end_when_decided": True}
        return Runner.between(self._scenarios, num_games, **teams, **options)


def restricted(policy: Policy, hides_state: bool) -> Policy:
    """The policy without the game's random numbers. `hides_state` holds it to its declared access too."""
    is_blindfolded = hides_state and declared(policy, "access") == "observation"
    if type(policy) not in (Script, NetworkPolicy):  # These two play inside the step, and read no snapshot.
        return _Restricted(policy, is_blindfolded)
    if is_blindfolded:
        policy = copy.copy(policy)
        policy.held_flags = False
    return policy


class _Restricted(Policy):
    def __init__(self, policy: Policy, is_blindfolded: bool):
        take_declarations(self, policy)
        self.held_flags = declared(policy, "held_flags") and not is_blindfolded
        self._policy, self._is_blindfolded, self._calls = policy, is_blindfolded, 0

    def act(self, observations: NDArray[np.float32], games: Snapshot, first: NDArray[np.bool_]) -> ArrayLike:
        if type(self._policy) is SetPolicy and self._policy.side == "evaders":
            # It has no memory, and in a batch that is played to its end most evaders have left.
            actions = np.zeros((*observations.shape[:2], 2))
            actions[games.active] = self._policy.act(observations[games.active])
            return actions
        self._calls += 1
        shown: Any = HiddenGames(games) if self._is_blindfolded else games.reseeded(self._calls)
        return self._policy.act(observations, shown, first)
