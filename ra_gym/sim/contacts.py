"""Who sees whom, and who hears whom, in games that are only a snapshot."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Record, Span, Table, bits_of
from ra_gym.compiled.memory import columns, zeros
from ra_gym.geometry.terrain import Terrain
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.batch import Figure, Sight
from ra_gym.sim.memory import State
from ra_gym.sim.sightings import is_seen, links_of, observers_for
from ra_gym.sim.tables import Precomputed, precomputed


class Viewpoint(Record):
    """One side of one scenario."""

    terrain: Terrain
    sight: Sight


@lru_cache(maxsize=32)
def _viewpoints(scenarios: tuple[Scenario, ...], side: str) -> tuple[NDArray[Any], list[Precomputed]]:
    """With the tables that they point to, which must outlive them."""
    kept = [precomputed(scenario) for scenario in scenarios]
    terrains = [each.arena.terrain.address for each in kept]
    return columns(
        Viewpoint, terrain=terrains, sight=[each.tables[side]["sight"].address for each in kept]
    ), kept


def _figures(state: State, side: str) -> NDArray[Any]:
    players = getattr(state, side)
    figures = zeros(Figure, *players.shape)
    figures["position"], figures["is_active"] = (
        players["body" if side == "pursuers" else "position"],
        side == "pursuers" or players["is_active"],
    )
    return figures


def sightings(scenarios: tuple[Scenario, ...], state: State, side: str, team: str) -> NDArray[np.bool_]:
    """Shape (games, players of `side`, players of `team`)."""
    ours, theirs = _figures(state, side), _figures(state, team)
    marks = np.zeros((ours.size, theirs.shape[1]), bool)
    _mark_sightings(_viewpoints(scenarios, side)[0][state.reports["scenario_index"]], ours, theirs, marks)
    return marks.reshape(*ours.shape, theirs.shape[1])


def links(scenarios: tuple[Scenario, ...], state: State, side: str) -> NDArray[np.bool_]:
    """Shape (games, players, players)."""
    ours = _figures(state, side)
    marks = np.zeros((ours.size, ours.shape[1]), bool)
    _mark_links(_viewpoints(scenarios, side)[0][state.reports["scenario_index"]], ours, marks)
    return marks.reshape(*ours.shape, ours.shape[1])


@entry
def _mark_sightings(
    games: Span[Viewpoint], ours: Table[Figure], theirs: Table[Figure], marks: Table[bool]
) -> None:
    for index, game in enumerate(games):
        team, sight = ours[index], game.sight
        for player in range(len(team)):
            row, observers = marks[index * len(team) + player], observers_for(sight, team, player)
            for place, other in enumerate(theirs[index]):
                row[place] = (
                    is_seen(game.terrain, sight, team, observers, other)
                    if sight.is_limited
                    else other.is_active
                )


@entry
def _mark_links(games: Span[Viewpoint], ours: Table[Figure], marks: Table[bool]) -> None:
    for index, game in enumerate(games):
        team = ours[index]
        for player in range(len(team)):
            for mate in bits_of(links_of(game.sight, team, player)):
                marks[index * len(team) + player][mate] = True
