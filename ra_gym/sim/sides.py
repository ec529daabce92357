"""Who plays each side of a batch's games, and the memory that goes with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.memory import Pinned, columns, zeros
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim.batch import ABSENT, Matchup, Side
from ra_gym.sim.blocks import BLOCKS, SLOTS, layout
from ra_gym.teams.network import Layers, pack_network
from ra_gym.teams.table import CALLER, TEAMS

FRAMES = ("map", "path")
_FIELDS = {"pursuers": "pursuer_side", "evaders": "evader_side"}


@dataclass(frozen=True, eq=False)
class SideConfig:
    """Who plays a side, and what it is shown: a built-in team, a network, or with neither the caller."""

    team: str | None = None
    observation: Sequence[str] = ()
    frame: str = "map"
    is_shielded: bool = False
    layers: Layers = ()
    action_repeat: int = 1  # of its policy
    slots: int = SLOTS
    has_held_flags: bool = True
    sees_everything: bool = False  # as a built-in team does, whatever the scenario's senses
    veers: bool = False  # Its network's actions get the league's seeded randomness.

    @property
    def is_tracked(self) -> bool:
        """For pursuers: whether they have the proved ceiling."""
        return self.is_shielded or (self.team is not None and TEAMS["pursuers"][self.team].keeps_holds)


class SideMemory:
    """A `SideConfig` as the kernels read it, with its observations, of shape (games, players, size)."""

    def __init__(self, side: str, config: SideConfig, actions: Mapping[str, NDArray[np.float64]]):
        pursuers, evaders = (actions[each].shape[1] for each in SIDES)
        self.layout = slices = layout(config.observation, side, pursuers, evaders, config.slots)
        size = max((part.stop for part in slices.values()), default=0)
        if config.layers and config.layers[0][0].shape[1] != size:
            raise ValueError(f"the {side}' network does not take the {size} numbers of its observation")
        self.observations, self.final_observations = np.zeros((2, *actions[side].shape[:2], size), np.float32)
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


class Matchups:
    """The pairs of sides that a reset may draw, and the one that each game has.

    Attributes:
        memories: By side, of every config that is on offer or in play.
    """

    def __init__(self, actions: Mapping[str, NDArray[np.float64]]):
        self._actions = actions
        self.memories: dict[str, dict[SideConfig, SideMemory]] = {side: {} for side in SIDES}
        self.on_offer = zeros(Matchup, 0)
        self.of_games = zeros(Matchup, len(actions["evaders"]))

    def offer(self, pursuers: Sequence[SideConfig], evaders: Sequence[SideConfig], shaping: float) -> None:
        """At most one side has several configs. An error changes nothing."""
        offered = dict(zip(SIDES, (pursuers, evaders), strict=True))
        memories = {side: self._memories(side, configs) for side, configs in offered.items()}
        pairs = [(first, second) for first in pursuers for second in evaders]
        self.memories, self.offered = memories, offered
        self.on_offer = columns(
            Matchup,
            pursuer_side=[memories["pursuers"][config].record.address for config, _ in pairs],
            evader_side=[memories["evaders"][config].record.address for _, config in pairs],
            shaping=shaping,
            routes_pursuers=[
                first.frame == "path" or bool(first.observation) or "near_opponents" in second.observation
                for first, second in pairs
            ],
        )

    def _memories(self, side: str, configs: Sequence[SideConfig]) -> dict[SideConfig, SideMemory]:
        kept = {
            config: memory
            for config, memory in self.memories[side].items()
            if config in configs or self.played_by(side, config).any()
        }
        return kept | {new: SideMemory(side, new, self._actions) for new in configs if new not in kept}

    def played_by(self, side: str, config: SideConfig) -> NDArray[np.bool_]:
        return self.of_games[_FIELDS[side]] == self.memories[side][config].record.address

    def export(self) -> tuple[Any, ...]:
        """All that `adopt` needs to make another batch's the same."""
        return self.of_games.copy(), {
            side: [
                (
                    config,
                    self.played_by(side, config),
                    memory.observations.copy(),
                    memory.final_observations.copy(),
                )
                for config, memory in memories.items()
            ]
            for side, memories in self.memories.items()
        }

    def adopt(self, of_games: NDArray[Any], sides: Mapping[str, Any]) -> None:
        self.of_games[...] = of_games
        for side, entries in sides.items():
            for config, games, observations, final_observations in entries:
                if config not in self.memories[side]:
                    self.memories[side][config] = SideMemory(side, config, self._actions)
                memory = self.memories[side][config]
                memory.observations[...], memory.final_observations[...] = observations, final_observations
                self.of_games[_FIELDS[side]][games] = memory.record.address


def by_player(array: NDArray[Any]) -> NDArray[Any]:
    return array.reshape(array.shape[0] * array.shape[1], array.shape[2])
