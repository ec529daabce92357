"""Our networks, which a recipe names in `ppo.network`. `layers` and `set_layers` are the recipe's too."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ra_gym.networks.base import Layout, Network, Stack, Standardiser, size_of
from ra_gym.networks.set_encoder import SetEncoder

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


class SetNetwork(Network):
    """A `SetEncoder` alone. It chooses its action in the encoder's mirror."""

    def __init__(self, layout: Layout, layers: Widths = (128, 128), set_layers: Widths = (32, 32)):
        super().__init__(layers[-1])
        self.senses = SetEncoder(layout, layers[-1], layers[:-1], set_layers)

    def forward(self, observations: Tensor, memory: Tensor, links: Tensor) -> tuple[Tensor, Tensor]:
        return self.senses.mirrored_codes(observations), memory

    def _oriented(self, actions: Tensor, observations: Tensor) -> Tensor:
        mirror = self.senses.mirror(observations)
        return actions * torch.stack([torch.ones_like(mirror), mirror], -1)


class RecurrentNetwork(Network):
    """A `SetEncoder`, and a GRU of half its width. An agent acts on what it sees and what it remembers."""

    def __init__(self, layout: Layout, layers: Widths = (128, 128), set_layers: Widths = (32, 32)):
        width, memory_size = layers[-1], max(layers[-1] // 2, 1)
        super().__init__(width + memory_size, memory_size)
        self.senses = SetEncoder(layout, width, layers[:-1], set_layers)
        self.cell = nn.GRUCell(width, memory_size)

    def forward(self, observations: Tensor, memory: Tensor, links: Tensor) -> tuple[Tensor, Tensor]:
        seen = self.senses(observations)
        known = self._known(seen, memory, links)
        memory = self.cell(known.flatten(0, 1), memory.flatten(0, 1)).view_as(memory)
        return torch.cat([seen, memory], -1), memory

    def _known(self, seen: Tensor, memory: Tensor, links: Tensor) -> Tensor:
        return seen


class MessageNetwork(RecurrentNetwork):
    """A `RecurrentNetwork` whose GRU also takes the mean of the messages of the agents linked to it.

    A message is made from what its sender sees and remembers, so news travels one link with each action.
    """

    def __init__(self, layout: Layout, layers: Widths = (128, 128), set_layers: Widths = (32, 32)):
        super().__init__(layout, layers, set_layers)
        self.voice = nn.Linear(self.width, set_layers[-1])
        self.cell = nn.GRUCell(layers[-1] + set_layers[-1], self.memory_size)

    def _known(self, seen: Tensor, memory: Tensor, links: Tensor) -> Tensor:
        messages = self.voice(torch.cat([seen, memory], -1)).tanh()
        shares = links / links.sum(-1, keepdim=True).clamp(min=1)
        return torch.cat([seen, shares @ messages], -1)
