"""The shares of one-against-one starts that are held and that are open, with several goals or an L.

    python baselines/open_goals.py

It measures seeds 0 to 2 of each family of generated maps, at size 20.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

import ra_gym
from ra_gym.audit.tightness import duel_shares
from ra_gym.benchmark.markdown import table
from ra_gym.scenarios.generators import FAMILIES

STARTS = 10_000
SEEDS = range(3)


def with_an_ell(family: str, seed: int, **changes: object) -> ra_gym.Scenario:
    """The family's own goal, 3 across, less a quarter."""
    scenario = ra_gym.generate_scenario(family, seed, **changes)
    first, second, third, fourth = corners = shapely.get_coordinates(scenario.goal)[:4]
    notch = (third + fourth) / 2, corners.mean(axis=0), (fourth + first) / 2
    return scenario.replace(goal=[first, second, third, *notch])


CASES: dict[str, Callable[..., ra_gym.Scenario]] = {
    "Two, 0.8 across and at least 10 apart": partial(ra_gym.generate_scenario, goals=2, goal_gap=10),
    "The same at a speed ratio of 1.2": partial(
        ra_gym.generate_scenario, goals=2, goal_gap=10, pursuer_speeds=1.2
    ),
    "Two, 1.4 across": partial(ra_gym.generate_scenario, goals=2, goal_gap=10, goal_size=1.4),
    "Three, 0.8 across": partial(ra_gym.generate_scenario, goals=3, goal_gap=10),
    "One L, 3 across": with_an_ell,
}


def row(make: Callable[..., ra_gym.Scenario]) -> list[str]:
    shares, weak = [], 0
    for family, seed in ((family, seed) for family in FAMILIES for seed in SEEDS):
        with warnings.catch_warnings(record=True, action="always", category=ra_gym.ProofWarning) as warned:
            shares.append(duel_shares(make(family, seed, certificates="tight"), STARTS, seed=0))
        weak += bool(warned)
    held, left_open = np.array([(each.held, each.open) for each in shares]).T
    return [
        f"{len(shares) - weak} of {len(shares)}",
        *(f"{share:.1%}" for share in (held.mean(), left_open.mean(), left_open.max())),
    ]


if __name__ == "__main__":
    heads = ["Goals", "Maps that one pursuer can guard", "Held", "Open", "Open on the worst map"]
    print(table(heads, [[name, *row(make)] for name, make in CASES.items()]))
