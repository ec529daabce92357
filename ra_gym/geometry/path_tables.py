"""Tabulates the shortest paths between all of a terrain's corners.

This is Dijkstra's algorithm from each corner, over the legs between corners that see each other. After a leg,
few others are worth trying: those between straight on and the wall that the path wraps. A corner's legs are
sorted by bearing, so these are one run of them. The run is found by trimming, from both ends, the legs that
lead where a shorter way is known. That rests on no geometry, so even among walls a few ε long the tables are
those of the plain algorithm, bit for bit.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Int16, Int32, Record, Span, Table, kernel, part
from ra_gym.compiled.memory import Pinned, columns, zeros
from ra_gym.geometry.progress import in_blocks
from ra_gym.geometry.routes import NO_CORNER
from ra_gym.geometry.sight import NO_WALL, enters
from ra_gym.geometry.terrain import Terrain, octant_of, ticks_in, walls_near
from ra_gym.geometry.tolerances import BEND
from ra_gym.geometry.vectors import Vec, norm, smaller

NOT_QUEUED = -1


class Leg(Record):
    """A straight way to a corner, and the run of that corner's legs which may follow it."""

    length: float
    corner: Int16
    start: Int16  # Each end only moves inwards, so one thread may trim a run while another reads it.
    stop: Int16


class Graph(Record):
    legs: Span[Leg]
    starts: Span[int]  # where each corner's legs begin


class Waiting(Record):
    distance: float
    corner: int


class Queue(Record):
    heap: Span[Waiting]
    size: int
    places: Span[Int32]  # each corner's index in the heap
    run_starts: Span[Int16]  # for each corner, the run of the leg by which it was reached
    run_stops: Span[Int16]


def tabulate_paths(terrain: Pinned[Terrain]) -> None:
    """Set the terrain's `distances` and `hops`."""
    count, graph = len(terrain["corners"]), _graph_of(terrain)
    terrain["distances"], terrain["hops"] = np.empty((count, count)), np.empty((count, count), np.int16)

    def fill(start: int, stop: int) -> None:
        queue = Pinned(Queue, heap=zeros(Waiting, count), places=np.full(count, NOT_QUEUED, np.int32))
        queue["run_starts"], queue["run_stops"] = np.zeros((2, count), np.int16)
        _fill_rows(terrain, graph, queue, start, stop)

    in_blocks(fill, count, "Finding the shortest paths")


def sight_lines(terrain: Pinned[Terrain], points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each pair of points, whether they can walk straight to each other."""
    is_clear = np.zeros((len(points), len(points)), bool)
    mark = partial(_mark_sight_lines, terrain, np.ascontiguousarray(points), is_clear)
    in_blocks(mark, len(points), "Finding the lines of sight")
    return is_clear


def _graph_of(terrain: Pinned[Terrain]) -> Pinned[Graph]:
    points, outwards = terrain["corners"]["point"], terrain["corners"]["outward"]
    is_clear = sight_lines(terrain, points)
    counts = np.count_nonzero(is_clear, axis=1)
    starts = np.append(0, np.cumsum(counts, dtype=np.int64))
    graph = Pinned(Graph, legs=zeros(Leg, starts[-1]), starts=starts)

    def lay(start: int, stop: int) -> None:
        first, second = np.nonzero(is_clear[start:stop])
        offsets = points[second] - points[start + first]
        bearings = np.angle(offsets @ (1, 1j) * (outwards[start + first] @ (1, -1j)))
        order = np.argsort(7 * first + bearings)  # By corner, and then from one of its walls to the other.
        lengths = np.linalg.norm(offsets, axis=1) + BEND * terrain["epsilon"]
        legs = columns(Leg, length=lengths[order], corner=second[order], stop=counts[second[order]])
        graph["legs"][starts[start] : starts[stop]] = legs

    def trim(start: int, stop: int) -> None:
        _trim_by_two_legs(terrain, graph, np.empty(len(points)), start, stop)

    in_blocks(lay, len(points), "Sorting the lines of sight")
    in_blocks(trim, len(points), "Joining the lines of sight")
    return graph


@kernel
def _blocker(terrain: Terrain, start: Vec, end: Vec) -> int:
    """`can_walk`, but it names a wall that is in the way."""
    reach = ticks_in(terrain, norm(end - start))
    for near in walls_near(terrain, start, octant_of(end - start)):
        if near.ticks > reach:
            break
        if enters(terrain.strict_walls[near.wall], start, end):
            return near.wall
    return NO_WALL


@entry
def _mark_sight_lines(
    terrain: Terrain, points: Span[Vec], is_clear: Table[bool], start: int, stop: int
) -> None:
    for first in range(start, stop):
        last_blocker = 0  # Points come ring by ring, so the wall that hid one often hides the next.
        for second in range(first + 1, len(points)):
            if not enters(terrain.strict_walls[last_blocker], points[first], points[second]):
                blocker = _blocker(terrain, points[first], points[second])
                if blocker == NO_WALL:
                    is_clear[first][second], is_clear[second][first] = True, True
                else:
                    last_blocker = blocker


@kernel
def _legs_from(graph: Graph, corner: int) -> Span[Leg]:
    return part(graph.legs, graph.starts[corner], graph.starts[corner + 1])


@entry
def _trim_by_two_legs(terrain: Terrain, graph: Graph, nearest: Span[float], start: int, stop: int) -> None:
    for origin in range(start, stop):
        for corner in range(len(nearest)):
            nearest[corner] = math.inf
        for leg in _legs_from(graph, origin):
            length = leg.length
            nearest[leg.corner] = smaller(nearest[leg.corner], length)
            for onward in _legs_from(graph, leg.corner):
                nearest[onward.corner] = smaller(nearest[onward.corner], length + onward.length)
        nearest[origin] = 0.0
        _trim_runs(terrain, graph, origin, nearest)


@kernel
def _trim_runs(terrain: Terrain, graph: Graph, origin: int, nearest: Span[float]) -> None:
    """`nearest` has the length of some way from `origin` to each corner."""
    for leg in _legs_from(graph, origin):
        onward, start, stop = _legs_from(graph, leg.corner), leg.start, leg.stop
        length = leg.length - BEND * terrain.epsilon / 2  # Ways that differ by rounding alone are both kept.
        while start < stop and length + onward[start].length > nearest[onward[start].corner]:
            start += 1
        while start < stop and length + onward[stop - 1].length > nearest[onward[stop - 1].corner]:
            stop -= 1
        leg.start, leg.stop = start, stop


@kernel
def _precedes(distance: float, corner: int, other: Waiting) -> bool:
    """The order of ties decides which of two equal paths is played, so it must not change."""
    return (distance < other.distance) | ((distance == other.distance) & (corner > other.corner))


@kernel
def _move(queue: Queue, source: int, target: int) -> None:
    heap = queue.heap
    heap[target].distance, heap[target].corner = heap[source].distance, heap[source].corner
    queue.places[heap[target].corner] = target


@kernel
def _rise(queue: Queue, place: int, distance: float, corner: int) -> None:
    while place > 0 and _precedes(distance, corner, queue.heap[(place - 1) >> 1]):
        _move(queue, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    waiting = queue.heap[place]
    waiting.distance, waiting.corner, queue.places[corner] = distance, corner, place


@kernel
def _pop(queue: Queue) -> int:
    """The nearest corner that waits."""
    heap, size = queue.heap, queue.size - 1
    corner, place, child = heap[0].corner, 0, 1
    while child < size:
        child += _precedes(heap[child + 1].distance, heap[child + 1].corner, heap[child]) & (child + 1 < size)
        _move(queue, child, place)
        place, child = child, 2 * child + 1
    _rise(queue, place, heap[size].distance, heap[size].corner)
    queue.places[corner], queue.size = NOT_QUEUED, size
    return corner


@kernel
def _follow(queue: Queue, corner: int, legs: Span[Leg], distances: Span[float], hops: Span[Int16]) -> None:
    so_far = distances[corner]
    for leg in legs:
        reached, distance = leg.corner, so_far + leg.length
        if distance < distances[reached]:
            distances[reached], hops[reached] = distance, corner
            queue.run_starts[reached], queue.run_stops[reached] = leg.start, leg.stop
            if queue.places[reached] != NOT_QUEUED:
                _rise(queue, queue.places[reached], distance, reached)
            elif leg.start < leg.stop:
                queue.size += 1
                _rise(queue, queue.size - 1, distance, reached)


@entry
def _fill_rows(terrain: Terrain, graph: Graph, queue: Queue, start: int, stop: int) -> None:
    for source in range(start, stop):
        distances, hops = terrain.distances[source], terrain.hops[source]
        for corner in range(len(distances)):
            distances[corner], hops[corner] = math.inf, NO_CORNER
        distances[source] = 0.0
        _follow(queue, source, _legs_from(graph, source), distances, hops)
        while queue.size > 0:
            corner = _pop(queue)
            run = part(_legs_from(graph, corner), queue.run_starts[corner], queue.run_stops[corner])
            _follow(queue, corner, run, distances, hops)
        _trim_runs(terrain, graph, source, distances)
