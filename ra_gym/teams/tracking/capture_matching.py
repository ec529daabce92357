"""The capture matching (Algorithm 1, lines 5 to 17). It is replaced only by a strictly larger one."""

from ra_gym.certificates.goal_visible import wins_goal_visible
from ra_gym.compiled.language import Span, bits_of, count_bits, extra, kernel, lowest_bit, part
from ra_gym.game.state import BEAT, CAPTURE, CHASE, GOAL_VISIBLE, MODES, NOBODY, Evader, Game
from ra_gym.geometry.guarded import sees_set
from ra_gym.geometry.vectors import norm, squared
from ra_gym.teams.tracking.commitments import (
    best_mode,
    commit,
    may_hold,
    mode_for_share,
    other_share,
    release,
)
from ra_gym.teams.tracking.matching import LEFT_OUT, Edge, Graph, find_larger_matching

PAIR_RANK = len(MODES)
BUSY_RANK = 2 * len(MODES)
WITNESSES = 16


@kernel
def _members(first: int, second: int) -> int:
    return (1 << first) | (0 if second == NOBODY else 1 << second)


@kernel
def _comes_before(edge: Edge, other: Edge) -> bool:
    return edge.rank < other.rank or (edge.rank == other.rank and edge.distance < other.distance)


@kernel
def _add_edge(game: Game, graph: Graph, first: int, second: int, quarry: int, mode: int, share: int) -> None:
    """First comes the commitment, then free pursuers, singles, the better mode, the shorter distance."""
    evader, node, row = game.evaders[quarry], graph.nodes[quarry], graph.edges[quarry]
    edge = row[len(row) - 1]
    edge.members, edge.first, edge.second, edge.mode = _members(first, second), first, second, mode
    edge.share, edge.is_commitment = share, first == evader.holder and second == evader.partner
    is_busy, edge.distance = False, 0.0
    for member in (first, second):
        if member != NOBODY:
            is_busy |= game.pursuers[member].matching == CAPTURE
            edge.distance += norm(game.pursuers[member].position - evader.position)
    edge.rank = 0 if edge.is_commitment else is_busy * BUSY_RANK + (second != NOBODY) * PAIR_RANK + mode
    place = node.degree
    while place > 0 and _comes_before(edge, row[place - 1]):
        row[place] = row[place - 1]
        place -= 1
    row[place] = edge
    node.degree += 1
    node.involved |= edge.members
    node.singles |= edge.members if second == NOBODY else 0


@kernel
def _note_lost_races(game: Game, evader: Evader, candidates: int, lost: Span[int]) -> None:
    """A bit for each of some goal points that a pursuer is late for. A pair that shares one cannot hold."""
    rim = game.guard.sets[0].rim
    for member in range(len(game.pursuers)):
        lost[member] = 0
    for witness in range(WITNESSES + 1):
        point = rim[witness * (len(rim) - 1) // WITNESSES] if witness < WITNESSES else evader.goal_route.end
        steps = norm(point - evader.position) / evader.stride
        for member in bits_of(candidates):
            pursuer = game.pursuers[member]
            is_late = squared(point - pursuer.position) > (pursuer.radius + pursuer.stride * steps) ** 2
            lost[member] |= is_late << witness


@kernel
def _add_pairs(game: Game, graph: Graph, quarry: int, candidates: int) -> None:
    evader, lost = game.evaders[quarry], graph.bipartite.options
    _note_lost_races(game, evader, candidates, lost)
    for first in bits_of(candidates):
        for second in bits_of(candidates & (-2 << first)):
            if lost[first] & lost[second] or (first == evader.holder and second == evader.partner):
                continue
            if wins_goal_visible(game, game.guard.sets[0], first, second, evader):
                _add_edge(game, graph, first, second, quarry, GOAL_VISIBLE, 0)


@extra
def _add_sharers(game: Game, graph: Graph, quarry: int, candidates: int) -> None:
    """Pairs that can share out the guarded sets between them. Each member is judged apart."""
    evader, able = game.evaders[quarry], graph.bipartite.options  # for each pursuer, a bit for each share
    nearest = 1 << game.evader_space.pieces[evader.piece].goal
    for member in bits_of(candidates):
        able[member] = 0
    for split in range(1, len(game.guard.shares), 2):
        harder = split if game.guard.shares[split].goals & nearest else split + 1
        takers = 0
        for share in (harder, split + split + 1 - harder):
            # The only one who can take the harder share is not needed for the other.
            asked = candidates if share == harder or count_bits(takers) > 1 else candidates & ~takers
            for member in bits_of(asked if share == harder or takers else 0):
                is_able = mode_for_share(game, member, quarry, share, BEAT) != CHASE
                able[member], takers = able[member] | is_able << share, takers | is_able << member
    for first in bits_of(candidates):
        for second in bits_of(candidates & (-2 << first)):
            for share in bits_of(0 if first == evader.holder and second == evader.partner else able[first]):
                if (able[second] >> other_share(share)) & 1:
                    _add_edge(game, graph, first, second, quarry, BEAT, share)
                    break


@kernel
def _add_evader(game: Game, graph: Graph, quarry: int) -> None:
    """A pair is an edge only if neither member holds the evader alone."""
    evader, node = game.evaders[quarry], graph.nodes[quarry]
    node.degree, node.singles, node.involved = 0, 0, 0
    if evader.holder != NOBODY:
        _add_edge(game, graph, evader.holder, evader.partner, quarry, game.pursuers[evader.holder].mode, 0)
    sets, candidates = game.guard.sets, 0
    for member, pursuer in enumerate(game.pursuers):
        if (node.singles >> member) & 1 or not may_hold(pursuer, evader):
            continue
        mode = best_mode(game, member, quarry, BEAT)
        if mode != CHASE:
            _add_edge(game, graph, member, NOBODY, quarry, mode, 0)
        elif len(sets) > 1 or (len(sets) == 1 and sees_set(game.pursuer_views[member], sets[0])):
            candidates |= 1 << member
    if count_bits(candidates) > 1 and len(sets) > 1:
        _add_sharers(game, graph, quarry, candidates)
    elif count_bits(candidates) > 1:
        _add_pairs(game, graph, quarry, candidates)
    if node.degree > 0:
        _enter_in_order(graph, quarry)


@kernel
def _enter_in_order(graph: Graph, quarry: int) -> None:
    """The evaders with the fewest edges choose first, and then those with the lower index."""
    place = graph.count
    while place > 0:
        other = graph.order[place - 1]
        if (graph.nodes[other].degree, other) < (graph.nodes[quarry].degree, quarry):
            break
        graph.order[place] = other
        place -= 1
    graph.order[place] = quarry
    graph.count += 1


@kernel
def _build_graph(game: Game, graph: Graph) -> int:
    """Add the free evaders, then each held one whose holder is wanted. Returns how many of those are held."""
    graph.count, waiting, added, held = 0, 0, 0, 0
    for quarry, evader in enumerate(game.evaders):
        waiting |= (evader.is_active and evader.holder == NOBODY) << quarry
    while waiting:
        quarry = lowest_bit(waiting)
        _add_evader(game, graph, quarry)
        added, held = added | 1 << quarry, held + (game.evaders[quarry].holder != NOBODY)
        for member in bits_of(graph.nodes[quarry].involved):
            if game.pursuers[member].matching == CAPTURE:
                waiting |= 1 << game.pursuers[member].evader
        waiting &= ~added
    return held


@kernel
def grow_capture_matching(game: Game, graph: Graph) -> None:
    held = _build_graph(game, graph)
    if graph.count == held or not find_larger_matching(graph, held):
        return
    for quarry in part(graph.order, 0, graph.count):
        choice = graph.nodes[quarry].choice
        if choice == LEFT_OUT or not graph.edges[quarry][choice].is_commitment:
            release(game, game.evaders[quarry])
    for quarry in part(graph.order, 0, graph.count):
        if graph.nodes[quarry].choice != LEFT_OUT:
            edge = graph.edges[quarry][graph.nodes[quarry].choice]
            if not edge.is_commitment:
                commit(game, edge.first, edge.second, quarry, edge.mode, edge.share)
