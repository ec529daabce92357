"""The benchmark's tracks: their maps and starts, from which the suites are frozen."""

from dataclasses import dataclass
from itertools import islice, product
from typing import get_args

from ra_gym.benchmark.records import Split
from ra_gym.scenarios.generators import generate_scenario
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import Scenario

SPLITS: tuple[Split, ...] = get_args(Split)
STARTS = "open"  # Where floor equals ceiling, the certificates have already decided the game.

# For each split of the track "unseen": the families, and the seeds of each.
GENERATED_MAPS = {
    "train": (("scatter", "city", "maze"), range(32)),
    "validation": (("rooms",), range(1000, 1100)),
    "test": (("rooms",), range(2000, 2100)),
}


@dataclass(frozen=True)
class Track:
    """A track plays the teams of a built-in scenario, on its map or on generated ones."""

    description: str
    scenario: str
    is_generated: bool = False

    def maps(self, split: str, most: int | None = None) -> list[Scenario]:
        if not self.is_generated:
            return [load_scenario(self.scenario)]
        families, seeds = GENERATED_MAPS[split]
        return [generate_scenario(family, seed) for seed, family in islice(product(seeds, families), most)]


TRACKS = {
    "solo": Track("2 pursuers v 1 evader at a speed ratio of 1.5", "2v1"),
    "2v3": Track("2 pursuers v 3 evaders at a speed ratio of 1.5", "default"),
    "3v4": Track("3 pursuers v 4 evaders at a speed ratio of 1.2", "3v4"),
    "4v3": Track("4 pursuers v 3 evaders at a speed ratio of 1.2", "4v3"),
    "8v6": Track("8 pursuers v 6 evaders at a speed ratio of 1.2", "8v6"),
    "unseen": Track("2 v 3 at 1.5, on maps from a family that training never sees", "default", True),
}
