"""Pursuit teams that prove nothing, to compare MOCG with."""

import math

from ra_gym.compiled.language import bits_of, count_bits, kernel
from ra_gym.game.rules import random_velocity
from ra_gym.game.state import NOBODY, Game
from ra_gym.teams.chases import (
    Scratch,
    active_evaders,
    chase_route,
    closest_evader,
    follow,
    forget_chases,
    go_to,
    goal_of,
    has_several_goals,
    mind_other_goal,
)


@kernel
def aim_random(game: Game, scratch: Scratch) -> None:
    for pursuer in game.pursuers:
        pursuer.aim = pursuer.position + random_velocity(game) * pursuer.stride


@kernel
def aim_chase(game: Game, scratch: Scratch) -> None:
    """Each pursuer takes the shortest path to the evader that is closest by path."""
    forget_chases(scratch.chases)
    for member, pursuer in enumerate(game.pursuers):
        quarry, _ = closest_evader(game, scratch.chases, member, active_evaders(game))
        pursuer.aim = pursuer.position
        if quarry != NOBODY:
            follow(game, pursuer, chase_route(game, scratch.chases, member, quarry))


@kernel
def _soonest(game: Game, among: int) -> int:
    soonest, least = NOBODY, math.inf
    for quarry in bits_of(among):
        steps = game.evaders[quarry].goal_route.length / game.evaders[quarry].stride
        soonest, least = (quarry, steps) if steps < least else (soonest, least)
    return soonest


@kernel
def aim_guard(game: Game, scratch: Scratch) -> None:
    """The pursuers wait where the evaders' shortest paths enter a goal, the soonest evader first.

    Those that are left over mind the other goals, and then double up.
    """
    unguarded, minded, count = 0, 0, count_bits(active_evaders(game))
    for member, pursuer in enumerate(game.pursuers):
        unguarded = unguarded if unguarded else active_evaders(game)
        quarry = _soonest(game, unguarded)
        pursuer.aim = pursuer.position
        if quarry != NOBODY:
            unguarded &= ~(1 << quarry)
            other = (
                mind_other_goal(game, member, quarry, minded)
                if member >= count and has_several_goals(game)
                else 0
            )
            if not other:
                go_to(game, member, game.evaders[quarry].goal_route.end)
            minded |= other | 1 << goal_of(game, game.evaders[quarry])
