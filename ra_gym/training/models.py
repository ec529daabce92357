"""What the trainer adds to a network, and the policy that it makes of one."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ra_gym.networks.actor import Actor, arrays_of
from ra_gym.networks.base import Layout, Stack, Standardiser, size_of
from ra_gym.policies.network import NetworkPolicy
from ra_gym.policies.network_classes import CUSTOM, kind_of, name_of
from ra_gym.policies.set_network import ACTOR, SetPolicy
from ra_gym.policies.torch_network import TorchPolicy
from ra_gym.policies.trained import Layer, TrainedPolicy
from ra_gym.sim.blocks import Block
from ra_gym.sim.columns import SETS
from ra_gym.training.matches import HINTS, View
from ra_gym.training.recipe import Settings

VALUE_GAIN = 0.01  # Rewards are rare at first, and the actor would follow a random critic's noise.
WIDEST_CRITIC = 128


class Model(nn.Module):
    """An actor for each agent, its noise, and a critic.

    The critic takes the mean of the team's codes, and hints that no player is given. A plain network's has
    layers of its own instead, over each observation.

    Args:
        pays_each: Whether each agent has a reward, and so a value, of its own.
    """

    def __init__(self, network: type, layout: Layout, settings: Settings, pays_each: bool = False):
        super().__init__()
        self.kind, self.pays_each = kind_of(network), pays_each
        keys = {CUSTOM: set(), "plain": {"layers"}}.get(self.kind, {"layers", "set_layers"})
        self._widths = settings.model_dump(include=keys)
        self.actor = Actor(network, layout, **self._widths)
        self.log_std = nn.Parameter(torch.full((2,), settings.log_std))
        self.actor.head[0].bias.data[0] = settings.forward  # From a random walk nobody arrives.
        width = self.actor.network.width
        if self.kind == "plain":
            self.critic = Stack([size_of(layout), *settings.layers, 1], 1.0)
        else:
            hidden = width if self.kind == "sets" else min(width, WIDEST_CRITIC)
            self.critic = Stack([width + HINTS + (width + 1) * pays_each, hidden, 1], VALUE_GAIN)

    def forward(self, view: View, memory: Tensor, goes_on: Tensor | None = None) -> tuple[Tensor, ...]:
        """Each agent's mean action, the values, and the next memory.

        Args:
            view: Of the games that `memory` is of, at one or more moments, one after another.
            goes_on: For each of its rows, whether the game lasts to the next moment.

        Returns:
            The values have shape (rows, agents) if it pays each, and otherwise (rows, 1).
        """
        steps = []
        for start in range(0, len(view.is_in), len(memory)):
            now = slice(start, start + len(memory))
            codes, memory = self.actor(view.observations[now], memory, view.links[now], view.is_in[now])
            if goes_on is not None and memory.numel():
                memory = memory * goes_on[now, None, None]
            steps.append(codes)
        codes = torch.cat(steps) if len(steps) > 1 else steps[0]
        return self.actor.actions(codes, view.observations), self._values(codes, view), memory

    def _values(self, codes: Tensor, view: View) -> Tensor:
        is_in = view.is_in.float()
        shares = is_in / is_in.sum(1, keepdim=True).clamp(min=1)
        if self.kind == "plain":
            values = self.critic(self.actor.network.scale(view.observations).flatten(0, 1)).view_as(is_in)
            return values if self.pays_each else (values * shares).sum(1, keepdim=True)
        teams = torch.cat([(codes * shares[..., None]).sum(1), view.hints], 1)
        if not self.pays_each:
            return self.critic(teams)
        # One that has left may still be paid for what its team-mates do, so it has a value too.
        parts = [teams[:, None].expand(*is_in.shape, -1), codes * is_in[..., None], is_in[..., None]]
        return self.critic(torch.cat(parts, -1).flatten(0, 1)).view_as(is_in)

    def policy(self, observation: Any, **header: Any) -> TrainedPolicy:
        """Our plain and set networks become policies that need no PyTorch."""
        network, head = self.actor.network, self.actor.head
        if self.kind == "plain":
            layers = _for_raw_inputs(network.scale, *network.trunk, *head)
            return NetworkPolicy(layers, observation=observation, **header)
        if self.kind == "sets":
            senses = network.senses
            stacks = {
                name: _for_raw_inputs(senses.scales[name], *each) for name, each in senses.encoders.items()
            }
            stacks[ACTOR] = _for_raw_inputs(senses.scales["own"], *senses.trunk, *head)
            # A SetPolicy works out the features itself.
            sensors = [name for name in observation if name not in SETS.values()]
            return SetPolicy(stacks, observation=sensors, **header)
        return TorchPolicy(
            self.kind,
            arrays_of(self.actor),
            network_class=name_of(type(network)),
            widths=self._widths,
            observation=[getattr(block, "name", block) for block in observation],
            own_blocks={block.name: block.size for block in observation if isinstance(block, Block)},
            **header,
        )


def _for_raw_inputs(scale: Standardiser, *layers: nn.Linear) -> list[Layer]:
    """The first layer takes in the standardisation of its first inputs."""

    def array(tensor: Tensor) -> NDArray[np.float64]:
        return tensor.detach().cpu().double().numpy()

    (weight, bias), *rest = ((array(layer.weight), array(layer.bias)) for layer in layers)
    mean, spread = array(scale.mean), array(scale.spread)
    scaled = weight[:, : len(mean)] / spread
    return [(np.hstack([scaled, weight[:, len(mean) :]]), bias - scaled @ mean), *rest]
