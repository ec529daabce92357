"""A trained network that needs PyTorch to play: a user's own, or ours with memory."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from ra_gym.networks.actor import Actor, arrays_of, fill, one_thread
from ra_gym.networks.base import size_of
from ra_gym.policies.network_classes import CUSTOM, given_class, name_of, network_class
from ra_gym.policies.trained import Header, TrainedPolicy, Widths, in_unit_disc
from ra_gym.sim import checks
from ra_gym.sim.blocks import BLOCKS, Block, layout
from ra_gym.sim.snapshot import Snapshot


class _Header(Header):
    execution: Literal["independent", "linked", "central"] | None = None
    network_class: str
    widths: Annotated[dict[Literal["layers", "set_layers"], Widths], Field(default={})]
    own_blocks: dict[str, int] = Field(default={})  # The size of each.


class TorchPolicy(TrainedPolicy):
    """It keeps a memory for each agent of each game that it is shown.

    Args:
        kind: The name of one of our networks, or `CUSTOM` for the class that the header names.
    """

    HEADER = _Header
    digest = TrainedPolicy.digest

    def __init__(self, kind: str, arrays: Mapping[str, NDArray[Any]], **header: Any):
        super().__init__(**header)
        stored: Any = self._header
        network = given_class(stored.network_class) if kind == CUSTOM else network_class(kind)
        self.kind, self.name = kind, network.__name__
        self.observation = _with_own_blocks(stored.observation, stored.own_blocks, network)
        blocks = layout(
            self.observation, self.side, self.num_pursuers or 1, self.num_evaders or 1, self.slots
        )
        self._size, self._active = size_of(blocks), blocks.get("active")
        with torch.random.fork_rng([]), one_thread():  # Loading must not move the caller's random numbers.
            self._actor = Actor(network, blocks, **stored.widths).eval()
        fill(self._actor, arrays, self._actor.label)
        self._memory = np.zeros((0, 0, self._actor.network.memory_size), np.float32)

    def act(self, observations: ArrayLike, games: Any = None, first: Any = None) -> NDArray[np.float64]:
        """For observations of shape (games, players, size), or one team's. Without `games` all are linked."""
        values = self._checked(observations)
        teams = values.reshape(math.prod(values.shape[:-2]), *np.atleast_2d(values).shape[-2:])
        is_in = np.ones(teams.shape[:2], bool)
        if self._active is not None:
            is_in = teams[..., self._active.start] != 0
        elif self.side == "evaders" and isinstance(games, Snapshot):
            is_in = games.active.reshape(is_in.shape)
        return self.act_for(is_in, teams, games, first).reshape(*values.shape[:-1], 2)

    def act_for(
        self, needed: NDArray[np.bool_], observations: NDArray[Any], games: Any, first: Any
    ) -> NDArray[np.float64]:
        """The memory of a game in which nobody is needed stays as it is."""
        if self._memory.shape[:2] != needed.shape:
            self._memory = np.zeros((*needed.shape, self._memory.shape[2]), np.float32)
        if first is not None:
            self._memory[np.broadcast_to(first, len(needed)).astype(bool)] = 0
        due, actions = needed.any(axis=1), np.zeros((*needed.shape, 2))
        if not due.any():
            return actions
        links = ~np.eye(needed.shape[1], dtype=bool) if games is None else games.links(self.side)
        links = links & needed[:, None] & needed[..., None]
        is_in = needed[due, :, None]
        seen = (self._checked(observations)[due] * is_in).astype(np.float32)
        inputs = [torch.tensor(each) for each in (seen, self._memory[due] * is_in, links[due], needed[due])]
        with torch.no_grad(), one_thread():
            codes, memory = self._actor(*inputs)
            means = self._actor.actions(codes, inputs[0])
            self._actor.check_finite(means, memory)
        self._memory[due], actions[due] = memory.numpy(), means.numpy() * is_in
        return in_unit_disc(actions)

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return arrays_of(self._actor)


def _with_own_blocks(names: Sequence[str], sizes: Mapping[str, int], network: Any) -> tuple[Any, ...]:
    """The observation that it was trained on, with the functions that the class has for its `Block`s."""
    offered = checks.observation_blocks(network.observation)
    blocks = {(each.name, each.size): each for each in offered if isinstance(each, Block)}
    for name, size in sizes.items():
        if (name, size) not in blocks:
            raise ValueError(
                f"it was trained on a Block {name!r} of size {size}, which the observation of "
                f"{name_of(network)} lacks"
            )
    found = [blocks[name, sizes[name]] if name in sizes and name not in BLOCKS else name for name in names]
    return checks.observation_blocks(found)
