"""The built-in policies. In a game they play inside the kernel; `act` shows what they would play."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ra_gym.files import DATA
from ra_gym.policies.policy import Policy
from ra_gym.policies.python_side import declared_config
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
        self.shield = TEAMS[side][name].is_shielded

    def __repr__(self) -> str:
        return f"<built-in {self.side} {self.name!r}>"

    @property
    def config(self) -> SideConfig:
        """How the kernel plays it."""
        weights = TEAMS[self.side][self.name].weights
        if weights is None:
            return SideConfig(self.name, is_shielded=self.shield)
        from ra_gym.policies.network import NetworkPolicy

        network = NetworkPolicy.load(DATA / "weights" / weights)
        return replace(
            declared_config(network),
            layers=network.layers,
            is_shielded=self.shield,
            sees_everything=True,
            veers=True,
        )

    @cached_property
    def _player(self) -> ScriptPlayer:
        return ScriptPlayer(self.side, self.config)

    def act(
        self, observations: NDArray[np.float32], games: Snapshot, first: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
        return self._player.actions(games, first)
