"""The margin μ: how far an evader is from winning a straight race to some goal point, y*.

    μ = min over y in the goal of max over the members of |y − E| − (|y − P| − r) / α

μ ≥ 0 exactly where the paper's safe distance is. Up to the cap min r/α, the points where the bracket is
below a level form a convex set round E, so only the edges that face E matter, and each is a convex problem.
"""

import math

from ra_gym.compiled.language import Value, kernel
from ra_gym.game.state import Evader, Pursuer
from ra_gym.geometry.convex import Convex, ConvexEdge, height_above, nearest_in
from ra_gym.geometry.guarded import GuardedSet
from ra_gym.geometry.tolerances import CONVERGED, MAX_ITERATIONS, SETTLED
from ra_gym.geometry.vectors import Vec, clamp, dot, larger, norm, smaller, squared


class Racer(Value):
    """A pursuer, as one evader sees it."""

    position: Vec
    ratio: float  # α, above 1
    radius: float


class Coalition(Value):
    first: Racer
    second: Racer  # the first again, if it is alone
    is_pair: bool


class Race(Value):
    """q = (α|y − E| + ρ)² − |y − P|² along an edge's line, with t measured from the foot of E.

    With ρ = r − α·level, q is below 0 exactly where the bracket is below the level.
    """

    square: float
    root: float
    linear: float
    constant: float
    height: float  # of E above the line


@kernel
def racer_at(position: Vec, pursuer: Pursuer, evader: Evader, guarded: GuardedSet) -> Racer:
    """The set's margin comes off the radius."""
    return Racer(position, pursuer.stride / evader.stride, pursuer.radius - guarded.margin)


@kernel
def alone(racer: Racer) -> Coalition:
    return Coalition(racer, racer, False)


@kernel
def lead_at(racer: Racer, evader: Vec, point: Vec) -> float:
    """The bracket of μ."""
    return norm(point - evader) - (norm(point - racer.position) - racer.radius) / racer.ratio


@kernel
def _race(edge: ConvexEdge, racer: Racer, evader: Vec, level: float) -> Race:
    ratio, reach = racer.ratio, larger(racer.radius - racer.ratio * level, 0.0)
    height, across = height_above(edge, evader), height_above(edge, racer.position)
    along = dot(racer.position - evader, edge.direction)
    constant = (ratio * height) ** 2 + reach * reach - along * along - across * across
    return Race(ratio * ratio - 1.0, ratio * reach, along, constant, height)


@kernel
def _value(race: Race, t: float) -> float:
    distance = math.sqrt(t * t + race.height * race.height)
    return (race.square * t + 2.0 * race.linear) * t + 2.0 * race.root * distance + race.constant


@kernel
def _slope(race: Race, t: float) -> float:
    return 2.0 * (
        race.square * t + race.linear + race.root * t / math.sqrt(t * t + race.height * race.height)
    )


@kernel
def _lowest(race: Race, low: float, high: float) -> float:
    """Where q is least. Away from the foot its slope is concave, so Newton's steps never overshoot."""
    sign, pull = -math.copysign(1.0, race.linear), abs(race.linear)
    near, far = smaller(sign * low, sign * high), larger(sign * low, sign * high)
    t = larger((pull - race.root) / race.square, pull / (race.square + race.root / race.height))
    t = larger(t, near)
    for _ in range(MAX_ITERATIONS):
        if t >= far:
            break
        inverse = 1.0 / math.sqrt(t * t + race.height * race.height)
        curvature = race.square + race.root * inverse * (race.height * inverse) ** 2
        step = (pull - race.square * t - race.root * t * inverse) / curvature
        t += larger(step, 0.0)
        if step <= SETTLED * t:
            break
    return sign * smaller(t, far)


@kernel
def _is_clearly_won(race: Race, low: float, high: float) -> bool:
    """A bound with no iteration: hold |y − E| in the root's term at its least."""
    foot, t = clamp(0.0, low, high), clamp(-race.linear / race.square, low, high)
    distance = math.sqrt(foot * foot + race.height * race.height)
    return (race.square * t + 2.0 * race.linear) * t + 2.0 * race.root * distance + race.constant >= 0.0


@kernel
def _guards_edge(edge: ConvexEdge, coalition: Coalition, evader: Vec, level: float) -> bool:
    low = dot(edge.start - evader, edge.direction)
    high, first = low + edge.length, _race(edge, coalition.first, evader, level)
    if _is_clearly_won(first, low, high):
        return True
    first_worst = _lowest(first, low, high)
    if _value(first, first_worst) >= 0.0:
        return True
    if not coalition.is_pair:
        return False
    second = _race(edge, coalition.second, evader, level)
    if _value(second, first_worst) < 0.0:
        return False
    # Each member loses an interval. Walk from inside the second's toward the first's, and look for a gap.
    t = _lowest(second, low, high)
    for _ in range(MAX_ITERATIONS):
        if _value(second, t) >= 0.0:
            return True
        step = _value(first, t) / _slope(first, t)
        if _value(first, t) <= 0.0 or abs(step) <= CONVERGED * edge.length:
            break
        t -= step
    return False


@kernel
def cap_of(coalition: Coalition) -> float:
    first, second = coalition.first, coalition.second
    return smaller(first.radius / first.ratio, second.radius / second.ratio)


@kernel
def has_margin(goal: Convex, coalition: Coalition, evader: Vec, level: float) -> bool:
    """Whether μ ≥ level, for an evader outside the goal and a level up to the cap."""
    is_outside = False
    for edge in goal.edges:
        if height_above(edge, evader) > 0.0:
            if not _guards_edge(edge, coalition, evader, level):
                return False
            is_outside = True
    return is_outside and level <= cap_of(coalition)


@kernel
def _coalition_lead(coalition: Coalition, evader: Vec, point: Vec) -> float:
    lead = lead_at(coalition.first, evader, point)
    return larger(lead, lead_at(coalition.second, evader, point)) if coalition.is_pair else lead


@kernel
def _weight(racer: Racer, evader: Vec, level: float, point: Vec) -> float:
    """The factor that turns q at `point` into the bracket less the level."""
    ratio = racer.ratio
    return 1.0 / (
        ratio * (ratio * (norm(point - evader) - level) + racer.radius + norm(point - racer.position))
    )


@kernel
def _weakest_point(edge: ConvexEdge, coalition: Coalition, evader: Vec, level: float, guess: Vec) -> Vec:
    """The point of an edge where the larger of the members' weighted q is least."""
    low = dot(edge.start - evader, edge.direction)
    first = _race(edge, coalition.first, evader, level)
    t = _lowest(first, low, low + edge.length)
    if coalition.is_pair:
        second = _race(edge, coalition.second, evader, level)
        weight = _weight(coalition.second, evader, level, guess) / _weight(
            coalition.first, evader, level, guess
        )
        if _value(first, t) < weight * _value(second, t):
            t = _crossing(first, second, weight, t, _lowest(second, low, low + edge.length))
    return edge.start + edge.direction * clamp(t - low, 0.0, edge.length)


@kernel
def _crossing(first: Race, second: Race, weight: float, below: float, above: float) -> float:
    """Where the first q, rising from `below`, meets the weighted second. `above` if it never does."""
    t, tolerance = above, CONVERGED * (abs(below) + abs(above) + first.height)
    for _ in range(MAX_ITERATIONS):
        gap = _value(first, t) - weight * _value(second, t)
        below, above = (t, above) if gap <= 0.0 else (below, t)
        step = gap / (_slope(first, t) - weight * _slope(second, t))
        if abs(above - below) <= tolerance or abs(step) <= tolerance:
            break
        t = t - step if (t - step - below) * (t - step - above) < 0.0 else (below + above) / 2.0
    return t


@kernel
def margin_and_point(goal: Convex, coalition: Coalition, evader: Vec) -> tuple[float, Vec]:
    """min(μ, cap) and y*, by Dinkelbach's method. Above the cap, y* is the goal point nearest to E."""
    point = nearest_in(goal, evader)
    level = smaller(cap_of(coalition), _coalition_lead(coalition, evader, point))
    tolerance = CONVERGED * math.sqrt(squared(point) + squared(evader) + squared(coalition.first.position))
    for edge in goal.edges:
        if height_above(edge, evader) <= 0.0:
            continue
        for _ in range(MAX_ITERATIONS):
            weakest = _weakest_point(edge, coalition, evader, level, point)
            gain = level - _coalition_lead(coalition, evader, weakest)
            if gain >= -tolerance:
                point, level = weakest, level - larger(gain, 0.0)
            if not gain > tolerance:
                break
    return level, point
