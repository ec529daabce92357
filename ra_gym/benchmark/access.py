"""Gives a policy what its `access` declares, and no more. It stops mistakes: it is no sandbox."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.envs.batch import BatchEnv, batch_env
from ra_gym.envs.runner import Runner
from ra_gym.policies.hidden import HiddenGames
from ra_gym.policies.policy import Policy, access_of, other_side, take_declarations
from ra_gym.policies.python_side import ask, config_of
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.sides import SideConfig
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


class Restricted(Policy):
    """A policy without the game's random numbers. `hides_state` holds it to its declared access too."""

    def __init__(self, policy: Policy, side: str, hides_state: bool):
        take_declarations(self, policy)
        self._policy, self._side, self._calls = policy, side, 0
        self._is_blindfolded = hides_state and access_of(policy) == "observation"

    def kernel_config(self, action_repeat: int) -> SideConfig:
        config = config_of(self._policy, action_repeat)
        return replace(config, has_held_flags=config.has_held_flags and not self._is_blindfolded)

    def act(self, observations: NDArray[np.float32], games: Snapshot, first: NDArray[np.bool_]) -> ArrayLike:
        return self._policy.act(observations, self._shown(games), first)

    def act_for(self, needed: NDArray[np.bool_], observations: Any, games: Snapshot, first: Any) -> ArrayLike:
        return ask(self._policy, needed, observations, self._shown(games), first)

    def _shown(self, games: Snapshot) -> Any:
        self._calls += 1
        return HiddenGames(games, self._side) if self._is_blindfolded else games.reseeded(self._calls)
