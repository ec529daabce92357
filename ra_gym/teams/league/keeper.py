"""`keeper` waits and intercepts. It meets each evader just outside its door, the soonest first."""

import math

from ra_gym.compiled.language import bits_of, kernel
from ra_gym.game.state import CAPTURE, NOBODY, Game
from ra_gym.geometry.vectors import larger, norm
from ra_gym.teams.chases import (
    Chases,
    Scratch,
    active_evaders,
    chase_route,
    go_to,
    goal_of,
    has_several_goals,
    mind_other_goal,
)
from ra_gym.teams.league.approaches import all_pursuers, along_the_way, most_urgent, run_down, stand_by
from ra_gym.teams.league.style import POUNCE, STAND_OFF, trait

# In capture radii. Each pursuer draws its own for a game.
NEAREST_POST, FARTHEST_POST = 0.0, 3.0  # how far outside the door it waits
SHORTEST_POUNCE, LONGEST_POUNCE = 3.0, 7.0  # from how far it goes for the capture

LOYALTY = 0.5  # A holder's distance to its own evader's door counts only this much.


@kernel
def _nearest_to_door(game: Game, quarry: int, among: int) -> int:
    nearest, least, door = NOBODY, math.inf, game.evaders[quarry].goal_route.end
    for member in bits_of(among):
        pursuer = game.pursuers[member]
        steps = (norm(door - pursuer.position) + pursuer.radius) / pursuer.stride
        steps *= LOYALTY if pursuer.matching == CAPTURE and pursuer.evader == quarry else 1.0
        nearest, least = (member, steps) if steps < least else (nearest, least)
    return nearest


@kernel
def keep_door(game: Game, chases: Chases, member: int, quarry: int) -> None:
    pursuer, evader = game.pursuers[member], game.evaders[quarry]
    pounce = trait(game, POUNCE, member, SHORTEST_POUNCE, LONGEST_POUNCE) * pursuer.radius
    if (
        norm(evader.position - pursuer.position) < pounce
        and chase_route(game, chases, member, quarry).length < pounce
        and evader.goal_route.length < 2.0 * pounce
    ):
        run_down(game, chases, member, quarry)
        return
    stand_off = trait(game, STAND_OFF, member, NEAREST_POST, FARTHEST_POST) * pursuer.radius
    go_to(game, member, along_the_way(game, evader, larger(evader.goal_route.length - stand_off, 0.0)))


@kernel
def aim_keeper(game: Game, scratch: Scratch) -> None:
    """Pursuers that are left over mind the other goals, and then double up, again on the soonest first."""
    stand_by(game, scratch.chases)
    idle, unguarded, minded, unmet = all_pursuers(game), 0, 0, active_evaders(game)
    while idle:
        unguarded = unguarded if unguarded else active_evaders(game)
        quarry = most_urgent(game, unguarded)
        if quarry == NOBODY:
            return
        member = _nearest_to_door(game, quarry, idle)
        idle, unguarded = idle & ~(1 << member), unguarded & ~(1 << quarry)
        game.pursuers[member].quarry = quarry
        other = mind_other_goal(game, member, quarry, minded) if not unmet and has_several_goals(game) else 0
        if not other:
            keep_door(game, scratch.chases, member, quarry)
        minded, unmet = minded | other | 1 << goal_of(game, game.evaders[quarry]), unmet & ~(1 << quarry)
