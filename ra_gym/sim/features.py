"""The numbers that are worked out from `sensors`, for each player that is seen.

Stored set networks depend on every bit of them: `policies/set_features.py` does the same sums in NumPy.
"""

import math

from ra_gym.compiled.language import Float32, Span, Value, kernel, part
from ra_gym.geometry.vectors import Vec, clamp, into_frame, larger, norm, smaller, squared
from ra_gym.sim.batch import ABSENT
from ra_gym.sim.blocks import (
    FEATURES_SIZE,
    GOAL,
    NEAR_OPPONENTS,
    NEAR_SIZE,
    NEAR_TEAMMATES,
    OFFSET_SCALE,
    OPPONENT_FEATURES,
    PATH,
    PATH_SCALE,
)

TINY, FAR = 2.0**-12, 2.0**16


class Features(Value):
    """Of one other player."""

    distance: float
    toward: Vec
    motion: Vec  # its velocity away from the observer, and to the left
    from_goal: Vec
    own_path: float
    lead: float  # the observer's, in a race to the goal
    gap: float  # from it to the nearest player of the other team


@kernel
def _stretch(reading: float) -> float:
    """A length L reads L / (L + scale). This factor turns the reading into L / scale."""
    return 1.0 / larger(1.0 - reading, TINY)


@kernel
def unsquashed(numbers: Span[Float32], at: int) -> Vec:
    reading = Vec(numbers[at], numbers[at + 1])
    return reading * _stretch(norm(reading))


@kernel
def _gap(place: Vec, others: Span[Float32], nobody: float) -> float:
    """An empty row stands at x = `nobody`, so that a player who sees none reads about 1."""
    least = math.inf
    for at in range(0, len(others), NEAR_SIZE):
        if others[at] == 0.0:
            least = smaller(least, squared(place - Vec(nobody, 0.0)))
            break
        least = smaller(least, squared(place - unsquashed(others, at + 1)))
    return 1.0 - 1.0 / (1.0 + math.sqrt(least))


@kernel
def features_of(
    row: Span[Float32], others: Span[Float32], goal: Vec, own_path: float, nobody: float
) -> Features:
    """For a row of one near block. `others` is the other near block, or is empty."""
    offset, velocity, path, speed = Vec(row[1], row[2]), Vec(row[3], row[4]), row[5], row[6]
    distance = norm(offset)
    toward = Vec(offset.x / (distance + TINY), offset.y / (distance + TINY))
    place = offset * _stretch(distance)
    from_goal = (place - goal) * (1.0 / (1.0 + norm(place - goal)))
    its_time = path * _stretch(path) * (1.0 - speed) / (speed + TINY)
    lead = (its_time - own_path * _stretch(own_path)) * (PATH_SCALE / OFFSET_SCALE)
    motion, gap = into_frame(velocity, toward), _gap(place, others, nobody)
    return Features(distance, toward, motion, from_goal, own_path, lead / (0.5 + abs(lead)), gap)


@kernel
def _write(numbers: Span[Float32], at: int, derived: Features) -> None:
    numbers[at], numbers[at + 1], numbers[at + 2] = derived.distance, derived.toward.x, derived.toward.y
    numbers[at + 3], numbers[at + 4] = clamp(derived.motion.x, -1.0, 1.0), clamp(derived.motion.y, -1.0, 1.0)
    numbers[at + 5], numbers[at + 6] = derived.from_goal.x, derived.from_goal.y
    numbers[at + 7], numbers[at + 8], numbers[at + 9] = derived.own_path, derived.lead, derived.gap


@kernel
def near_block(numbers: Span[Float32], start: int, slots: int) -> Span[Float32]:
    return part(numbers, 0, 0) if start == ABSENT else part(numbers, start, start + NEAR_SIZE * slots)


@kernel
def write_features(numbers: Span[Float32], offsets: Span[int], slots: int) -> None:
    """From the blocks that one player's observation already has."""
    goal, own_path = unsquashed(numbers, offsets[GOAL]), numbers[offsets[PATH] + 2]
    for team in range(2):
        start = offsets[OPPONENT_FEATURES + team]
        if start == ABSENT:
            continue
        rows = near_block(numbers, offsets[NEAR_OPPONENTS + team], slots)
        others, seen = near_block(numbers, offsets[NEAR_TEAMMATES - team], slots), 0
        while seen < slots and rows[seen * NEAR_SIZE] != 0.0:
            row = part(rows, seen * NEAR_SIZE, len(rows))
            derived = features_of(row, others, goal, own_path, FAR if team else -FAR)
            _write(numbers, start + seen * FEATURES_SIZE, derived)
            seen += 1
        for empty in range(start + seen * FEATURES_SIZE, start + slots * FEATURES_SIZE):
            numbers[empty] = 0.0
