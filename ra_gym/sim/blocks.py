"""The named blocks of a player's observation: ours, which the kernels write, and users' own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ra_gym.choices import one_of
from ra_gym.geometry.lidar import RAYS

if TYPE_CHECKING:
    from ra_gym.sim.snapshot import Snapshot

BLOCKS = (
    *("lidar", "path", "goal", "time", "opponents", "teammates", "held", "active"),
    *("velocity", "near_opponents", "near_teammates"),
    *("opponent_features", "teammate_features", "position", "near_goals", "twin"),
)
LIDAR, PATH, GOAL, TIME, OPPONENTS, TEAMMATES, HELD, ACTIVE = range(8)
VELOCITY, NEAR_OPPONENTS, NEAR_TEAMMATES = range(8, 11)
OPPONENT_FEATURES, TEAMMATE_FEATURES, POSITION, NEAR_GOALS, TWIN = range(11, len(BLOCKS))
DEFAULT_OBSERVATION = ("lidar", "path", "goal", "opponents", "teammates", "held", "active")
SENSORS = ("lidar", "path", "goal", "velocity", "near_opponents", "near_teammates", "active")
PRESETS = {"sensors": SENSORS, "features": (*SENSORS, "opponent_features", "teammate_features")}
# Features are worked out from these blocks alone, so they tell nothing that the senses hide.
SOURCES = {
    "opponent_features": ("path", "goal", "near_opponents"),
    "teammate_features": ("path", "goal", "near_teammates"),
}

# A length L reads L / (L + scale), so that near things are told apart finely and far ones still fit.
OFFSET_SCALE = 0.125  # of the diameter
PATH_SCALE = 0.25

OPPONENT_SIZE = 3
TEAMMATE_SIZE = 5
NEAR_SIZE = 8
FEATURES_SIZE = 10
GOAL_SIZE = 4
SLOTS = 6
MAX_BLOCK_SIZE = 65_536


@dataclass(frozen=True)
class Block:
    """A block of your own, for the list `observation`. It sees the whole state, whatever the senses hide.

    Args:
        name: Its key in `observation_layout`.
        size: How many numbers it has for each player.
        function: Takes a batched snapshot and a side, and gives an array of shape (games, players, size).
            It may be called more than once for a moment, so it should keep no memory.
    """

    name: str
    size: int
    function: Callable[["Snapshot", str], ArrayLike]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name in ("", *BLOCKS, *PRESETS):
            raise ValueError(f"a Block's name must be text that no built-in block has, not {self.name!r}")
        is_whole = isinstance(self.size, Integral) and not isinstance(self.size, bool)
        if not (is_whole and 1 <= self.size <= MAX_BLOCK_SIZE):
            raise ValueError(
                f"the block {self.name!r} needs a size from 1 to {MAX_BLOCK_SIZE:,}, not {self.size!r}"
            )
        if not callable(self.function):
            raise ValueError(f"the block {self.name!r} needs a function, but got {self.function!r:.80}")


def layout(
    blocks: Sequence[str | Block], side: str, num_pursuers: int, num_evaders: int, slots: int = SLOTS
) -> dict[str, slice]:
    """Where each block lies in one player's observation."""
    ours, theirs = (num_evaders, num_pursuers) if side == "evaders" else (num_pursuers, num_evaders)
    sizes = dict.fromkeys(BLOCKS, 1)
    sizes.update(lidar=RAYS, path=3, goal=2, velocity=4, position=2, twin=2, near_goals=GOAL_SIZE * slots)
    sizes.update(opponents=OPPONENT_SIZE * theirs, teammates=TEAMMATE_SIZE * (ours - 1))
    sizes.update(near_opponents=NEAR_SIZE * slots, near_teammates=NEAR_SIZE * slots)
    sizes.update(dict.fromkeys(SOURCES, FEATURES_SIZE * slots))
    slices: dict[str, slice] = {}
    start = 0
    for block in blocks:
        if isinstance(block, Block):
            name, size = block.name, int(block.size)
        else:
            name = one_of("each block of the observation", block, (*BLOCKS, *PRESETS))
            size = sizes[name]
        if name in slices:
            raise ValueError(f"observation names a block twice: {name!r}")
        slices[name], start = slice(start, start + size), start + size
    for name in SOURCES.keys() & slices.keys():
        if missing := [source for source in SOURCES[name] if source not in slices]:
            raise ValueError(
                f"the block {name!r} is worked out from {missing}, so observation needs those too"
            )
    return slices
