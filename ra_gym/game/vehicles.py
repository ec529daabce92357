"""Evaders with limits on acceleration and turning, and the driver that takes them along a route.

A vehicle never moves more than a stride, so every ceiling holds for it.
"""

import math

from ra_gym.compiled.language import kernel, round_to_even
from ra_gym.game.motion import slide, velocity_of
from ra_gym.game.state import Evader, Game, Motion, Vehicles
from ra_gym.geometry.routes import NO_CORNER, Route, past_waypoint, waypoint_of
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import THROTTLE
from ra_gym.geometry.vectors import (
    Vec,
    cross,
    dot,
    larger,
    norm,
    out_of_frame,
    smaller,
    squared,
    toward,
    unit,
)


@kernel
def motion_of(evader: Evader) -> Motion:
    return Motion(evader.position, evader.velocity, evader.facing)


@kernel
def _in_notches(action: Vec) -> Vec:
    return Vec(round_to_even(action.x / THROTTLE), round_to_even(action.y / THROTTLE)) * THROTTLE


@kernel
def _steer(vehicles: Vehicles, now: Motion, wanted: Vec) -> tuple[Vec, Vec]:
    """The next velocity and facing. A turn that is cut short keeps the part of the velocity along it, which
    is no further from the last velocity, so both limits hold at once."""
    velocity = toward(now.velocity, wanted, vehicles.acceleration)
    if squared(velocity) == 0.0:
        return velocity, now.facing
    if dot(unit(velocity), now.facing) >= vehicles.turn.x:
        return velocity, unit(velocity)
    turn = vehicles.turn if cross(now.facing, velocity) >= 0.0 else Vec(vehicles.turn.x, -vehicles.turn.y)
    facing = unit(out_of_frame(turn, now.facing))
    return facing * larger(dot(velocity, facing), 0.0), facing


@kernel
def drive(game: Game, now: Motion, aim: Vec, stride: float) -> Motion:
    """One step of a vehicle that would like to end it at `aim`. A wall may stop it or turn it at once."""
    wanted = velocity_of(_in_notches((aim - now.position) / stride)) * stride
    velocity, facing = _steer(game.vehicles, now, wanted)
    free_end = now.position + velocity
    end = slide(game.evader_space.terrain, now.position, free_end)
    if squared(end - free_end) == 0.0:
        return Motion(end, velocity, facing)
    moved = end - now.position
    return Motion(end, moved, unit(moved) if norm(moved) > game.epsilon else facing)


@kernel
def _wide_of_corner(terrain: Terrain, position: Vec, route: Route, stride: float) -> Vec:
    """A vehicle that drifts off a line to the corner itself would run into the wall beside it."""
    corner = terrain.corners[route.first]
    wide = corner.point + corner.outward * stride
    return wide if can_walk(terrain, position, wide) else corner.point


@kernel
def driver_aim(game: Game, position: Vec, route: Route, stride: float, stops: bool) -> Vec:
    """Full speed for the route's next waypoint. If it `stops` at the route's end, it brakes for that."""
    terrain = game.evader_space.terrain
    if squared(waypoint_of(terrain, route) - position) <= terrain.epsilon * terrain.epsilon:
        route = past_waypoint(terrain, route)
    way, speed = route.end - position, stride
    if route.first != NO_CORNER:
        way = _wide_of_corner(terrain, position, route, stride) - position
    elif stops:
        speed = smaller(smaller(speed, norm(way)), math.sqrt(game.vehicles.acceleration * norm(way)))
    return position + _in_notches(unit(way) * (speed / stride * (1.0 - 2.0 * THROTTLE))) * stride
