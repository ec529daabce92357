"""The share of one-against-one starts that the certificates leave open, basic beside tight.

    python baselines/open_duels.py [SCENARIO]...

It measures seeds 0 to 11 of `maze` and `rooms`, and each scenario that is named.
"""

import sys

import numpy as np

import ra_gym
from ra_gym.audit.tightness import duel_shares
from ra_gym.benchmark.markdown import table

STARTS = 20_000
SEEDS = range(12)


def open_shares(scenario: ra_gym.Scenario) -> list[float]:
    kinds = (scenario.replace(certificates=kind) for kind in ("basic", "tight"))
    return [duel_shares(each, STARTS, seed=0).open for each in kinds]


def main(sources: list[str]) -> None:
    mazes, rooms = (
        [open_shares(ra_gym.generate_scenario(family, seed)) for seed in SEEDS]
        for family in ("maze", "rooms")
    )
    rows = {
        "`maze`, mean": np.mean(mazes, axis=0),
        "`rooms`, mean": np.mean(rooms, axis=0),
        "All 24, mean": np.mean(mazes + rooms, axis=0),
        "All 24, worst": np.max(mazes + rooms, axis=0),
        **{scenario.name: open_shares(scenario) for scenario in map(ra_gym.load_scenario, sources)},
    }
    cells = [[name, *(f"{share:.1%}" for share in shares)] for name, shares in rows.items()]
    print(table(["Open duels", "Basic", "Tight"], cells))


if __name__ == "__main__":
    main(sys.argv[1:])
