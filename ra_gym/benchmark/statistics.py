"""Ratios over games, their interquartile mean over training seeds, and intervals for both."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

RESAMPLES = 2000
TAIL = 0.025  # The chance that the truth lies beyond one end of an interval.
TRIMMING_COST = 1.1  # The standard error of an interquartile mean over that of a mean, for normal data.
DECIMALS = 6  # Enough for any table, and few enough that rounding never makes two records differ.


@dataclass(frozen=True)
class Ratio:
    """Two sums over games, of shape (1 + RESAMPLES, runs). Row 0 has the games as played.

    The other rows have resamples of the games. Adding the ratios of two tracks pools their games.
    """

    part: NDArray[np.int64]
    whole: NDArray[np.int64]

    def __add__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.part + other.part, self.whole + other.whole)

    def of_run(self, run: int) -> float | None:
        whole = self.whole[0, run]
        return rounded(self.part[0, run] / whole) if whole else None

    def estimate(self) -> float | None:
        """The interquartile mean over runs, or None if there is nothing to divide by."""
        return rounded(interquartile_mean(self.part[0] / self.whole[0])) if self.whole[0].all() else None

    def interval(self, most: float = math.inf, tail: float = TAIL) -> tuple[float, float] | None:
        """An interval within 0 and `most`, for other games and other training seeds.

        The games' share is a percentile bootstrap. A few seeds are too few to resample, so their share is
        Student's t. The two add as independent errors do. One run has only the games' share.
        """
        estimate = self.estimate()
        if estimate is None:
            return None
        low, high = np.percentile(interquartile_mean(self._resamples()), [100 * tail, 100 - 100 * tail])
        if seeds := seed_error(self.part[0] / self.whole[0], tail):
            low = max(estimate - math.hypot(estimate - low, seeds), 0)
            high = min(estimate + math.hypot(high - estimate, seeds), most)
        return rounded(low), rounded(high)

    def interval_of_version_1(self) -> tuple[float, float] | None:
        """With the runs resampled like the games. It is too narrow, and is kept to check old records."""
        if not self.whole[0].all():
            return None
        ratios = self._resamples()
        runs = np.random.default_rng(0).integers(ratios.shape[1], size=ratios.shape)
        estimates = interquartile_mean(np.take_along_axis(ratios, runs, axis=1))
        low, high = np.percentile(estimates, [2.5, 97.5])
        return rounded(low), rounded(high)

    def _resamples(self) -> NDArray[np.float64]:
        is_defined = self.whole[1:].all(axis=1)
        return self.part[1:][is_defined] / self.whole[1:][is_defined]


def interval_of_least(ratios: Sequence[Ratio]) -> tuple[float, float] | None:
    """An interval for the least of several shares, however they depend on each other.

    The lower end is too high only if that of the truly least one is. The upper end is too low if any one's
    is, since the unluckiest is picked, so they divide that chance between them.
    """
    lows = [interval[0] for ratio in ratios if (interval := ratio.interval(1))]
    highs = [interval[1] for ratio in ratios if (interval := ratio.interval(1, TAIL / len(ratios)))]
    return (min(lows), min(highs)) if lows else None


def seed_error(runs: NDArray[np.float64], tail: float) -> float:
    """How far an interval must reach for the error of some training seeds' interquartile mean."""
    if len(runs) == 1:
        return 0.0
    from scipy.special import stdtrit

    return float(stdtrit(len(runs) - 1, 1 - tail) * standard_error(runs))


def standard_error(runs: NDArray[np.float64]) -> float:
    return runs.std(ddof=1) / math.sqrt(len(runs)) * (TRIMMING_COST if len(runs) >= 4 else 1)


def resampled_ratio(part: NDArray, whole: NDArray, clusters: NDArray | None = None, seed: int = 0) -> Ratio:
    """The ratio of two counts, with every run scored on the same resamples of the games.

    Args:
        part: Shape (games, runs), or (games,) for one run.
        whole: Shape (games,).
        clusters: A label for each game. Games with one label are drawn together, as those on one map
            must be when the maps are themselves a sample.
    """
    rows = np.column_stack([whole, part]).astype(np.int64)
    if clusters is not None:
        rows = np.array([rows[clusters == label].sum(axis=0) for label in np.unique(clusters)])
    # Equal rows are interchangeable, so drawing how many of each there are is exact, and quick at any size.
    kinds, counts = np.unique(rows, axis=0, return_counts=True)
    drawn = np.random.default_rng(seed).multinomial(len(rows), counts / len(rows), size=RESAMPLES)
    sums = np.vstack([counts, drawn]) @ kinds
    return Ratio(sums[:, 1:], np.broadcast_to(sums[:, :1], sums[:, 1:].shape))


def interquartile_mean(values: NDArray) -> NDArray:
    """The mean along the last axis, less the lowest and the highest quarter, each rounded down."""
    if values.shape[-1] < 4:
        return values.mean(axis=-1)  # Nothing is cut, and scipy.stats takes a second to import.
    from scipy.stats import trim_mean

    return trim_mean(values, 0.25, axis=-1)


def rounded(value: NDArray | float) -> float:
    return round(float(value), DECIMALS)
