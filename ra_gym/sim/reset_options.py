"""Checks what a reset is given, and puts it in the kernels' form."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.errors import ScenarioError
from ra_gym.sim import checks
from ra_gym.sim.step import ANY
from ra_gym.sim.tables import Precomputed

Indices = NDArray[np.int64]


def games_of(mask: ArrayLike | None, num_games: int) -> Indices:
    if mask is None:
        return np.arange(num_games)
    mask = np.asarray(mask)
    if mask.shape != (num_games,) or mask.dtype != bool:
        raise ValueError(f"reset_mask must be {num_games} booleans, but got {mask.dtype} {mask.shape}")
    return np.flatnonzero(mask)


def streams_of(seeds: Any, games: Indices, num_games: int) -> tuple[Indices, list[int]]:
    """Those of `games` that are given a seed, and their random streams."""
    if seeds is None:
        return games[:0], []
    if np.ndim(seeds) == 0:
        seeds = range(checks.seed(seeds), checks.seed(seeds) + num_games)
    elif len(seeds) != num_games:
        raise ValueError(f"{num_games} games need as many seeds, but got {len(seeds)}")
    else:
        seeds = [seed if seed is None else checks.seed(seed) for seed in seeds]
    seeded = [game for game in games.tolist() if seeds[game] is not None]
    return np.array(seeded, np.int64), [seeds[game] % 2**63 for game in seeded]


def indices_of(name: str, given: ArrayLike | None, num_games: int, choices: int) -> Indices:
    """For each game, its choice from a list of scenarios or opponents."""
    if given is None:
        return np.full(num_games, ANY if choices > 1 else 0)
    indices = np.asarray(given)
    if indices.dtype.kind not in "iu" or indices.shape not in ((), (num_games,)):
        raise ScenarioError(f"{name} must be a whole number, or one for each game")
    if indices.min() < 0 or indices.max() >= choices:
        raise ScenarioError(f"{name} must be from 0 to {choices - 1}")
    return np.full(num_games, indices, np.int64)


def local_positions(
    side: str,
    given: ArrayLike | None,
    shape: tuple[int, ...],
    games: Indices,
    scenarios: Indices,
    precomputed: Sequence[Precomputed],
) -> NDArray[np.float64]:
    """A row for each of `games`, which is empty if the team is drawn. `shape` is that of the whole batch."""
    if given is None:
        return np.empty((len(games), 0, 2))
    if ANY in scenarios:
        raise ScenarioError("positions belong to one map: with several, give scenario_index too")
    try:
        positions = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise ScenarioError(f"{side}: positions must be pairs of numbers") from None
    if positions.shape not in (shape, shape[1:]):
        found = f"an array of shape {positions.shape}"
        raise ScenarioError(f"{side}: give {shape[1]} positions [x, y], not {found}")
    local = np.broadcast_to(positions, shape)[games]
    for index in set(scenarios.tolist()):
        local[scenarios == index] = precomputed[index].place(side, local[scenarios == index])
    return np.ascontiguousarray(local)
