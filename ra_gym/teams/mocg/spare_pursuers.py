"""The enhanced, non-dominated and closest matchings (Algorithm 1, lines 18 to 26). No proof rests on them."""

import math

from ra_gym.certificates.evasion import dominates
from ra_gym.certificates.onsite import commit_onsite, wins_onsite
from ra_gym.compiled.language import bits_of, kernel, lowest_bit
from ra_gym.game.state import CLOSEST, ENHANCED, NOBODY, NON_DOMINATED, UNMATCHED, Game
from ra_gym.geometry.vectors import squared
from ra_gym.teams.chases import Chases, active_evaders, chase_route, closest_evader, forget_chases
from ra_gym.teams.tracking.bipartite import Bipartite, augment, take
from ra_gym.teams.tracking.commitments import may_hold


@kernel
def match_enhanced(game: Game) -> None:
    """Each spare pursuer joins in on the nearest evader that it wins onsite against."""
    for pursuer in game.pursuers:
        if pursuer.matching != UNMATCHED:
            continue
        nearest, least = NOBODY, math.inf
        for quarry, evader in enumerate(game.evaders):
            gap = squared(evader.position - pursuer.position)
            if (
                evader.is_active
                and gap < least
                and may_hold(pursuer, evader)
                and wins_onsite(game, pursuer, evader)
            ):
                nearest, least = quarry, gap
        if nearest != NOBODY:
            pursuer.evader, pursuer.matching = nearest, ENHANCED
            commit_onsite(pursuer, game.evaders[nearest])


@kernel
def _send(game: Game, chases: Chases, member: int, quarry: int, matching: int) -> None:
    pursuer = game.pursuers[member]
    pursuer.evader, pursuer.matching, pursuer.route = (
        quarry,
        matching,
        chase_route(game, chases, member, quarry),
    )


@kernel
def _match_non_dominated(game: Game, chases: Chases, graph: Bipartite, spare: int, unmatched: int) -> int:
    """A maximum matching that starts from the shortest edges. Returns the evaders that it took."""
    graph.taken, waiting = 0, 0
    for member in bits_of(spare):
        options = 0
        for quarry in bits_of(unmatched):
            options |= (not dominates(game, quarry, member)) << quarry
        graph.options[member], waiting = options, waiting | (options != 0) << member
    while waiting:
        chaser, chased, least = lowest_bit(waiting), NOBODY, math.inf
        for member in bits_of(waiting):
            quarry, length = closest_evader(game, chases, member, graph.options[member] & ~graph.taken)
            if length < least:
                chaser, chased, least = member, quarry, length
        if chased == NOBODY:
            augment(graph, chaser)
        else:
            take(graph, chaser, chased)
        waiting &= ~(1 << chaser)
    for quarry in bits_of(graph.taken):
        _send(game, chases, graph.owners[quarry], quarry, NON_DOMINATED)
    return graph.taken


@kernel
def match_chasers(game: Game, chases: Chases, graph: Bipartite) -> None:
    """The non-dominated matching, and then the closest one."""
    active, spare, matched = active_evaders(game), 0, 0
    for member, pursuer in enumerate(game.pursuers):
        spare |= (pursuer.matching == UNMATCHED) << member
        matched |= 0 if pursuer.matching == UNMATCHED else 1 << pursuer.evader
    if not spare:
        return
    forget_chases(chases)
    unmatched = active & ~matched
    if unmatched:
        unmatched &= ~_match_non_dominated(game, chases, graph, spare, unmatched)
    for member, pursuer in enumerate(game.pursuers):
        if pursuer.matching == UNMATCHED:
            quarry, _ = closest_evader(game, chases, member, unmatched if unmatched else active)
            if quarry != NOBODY:
                _send(game, chases, member, quarry, CLOSEST)
