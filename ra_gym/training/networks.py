"""The networks that are trained. Each gives its actor as a policy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.policies.network import NetworkPolicy
from ra_gym.policies.trained import Layer, TrainedPolicy
from ra_gym.training.devices import Device
from ra_gym.training.layers import Stack, orthogonal_layers
from ra_gym.training.matches import Moments
from ra_gym.training.optimizers import OPTIMIZERS
from ra_gym.training.recipe import Settings

LEAST_SPREAD = 0.05  # An input that barely varied in calibration must not be blown up.
ACTION_GAIN, VALUE_GAIN = 0.01, 1.0

Floats = NDArray[np.float32]


class ActorCritic(ABC):
    """An actor for each player, and a critic for their team. Numpy's arrays go in and come out.

    Attributes:
        scaling: The figures that standardise the inputs, which `calibrate` fixes.
    """

    scaling: dict[str, Floats]

    def __init__(self, layers: Mapping[str, NDArray[np.float64]], settings: Settings, device: Device):
        self.device = device
        *_, action_bias = (array for name, array in layers.items() if name.startswith("actor."))
        action_bias[0] = settings.forward  # From a random walk nobody arrives, and little can be learnt.
        initial = {"log_std": np.full(2, settings.log_std), **layers}
        self.parameters = OPTIMIZERS[settings.optimizer](initial, device)

    @property
    def log_std(self) -> Floats:
        return self.device.get(self.parameters.values["log_std"])

    @abstractmethod
    def calibrate(self, observations: Floats) -> None: ...

    def prepare(self, view: Moments) -> Moments:
        """The view as `forward` takes it. This does not change in training, so it is done once."""
        return view

    @abstractmethod
    def forward(self, view: Moments) -> tuple[Floats, Floats]:
        """Each player's mean action, and what each team can expect."""

    @abstractmethod
    def backward(self, view: Moments, at_actions: Floats, at_values: Floats) -> None:
        """Fill in the parameters' gradients, from the loss's at what the latest `forward` gave."""

    @abstractmethod
    def policy(self, **header: Any) -> TrainedPolicy: ...


class PlainNetwork(ActorCritic):
    """Two ReLU networks over a player's whole observation. A team's value is the mean of its players'."""

    def __init__(self, size: int, settings: Settings, random: np.random.Generator, device: Device):
        layers = orthogonal_layers("actor", [size, *settings.layers, 2], random, ACTION_GAIN)
        layers |= orthogonal_layers("critic", [size, *settings.layers, 1], random, VALUE_GAIN)
        super().__init__(layers, settings, device)
        self._actor, self._critic = Stack("actor", self.parameters), Stack("critic", self.parameters)
        self.scaling = {"mean": np.zeros(size, np.float32), "spread": np.ones(size, np.float32)}

    def calibrate(self, observations: Floats) -> None:
        self.scaling["mean"], self.scaling["spread"] = mean_and_spread(observations)

    def prepare(self, view: Moments) -> Moments:
        return view._replace(observations=(view.observations - self.scaling["mean"]) / self.scaling["spread"])

    def forward(self, view: Moments) -> tuple[Floats, Floats]:
        inputs, sizes = self.device.put(view.observations), view.team_sizes
        actions, values = (self.device.get(stack.forward(inputs)) for stack in (self._actor, self._critic))
        return actions, (np.add.reduceat(values[:, 0], np.cumsum(sizes) - sizes) / sizes).astype(np.float32)

    def backward(self, view: Moments, at_actions: Floats, at_values: Floats) -> None:
        self._actor.backward(self.device.put(at_actions))
        self._critic.backward(self.device.put((at_values / view.team_sizes).repeat(view.team_sizes)[:, None]))

    def policy(self, **header: Any) -> NetworkPolicy:
        return NetworkPolicy(for_raw_inputs(self._actor.layers(), **self.scaling), **header)


def mean_and_spread(rows: Floats) -> tuple[Floats, Floats]:
    return rows.mean(axis=0), np.maximum(rows.std(axis=0), LEAST_SPREAD)


def for_raw_inputs(layers: Sequence[Layer], mean: Floats, spread: Floats) -> list[Layer]:
    """The first layer takes in the standardisation of its first inputs."""
    (weight, bias), *rest = layers
    scaled = weight[:, : len(mean)] / spread
    return [(np.hstack([scaled, weight[:, len(mean) :]]), bias - scaled @ mean), *rest]
