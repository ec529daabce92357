"""All that a network learns, and the two optimisers that move it: Adam and SOAP."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.training.devices import Array, Device

MAX_GRADIENT = 0.5


class Parameters:
    """Named parts of one flat array, so that Adam moves them at one stroke.

    Attributes:
        values, gradients: By name. `step` uses up the gradients, and takes a missing one for 0.
        steps: How many have been taken.
    """

    DECAYS = (0.9, 0.999)
    EPSILON = 1e-5

    def __init__(self, initial: Mapping[str, NDArray[Any]], device: Device):
        self.device = device
        bounds = pairwise(np.cumsum([0, *(array.size for array in initial.values())]).tolist())
        self._places = {name: (slice(*next(bounds)), array.shape) for name, array in initial.items()}
        self._flat = device.put(np.concatenate([array.ravel() for array in initial.values()]))
        self._mean, self._square, self.steps = self._flat * 0, self._flat * 0, 0
        self.values = self._parts(self._flat)
        self.gradients: dict[str, Array] = {}

    def step(self, learning_rate: float) -> None:
        """One step down the gradient, whose length is clipped first."""
        parts = [
            self.gradients[name] if name in self.gradients else 0 * value
            for name, value in self.values.items()
        ]
        gradient = self.device.join([part.ravel() for part in parts], 0)
        gradient *= min(MAX_GRADIENT / (float(gradient @ gradient) ** 0.5 + 1e-6), 1)
        self.gradients, self.steps = {}, self.steps + 1
        self._flat -= self._change(gradient, learning_rate)

    def state(self) -> dict[str, NDArray[Any]]:
        arrays = {name: self.device.get(part) for name, part in self._stored().items()}
        return arrays | {"steps": np.array(self.steps)}

    def restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.steps = int(arrays["steps"])
        for name, part in self._stored().items():
            part[...] = self.device.put(arrays[name])

    def _change(self, gradient: Array, learning_rate: float) -> Array:
        self._mean += (1 - self.DECAYS[0]) * (gradient - self._mean)
        self._square += (1 - self.DECAYS[1]) * (gradient * gradient - self._square)
        first, second = (1 - decay**self.steps for decay in self.DECAYS)
        return learning_rate / first * self._mean / ((self._square / second) ** 0.5 + self.EPSILON)

    def _stored(self) -> dict[str, Array]:
        flats = {"": self._flat, ".exp_avg": self._mean, ".exp_avg_sq": self._square}
        return {name + end: part for end, flat in flats.items() for name, part in self._parts(flat).items()}

    def _parts(self, flat: Array) -> dict[str, Array]:
        return {name: flat[place].reshape(shape) for name, (place, shape) in self._places.items()}


class SoapParameters(Parameters):
    """SOAP (Vyas and others, 2024): Adam, with each matrix turned to the principal axes of its gradients.

    Inputs that vary together then no longer slow one another down.
    """

    DECAYS = (0.9, 0.99)
    EPSILON = 1e-6
    REFRESH = 20  # Steps between two searches for the axes, which are dear. The first steps all search.

    def __init__(self, initial: Mapping[str, NDArray[Any]], device: Device):
        super().__init__(initial, device)
        shapes = {name: array.shape for name, array in initial.items() if array.ndim == 2}
        self._moments, self._axes = (
            {name: [device.put(scale * np.eye(size)) for size in shape] for name, shape in shapes.items()}
            for scale in (0, 1)
        )  # Of each matrix's rows, and of its columns.

    def _change(self, gradient: Array, learning_rate: float) -> Array:
        parts = self._parts(gradient)
        for name, moments in self._moments.items():
            for moment, part in zip(moments, (parts[name], parts[name].T), strict=True):
                moment *= self.DECAYS[1]
                moment += part @ part.T
        if self.steps < self.REFRESH or self.steps % self.REFRESH == 0:
            self._find_axes()
        return self._turned_back(super()._change(self._turned(gradient), learning_rate))

    def _find_axes(self) -> None:
        self._turned_back(self._mean)
        for name, moments in self._moments.items():
            self._axes[name] = [self.device.put(np.linalg.eigh(self.device.get(each))[1]) for each in moments]
        self._turned(self._mean)

    def _turned(self, flat: Array) -> Array:
        """In place, as `_turned_back` is."""
        parts = self._parts(flat)
        for name, (rows, columns) in self._axes.items():
            parts[name][...] = rows.T @ parts[name] @ columns
        return flat

    def _turned_back(self, flat: Array) -> Array:
        parts = self._parts(flat)
        for name, (rows, columns) in self._axes.items():
            parts[name][...] = rows @ parts[name] @ columns.T
        return flat

    def _stored(self) -> dict[str, Array]:
        return super()._stored() | {
            f"{name}.{kind}.{index}": array
            for kind, pairs in {"moments": self._moments, "axes": self._axes}.items()
            for name, pair in pairs.items()
            for index, array in enumerate(pair)
        }


OPTIMIZERS = {"adam": Parameters, "soap": SoapParameters}
