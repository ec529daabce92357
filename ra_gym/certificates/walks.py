"""Walking a route in whole steps. A step is straight, so the walker stops at each corner."""

import math

from ra_gym.compiled.language import Value, kernel
from ra_gym.geometry.routes import NO_CORNER, Route, past_waypoint
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Vec, larger, norm, toward


class Gait(Value):
    stride: float
    slack: float  # how much longer a step may be, if it ends at a stop
    clearance: float  # how far it keeps from corners


@kernel
def stop_of(terrain: Terrain, route: Route, clearance: float) -> Vec:
    if route.first == NO_CORNER:
        return route.end
    corner = terrain.corners[route.first]
    return corner.point + corner.outward * clearance


@kernel
def _needs_no_step(terrain: Terrain, position: Vec, route: Route, gait: Gait) -> bool:
    """Whether the next stop is as good as reached.

    Being near a corner is not enough: by the tip of a needle, the next leg could run along its wrong side.
    """
    gap = norm(stop_of(terrain, route, gait.clearance) - position)
    if gap > gait.slack / 2.0:
        return False
    if gap == 0.0 or route.first == NO_CORNER:
        return True
    return can_walk(terrain, position, stop_of(terrain, past_waypoint(terrain, route), gait.clearance))


@kernel
def steps_to_walk(terrain: Terrain, position: Vec, route: Route, gait: Gait) -> float:
    """Counts with half the slack, so that rounding cannot make the walk take longer."""
    if route.length == math.inf:
        return math.inf
    steps = 0.0
    while True:
        if not _needs_no_step(terrain, position, route, gait):
            stop = stop_of(terrain, route, gait.clearance)
            leg = norm(stop - position) - gait.slack / 2.0
            steps, position = steps + math.ceil(larger(leg / gait.stride, 1.0)), stop
        if route.first == NO_CORNER:
            return steps
        route = past_waypoint(terrain, route)


@kernel
def walk(terrain: Terrain, position: Vec, route: Route, gait: Gait) -> tuple[Vec, Route, bool]:
    """The end of the next step, the rest of the route, and whether that step finishes it."""
    while route.first != NO_CORNER and _needs_no_step(terrain, position, route, gait):
        route = past_waypoint(terrain, route)
    stop = stop_of(terrain, route, gait.clearance)
    if norm(stop - position) <= gait.stride + gait.slack:
        return stop, past_waypoint(terrain, route), route.first == NO_CORNER
    return toward(position, stop, gait.stride), route, False
