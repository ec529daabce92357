"""Which of the policies in an entry are distinct training seeds. One policy given twice is one seed."""

import hashlib
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import cloudpickle

from ra_gym.benchmark.records import Outcomes

ENOUGH_SEEDS = 5
TELLING_ARRIVALS = 10  # Two policies that never get anywhere may play alike, and are two failures.


def fingerprint(policy: Any) -> Hashable:
    """Equal for a policy and a copy of it, whatever their files are called."""
    with suppress(Exception):
        return hashlib.sha256(cloudpickle.dumps(policy)).digest()
    return object()


def play_alike(ours: Sequence[Outcomes], theirs: Sequence[Outcomes]) -> bool:
    """Whether two runs end every game in the same way and at the same step, as only one policy does."""
    counts = [sum(sum(each[column]) for each in ours) for column in ("arrived", "captured")]
    return ours == theirs and min(counts) >= TELLING_ARRIVALS


def is_provisional(seeds: int, training_steps: int | None) -> bool:
    return seeds < ENOUGH_SEEDS and training_steps != 0
