"""Sight, rays and shortest paths, slowly and plainly, from shapely and networkx alone."""

import itertools
import math

import networkx as nx
import numpy as np
import shapely


def rings(space):
    return [np.array(ring.coords) for ring in shapely.get_rings(shapely.get_parts(space))]


def vertices(space):
    return np.concatenate([ring[:-1] for ring in rings(space)])


def walls(space):
    """Every edge of the boundary. Shape (edges, 2 ends, 2)."""
    return np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings(space)])


def sees(space, a, b):
    shapely.prepare(space)
    return bool(space.covers(shapely.MultiPoint([a, b]).convex_hull))


def sees_all(space, point, convex):
    return bool(space.covers(shapely.MultiPoint([point, *convex.exterior.coords]).convex_hull))


def free_run(space, start, end):
    """How far one gets along the segment from `start` to `end` before it leaves the space."""
    blocked = shapely.LineString([start, end]).difference(space)
    return math.dist(start, end) if blocked.is_empty else blocked.distance(shapely.Point(start))


class Paths:
    """Shortest paths through the graph of every vertex that sees another."""

    def __init__(self, space, slack=0.0):
        self.space = space.buffer(slack, join_style="mitre") if slack else space
        self.corners = [tuple(vertex) for vertex in vertices(space).tolist()]
        self.graph = nx.Graph()
        self.graph.add_nodes_from(self.corners)
        self._join(self.graph, itertools.combinations(self.corners, 2))

    def _join(self, graph, pairs):
        graph.add_weighted_edges_from((a, b, math.dist(a, b)) for a, b in pairs if sees(self.space, a, b))

    def routes_from(self, start):
        """The length of the shortest path to each corner that can be reached, and its waypoints."""
        start, graph = tuple(start), self.graph.copy()
        graph.add_node(start)
        self._join(graph, ((start, corner) for corner in self.corners))
        return nx.single_source_dijkstra(graph, start)

    def distance(self, a, b):
        lengths, _ = self.routes_from(a)
        ways = [length + math.dist(last, b) for last, length in lengths.items() if sees(self.space, last, b)]
        return min(ways, default=math.inf)

    def to_polygon(self, start, convex):
        """The length and waypoints of the shortest path to a convex polygon that lies in the space.

        Its last leg runs to the nearest point of an edge: were a nearer one hidden, the path could be
        shortened by bending at the corner that hides it.
        """
        lengths, routes = self.routes_from(start)
        ways = []
        for last, length in lengths.items():
            for edge in shapely.linestrings(walls(convex)):
                end = shapely.shortest_line(edge, shapely.Point(last)).coords[0]
                if sees(self.space, last, end):
                    ways.append((length + math.dist(last, end), [*routes[last], end]))
        return min(ways)
