"""Lays out beats, and proves that they exist.

A beat exists if, for every two of its sets, the evader's steps from one danger zone to the other exceed
n + 2m + 1. Here n is the pursuer's steps along the tree between their posts, and m the larger of its ways
back to a post from within that post's set.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ra_gym.certificates.anchor import danger_zone
from ra_gym.certificates.margin import Racer
from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Span
from ra_gym.compiled.memory import Pinned
from ra_gym.game.state import Beat
from ra_gym.geometry import queries
from ra_gym.geometry.guarded import GuardedSet
from ra_gym.geometry.offsets import grown
from ra_gym.geometry.queries import Points
from ra_gym.geometry.routes import View, Views, look_from
from ra_gym.geometry.space import Space
from ra_gym.geometry.tolerances import GAP
from ra_gym.geometry.vectors import Vec
from ra_gym.geometry.zones import Zones, distance_to_zone, room_for_zones
from ra_gym.scenarios.spaces import Spaces

SAMPLES_A_STEP, MAX_SAMPLES = 4, 4000  # round a zone
DOUBT = 0.05  # of a step: far more than the ε and the cut corners by which a measured way can fall short
HUBS = 8  # of the likeliest, whose trees are laid out
MAX_NODES = 100_000


class Kind(NamedTuple):
    """A pursuer and an evader, as far as their certificates can tell."""

    stride: float
    radius: float
    evader_stride: float


class BeatLayer:
    """Lays out the beats of one kind of pursuer and evader, among some guarded sets."""

    def __init__(
        self,
        kind: Kind,
        sets: Sequence[Pinned[GuardedSet]],
        spaces: Spaces,
        pursuers: Pinned[Space],
        evaders: Pinned[Space],
    ):
        self._kind, self._sets, self._spaces = kind, sets, spaces
        self._terrain, self._evaders = pursuers["terrain"], evaders
        self._posts = np.array([each["shape"]["centre"] for each in sets])
        reaches = np.array([np.hypot(*(each["rim"] - each["shape"]["centre"]).T).max() for each in sets])
        self._ways_back = np.ceil(reaches / kind.stride)
        widths = [
            max(reach - kind.radius + each["margin"], 0) * kind.evader_stride / kind.stride + each["margin"]
            for reach, each in zip(reaches, sets, strict=True)
        ]
        self._fences = [
            grown(shapely.Polygon(each["rim"]), width + GAP * spaces.epsilon)
            for width, each in zip(widths, sets, strict=True)
        ]
        # The steps along the tree between two posts must be fewer than this.
        self._allowed = np.full((len(sets), len(sets)), math.inf)
        for first, second in itertools.combinations(range(len(sets)), 2):
            needed = 2 * self._ways_back[[first, second]].max() + 1 + DOUBT
            gap = self._gap(first, second) / kind.evader_stride
            self._allowed[first, second] = self._allowed[second, first] = gap - needed

    def _gap(self, first: int, second: int) -> float:
        """No evader gets from one zone to the other in less. It must cross the fence round the first."""
        fence, kind = self._fences[first], self._kind
        if fence.intersects(self._fences[second]):
            return 0.0
        spacing = max(kind.evader_stride / SAMPLES_A_STEP, fence.length / MAX_SAMPLES)
        points = shapely.get_coordinates(
            fence.boundary.intersection(self._spaces.evaders).segmentize(spacing)
        )
        ways = self._distances_to_zone(first, points) + self._distances_to_zone(second, points)
        return float(ways.min(initial=math.inf)) - spacing

    def _distances_to_zone(self, number: int, points: Points) -> NDArray[np.float64]:
        guarded, kind, terrain = self._sets[number], self._kind, self._evaders["terrain"]
        room = room_for_zones(1, len(guarded["rim"]), len(terrain["walls"]), len(terrain["corners"]))
        guard = self._posts[number], kind.stride / kind.evader_stride, kind.radius - guarded["margin"]
        views, distances = Views(1, len(terrain["corners"])), np.empty(len(points))
        _measure(self._evaders, room, guarded, guard, kind.evader_stride, views.records, points, distances)
        return distances

    def beat(self, members: Sequence[int]) -> tuple[Pinned[Beat], float]:
        """For some of the sets, with the steps that it has to spare. With none to spare, there is no beat."""
        posts, allowed = self._posts[list(members)], self._allowed[np.ix_(members, members)]
        hubs = posts[:1]
        if len(members) > 2:
            middle = posts.mean(axis=0, keepdims=True)
            is_free = shapely.contains_xy(self._spaces.pursuers, middle)
            hubs = np.vstack([posts, middle[is_free], self._terrain["corners"]["point"]])
        starts, ends = (
            np.ascontiguousarray(np.broadcast_to(each, (len(hubs), *posts.shape)).reshape(-1, 2))
            for each in (hubs[:, None], posts)
        )
        arms = queries.path_lengths(self._terrain, starts, ends).reshape(len(hubs), -1) / self._kind.stride
        usable = np.flatnonzero(arms.sum(axis=1) < MAX_NODES)
        hopes = (allowed - arms[usable, :, None] - arms[usable, None]).min(axis=(1, 2), initial=math.inf)
        best, most = Pinned(Beat), -math.inf
        for hub in hubs[usable[np.argsort(-hopes, kind="stable")[:HUBS]]]:
            beat = self._tree(hub, members)
            spare = (allowed - beat["steps"][beat["posts"][list(members)]][:, list(members)]).min()
            best, most = (beat, spare) if spare > most else (best, most)
        return best if most > 0 else Pinned(Beat), most

    def _tree(self, hub: Points, members: Sequence[int]) -> Pinned[Beat]:
        """The shortest paths from the hub, which share their first legs."""
        nodes, parents, posts = [hub], [0], np.zeros(len(self._sets), np.int32)
        legs: dict[tuple[int, bytes], int] = {}
        for member in members:
            for stop in queries.shortest_path(self._terrain, hub, self._posts[member])[1:]:
                here = int(posts[member])
                count = math.ceil(np.linalg.norm(stop - nodes[here]) / self._kind.stride)
                if count and (here, stop.tobytes()) not in legs:
                    parents += [here, *range(len(nodes), len(nodes) + count - 1)]
                    nodes += list(np.linspace(nodes[here], stop, count + 1)[1:])
                    legs[here, stop.tobytes()] = len(nodes) - 1
                posts[member] = legs.get((here, stop.tobytes()), here)
        ends = np.array([range(len(nodes)), parents], np.int32)  # SciPy 1.13 takes no wider indices.
        graph = csr_array((np.ones(len(nodes)), tuple(ends)), shape=(len(nodes),) * 2)
        steps, toward = dijkstra(graph, directed=False, indices=posts, return_predecessors=True)
        tables = {"steps": steps.T, "toward": toward.T, "parents": parents, "posts": posts}
        whole = {name: np.ascontiguousarray(table, np.int32) for name, table in tables.items()}
        return Pinned(
            Beat,
            nodes=np.array(nodes),
            legs=np.reshape([(nodes[start], nodes[end]) for (start, _), end in legs.items()], (-1, 2)),
            ways_back=self._ways_back,
            **whole,
        )


@entry
def _measure(
    evaders: Space,
    room: Zones,
    guarded: GuardedSet,
    guard: Racer,
    stride: float,
    views: Span[View],
    points: Span[Vec],
    distances: Span[float],
) -> None:
    zone = danger_zone(evaders.terrain, room, 1, guarded, guard, stride)
    for index, point in enumerate(points):
        distances[index] = distance_to_zone(guarded.shape, zone, look_from(views[0], evaders, point), -1.0)
