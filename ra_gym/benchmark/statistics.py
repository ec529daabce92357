"""Ratios over games, their interquartile mean over training seeds, and bootstrap intervals for both."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

RESAMPLES = 2000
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
        return _rounded(self.part[0, run] / whole) if whole else None

    def estimate(self) -> float | None:
        """The interquartile mean over runs, or None if there is nothing to divide by."""
        return _rounded(interquartile_mean(self.part[0] / self.whole[0])) if self.whole[0].all() else None

    def interval(self) -> tuple[float, float] | None:
        """The 95% percentile interval, with the runs resampled as well as the games."""
        if not self.whole[0].all():
            return None
        is_defined = self.whole[1:].all(axis=1)
        ratios = self.part[1:][is_defined] / self.whole[1:][is_defined]
        runs = np.random.default_rng(0).integers(ratios.shape[1], size=ratios.shape)
        estimates = interquartile_mean(np.take_along_axis(ratios, runs, axis=1))
        low, high = np.percentile(estimates, [2.5, 97.5])
        return _rounded(low), _rounded(high)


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


def _rounded(value: NDArray | float) -> float:
    return round(float(value), DECIMALS)
