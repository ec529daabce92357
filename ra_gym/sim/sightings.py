"""What a player sees of the others. Observations are written from these figures alone, so nothing leaks."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.language import Span, bits_of, kernel, part
from ra_gym.game.limits import MAX_PLAYERS
from ra_gym.game.rng import bits_at
from ra_gym.game.state import CAPTURE, NOBODY, Game
from ra_gym.geometry.sight import sees
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Vec, dot, larger, squared
from ra_gym.sim.batch import Batch, Figure, Sight
from ra_gym.sim.blocks import OFFSET_SCALE, PATH_SCALE

QUANTILES = 4096
PLAYERS = 2 * MAX_PLAYERS  # Noise numbers the pursuers from 0 and the evaders from half of this.


@cache
def normal_quantiles() -> NDArray[np.float32]:
    """Noise is looked up here, since a logarithm's last bit depends on the platform."""
    quantile = NormalDist().inv_cdf
    return np.array([round(quantile((place + 0.5) / QUANTILES), 6) for place in range(QUANTILES)], np.float32)


@kernel
def squashed_path(game: Game, length: float) -> float:
    scale = PATH_SCALE * game.diameter
    return 1.0 - scale / (length + scale)


@kernel
def draw_figures(batch: Batch, game: Game) -> None:
    """Everyone as they really are."""
    for index, pursuer in enumerate(game.pursuers):
        figure = batch.pursuer_figures[index]
        figure.position, figure.heading, figure.is_active = pursuer.body, pursuer.heading, True
        figure.goal = game.pursuer_space.pieces[pursuer.piece].middle
        figure.path_length = pursuer.goal_distance
        figure.goal_distance = squashed_path(game, pursuer.goal_distance)
        figure.is_engaged = pursuer.matching == CAPTURE
        figure.held_evader = pursuer.evader if figure.is_engaged else NOBODY
    for index, evader in enumerate(game.evaders):
        figure = batch.evader_figures[index]
        figure.position, figure.heading, figure.is_active = evader.position, evader.heading, evader.is_active
        figure.path_length, figure.goal = (
            evader.goal_route.length,
            game.evader_space.pieces[evader.piece].middle,
        )
        figure.goal_distance = squashed_path(game, figure.path_length) if evader.is_active else 0.0
        figure.is_engaged = evader.holder != NOBODY


@kernel
def add_motion(batch: Batch, game: Game) -> None:
    """The parts of the figures that only `velocity` and the near blocks show."""
    for index, pursuer in enumerate(game.pursuers):
        figure = batch.pursuer_figures[index]
        figure.velocity, figure.stride = pursuer.velocity / pursuer.stride, pursuer.stride
        figure.radius = pursuer.reach / (pursuer.reach + OFFSET_SCALE * game.diameter)
    for index, evader in enumerate(game.evaders):
        figure = batch.evader_figures[index]
        figure.velocity = evader.velocity / evader.stride if evader.is_active else Vec(0.0, 0.0)
        figure.stride = evader.stride


@kernel
def hide_holds(batch: Batch) -> None:
    for figure in batch.pursuer_figures:
        figure.is_engaged, figure.held_evader = False, NOBODY
    for figure in batch.evader_figures:
        figure.is_engaged = False


@kernel
def is_seen(terrain: Terrain, sight: Sight, team: Span[Figure], observers: int, other: Figure) -> bool:
    """By any of a set of the team's players."""
    for observer in bits_of(observers):
        me = team[observer]
        is_in_range = squared(other.position - me.position) <= sight.sight_range * sight.sight_range
        if (is_in_range & me.is_active & other.is_active) and (
            sight.sees_through_walls or sees(terrain, me.position, other.position)
        ):
            return True
    return False


@kernel
def links_of(sight: Sight, team: Span[Figure], player: int) -> int:
    """The other players of its team that are in the game with it, and in radio range."""
    me, linked = team[player], 0
    for index, mate in enumerate(team):
        is_in_range = squared(mate.position - me.position) <= sight.radio_range * sight.radio_range
        linked |= (is_in_range & me.is_active & mate.is_active) << index
    return linked & ~(1 << player)


@kernel
def everyone_in(team: Span[Figure]) -> int:
    return ~(-2 << (len(team) - 1))


@kernel
def observers_for(sight: Sight, team: Span[Figure], player: int) -> int:
    """Whose sightings a player gets."""
    if not sight.shares_sightings:
        return 1 << player
    return everyone_in(team) if sight.radio_range == math.inf else links_of(sight, team, player) | 1 << player


@kernel
def _add_noise(batch: Batch, figure: Figure, deviation: float, pair: int) -> None:
    """Each step and pair of players has its own draw, so that one sighting never changes another's noise."""
    game, quantiles = batch.game, batch.normal_quantiles
    bits = bits_at(game.bookkeeping.noise_seed, game.report.steps * PLAYERS * PLAYERS + pair)
    noise = Vec(quantiles[bits & (QUANTILES - 1)], quantiles[(bits >> 32) & (QUANTILES - 1)]) * deviation
    figure.position = figure.position + noise
    # The true path length would give away a part of the true position.
    figure.goal_distance = squashed_path(game, larger(figure.path_length - dot(figure.heading, noise), 0.0))


@kernel
def sight_figures(
    batch: Batch,
    sight: Sight,
    team: Span[Figure],
    observers: int,
    others: Span[Figure],
    pair: int,
    room: Span[Figure],
) -> Span[Figure]:
    """`others` as some of a team see them together. Whoever is unseen looks like an evader that has left.

    `pair` numbers the first observer and the first of the others, for the noise.
    """
    for index, other in enumerate(others):
        seen = room[index]
        if is_seen(batch.game.true_space.terrain, sight, team, observers, other):
            room[index] = other
            if sight.sensor_noise > 0.0:
                _add_noise(batch, seen, sight.sensor_noise, pair + index)
        else:  # Even the sign of a zero must not depend on where it is.
            seen.position, seen.goal_distance = Vec(0.0, 0.0), 0.0
            seen.is_active, seen.is_engaged, seen.held_evader = False, False, NOBODY
    return part(room, 0, len(others))
