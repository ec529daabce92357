"""The named blocks of a player's observation."""

from collections.abc import Sequence

from ra_gym.choices import one_of
from ra_gym.geometry.lidar import RAYS

BLOCKS = ("lidar", "path", "goal", "time", "opponents", "teammates", "held", "active")
LIDAR, PATH, GOAL, TIME, OPPONENTS, TEAMMATES, HELD, ACTIVE = range(len(BLOCKS))
DEFAULT_OBSERVATION = tuple(block for block in BLOCKS if block != "time")

OPPONENT_SIZE = 3
TEAMMATE_SIZE = 5


def layout(blocks: Sequence[str], side: str, num_pursuers: int, num_evaders: int) -> dict[str, slice]:
    """Where each block lies in one player's observation."""
    ours, theirs = (num_evaders, num_pursuers) if side == "evaders" else (num_pursuers, num_evaders)
    sizes = dict.fromkeys(BLOCKS, 1)
    sizes.update(
        lidar=RAYS, path=3, goal=2, opponents=OPPONENT_SIZE * theirs, teammates=TEAMMATE_SIZE * (ours - 1)
    )
    slices: dict[str, slice] = {}
    start = 0
    for block in blocks:
        if one_of("each block of the observation", block, BLOCKS) in slices:
            raise ValueError(f"observation names a block twice: {list(blocks)}")
        slices[block] = slice(start, start + sizes[block])
        start += sizes[block]
    return slices
