"""Maximum bipartite matching by augmenting paths, with up to 64 columns as the bits of an integer."""

from ra_gym.compiled.language import Record, Span, kernel, lowest_bit


class Bipartite(Record):
    options: Span[int]  # for each row, the columns that it may take
    owners: Span[int]  # for each taken column, its row
    taken: int
    visited: int


@kernel
def take(graph: Bipartite, row: int, column: int) -> None:
    graph.owners[column] = row
    graph.taken |= 1 << column


@kernel
def augment(graph: Bipartite, row: int) -> bool:
    """Give a row a column, moving other rows if need be. Returns whether that could be done."""
    graph.visited = 0
    return _place(graph, row)


@kernel
def _place(graph: Bipartite, row: int) -> bool:
    options = graph.options[row]
    if options & ~graph.taken:
        take(graph, row, lowest_bit(options & ~graph.taken))
        return True
    while options & ~graph.visited:
        column = lowest_bit(options & ~graph.visited)
        graph.visited |= 1 << column
        if _place(graph, graph.owners[column]):
            graph.owners[column] = row
            return True
    return False
