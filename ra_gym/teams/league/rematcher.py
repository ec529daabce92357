"""`rematcher` is MOCG with no memory: it matches pursuers to evaders afresh at each step.

An edge is a certificate that one pursuer has now, and the evaders that are soonest to arrive choose first.
So it drops a decoy for a runner, which MOCG never does. The shield keeps the holds that the proof needs.
"""

from ra_gym.certificates.onsite import apollonius_disc
from ra_gym.compiled.language import bits_of, kernel
from ra_gym.game.state import BEAT, CHASE, GOAL_VISIBLE, NOBODY, Game
from ra_gym.geometry.routes import NO_CORNER
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.space import nearest_in_goal
from ra_gym.geometry.vectors import squared, toward
from ra_gym.teams.chases import Chases, Scratch, active_evaders, chase_route, closest_evader
from ra_gym.teams.league.approaches import all_pursuers, end_stand_offs, most_urgent, run_down, stand_by
from ra_gym.teams.league.style import LEAD, veered, whim
from ra_gym.teams.tracking.bipartite import Bipartite, augment, take
from ra_gym.teams.tracking.commitments import best_mode

LEAD_SPREAD = 0.4


@kernel
def _holders_of(game: Game, quarry: int) -> int:
    """Who could hold this evader alone. Anchors and beats are dear, so they count only as a last resort."""
    evader, holders = game.evaders[quarry], 0
    for member in range(len(game.pursuers)):
        is_stored = member == evader.holder and evader.partner == NOBODY
        holders |= (is_stored or best_mode(game, member, quarry, GOAL_VISIBLE) != CHASE) << member
    for member in bits_of(0 if holders else all_pursuers(game)):
        holders |= (best_mode(game, member, quarry, BEAT) != CHASE) << member
    return holders


@kernel
def _nearest(game: Game, quarry: int, among: int) -> int:
    nearest, position = NOBODY, game.evaders[quarry].position
    for member in bits_of(among):
        gap = squared(game.pursuers[member].position - position)
        if nearest == NOBODY or gap < squared(game.pursuers[nearest].position - position):
            nearest = member
    return nearest


@kernel
def _match(game: Game, graph: Bipartite) -> int:
    """A largest matching, left in the graph by pursuer. Returns the evaders that are outside it."""
    graph.taken, waiting, unmatched = 0, active_evaders(game), 0
    while graph.taken != all_pursuers(game):
        quarry = most_urgent(game, waiting)
        if quarry == NOBODY:
            break
        waiting &= ~(1 << quarry)
        graph.options[quarry] = _holders_of(game, quarry)
        member = _nearest(game, quarry, graph.options[quarry] & ~graph.taken)
        if member != NOBODY:
            take(graph, quarry, member)
        elif not augment(graph, quarry):
            unmatched |= 1 << quarry
    return unmatched | waiting


@kernel
def _intercept(game: Game, chases: Chases, member: int, quarry: int) -> None:
    """The paper's move, for a radius of 0: head for the evader's best point in their Apollonius disc."""
    pursuer, evader = game.pursuers[member], game.evaders[quarry]
    lead, pursuer.quarry = 1.0 + LEAD_SPREAD * whim(game, LEAD, member, quarry), quarry
    if pursuer.stride > evader.stride and chase_route(game, chases, member, quarry).first == NO_CORNER:
        disc = apollonius_disc(pursuer.position, evader.position, pursuer.stride / evader.stride)
        best = toward(disc.centre, nearest_in_goal(game.evader_space, disc.centre), disc.radius)
        target = evader.position + veered(game, member, best - evader.position) * lead
        is_open = can_walk(game.pursuer_space.terrain, pursuer.position, target)
        if is_open and can_walk(game.evader_space.terrain, evader.position, target):
            pursuer.aim = toward(pursuer.position, target, pursuer.stride)
            return
    run_down(game, chases, member, quarry)


@kernel
def aim_rematcher(game: Game, scratch: Scratch) -> None:
    """As in MOCG, the other pursuers take the closest evader that is left, or else the closest of all."""
    stand_by(game, scratch.chases)
    graph = scratch.graph.bipartite
    unmatched = _match(game, graph)
    for member in range(len(game.pursuers)):
        quarry = graph.owners[member]
        if not (graph.taken >> member) & 1:
            quarry, _ = closest_evader(
                game, scratch.chases, member, unmatched if unmatched else active_evaders(game)
            )
        if quarry != NOBODY:
            _intercept(game, scratch.chases, member, quarry)
    end_stand_offs(game, scratch.chases)
