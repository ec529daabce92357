"""The benchmark's tracks: their maps and starts, from which the suites are frozen."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any, get_args

from ra_gym.benchmark.records import Split
from ra_gym.scenarios.generators import generate_scenario
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import Scenario

SPLITS: tuple[Split, ...] = get_args(Split)
STARTS = "open"  # Where floor equals ceiling, the certificates have already decided the game.

GeneratedMaps = Mapping[str, tuple[tuple[str, ...], range]]  # For each split: families, and seeds of each.

UNSEEN_MAPS: GeneratedMaps = {
    "train": (("scatter", "city", "maze"), range(32)),
    "validation": (("rooms",), range(1000, 1100)),
    "test": (("rooms",), range(2000, 2100)),
}
INDOOR_MAPS: GeneratedMaps = {
    "train": (("rooms", "maze"), range(24)),
    "validation": (("rooms", "maze"), range(3000, 3025)),
    "test": (("rooms", "maze"), range(4000, 4025)),
}
TOWN_MAPS: GeneratedMaps = {
    "train": (("city",), range(48)),
    "validation": (("city",), range(5000, 5050)),
    "test": (("city",), range(6000, 6050)),
}
FOG = {"sight_range": 5, "sees_through_walls": False, "sensor_noise": 0.1, "shares_sightings": True}
VEHICLES = {"max_acceleration": 2.0, "max_turn_rate": 3.0}
EXITS = [[[x - 0.4, 1.1], [x + 0.4, 1.1], [x + 0.4, 1.9], [x - 0.4, 1.9]] for x in (2, 10, 18)]


@dataclass(frozen=True)
class Track:
    """A track plays the teams of a built-in scenario, on its map or on generated ones, with some changes."""

    description: str
    scenario: str
    generated: GeneratedMaps | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_generated(self) -> bool:
        return self.generated is not None

    def maps(self, split: str, most: int | None = None) -> list[Scenario]:
        if self.generated is None:
            scenario = load_scenario(self.scenario)
            return [scenario.replace(**self.changes) if self.changes else scenario]
        families, seeds = self.generated[split]
        chosen = islice(product(seeds, families), most)
        return [generate_scenario(family, seed, **self.changes) for seed, family in chosen]


TRACKS = {
    "solo": Track("2 pursuers v 1 evader at a speed ratio of 1.5", "2v1"),
    "2v3": Track("2 pursuers v 3 evaders at a speed ratio of 1.5", "default"),
    "3v4": Track("3 pursuers v 4 evaders at a speed ratio of 1.2", "3v4"),
    "4v3": Track("4 pursuers v 3 evaders at a speed ratio of 1.2", "4v3"),
    "8v6": Track("8 pursuers v 6 evaders at a speed ratio of 1.2", "8v6"),
    "unseen": Track("2 v 3 at 1.5, on maps from a family that training never sees", "default", UNSEEN_MAPS),
}
LEAGUE_TRACKS = {
    **{name: TRACKS[name] for name in ("2v3", "4v3", "8v6")},
    "indoor": Track(
        "2 v 3 at 1.5, in rooms and mazes that training never sees, with tight certificates",
        "default",
        INDOOR_MAPS,
        {"certificates": "tight"},
    ),
    "fog": Track(
        "2 v 3 at 1.5, where evaders see 5 units, not through walls, and with noise",
        "default",
        changes={"name": "fog", "evaders": FOG},
    ),
    "drive": Track(
        "2 v 3 at 1.5, where evaders are vehicles with limited acceleration and turning",
        "default",
        changes={"name": "drive", "evaders": VEHICLES},
    ),
}
FIELD_TRACKS = {
    "radio": Track(
        "2 v 3 at 1.5, where evaders see as in fog but share nothing, and their radio carries 15 units",
        "default",
        changes={"name": "radio", "evaders": FOG | {"shares_sightings": False, "radio_range": 15}},
    ),
    "town": Track(
        "2 v 3 at 1.5, in cities twice as wide as the default map, which training never sees",
        "default",
        TOWN_MAPS,
        {"size": 40, "certificates": "tight"},
    ),
    "exits": Track(
        "1 v 1 at 1.2, with three small goals along one side of the map",
        "default",
        changes={
            "name": "exits",
            "goals": EXITS,
            "certificates": "tight",
            "pursuers": {"count": 1, "speed": 1.2},
            "evaders": {"count": 1, "min_goal_distance": 6},
        },
    ),
    "robots": Track(
        "2 v 3 at 1.5, where all have bodies, and pursuers reach far but are slow to change course",
        "default",
        changes={
            "name": "robots",
            "pursuers": {"body_radius": 0.15, "max_acceleration": 1.5, "capture_radius": 2.0},
            "evaders": {"body_radius": 0.15, "max_acceleration": 3.0},
        },
    ),
}
SUITE_TRACKS = {"full": TRACKS, "league": LEAGUE_TRACKS, "field": FIELD_TRACKS}
ALL_TRACKS = TRACKS | LEAGUE_TRACKS | FIELD_TRACKS
