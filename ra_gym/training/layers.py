"""ReLU layers with their gradients written out."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ra_gym.policies.trained import Layer
from ra_gym.training.devices import Array
from ra_gym.training.optimizers import Parameters

HIDDEN_GAIN = 2**0.5


def orthogonal_layers(
    name: str, widths: Sequence[int], random: np.random.Generator, last_gain: float = HIDDEN_GAIN
) -> dict[str, NDArray[np.float64]]:
    """The initial parameters of a `Stack`."""
    arrays = {}
    for depth, (inputs, outputs) in enumerate(pairwise(widths)):
        tall, _ = np.linalg.qr(random.normal(size=sorted((inputs, outputs), reverse=True)))
        gain = last_gain if depth == len(widths) - 2 else HIDDEN_GAIN
        arrays[f"{name}.{depth}.weight"] = gain * (tall if outputs > inputs else tall.T)
        arrays[f"{name}.{depth}.bias"] = np.zeros(outputs)
    return arrays


class Stack:
    """Linear layers with a ReLU after each but the last. `backward` belongs to the latest `forward`."""

    def __init__(self, name: str, parameters: Parameters):
        self._parameters, self._device = parameters, parameters.device
        depth = sum(key.startswith(f"{name}.") for key in parameters.values) // 2
        self._names = [(f"{name}.{index}.weight", f"{name}.{index}.bias") for index in range(depth)]
        self._inputs: list[Array] = []

    def forward(self, values: Array) -> Array:
        self._inputs = []
        for weight, bias in self._names:
            self._inputs.append(self._device.rectify(values) if self._inputs else values)
            values = self._device.dot(self._inputs[-1], self._parameters.values[weight].T)
            values += self._parameters.values[bias]
        return values

    def backward(self, gradient: Array, to_inputs: slice | None = None) -> Array:
        """From the loss's gradient at the outputs to that of each parameter, and of these inputs."""
        device, parameters = self._device, self._parameters
        for depth, (weight, bias) in reversed(list(enumerate(self._names))):
            parameters.gradients[weight] = device.dot(gradient.T, self._inputs[depth])
            parameters.gradients[bias] = device.total(gradient)
            if depth:
                gradient = device.dot(gradient, parameters.values[weight])
                gradient *= self._inputs[depth] > 0
            elif to_inputs:
                gradient = device.dot(gradient, parameters.values[weight][:, to_inputs])
        return gradient

    def layers(self) -> list[Layer]:
        def array(name: str) -> NDArray[np.float64]:
            return self._device.get(self._parameters.values[name]).astype(np.float64)

        return [(array(weight), array(bias)) for weight, bias in self._names]
