"""Our networks, which a recipe names in `ppo.network`. `layers` and `set_layers` are the recipe's too."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ra_gym.networks.base import Layout, Network, Stack, Standardiser, size_of
from ra_gym.networks.set_encoder import CODE_GAIN, SetEncoder

Widths = Sequence[int]


class PlainNetwork(Network):
    """ReLU layers over a player's whole observation."""

    def __init__(self, layout: Layout, layers: Widths = (64, 64)):
        super().__init__(layers[-1])
        self.scale = Standardiser(size_of(layout))
        self.trunk = Stack([size_of(layout), *layers])

    def forward(self, observations: Tensor, memory: Tensor, links: Tensor) -> tuple[Tensor, Tensor]:
        codes = self.trunk(self.scale(observations).flatten(0, 1)).relu_()
        return codes.unflatten(0, observations.shape[:2]), memory


class _Mirrored(Network):
    """Its encoder flips some views from left to right, so it flips those players' actions back."""

    senses: SetEncoder

    def _oriented(self, actions: Tensor, observations: Tensor) -> Tensor:
        mirror = self.senses.mirror(observations)
        return actions * torch.stack([torch.ones_like(mirror), mirror], -1)


class SetNetwork(_Mirrored):
    """A `SetEncoder` alone."""

    def __init__(self, layout: Layout, layers: Widths = (128, 128), set_layers: Widths = (32, 32)):
        super().__init__(layers[-1])
        self.senses = SetEncoder(layout, layers[-1], layers[:-1], set_layers)

    def forward(self, observations: Tensor, memory: Tensor, links: Tensor) -> tuple[Tensor, Tensor]:
        return self.senses.mirrored_codes(observations), memory


class RecurrentNetwork(_Mirrored):
    """A `SetEncoder` whose trunk also reads a memory, which a GRU keeps from the agent's earlier codes."""

    _SOURCES = 1  # of what the trunk is told, each as wide as a set's code

    def __init__(self, layout: Layout, layers: Widths = (128, 128), set_layers: Widths = (32, 32)):
        super().__init__(layers[-1], set_layers[-1])
        self.senses = SetEncoder(
            layout, self.width, layers[:-1], set_layers, self._SOURCES * self.memory_size + 1
        )
        self.cell = nn.GRUCell(self.width + 1, self.memory_size)

    def forward(self, observations: Tensor, memory: Tensor, links: Tensor) -> tuple[Tensor, Tensor]:
        mirror = self.senses.mirror(observations)[..., None]  # It may differ from one action to the next.
        codes = self.senses.mirrored_codes(observations, mirror, *self._known(observations, memory, links))
        seen = torch.cat([codes, mirror], -1)
        return codes, self.cell(seen.flatten(0, 1), memory.flatten(0, 1)).view_as(memory)

    def _known(self, observations: Tensor, memory: Tensor, links: Tensor) -> list[Tensor]:
        return [memory]


class MessageNetwork(RecurrentNetwork):
    """A `RecurrentNetwork` whose trunk also reads the sum of the messages of the agents linked to it.

    A message is one layer over what its sender sees and remembers: a deeper one is slow to become useful.
    """

    _SOURCES = 2

    def __init__(self, layout: Layout, layers: Widths = (128, 128), set_layers: Widths = (32, 32)):
        super().__init__(layout, layers, set_layers)
        self.scale = Standardiser(size_of(layout))
        self.voice = Stack([size_of(layout) + self.memory_size, self.memory_size], CODE_GAIN)

    def _known(self, observations: Tensor, memory: Tensor, links: Tensor) -> list[Tensor]:
        messages = self.voice(torch.cat([self.scale(observations), memory], -1).flatten(0, 1)).relu_()
        return [memory, links.float() @ messages.view_as(memory)]
