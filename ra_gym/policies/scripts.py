"""The built-in policies. In a game they play inside the kernel; `act` shows what they would play."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ra_gym.policies.policy import Policy, claimed, digest_of
from ra_gym.policies.python_side import config_of
from ra_gym.policies.weights import WEIGHTS, load_weights
from ra_gym.sim.script_player import ScriptPlayer
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.snapshot import Snapshot
from ra_gym.teams.table import PLANNED, TEAMS

BUILT_IN = {side: tuple(name for name in names if name != PLANNED) for side, names in TEAMS.items()}


class Script(Policy):
    """A built-in policy, by its name and side."""

    observation = ()
    side: str

    def __init__(self, name: str, side: str):
        self.name = name
        self.side = side
        self.access = "observation" if name == "random" else "state"
        team = TEAMS[side][name]
        self.shield = team.is_shielded
        self._network = None if team.weights is None else load_weights(WEIGHTS / team.weights)
        self.training_steps = self._network.training_steps if self._network else 0

    def __repr__(self) -> str:
        return f"<built-in {self.side} {self.name!r}>"

    @property
    def digest(self) -> str:
        return digest_of(self, [self.side, self.name])

    @cached_property
    def execution(self) -> str | None:  # type: ignore[override]
        """A subclass that acts otherwise has declared nothing."""
        if claimed(self, "built_in_name"):
            return "independent" if self.name == "random" else "central"
        return None

    @property
    def built_in_name(self) -> str | None:
        return self.name if self.shield == TEAMS[self.side][self.name].is_shielded else None

    def kernel_config(self, action_repeat: int = 1) -> SideConfig:
        if self._network is None:
            return SideConfig(self.name, is_shielded=self.shield)
        return replace(config_of(self._network), is_shielded=self.shield, sees_everything=True, veers=True)

    @cached_property
    def _player(self) -> ScriptPlayer:
        return ScriptPlayer(self.side, self.kernel_config())

    def act(
        self, observations: NDArray[np.float32], games: Snapshot, first: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
        return self._player.actions(games, first)
