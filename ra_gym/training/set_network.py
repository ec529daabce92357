"""The set network in training: `SetPolicy`'s actor, and a critic that judges the team as a whole."""

from typing import Any

import numpy as np

from ra_gym.policies.set_features import FeatureReader
from ra_gym.policies.set_network import ACTOR, SetPolicy
from ra_gym.training.devices import Array, Device
from ra_gym.training.layers import Stack, orthogonal_layers
from ra_gym.training.matches import HINTS, Moments
from ra_gym.training.networks import (
    ACTION_GAIN,
    ActorCritic,
    Floats,
    for_raw_inputs,
    mean_and_spread,
)
from ra_gym.training.recipe import Settings

VALUE_GAIN = 0.01  # Rewards are rare at first, and the actor would follow a random critic's noise.
CODE_GAIN = 0.5  # Several codes are added up.


class SetNetwork(ActorCritic):
    """The critic takes the mean of the team's last hidden layers, and hints that no player is given."""

    def __init__(
        self, reader: FeatureReader, settings: Settings, random: np.random.Generator, device: Device
    ):
        self._reader = reader
        own, row = reader.widths()
        self._own_width, self._code_width, self._width = own, settings.set_layers[-1], settings.layers[-1]
        inputs = own + len(reader.sets) * self._code_width
        layers = orthogonal_layers("trunk", [inputs, *settings.layers], random)
        layers |= orthogonal_layers("actor", [self._width, 2], random, ACTION_GAIN)
        layers |= orthogonal_layers("critic", [self._width + HINTS, self._width, 1], random, VALUE_GAIN)
        for name in reader.sets:
            layers |= orthogonal_layers(name, [row, *settings.set_layers], random, CODE_GAIN)
        super().__init__(layers, settings, device)
        self._trunk, self._actor, self._critic, *self._encoders = (
            Stack(name, self.parameters) for name in ("trunk", "actor", "critic", *reader.sets)
        )
        self.scaling = {}
        for name, width in {"own": own, **dict.fromkeys(reader.sets, row)}.items():
            self.scaling[f"{name}.mean"], self.scaling[f"{name}.spread"] = np.outer(
                [0, 1], np.ones(width)
            ).astype(np.float32)

    def calibrate(self, observations: Floats) -> None:
        own, sets, _ = self._reader.read(observations)
        for name, rows in zip(("own", *self._reader.sets), (own, *(rows for rows, _ in sets)), strict=True):
            if len(rows):  # A lone evader has no team-mates.
                self.scaling[f"{name}.mean"], self.scaling[f"{name}.spread"] = mean_and_spread(rows)

    def forward(self, view: Moments) -> tuple[Floats, Floats]:
        device = self.device
        own, sets, self._mirror = self._reader.read(view.observations)
        self._codes = [
            (device.rectify(encoder.forward(self._standardised(name, rows))), counts)
            for name, encoder, (rows, counts) in zip(self._reader.sets, self._encoders, sets, strict=True)
        ]
        inputs = [self._standardised("own", own), *(device.sums(*codes) for codes in self._codes)]
        self._hidden = device.rectify(self._trunk.forward(device.join(inputs, 1)))
        teams = device.sums(self._hidden, view.team_sizes) / device.put(view.team_sizes[:, None])
        values = self._critic.forward(device.join([teams, device.put(view.hints)], 1))
        return self._mirrored(device.get(self._actor.forward(self._hidden))), device.get(values)[:, 0]

    def backward(self, view: Moments, at_actions: Floats, at_values: Floats) -> None:
        device = self.device
        at_teams = self._critic.backward(device.put(at_values[:, None]), slice(self._width))
        gradient = self._actor.backward(device.put(self._mirrored(at_actions)), slice(None))
        gradient += device.repeat(at_teams / device.put(view.team_sizes[:, None]), view.team_sizes)
        gradient *= self._hidden > 0
        at_sums = self._trunk.backward(gradient, slice(self._own_width, None))
        for index, (encoder, (codes, counts)) in enumerate(zip(self._encoders, self._codes, strict=True)):
            gradient = device.repeat(at_sums[:, index * self._code_width :][:, : self._code_width], counts)
            gradient *= codes > 0
            encoder.backward(gradient)

    def policy(self, **header: Any) -> SetPolicy:
        stacks = {ACTOR: for_raw_inputs(self._trunk.layers() + self._actor.layers(), *self._scaling("own"))}
        for name, encoder in zip(self._reader.sets, self._encoders, strict=True):
            stacks[name] = for_raw_inputs(encoder.layers(), *self._scaling(name))
        return SetPolicy(stacks, **header)

    def _scaling(self, name: str) -> tuple[Floats, Floats]:
        return self.scaling[f"{name}.mean"], self.scaling[f"{name}.spread"]

    def _standardised(self, name: str, rows: Floats) -> Array:
        mean, spread = self._scaling(name)
        return self.device.put((rows - mean) / spread)

    def _mirrored(self, actions: Floats) -> Floats:
        return np.stack([actions[:, 0], actions[:, 1] * self._mirror], axis=1)
