"""The evasion region, where an evader arrives before any member can capture it, and x_I, its point
nearest to the goal.

The region is convex and lies round the evader, so one angle names each point of its boundary.
x_I is where the boundary's normal points at the goal.
"""

import math

from ra_gym.certificates.margin import Coalition, Racer
from ra_gym.compiled.language import kernel
from ra_gym.geometry.convex import Convex, nearest_in
from ra_gym.geometry.tolerances import MAX_ITERATIONS
from ra_gym.geometry.vectors import Vec, clamp, cross, dot, larger, norm, out_of_frame, smaller, squared, unit

TRUSTED_STEPS = 6  # After so many secant steps, every other one bisects.


@kernel
def has_evasion_region(coalition: Coalition, evader: Vec) -> bool:
    first, second = coalition.first, coalition.second
    return (
        squared(first.position - evader) > first.radius**2
        and squared(second.position - evader) > second.radius**2
    )


@kernel
def _extent(racer: Racer, evader: Vec, direction: Vec) -> float:
    """The R with αR + r = |E + R·direction − P|."""
    away, square = evader - racer.position, racer.ratio**2 - 1.0
    half_linear, gap = racer.ratio * racer.radius - dot(direction, away), squared(away) - racer.radius**2
    root = math.sqrt(half_linear * half_linear + square * gap)
    return gap / (half_linear + root) if half_linear > 0.0 else (root - half_linear) / square


@kernel
def _turn(racer: Racer, point: Vec, direction: Vec, to_goal: Vec) -> float:
    """Positive if this member's boundary comes nearer to the goal anticlockwise from `point`."""
    normal = direction * racer.ratio - unit(point - racer.position)
    return cross(normal, to_goal) / norm(normal)


@kernel
def _probe(goal: Convex, coalition: Coalition, evader: Vec, direction: Vec) -> tuple[Vec, float, float]:
    """The boundary's point in a direction, the turn toward x_I, and about how fast that turn shrinks."""
    first = _extent(coalition.first, evader, direction)
    second = _extent(coalition.second, evader, direction) if coalition.is_pair else first
    extent = smaller(first, second)
    point = evader + direction * extent
    to_goal = nearest_in(goal, point) - point
    distance = norm(to_goal)
    if distance == 0.0:
        return point, 0.0, 1.0
    to_goal, rate = to_goal / distance, 2.0 + extent / distance
    if dot(to_goal, direction) <= 0.0:
        return point, math.copysign(1.0, cross(direction, to_goal)), rate
    turn = _turn(coalition.first, point, direction, to_goal)
    if coalition.is_pair:
        # Where the two boundaries cross, the turn jumps. The gap between them bridges the jump.
        other = _turn(coalition.second, point, direction, to_goal)
        bridge = (second - first) / extent * math.copysign(1.0, turn - other)
        turn = clamp(bridge, smaller(turn, other), larger(turn, other))
    return point, turn, rate


@kernel
def closest_to_goal(
    goal: Convex, coalition: Coalition, evader: Vec, bearing: float, tolerance: float
) -> tuple[Vec, float]:
    """x_I and its bearing, for a region that misses the goal. The search starts at the given bearing.

    A bearing is the tangent of half the angle from the way to the nearest goal point, from -1 to 1.
    """
    axis = unit(nearest_in(goal, evader) - evader)
    low, high, point, last_bearing, last_turn = -1.0, 1.0, evader, 0.0, 0.0
    for iteration in range(MAX_ITERATIONS):
        direction = out_of_frame(Vec(1.0 - bearing**2, 2.0 * bearing) / (1.0 + bearing**2), axis)
        point, turn, rate = _probe(goal, coalition, evader, direction)
        low, high = (bearing, high) if turn > 0.0 else (low, bearing)
        if abs(turn) <= tolerance or high - low <= tolerance:
            break
        if iteration > 0:
            rate = (last_turn - turn) / (bearing - last_bearing)
        last_bearing, last_turn = bearing, turn
        bearing += turn / rate
        if not low < bearing < high or (iteration >= TRUSTED_STEPS and iteration % 2 == 0):
            bearing = (low + high) / 2.0
    return point, bearing
