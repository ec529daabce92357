"""A trained network that treats the other players as sets, and so plays teams of any size."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.policies.set_features import FeatureReader
from ra_gym.policies.trained import ExactPolicy, Layer, exact_layers, on_grid, run_layers

ACTOR = "actor"


class SetPolicy(ExactPolicy):
    """An encoder reads each opponent, and another each team-mate. The actor takes the sums of their codes.

    Args:
        stacks: The layers of the "actor", and of the encoder for each set in the observation.
    """

    kind = "sets"
    digest, act_for = ExactPolicy.digest, ExactPolicy.act_for

    def __init__(self, stacks: Mapping[str, Sequence[Layer]], **header: Any):
        super().__init__(**header)
        teams = self.num_pursuers or 1, self.num_evaders or 1
        self._reader = FeatureReader(self.observation, self.side, self.slots, teams)
        self._size = self._reader.size
        self._actor = exact_layers(stacks.get(ACTOR, []))
        self._encoders = {name: exact_layers(stacks.get(name, []), None) for name in self._reader.sets}
        self._stacks = {ACTOR: self._actor, **self._encoders}
        own, row = self._reader.widths()
        codes = sum(len(layers[-1][1]) for layers in self._encoders.values())
        inputs = [layers[0][0].shape[1] for layers in (self._actor, *self._encoders.values())]
        if inputs != [own + codes, *[row] * len(self._encoders)]:
            raise ValueError("the layers do not fit the observation")

    def _outputs(self, observations: NDArray[Any]) -> NDArray[np.float64]:
        own, sets, mirror = self._reader.read(observations.astype(np.float64))
        inputs = [own]
        for layers, (rows, counts) in zip(self._encoders.values(), sets, strict=True):
            codes = on_grid(np.maximum(run_layers(layers, rows), 0))
            inputs.append(_sums_of(codes, counts))
        actions = run_layers(self._actor, np.hstack(inputs))
        actions[:, 1] *= mirror
        return actions


def _sums_of(rows: NDArray[Any], counts: NDArray[np.int64]) -> NDArray[Any]:
    """The sum of the first `counts[0]` rows, that of the next `counts[1]`, and so on."""
    from scipy.sparse import csr_array  # Slow to import, and few programs need it.

    members = (np.ones(len(rows), rows.dtype), np.arange(len(rows)), np.append(0, np.cumsum(counts)))
    return csr_array(members, shape=(len(counts), len(rows))) @ rows
