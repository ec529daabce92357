"""`pack` hunts in pairs: one pursuer runs the evader down, while the other cuts off its way to the goal."""

import math

from ra_gym.compiled.language import bits_of, kernel, lowest_bit
from ra_gym.game.state import Game
from ra_gym.geometry.vectors import norm, squared
from ra_gym.teams.chases import Scratch, active_evaders
from ra_gym.teams.league.approaches import (
    all_pursuers,
    cut_off,
    end_stand_offs,
    run_down,
    stand_by,
    steps_to_goal,
)
from ra_gym.teams.league.style import LEAD, PREFERENCE, trait, whim

PERSISTENCE = 0.8  # The present quarry's cost counts only this much.
COST_SPREAD = 0.15
LEAST_CUT, MOST_CUT = 0.7, 1.3


@kernel
def _nearest_mate(game: Game, member: int, among: int) -> int:
    """The pursuer itself, if there is nobody else."""
    nearest, least = member, math.inf
    for mate in bits_of(among):
        gap = squared(game.pursuers[mate].position - game.pursuers[member].position)
        nearest, least = (mate, gap) if gap < least else (nearest, least)
    return nearest


@kernel
def _steps_to_reach(game: Game, member: int, quarry: int) -> float:
    pursuer = game.pursuers[member]
    return norm(game.evaders[quarry].position - pursuer.position) / pursuer.stride


@kernel
def _choose_quarry(game: Game, first: int, second: int, among: int) -> int:
    """One that is near to both of them, and to the goal."""
    best, least = lowest_bit(among), math.inf
    for quarry in bits_of(among):
        cost = (_steps_to_reach(game, first, quarry) + _steps_to_reach(game, second, quarry)) / 2.0
        cost += steps_to_goal(game.evaders[quarry])
        cost *= 1.0 + COST_SPREAD * whim(game, PREFERENCE, first, quarry)
        cost *= PERSISTENCE if quarry == game.pursuers[first].quarry else 1.0
        best, least = (quarry, cost) if cost < least else (best, least)
    return best


@kernel
def aim_pack(game: Game, scratch: Scratch) -> None:
    stand_by(game, scratch.chases)
    idle, active, unhunted = all_pursuers(game), active_evaders(game), 0
    while idle and active:
        first = lowest_bit(idle)
        second = _nearest_mate(game, first, idle & ~(1 << first))
        unhunted = unhunted if unhunted else active
        quarry = _choose_quarry(game, first, second, unhunted)
        idle, unhunted = idle & ~(1 << first | 1 << second), unhunted & ~(1 << quarry)
        game.pursuers[first].quarry, game.pursuers[second].quarry = quarry, quarry
        if _steps_to_reach(game, second, quarry) < _steps_to_reach(game, first, quarry):
            first, second = second, first
        cut_off(game, scratch.chases, second, quarry, trait(game, LEAD, second, LEAST_CUT, MOST_CUT))
        run_down(game, scratch.chases, first, quarry)
    end_stand_offs(game, scratch.chases)
