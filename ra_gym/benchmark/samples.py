"""Turns a game's snapshots into the small form that a record keeps for watching."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ra_gym.benchmark.records import Frame, SampleGame
from ra_gym.sim.snapshot import Snapshot

MAX_FRAMES = 60
DIGITS = 3  # Positions are kept to a thousandth of the map's width, or better.


def sample_game(number: int, snapshots: Sequence[Snapshot]) -> SampleGame:
    """Keep evenly spaced instants of one game, with every one at which an evader leaves, and the last."""
    scenario = snapshots[0].scenario
    decimals = DIGITS - math.floor(math.log10(scenario.arena.diameter))

    def rounded(points: ArrayLike) -> list:
        return np.asarray(points).round(decimals).tolist()

    stride = math.ceil(len(snapshots) / MAX_FRAMES)
    departures = 1 + np.flatnonzero(np.diff([game.active.sum() for game in snapshots]))
    kept = sorted({*range(0, len(snapshots), stride), *departures, len(snapshots) - 1})
    rings = shapely.get_rings(shapely.get_parts(scenario.arena.free_space))
    return SampleGame(
        game=number,
        walls=[rounded(ring.coords[:-1]) for ring in rings],
        goal=rounded(scenario.goal.exterior.coords[:-1]),
        capture_radii=scenario.capture_radii.tolist(),
        dt=scenario.dt,
        frames=[
            Frame(
                step=int(game.steps),
                pursuers=rounded(game.pursuers),
                evaders=rounded(game.evaders),
                status="".join(map(_letter, game.status, game.held)),
            )
            for game in (snapshots[index] for index in kept)
        ],
    )


def _letter(status: str, is_held: bool) -> str:
    return {"captured": "c", "arrived": "a"}.get(status, "h" if is_held else "f")
