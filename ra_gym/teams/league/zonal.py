"""`zonal` defends ground, not against players. It is kept for the benchmark's test split.

The pursuers share out the sectors round the goal. Each attacks the evader that has come furthest into its
sector, within a leash of the goal, and otherwise stands in the sector. An empty sector's pursuer helps out.
With several goals they share out the goals instead, and each stays by its own.
"""

from ra_gym.compiled.language import bits_of, extra, kernel
from ra_gym.game.state import NOBODY, Game
from ra_gym.geometry.vectors import Vec, into_frame, larger, unit
from ra_gym.teams.chases import Scratch, active_evaders, go_to, goal_of, has_several_goals, mind_other_goal
from ra_gym.teams.league.approaches import along_the_way, most_urgent, run_down, stand_by
from ra_gym.teams.league.style import LEASH, ZONE_AXIS, trait

SHORTEST_LEASH, LONGEST_LEASH = 0.15, 0.3  # of the map's diameter
POST = 0.4  # of the leash


@kernel
def _bearing(game: Game, axis: Vec, point: Vec) -> float:
    """From 0 up to 1 round the goal's centre. It stands in for the angle, whose last bit would vary."""
    offset = into_frame(point - game.true_space.pieces[0].middle, axis)
    half = (1.0 - offset.x / larger(abs(offset.x) + abs(offset.y), game.epsilon)) / 4.0
    return half if offset.y >= 0.0 else 1.0 - half


@kernel
def _sector_of(game: Game, axis: Vec, member: int) -> int:
    """The pursuers take the sectors in the order in which they stand round the goal."""
    own, sector = _bearing(game, axis, game.pursuers[member].position), 0
    for mate, pursuer in enumerate(game.pursuers):
        bearing = _bearing(game, axis, pursuer.position)
        sector += bearing < own or (bearing == own and mate < member)
    return sector


@kernel
def _intruders(game: Game, axis: Vec, sector: int) -> int:
    count, intruders = len(game.pursuers), 0
    for quarry in bits_of(active_evaders(game)):
        its_sector = min(int(_bearing(game, axis, game.evaders[quarry].position) * count), count - 1)
        intruders |= (its_sector == sector) << quarry
    return intruders


@extra
def _bound_for_its_goals(game: Game, member: int) -> tuple[int, int]:
    """The evaders whose nearest goal is one of this pursuer's, and those goals."""
    count = game.evader_space.pieces[len(game.evader_space.pieces) - 1].goal + 1
    turns, goals, intruders = min(count, len(game.pursuers)), 0, 0
    for goal in range(member % turns, count, turns):
        goals |= 1 << goal
    for quarry in bits_of(active_evaders(game)):
        intruders |= ((goals >> goal_of(game, game.evaders[quarry])) & 1) << quarry
    return intruders, goals


@kernel
def aim_zonal(game: Game, scratch: Scratch) -> None:
    stand_by(game, scratch.chases)
    axis = unit(Vec(trait(game, ZONE_AXIS, 0, -1.0, 1.0), trait(game, ZONE_AXIS, 1, -1.0, 1.0)))
    for member, pursuer in enumerate(game.pursuers):
        if has_several_goals(game):
            intruders, goals = _bound_for_its_goals(game, member)
        else:
            intruders, goals = _intruders(game, axis, _sector_of(game, axis, member)), 0
        pursuer.quarry = most_urgent(game, intruders if intruders else active_evaders(game))
        if pursuer.quarry == NOBODY or (
            goals and not intruders and mind_other_goal(game, member, pursuer.quarry, ~goals)
        ):
            continue
        evader = game.evaders[pursuer.quarry]
        leash = trait(game, LEASH, member, SHORTEST_LEASH, LONGEST_LEASH) * game.diameter
        if evader.goal_route.length < leash:
            run_down(game, scratch.chases, member, pursuer.quarry)
        else:
            go_to(game, member, along_the_way(game, evader, evader.goal_route.length - POST * leash))
