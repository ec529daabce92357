"""A plain trained network as a policy."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.policies.python_side import declared_config
from ra_gym.policies.trained import ExactPolicy, Layer, exact_layers, run_layers
from ra_gym.sim.sides import SideConfig
from ra_gym.teams.network import fits_kernel


class NetworkPolicy(ExactPolicy):
    """One ReLU network over a player's whole observation.

    Attributes:
        layers: For each layer, its weight (outputs, inputs) and its bias (outputs,), rounded to multiples
            of 2**-16.
    """

    kind = "plain"
    digest, act_for = ExactPolicy.digest, ExactPolicy.act_for

    def __init__(self, layers: Sequence[Layer], **header: Any):
        super().__init__(**header)
        self.layers = exact_layers(layers)
        self._size, self._stacks = self.layers[0][0].shape[1], {"": self.layers}

    def kernel_config(self, action_repeat: int) -> SideConfig | None:
        """One that would choose in the middle of an action stays in Python, where v0 sums the rewards."""
        config = replace(declared_config(self), layers=self.layers)
        return config if config.action_repeat % action_repeat == 0 and fits_kernel(self.layers) else None

    def _outputs(self, observations: NDArray[Any]) -> NDArray[np.float64]:
        return run_layers(self.layers, observations)
