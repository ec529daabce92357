"""The difference of two scores on the same starts, each the least of several, with its interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import stdtrit

from ra_gym.benchmark.statistics import TAIL, interquartile_mean, rounded, seed_error, standard_error

LEAST_P = 1e-12
CONTENDING = 2  # An opponent may be the truly worst if it is within so many standard errors of the worst.


@dataclass(frozen=True)
class Share:
    """A score against one opponent.

    Attributes:
        runs: That of each training seed.
        pulls: How far each start, or each map of a sample, pulls the score. They sum to 0.
    """

    score: float
    runs: NDArray[np.float64]
    pulls: NDArray[np.float64]

    @classmethod
    def of(cls, won: NDArray[np.int64], winnable: NDArray[np.int64], clusters: NDArray[np.int64]) -> Self:
        """`won` has the shape (games, runs), and the others (games,)."""
        runs = won.sum(axis=0) / winnable.sum()
        pulls = np.bincount(clusters, won.mean(axis=1) - runs.mean() * winnable) / winnable.sum()
        return cls(rounded(interquartile_mean(runs)), runs, pulls)


def difference_of_least(
    ours: Sequence[Share], theirs: Sequence[Share]
) -> tuple[float, tuple[float, float], float]:
    """The least of ours less the least of theirs, its interval, and the p-value of no difference."""
    difference = min(each.score for each in ours) - min(each.score for each in theirs)
    ahead, behind = (ours, theirs) if difference > 0 else (theirs, ours)

    def end_near_zero(log_p: float) -> float:
        return _lower_end(ahead, behind, math.exp(log_p) / 2)

    if end_near_zero(0) <= 0 or end_near_zero(math.log(LEAST_P)) > 0:
        p_value = 1.0 if end_near_zero(0) <= 0 else LEAST_P
    else:
        p_value = math.exp(brentq(end_near_zero, math.log(LEAST_P), 0, xtol=1e-6))
    low, high = max(_lower_end(ours, theirs, TAIL), -1), min(-_lower_end(theirs, ours, TAIL), 1)
    return rounded(difference), (rounded(low), rounded(high) + 0), p_value  # Adding 0 turns -0.0 into 0.0.


def _lower_end(ours: Sequence[Share], theirs: Sequence[Share], tail: float) -> float:
    """It is too high with a chance of at most about `tail`.

    Any of our opponents may be our truly worst, so the least of their ends is taken. Our lead over any score
    of theirs is at most our lead over their least, so the best may be picked, and they divide that chance.
    """
    rivals = _contenders(theirs)
    return min(
        max(mine.score - yours.score - _error(mine, yours, tail / len(rivals)) for yours in rivals)
        for mine in _contenders(ours)
    )


def _contenders(shares: Sequence[Share]) -> list[Share]:
    worst = min(shares, key=lambda share: share.score)

    def error_of_gap(share: Share) -> float:
        seeds = np.var(share.runs - worst.runs, ddof=1) / len(share.runs) if len(share.runs) > 1 else 0
        return math.sqrt(np.square(share.pulls - worst.pulls).sum() + seeds)

    return [share for share in shares if share.score - worst.score <= CONTENDING * error_of_gap(share)]


def _error(mine: Share, yours: Share, tail: float) -> float:
    """The starts' error is paired, by Student's t, and the seeds add theirs."""
    pulls, count = mine.pulls - yours.pulls, len(mine.pulls)
    if count < 2:
        return 2.0  # One start says nothing.
    starts = stdtrit(count - 1, tail) * math.sqrt(np.square(pulls).sum() * count / (count - 1))
    return math.hypot(starts, _seeds_error(mine.runs, yours.runs, tail))


def _seeds_error(ours: NDArray[np.float64], theirs: NDArray[np.float64], tail: float) -> float:
    """By Welch's t. With two seeds that is too narrow, so each record's own error is added instead."""
    if min(len(ours), len(theirs)) < 3 or not np.ptp(ours) + np.ptp(theirs):
        return math.hypot(seed_error(ours, tail), seed_error(theirs, tail))
    mine, yours = standard_error(ours) ** 2, standard_error(theirs) ** 2
    freedom = (mine + yours) ** 2 / (mine**2 / (len(ours) - 1) + yours**2 / (len(theirs) - 1))
    return stdtrit(freedom, 1 - tail) * math.sqrt(mine + yours)
