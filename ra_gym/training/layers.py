"""ReLU layers with their gradients written out, and Adam to move them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.policies.trained import Layer
from ra_gym.training.devices import Array, Device

HIDDEN_GAIN = 2**0.5
DECAYS = (0.9, 0.999)
EPSILON = 1e-5
MAX_GRADIENT = 0.5


class Parameters:
    """All that a network learns, as named parts of one flat array, so that Adam moves it at one stroke.

    Attributes:
        values, gradients: By name. `step` uses up the gradients, and takes a missing one for 0.
    """

    def __init__(self, initial: Mapping[str, NDArray[Any]], device: Device):
        self.device = device
        self._shapes = {name: array.shape for name, array in initial.items()}
        self._flat = device.put(np.concatenate([array.ravel() for array in initial.values()]))
        self._mean, self._square, self._steps = self._flat * 0, self._flat * 0, 0
        self.values = self._parts(self._flat)
        self.gradients: dict[str, Array] = {}

    def step(self, learning_rate: float) -> None:
        """Adam's step, with the gradient's length clipped."""
        parts = (self.gradients.get(name) for name in self.values)
        gradient = self.device.join(
            [
                (value * 0 if part is None else part).ravel()
                for part, value in zip(parts, self.values.values(), strict=True)
            ],
            0,
        )
        gradient *= min(MAX_GRADIENT / (float(gradient @ gradient) ** 0.5 + 1e-6), 1)
        self.gradients, self._steps = {}, self._steps + 1
        self._mean += (1 - DECAYS[0]) * (gradient - self._mean)
        self._square += (1 - DECAYS[1]) * (gradient * gradient - self._square)
        first, second = (1 - decay**self._steps for decay in DECAYS)
        self._flat -= learning_rate / first * self._mean / ((self._square / second) ** 0.5 + EPSILON)

    def state(self) -> dict[str, NDArray[Any]]:
        arrays = {name: self.device.get(part) for name, part in self._all_parts().items()}
        return arrays | {"steps": np.array(self._steps)}

    def restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self._steps = int(arrays["steps"])
        for name, part in self._all_parts().items():
            part[...] = self.device.put(arrays[name])

    def _all_parts(self) -> dict[str, Array]:
        flats = {"": self._flat, ".exp_avg": self._mean, ".exp_avg_sq": self._square}
        return {name + end: part for end, flat in flats.items() for name, part in self._parts(flat).items()}

    def _parts(self, flat: Array) -> dict[str, Array]:
        bounds = pairwise(np.cumsum([0, *map(np.prod, self._shapes.values())]))
        return {
            name: flat[start:stop].reshape(shape)
            for (name, shape), (start, stop) in zip(self._shapes.items(), bounds, strict=True)
        }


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
