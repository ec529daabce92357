"""Who plays each side of a batch's games, and the memory that goes with them."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.memory import Pinned
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim import checks
from ra_gym.sim.batch import ABSENT, Side
from ra_gym.sim.blocks import BLOCKS, SLOTS, Block, layout
from ra_gym.sim.snapshot import Snapshot
from ra_gym.teams.network import Layers, pack_network
from ra_gym.teams.table import CALLER, TEAMS

FRAMES = ("map", "path")
# Spare floats after the observations. On some AMD processors a copy is nine times as slow if it lands a few
# bytes past a whole number of pages from its source, which is where the next array of a round size would.
STAGGER = 256


@dataclass(frozen=True, eq=False)
class SideConfig:
    """Who plays a side, and what it is shown: a built-in team, a network, or with neither the caller."""

    team: str | None = None
    observation: Sequence[str | Block] = ()
    frame: str = "map"
    is_shielded: bool = False
    layers: Layers = ()
    action_repeat: int = 1  # of its policy
    slots: int = SLOTS
    has_held_flags: bool = True
    sees_everything: bool = False  # as a built-in team does, whatever the scenario's senses
    veers: bool = False  # Its network's actions get the league's seeded randomness.
    identity: str = ""  # of its policy
    policy: Any = field(default=None, repr=False)  # if it plays in Python
    serial: int = 0  # Two such policies may play alike, but each has its own memory.

    @cached_property
    def key(self) -> int:
        """Equal for two configs that play alike, in any batch."""
        return hash_of(self.team, self.identity, self.is_shielded, self.has_held_flags)

    @property
    def is_tracked(self) -> bool:
        """For pursuers: whether they have the proved ceiling."""
        return self.is_shielded or (self.team is not None and TEAMS["pursuers"][self.team].keeps_holds)


class SideMemory:
    """A `SideConfig` as the kernels read it, with its observations, of shape (games, players, size)."""

    def __init__(self, side: str, config: SideConfig, actions: Mapping[str, NDArray[np.float64]]):
        pursuers, evaders = (actions[each].shape[1] for each in SIDES)
        self._side, self.blocks = side, [block for block in config.observation if isinstance(block, Block)]
        self.layout = slices = layout(config.observation, side, pursuers, evaders, config.slots)
        size = max((part.stop for part in slices.values()), default=0)
        if config.layers and config.layers[0][0].shape[1] != size:
            raise ValueError(f"the {side}' network does not take the {size} numbers of its observation")
        shape = (2, *actions[side].shape[:2], size)
        room = np.zeros(math.prod(shape) + STAGGER, np.float32)
        self.observations, self.final_observations = room[:-STAGGER].reshape(shape)
        self.record = Pinned(
            Side,
            team=CALLER if config.team is None else list(TEAMS[side]).index(config.team),
            keeps_holds=config.team is not None and TEAMS[side][config.team].keeps_holds,
            is_shielded=config.is_shielded,
            is_tracked=side == "pursuers" and config.is_tracked,
            has_path_frame=config.frame == "path",
            is_shown=size > 0 and not config.layers,
            sees_everything=config.sees_everything,
            veers=config.veers,
            has_held_flags=config.has_held_flags,
            slots=config.slots,
            network=pack_network(config.layers),
            action_repeat=config.action_repeat,
            offsets=np.array([slices[name].start if name in slices else ABSENT for name in BLOCKS], np.int64),
            actions=actions[side],
            observations=by_player(self.observations),
            final_observations=by_player(self.final_observations),
        )

    def own_blocks(self, games: Snapshot) -> dict[str, NDArray[np.float32]]:
        """What the users' blocks read in these games."""
        values = {}
        for block in self.blocks:
            name, shape = f"the block {block.name!r}", (*self.observations.shape[:2], block.size)
            try:
                given = block.function(games, self._side)
            except Exception as error:
                raise ValueError(f"{name} raised {type(error).__name__}: {error}") from error
            with np.errstate(over="ignore"):
                values[block.name] = checks.numbers(name, given, shape).astype(np.float32)
            checks.finite_numbers(name, values[block.name], shape)
        return values

    def show(self, values: Mapping[str, NDArray[np.float32]], is_final: bool = False) -> None:
        observations = self.final_observations if is_final else self.observations
        for name, numbers in values.items():
            observations[..., self.layout[name]] = numbers


def by_player(array: NDArray[Any]) -> NDArray[Any]:
    return array.reshape(array.shape[0] * array.shape[1], *array.shape[2:])


def hash_of(*parts: Any) -> int:
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:7])
