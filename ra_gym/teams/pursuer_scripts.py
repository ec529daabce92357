"""Pursuit teams that prove nothing, to compare MOCG with."""

import math

from ra_gym.compiled.language import bits_of, kernel
from ra_gym.game.state import NOBODY, Game, Pursuer
from ra_gym.geometry.routes import Route, look_from, next_waypoint, route_between
from ra_gym.geometry.vectors import toward
from ra_gym.teams.mocg.spare_pursuers import (
    Chases,
    active_evaders,
    chase_route,
    closest_evader,
    forget_chases,
)


@kernel
def _follow(game: Game, pursuer: Pursuer, route: Route) -> None:
    pursuer.aim = toward(
        pursuer.position, next_waypoint(game.terrain, route, pursuer.position), pursuer.stride
    )


@kernel
def aim_chase(game: Game, chases: Chases) -> None:
    """Each pursuer takes the shortest path to the evader that is closest by path."""
    forget_chases(chases)
    for member, pursuer in enumerate(game.pursuers):
        quarry, _ = closest_evader(game, chases, member, active_evaders(game))
        pursuer.aim = pursuer.position
        if quarry != NOBODY:
            _follow(game, pursuer, chase_route(game, chases, member, quarry))


@kernel
def _soonest(game: Game, among: int) -> int:
    soonest, least = NOBODY, math.inf
    for quarry in bits_of(among):
        steps = game.evaders[quarry].goal_route.length / game.evaders[quarry].stride
        soonest, least = (quarry, steps) if steps < least else (soonest, least)
    return soonest


@kernel
def aim_guard(game: Game) -> None:
    """The pursuers wait where the evaders' shortest paths enter the goal, the soonest evader first."""
    unguarded = 0
    for member, pursuer in enumerate(game.pursuers):
        unguarded = unguarded if unguarded else active_evaders(game)
        quarry = _soonest(game, unguarded)
        pursuer.aim = pursuer.position
        if quarry != NOBODY:
            unguarded &= ~(1 << quarry)
            post = look_from(game.spare_view, game.evaders[quarry].goal_route.end)
            _follow(game, pursuer, route_between(game.terrain, game.pursuer_views[member], post))
