"""A plain trained network as a policy."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ra_gym.policies.trained import Layer, TrainedPolicy, exact_layers, run_layers


class NetworkPolicy(TrainedPolicy):
    """One ReLU network over a player's whole observation.

    Attributes:
        layers: For each layer, its weight (outputs, inputs) and its bias (outputs,), rounded to multiples
            of 2**-16.
    """

    KIND = "plain"

    def __init__(self, layers: Sequence[Layer], **header: Any):
        super().__init__(**header)
        self.layers = exact_layers(layers)
        self._size = self.layers[0][0].shape[1]

    def _outputs(self, observations: NDArray[Any]) -> NDArray[np.float64]:
        return run_layers(self.layers, observations)

    def _stacks(self) -> Mapping[str, Sequence[Layer]]:
        return {"": self.layers}

    @classmethod
    def _of_stacks(cls, stacks: Mapping[str, Sequence[Layer]], header: Mapping[str, Any]) -> Self:
        return cls(stacks.get("", []), **header)
