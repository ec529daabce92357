"""From the outcomes of games to the figures of a record."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.records import Interval, Outcomes, Record, Side, TrackResult
from ra_gym.benchmark.statistics import Ratio, interquartile_mean, interval_of_least, resampled_ratio, rounded

ENOUGH_SEEDS = 5


@dataclass(frozen=True)
class TrackOutcomes:
    """The outcomes of every run on one track against one opponent, for a record of some `version`."""

    games: TrackGames
    side: Side
    floors: Sequence[int]
    ceilings: Sequence[int]
    runs: Sequence[Outcomes]
    version: int = Record.NEWEST

    def won_and_winnable(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        evaders = self.games.scenarios[0].num_evaders
        return won_and_winnable(self.side, evaders, self.floors, self.ceilings, self.runs)

    @cached_property
    def score(self) -> Ratio:
        return self.ratio(*self.won_and_winnable())

    @cached_property
    def own_figures(self) -> dict[str, Any]:
        """The figures that depend on how the games were played."""
        return {
            "score": self.score.estimate(),
            "score_interval": self.interval(self.score),
            **self._mean_a_game("arrivals", self._column("arrived")),
            "escapes_taken": self._share(self._column("escaped"), sum(self.floors)),
            "override_rate": self._override_rate(),
        }

    def figures(self) -> dict[str, Any]:
        """The fields of a `TrackResult` that follow from the outcomes."""
        floor, ceiling = np.array(self.floors), np.array(self.ceilings)
        return self.own_figures | self._mean_a_game("floor", floor) | self._mean_a_game("ceiling", ceiling)

    def interval(self, ratio: Ratio, most: float = 1) -> Interval | None:
        return ratio.interval_of_version_1() if self.version == 1 else ratio.interval(most)

    def ratio(self, part: NDArray, whole: NDArray) -> Ratio:
        clusters = self.games.maps if self.games.maps_are_sampled else None
        # Seeded by the track, so that tracks are resampled independently of each other.
        return resampled_ratio(part, whole, clusters, seed=zlib.crc32(self.games.track.encode()))

    def _mean_a_game(self, name: str, counts: NDArray) -> dict[str, Any]:
        ratio, most = self.ratio(counts, np.ones(len(counts))), self.games.scenarios[0].num_evaders
        return {name: ratio.estimate(), f"{name}_interval": self.interval(ratio, most)}

    def _override_rate(self) -> float | None:
        if any(run.overrides is None for run in self.runs):
            return None
        moves = self._column("steps").sum(axis=0) * self.games.scenarios[0].num_pursuers
        return self._share(self._column("overrides"), moves)

    def _share(self, counts: NDArray, whole: Any) -> float | None:
        return rounded(interquartile_mean(counts.sum(axis=0) / whole)) if np.all(whole) else None

    def _column(self, name: str) -> NDArray[np.int64]:
        return np.transpose([run[name] for run in self.runs])


def won_and_winnable(
    side: Side, evaders: int, floors: Sequence[int], ceilings: Sequence[int], runs: Sequence[Outcomes]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Evaders: arrivals and ceilings. Pursuers: evaders stopped, and those without a proved escape."""
    arrived = np.transpose([run.arrived for run in runs])
    if side == "evaders":
        return arrived, np.array(ceilings)
    # An escape that the opponent fails to take is no credit to the pursuers.
    return evaders - np.maximum(arrived, np.array(floors)[:, None]), evaders - np.array(floors)


def worst_case(tallies: Mapping[str, TrackOutcomes]) -> tuple[str, dict[str, Any]]:
    """The opponent with the least score, and a track's figures: those against it, and the mean over all."""
    worst = min(tallies, key=lambda name: tallies[name].score.estimate() or 0)
    won, winnable = zip(*(tally.won_and_winnable() for tally in tallies.values()), strict=True)
    # Every opponent played the same starts, so a start is resampled with all its games.
    mean = tallies[worst].ratio(np.sum(won, axis=0), np.sum(winnable, axis=0))
    return worst, tallies[worst].figures() | {
        "score_interval": interval_of_least([tally.score for tally in tallies.values()]),
        "worst_opponent": worst,
        "mean_score": mean.estimate(),
        "mean_score_interval": mean.interval(1),
    }


def pooled_score(tallies: Sequence[TrackOutcomes]) -> dict[str, Any]:
    """The score over the games of all tracks, with each track resampled apart."""
    first, *others = (tally.score for tally in tallies)
    pooled = sum(others, first)
    return {"score": pooled.estimate(), "score_interval": tallies[0].interval(pooled)}


def mean_of_worst_cases(tracks: Sequence[TrackResult]) -> dict[str, Any]:
    """The mean of the tracks' scores. The mean of their intervals errs on the wide side."""
    rows = [(track.score, *track.score_interval) for track in tracks if track.score_interval]
    if not rows:
        return {"score": None, "score_interval": None}
    score, low, high = map(rounded, np.mean(np.array(rows), axis=0))
    return {"score": score, "score_interval": (low, high)}


def most_steps(steps: Sequence[int | None]) -> int | None:
    """An entry's training steps: the most of any run, or None if one does not say."""
    return None if None in steps else max(filter(None, steps), default=0)


def is_provisional(seeds: int, training_steps: int | None) -> bool:
    return seeds < ENOUGH_SEEDS and training_steps != 0
