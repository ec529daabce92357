"""From the outcomes of games to the figures of a record."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.records import Interval, Outcomes, Record, Side
from ra_gym.benchmark.statistics import Ratio, resampled_ratio


@dataclass(frozen=True)
class TrackOutcomes:
    """The outcomes of every run on one track, for a record of some `version`."""

    games: TrackGames
    side: Side
    floors: Sequence[int]
    ceilings: Sequence[int]
    runs: Sequence[Outcomes]
    version: int = Record.NEWEST

    def score(self) -> Ratio:
        """Evaders: arrivals over ceilings. Pursuers: evaders stopped, over those without a proved escape."""
        arrived = self._column("arrived")
        if self.side == "evaders":
            return self._ratio(arrived, np.array(self.ceilings))
        floors, evaders = np.array(self.floors), self.games.scenarios[0].num_evaders
        # An escape that the opponent fails to take is no credit to the pursuers.
        return self._ratio(evaders - np.maximum(arrived, floors[:, None]), evaders - floors)

    def figures(self) -> dict[str, Any]:
        """The fields of a `TrackResult` that follow from the outcomes."""
        each_game = np.ones(len(self.floors))
        ratios = {
            "score": self.score(),
            "arrivals": self._ratio(self._column("arrived"), each_game),
            "floor": self._ratio(np.array(self.floors), each_game),
            "ceiling": self._ratio(np.array(self.ceilings), each_game),
        }
        mosts = dict.fromkeys(ratios, self.games.scenarios[0].num_evaders) | {"score": 1}
        return {
            **{name: ratio.estimate() for name, ratio in ratios.items()},
            **{f"{name}_interval": self.interval(ratio, mosts[name]) for name, ratio in ratios.items()},
            "escapes_taken": self._ratio(self._column("escaped"), np.array(self.floors)).estimate(),
        }

    def interval(self, ratio: Ratio, most: float = 1) -> Interval | None:
        return ratio.interval_of_version_1() if self.version == 1 else ratio.interval(most)

    def _column(self, name: str) -> NDArray[np.int64]:
        return np.transpose([run[name] for run in self.runs])

    def _ratio(self, part: NDArray, whole: NDArray) -> Ratio:
        clusters = self.games.maps if self.games.maps_are_sampled else None
        # Seeded by the track, so that tracks are resampled independently of each other.
        return resampled_ratio(part, whole, clusters, seed=zlib.crc32(self.games.track.encode()))


def pooled_score(tallies: Sequence[TrackOutcomes]) -> dict[str, Any]:
    """The score over the games of all tracks, with each track resampled apart."""
    first, *others = (tally.score() for tally in tallies)
    pooled = sum(others, first)
    return {"score": pooled.estimate(), "score_interval": tallies[0].interval(pooled)}
