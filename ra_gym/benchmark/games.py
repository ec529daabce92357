"""A numbered set of games: the maps, the starts and the seeds that a policy is scored on."""

import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.scenarios.scenario import Scenario


@dataclass(frozen=True, eq=False)
class TrackGames:
    """The games of one track. Game `n` is played on map `n % len(scenarios)`.

    Attributes:
        positions: Frozen starts of shape (games, pursuers + evaders, 2). None draws them from the seeds.
        starts: The filter for starts that are drawn.
        maps_are_sampled: Whether the maps stand for a family, so that intervals must resample them too.
        league: In a league suite, the pursuit teams that evaders meet on every start.
    """

    track: str
    split: str
    seed: int
    scenarios: tuple[Scenario, ...]
    numbers: range
    positions: NDArray[np.float64] | None = None
    starts: str = "uniform"
    maps_are_sampled: bool = False
    league: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, part: slice) -> "TrackGames":
        numbers = self.numbers[part]
        positions = None if self.positions is None else self.positions[part]
        return replace(self, scenarios=self.scenarios[: numbers.stop], numbers=numbers, positions=positions)

    @property
    def maps(self) -> NDArray[np.int64]:
        return np.array(self.numbers) % len(self.scenarios)

    @property
    def seeds(self) -> NDArray[np.int64]:
        """One seed a game, scattered over 62 bits, far from the small seeds that training uses."""
        stream = np.random.default_rng([self.seed, zlib.crc32(self.split.encode())])
        return stream.integers(2**61) + np.array(self.numbers)

    def limits(self, side: str) -> dict[str, Any]:
        """The fields of a `TrackResult` that tell what limits a side's senses."""
        senses = [scenario.senses[side] for scenario in self.scenarios]
        return {
            "limited_sight": any(each.is_limited for each in senses),
            "limited_radio": any(each.radio_range < np.inf for each in senses),
        }

    @property
    def reset_keywords(self) -> dict[str, NDArray]:
        """What `Runner.reset` needs to begin these games."""
        keywords = {"seeds": self.seeds, "scenario_index": self.maps}
        if self.positions is None:
            return keywords
        pursuers, evaders = np.split(self.positions, [self.scenarios[0].num_pursuers], axis=1)
        return {**keywords, "pursuers": pursuers, "evaders": evaders}
