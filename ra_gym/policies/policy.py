"""The one interface through which a policy plays either side."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.sim.blocks import SLOTS

if TYPE_CHECKING:
    from ra_gym.sim.snapshot import Snapshot

ACCESS = ("observation", "state", "simulator")


class Policy(ABC):
    """A team's way of playing a batch of games. Any object with such an `act` will do as well.

    What a policy declares is applied wherever it plays.

    Attributes:
        observation: The names of the blocks that it observes, "sensors", or None for the default ones.
        frame: "map", or "path" if x points along each player's shortest path to the goal.
        action_repeat: The game steps for which each of its actions is played.
        access: What it relies on: its "observation", the "state" in `games`, or a "simulator".
        side: "pursuers" or "evaders" if it can play only that side.
        num_pursuers, num_evaders: The size that a team must have, if it matters.
        shield: Whether it plays the pursuers under the shield.
        slots: How many rows its `near_opponents` and `near_teammates` have.
        held_flags: If False, its observation does not tell who is held.
        continuous_actions: If False, it gives each player one of the nine moves. Shape (games, players).
        batched: False if it is cheaper to play its games one at a time.
    """

    observation: Sequence[str] | None = None
    frame: str = "map"
    action_repeat: int = 1
    access: str = "state"
    side: str | None = None
    num_pursuers: int | None = None
    num_evaders: int | None = None
    batched: bool = True
    shield: bool = False
    slots: int = SLOTS
    held_flags: bool = True
    continuous_actions: bool = True

    @abstractmethod
    def act(
        self, observations: NDArray[np.float32], games: "Snapshot", first: NDArray[np.bool_]
    ) -> ArrayLike:
        """Choose every player's velocity, as a share of its top speed. Shape (games, players, 2).

        Args:
            observations: Each player's own observation. Shape (games, players, size).
            games: A batched snapshot.
            first: Which games have just begun. Shape (games,).
        """


class PolicyError(ValueError):
    """A policy raised, or gave actions that cannot be played. `game` is its place in the batch, if known."""

    def __init__(self, message: str, game: int | None = None):
        super().__init__(message)
        self.game = game


class TeamSizeError(ValueError):
    """A policy was made for teams of other sizes than the scenario's."""


def declared(policy: object, name: str) -> Any:
    """What a policy declares under one of `Policy`'s attributes, or that attribute's default."""
    return getattr(policy, name, getattr(Policy, name))


def other_side(side: str) -> str:
    return "evaders" if side == "pursuers" else "pursuers"
