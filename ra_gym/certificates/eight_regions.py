"""`closest_to_goal` for eight evasion regions at once. One search spends its time waiting for square roots.

It does the same sums in the same order, so it finds the same bits. A search that takes a rare turn is left
to the plain one.
"""

import math

from ra_gym.certificates.evasion_region import TRUSTED_STEPS
from ra_gym.certificates.margin import Coalition, Racer
from ra_gym.compiled.language import (
    Doubles,
    Table,
    Value,
    kernel,
    lanes_at_least,
    load_doubles,
    square_roots,
    store_doubles,
)
from ra_gym.compiled.language import where_at_least as where
from ra_gym.geometry.convex import Convex
from ra_gym.geometry.vectors import Vec

# The rows of a table with a column for each search. The answers replace the evader and the bearing.
X, Y, BEARING, FIRST, SECOND, ROWS = 0, 1, 2, 3, 7, 11


class Vecs(Value):
    x: Doubles
    y: Doubles

    @kernel
    def __add__(self, other: "Vecs") -> "Vecs":
        return Vecs(self.x + other.x, self.y + other.y)

    @kernel
    def __sub__(self, other: "Vecs") -> "Vecs":
        return Vecs(self.x - other.x, self.y - other.y)

    @kernel
    def __mul__(self, factor: Doubles) -> "Vecs":
        return Vecs(self.x * factor, self.y * factor)


class Racers(Value):
    position: Vecs
    ratio: Doubles
    radius: Doubles


@kernel
def _spread(a: Vec) -> Vecs:
    return Vecs(Doubles(a.x), Doubles(a.y))


@kernel
def _dot(a: Vecs, b: Vecs) -> Doubles:
    return a.x * b.x + a.y * b.y


@kernel
def _cross(a: Vecs, b: Vecs) -> Doubles:
    return a.x * b.y - a.y * b.x


@kernel
def _unit(a: Vecs) -> Vecs:
    return a * (Doubles(1.0) / square_roots(_dot(a, a)))


@kernel
def _choose(left: Doubles, right: Doubles, then: Vecs, otherwise: Vecs) -> Vecs:
    return Vecs(where(left, right, then.x, otherwise.x), where(left, right, then.y, otherwise.y))


@kernel
def _nearest_in(goal: Convex, point: Vecs) -> Vecs:
    zero, never = Doubles(0.0), Doubles(math.inf)
    nearest, least = point, never
    for edge in goal.edges:
        start, direction, length = _spread(edge.start), _spread(edge.direction), Doubles(edge.length)
        along = _dot(point - start, direction)
        vertex = _choose(along, zero, _spread(edge.end), start)
        across = where(along, zero, where(length, along, zero, never), never)  # 0 if the foot is on the edge
        gap = where(zero, across, zero, _dot(vertex - point, vertex - point))
        gap = where(zero, _cross(point - start, direction), never, gap)
        nearest = _choose(gap, least, nearest, _choose(zero, across, start + direction * along, vertex))
        least = where(gap, least, least, gap)
    return nearest


@kernel
def _extent(racer: Racers, evader: Vecs, direction: Vecs) -> Doubles:
    away, square, zero = evader - racer.position, racer.ratio * racer.ratio - Doubles(1.0), Doubles(0.0)
    half_linear = racer.ratio * racer.radius - _dot(direction, away)
    gap = _dot(away, away) - racer.radius * racer.radius
    root = square_roots(half_linear * half_linear + square * gap)
    return where(zero, half_linear, root - half_linear, gap) / where(
        zero, half_linear, square, half_linear + root
    )


@kernel
def _turn(racer: Racers, point: Vecs, direction: Vecs, to_goal: Vecs) -> Doubles:
    normal = direction * racer.ratio - _unit(point - racer.position)
    return _cross(normal, to_goal) / square_roots(_dot(normal, normal))


@kernel
def _probe(
    goal: Convex, first: Racers, second: Racers, evader: Vecs, direction: Vecs
) -> tuple[Vecs, Doubles, Doubles, int]:
    """Also gives the searches whose point faces the goal, as the sums here assume."""
    near, far, zero = _extent(first, evader, direction), _extent(second, evader, direction), Doubles(0.0)
    extent = where(near, far, far, near)
    point = evader + direction * extent
    to_goal = _nearest_in(goal, point) - point
    distance = square_roots(_dot(to_goal, to_goal))
    to_goal = to_goal * (Doubles(1.0) / distance)
    turn, other = _turn(first, point, direction, to_goal), _turn(second, point, direction, to_goal)
    bridge = (far - near) / extent * where(turn, other, Doubles(1.0), Doubles(-1.0))
    low, high = where(turn, other, other, turn), where(other, turn, other, turn)
    bridge = where(low, bridge, low, bridge)
    is_usual = ~lanes_at_least(zero, _dot(to_goal, direction)) & lanes_at_least(
        turn + other, Doubles(-math.inf)
    )
    return point, where(bridge, high, high, bridge), Doubles(2.0) + extent / distance, is_usual


@kernel
def _put_racer(searches: Table[float], row: int, column: int, racer: Racer) -> None:
    searches[row][column], searches[row + 1][column] = racer.position.x, racer.position.y
    searches[row + 2][column], searches[row + 3][column] = racer.ratio, racer.radius


@kernel
def put_search(
    searches: Table[float], column: int, coalition: Coalition, evader: Vec, bearing: float
) -> None:
    searches[X][column], searches[Y][column], searches[BEARING][column] = evader.x, evader.y, bearing
    _put_racer(searches, FIRST, column, coalition.first)
    _put_racer(searches, SECOND, column, coalition.second)


@kernel
def _vecs_at(searches: Table[float], row: int) -> Vecs:
    return Vecs(load_doubles(searches[row], 0), load_doubles(searches[row + 1], 0))


@kernel
def _racers_at(searches: Table[float], row: int) -> Racers:
    sizes = _vecs_at(searches, row + 2)
    return Racers(_vecs_at(searches, row), sizes.x, sizes.y)


@kernel
def search_eight(goal: Convex, searches: Table[float], count: int, tolerance: float) -> int:
    """Returns the set of the first `count` searches that it finished."""
    evader, bearing = _vecs_at(searches, X), load_doubles(searches[BEARING], 0)
    first, second = _racers_at(searches, FIRST), _racers_at(searches, SECOND)
    zero, one, small = Doubles(0.0), Doubles(1.0), Doubles(tolerance)
    axis, low, high = _unit(_nearest_in(goal, evader) - evader), Doubles(-1.0), one
    point, last_bearing, last_turn, wanted, finished = evader, zero, zero, (1 << count) - 1, 0
    for iteration in range(TRUSTED_STEPS):
        turned = Vecs(one - bearing * bearing, Doubles(2.0) * bearing) * (one / (one + bearing * bearing))
        direction = axis * turned.x + Vecs(zero - axis.y, axis.x) * turned.y
        point, turn, rate, is_usual = _probe(goal, first, second, evader, direction)
        low, high = where(zero, turn, low, bearing), where(zero, turn, bearing, high)
        size = where(turn, zero, turn, zero - turn)
        error = where(size, high - low, high - low, size)
        wanted, finished = wanted & is_usual, lanes_at_least(small, error)
        if wanted & ~finished == 0 or iteration == TRUSTED_STEPS - 1:
            break
        if iteration > 0:
            rate = (last_turn - turn) / (bearing - last_bearing)
        last_bearing, last_turn, moved, middle = (
            bearing,
            turn,
            bearing + turn / rate,
            (low + high) * Doubles(0.5),
        )
        moved = where(low, moved, middle, where(moved, high, middle, where(moved, low, moved, middle)))
        bearing = where(small, error, bearing, moved)  # A finished search stays where it is.
    store_doubles(searches[X], 0, point.x)
    store_doubles(searches[Y], 0, point.y)
    store_doubles(searches[BEARING], 0, bearing)
    return wanted & finished
