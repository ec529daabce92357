"""The one interface through which a policy plays either side, and says what it needs, fits and is.

Any object with an `act` is a policy, so the package reads one through `declared` and `claimed`.
"""

import hashlib
import inspect
import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.sim.blocks import SLOTS, Block

if TYPE_CHECKING:
    from ra_gym.scenarios.scenario import Scenario
    from ra_gym.sim.snapshot import Snapshot

ACCESS = ("observation", "state", "simulator")
EXECUTIONS = ("independent", "linked", "central")
# The declarations that change what a policy plays, and all that a wrapper takes on.
MANNER = ("observation", "slots", "held_flags", "frame", "action_repeat", "continuous_actions", "shield")
DECLARATIONS = (*MANNER, "access", "execution", "num_pursuers", "num_evaders", "batched")
HISTORY = ("training_steps", "curve", "trained_on")


class Policy(ABC):
    """A team's way of playing a batch of games. Any object with such an `act` will do as well.

    What a policy declares is applied wherever it plays.

    Attributes:
        observation: The names of the blocks that it observes, "sensors", "features", or None for the default.
        frame: "map", or "path" if x points along each player's shortest path to the goal.
        action_repeat: The game steps for which each of its actions is played.
        access: What it relies on: its "observation", the "state" in `games`, or a "simulator".
        execution: "independent" if each player acts on its own observations, "linked" if it also hears those
            in `games.links(side)`, or "central". Scoring tests the first two.
        side: "pursuers" or "evaders" if it can play only that side.
        num_pursuers, num_evaders: The size that a team must have, if it matters.
        shield: Whether it plays the pursuers under the shield.
        slots: How many rows its `near_opponents` and `near_teammates` have.
        held_flags: If False, its observation does not tell who is held.
        continuous_actions: If False, it gives each player one of the nine moves. Shape (games, players).
        batched: False if it is cheaper to play its games one at a time.
        training_steps: The game steps that it was trained for: 0 for a script, and None if it is not known.
        curve: Pairs of game steps and a score, from the games of its training.
        trained_on: A few words on those games.
        digest: Text that changes whenever it would play otherwise, such as a hash of its weights.
    """

    observation: Sequence[str] | None = None
    frame: str = "map"
    action_repeat: int = 1
    access: str = "state"
    execution: str | None = None
    side: str | None = None
    num_pursuers: int | None = None
    num_evaders: int | None = None
    batched: bool = True
    shield: bool = False
    slots: int = SLOTS
    held_flags: bool = True
    continuous_actions: bool = True
    training_steps: int | None = None
    curve: Sequence[tuple[int, float]] = ()
    trained_on: str | None = None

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
    if name == "execution" and inspect.getattr_static(policy, name, None) is None:
        return None  # A wrapper that forwards attributes has claimed nothing of its own `act`.
    return getattr(policy, name, getattr(Policy, name))


def claimed(policy: object, name: str) -> Any:
    """What a policy claims of its own `act`, or None. A subclass or a wrapper inherits no claim.

    digest: Who it is.
    kernel_config(action_repeat): The `SideConfig` with which the step plays it, or None if it cannot.
    act_for(needed, observations, games, first): `act`, for the players marked in `needed` alone.
    built_in_name: The name of the built-in team that plays as it does.
    """
    for names in (getattr(policy, "__dict__", {}), vars(type(policy))):
        if name in names:
            return getattr(policy, name)
        if "act" in names:
            break
    return None


def access_of(policy: object) -> Any:
    """What it declares, except that a `Block` sees the state."""
    has_block = any(isinstance(block, Block) for block in declared(policy, "observation") or ())
    access = declared(policy, "access")
    return "state" if has_block and access == "observation" else access


def take_declarations(wrapper: Policy, policy: object) -> None:
    vars(wrapper).update({name: declared(policy, name) for name in DECLARATIONS + HISTORY})
    vars(wrapper).update(digest=claimed(policy, "digest"))


def teams_needed(policy: object, scenario: "Scenario") -> tuple[int, int]:
    """The numbers of pursuers and evaders that a policy plays: the scenario's own, where any will do."""
    pursuers, evaders = declared(policy, "num_pursuers"), declared(policy, "num_evaders")
    return pursuers or scenario.num_pursuers, evaders or scenario.num_evaders


def fits(policy: object, scenario: "Scenario") -> bool:
    return teams_needed(policy, scenario) == (scenario.num_pursuers, scenario.num_evaders)


def digest_of(policy: object, content: Any) -> str:
    """Of a policy's manner, and of plain data that tells what it plays.

    Records keep it. Defaults are left out, so that a new declaration changes no digest.
    """
    plain = partial(json.dumps, sort_keys=True, default=_as_data)
    manner = {name: declared(policy, name) for name in MANNER}
    changed = {name: value for name, value in manner.items() if plain(value) != plain(getattr(Policy, name))}
    return hashlib.sha256(plain([changed, content]).encode()).hexdigest()[:16]


def _as_data(value: Any) -> Any:
    return [value.name, int(value.size)] if isinstance(value, Block) else np.asarray(value).tolist()


def other_side(side: str) -> str:
    return "evaders" if side == "pursuers" else "pursuers"
