"""What a network is, and the plain parts that ours are made of."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import ClassVar

import torch
from torch import Tensor, nn

from ra_gym.sim import checks
from ra_gym.sim.blocks import Block

HIDDEN_GAIN = 2**0.5
LEAST_SPREAD = 0.05  # An input that barely varied when it was measured must not be blown up.

Layout = Mapping[str, slice]


class Network(nn.Module):
    """Turns what a team sees into a code for each agent. The trainer adds the action head and the critic.

    A subclass is made with one argument, the observation's layout: each block's name and slice.

    Args:
        width: The length of an agent's code.
        memory_size: How many numbers an agent keeps from one action to the next.

    Attributes:
        observation: The blocks that it reads, among which may be `Block`s. By default the recipe's.
    """

    observation: ClassVar[str | Sequence[str | Block] | None] = None

    def __init__(self, width: int, memory_size: int = 0):
        super().__init__()
        self.width = checks.whole_number("a network's width", width)
        self.memory_size = checks.whole_number("a network's memory_size", memory_size, 0)

    def forward(self, observations: Tensor, memory: Tensor, links: Tensor) -> tuple[Tensor, Tensor]:
        """Give the codes, of shape (games, agents, width), and the next memory.

        An agent that has left the game has zeros and no links, and what it is given back is not used.

        Args:
            observations: Shape (games, agents, size).
            memory: Shape (games, agents, memory_size). It is zero when a game begins.
            links: Booleans, (games, agents, agents): which two different agents are in radio range.
        """
        raise NotImplementedError("a network needs forward(self, observations, memory, links)")

    def _oriented(self, actions: Tensor, observations: Tensor) -> Tensor:
        """A network that sees the game in a mirror turns its actions back."""
        return actions


class Standardiser(nn.Module):
    """Gives each of `size` inputs a mean of 0 and a spread of 1.

    The trainer measures both in a little random play, before the first update. They then stay as they are.
    """

    def __init__(self, size: int):
        super().__init__()
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("spread", torch.ones(size))
        self._sums: Tensor | None = None  # Of the inputs' powers 0, 1 and 2, while they are measured.

    def forward(self, inputs: Tensor, counted: Tensor | None = None) -> Tensor:
        """For inputs of shape (..., size). It measures the rows in `counted`, or else those not all zero."""
        if self._sums is not None:
            rows = inputs[inputs.any(-1) if counted is None else counted.bool()].double()
            self._sums += torch.stack([rows.pow(power).sum(0) for power in range(3)])
            if len(rows):
                mean, square = self._sums[1:] / self._sums[0]
                self.mean.copy_(mean)
                self.spread.copy_((square - mean**2).clamp(min=LEAST_SPREAD**2).sqrt())
        return (inputs - self.mean).div_(self.spread)


@contextmanager
def measuring(module: nn.Module) -> Iterator[None]:
    """Within this, each `Standardiser` in the module measures what passes through it."""
    parts = [part for part in module.modules() if isinstance(part, Standardiser)]
    try:
        for part in parts:
            part._sums = part.mean.new_zeros(3, len(part.mean), dtype=torch.float64)
        with torch.no_grad():
            yield
    finally:
        for part in parts:
            part._sums = None


class Stack(nn.ModuleList):
    """Linear layers between these widths, with a ReLU after each but the last."""

    def __init__(self, widths: Sequence[int], last_gain: float = HIDDEN_GAIN):
        super().__init__([nn.Linear(*pair) for pair in pairwise(widths)])
        for layer in self:
            nn.init.orthogonal_(layer.weight, last_gain if layer is self[-1] else HIDDEN_GAIN)
            nn.init.zeros_(layer.bias)

    def forward(self, rows: Tensor) -> Tensor:
        """For a matrix of rows."""
        for depth, layer in enumerate(self):
            rows = layer(rows.relu_() if depth else rows)
        return rows


def size_of(layout: Layout) -> int:
    return max(part.stop for part in layout.values())
