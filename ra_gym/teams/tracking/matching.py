"""The exact search for the capture matching: coalitions to evaders, with no pursuer used twice.

The best matching is the largest, then keeps the most commitments. Of those it is the first, taking the
evaders in `order`, each one's edges as they are listed, and leaving an evader out last. `cp_sat` solves the
same problem when the search passes its cap of nodes.
"""

from ra_gym.compiled.callbacks import Callback, call_back
from ra_gym.compiled.language import Int16, Record, Span, Table, bits_of, count_bits, kernel, part
from ra_gym.teams.tracking.bipartite import Bipartite, augment

HELD = 128  # The worth of one more evader. It outweighs every commitment that could be kept.
LEFT_OUT = -1
EVERYONE = -1  # as a set of bits


class Edge(Record):
    members: int  # a bit for each
    first: Int16
    second: Int16
    mode: Int16
    share: Int16  # the first member's, if the two share out several guarded sets
    is_commitment: bool  # If an evader has one, it is its first edge.
    rank: int
    distance: float


class Node(Record):
    """An evader in the graph."""

    degree: int
    singles: int  # the pursuers that hold it alone
    involved: int  # the pursuers in any of its edges
    trial: int
    choice: int  # the edge that the best matching gives it


class Graph(Record):
    edges: Table[Edge]  # a row for each evader, with a spare place at its end
    nodes: Span[Node]
    order: Span[int]
    count: int  # of the evaders in `order`
    best_value: int
    visits: int
    node_cap: int
    solver: Callback  # finishes the search
    bipartite: Bipartite


@kernel
def edges_of(graph: Graph, evader: int) -> Span[Edge]:
    return part(graph.edges[evader], 0, graph.nodes[evader].degree)


@kernel
def _gain_from_pairs(graph: Graph, contending: int, available: int) -> int:
    """The most edges that these evaders can get from pairs of these pursuers."""
    evaders, firsts, seconds = 0, 0, 0
    for evader in bits_of(contending):
        has_pair = False
        if count_bits(graph.nodes[evader].involved & available) > 1:
            for edge in edges_of(graph, evader):
                if (edge.members & ~available) == 0:
                    has_pair, firsts, seconds = True, firsts | 1 << edge.first, seconds | 1 << edge.second
        evaders += has_pair
    return min(evaders, count_bits(firsts), count_bits(seconds), count_bits(firsts | seconds) // 2)


@kernel
def _bound(graph: Graph, depth: int, available: int) -> int:
    """The most that the evaders from `depth` on can add.

    Match single pursuers first. The evaders that are left over, and those they could displace, contend for
    some scarce pursuers. By König's theorem, only a pair with no scarce member can then add anything.
    """
    bipartite = graph.bipartite
    bipartite.taken = 0
    alone, usable, kept, contending, scarce = 0, 0, 0, 0, 0
    for evader in part(graph.order, depth, graph.count):
        node, first = graph.nodes[evader], graph.edges[evader][0]
        bipartite.options[evader] = node.singles & available
        usable |= node.involved & available
        kept += first.is_commitment and (first.members & ~available) == 0
        if augment(bipartite, evader):
            alone += 1
        else:
            contending, scarce = contending | 1 << evader, scarce | bipartite.visited
    for pursuer in bits_of(scarce):
        contending |= 1 << bipartite.owners[pursuer]
    gain = min(_gain_from_pairs(graph, contending, available & ~scarce), (count_bits(usable) - alone) // 2)
    size = min(alone + gain, graph.count - depth)
    return size * HELD + min(kept, size)


@kernel
def _search(graph: Graph, depth: int, available: int, value: int) -> None:
    graph.visits += 1
    ceiling = value + _bound(graph, depth, available)
    if ceiling <= graph.best_value or graph.visits > graph.node_cap:
        return
    if depth == graph.count:
        graph.best_value = value
        for evader in part(graph.order, 0, graph.count):
            graph.nodes[evader].choice = graph.nodes[evader].trial
        return
    node = graph.nodes[graph.order[depth]]
    for index, edge in enumerate(edges_of(graph, graph.order[depth])):
        if (edge.members & ~available) == 0:
            node.trial = index
            _search(graph, depth + 1, available & ~edge.members, value + HELD + edge.is_commitment)
            if ceiling <= graph.best_value or graph.visits > graph.node_cap:
                return
    node.trial = LEFT_OUT
    _search(graph, depth + 1, available, value)


@kernel
def find_larger_matching(graph: Graph, size: int) -> bool:
    """Leave the best matching in the nodes' `choice`, if it holds more than `size` evaders."""
    if graph.solver.has_failed:
        return False
    to_beat = (size + 1) * HELD - 1
    graph.best_value, graph.visits = to_beat, 0
    _search(graph, 0, EVERYONE, 0)
    if graph.visits > graph.node_cap:
        graph.best_value = to_beat
        call_back(graph.solver)
    return graph.best_value > to_beat
