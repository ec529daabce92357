"""The named blocks of a player's observation."""

from collections.abc import Sequence

from ra_gym.choices import one_of
from ra_gym.geometry.lidar import RAYS

BLOCKS = (
    *("lidar", "path", "goal", "time", "opponents", "teammates", "held", "active"),
    *("velocity", "near_opponents", "near_teammates"),
)
LIDAR, PATH, GOAL, TIME, OPPONENTS, TEAMMATES, HELD, ACTIVE, VELOCITY, NEAR_OPPONENTS, NEAR_TEAMMATES = range(
    len(BLOCKS)
)
DEFAULT_OBSERVATION = ("lidar", "path", "goal", "opponents", "teammates", "held", "active")
SENSORS = ("lidar", "path", "goal", "velocity", "near_opponents", "near_teammates", "active")

# A length L reads L / (L + scale), so that near things are told apart finely and far ones still fit.
OFFSET_SCALE = 0.125  # of the diameter
PATH_SCALE = 0.25

OPPONENT_SIZE = 3
TEAMMATE_SIZE = 5
NEAR_SIZE = 8
SLOTS = 6


def layout(
    blocks: Sequence[str], side: str, num_pursuers: int, num_evaders: int, slots: int = SLOTS
) -> dict[str, slice]:
    """Where each block lies in one player's observation."""
    ours, theirs = (num_evaders, num_pursuers) if side == "evaders" else (num_pursuers, num_evaders)
    sizes = dict.fromkeys(BLOCKS, 1)
    sizes.update(lidar=RAYS, path=3, goal=2, velocity=4)
    sizes.update(opponents=OPPONENT_SIZE * theirs, teammates=TEAMMATE_SIZE * (ours - 1))
    sizes.update(near_opponents=NEAR_SIZE * slots, near_teammates=NEAR_SIZE * slots)
    slices: dict[str, slice] = {}
    start = 0
    for block in blocks:
        if one_of("each block of the observation", block, BLOCKS) in slices:
            raise ValueError(f"observation names a block twice: {list(blocks)}")
        slices[block] = slice(start, start + sizes[block])
        start += sizes[block]
    return slices
