"""Robots with bodies: seating a twin on one, walking it into the twins' space, and keeping them apart."""

import math

from ra_gym.compiled.language import kernel
from ra_gym.controller.reports import Robot, Settings
from ra_gym.game.bodies import rest_body
from ra_gym.game.motion import slide
from ra_gym.game.state import CAPTURE, Game, Pursuer
from ra_gym.geometry.routes import look_from, next_waypoint, route_to_point
from ra_gym.geometry.space import nearest_free
from ra_gym.geometry.tolerances import FOLLOWED
from ra_gym.geometry.vectors import Vec, left_of, norm, squared, toward, unit
from ra_gym.teams.tracking.commitments import dismiss, release

PASSES = 3
SIDESTEP = 0.5  # of a push. Two that meet head on then pass each other, and do not just stop.


@kernel
def seat_robot(game: Game, settings: Settings, index: int, robot: Robot, is_first: bool) -> None:
    """A robot that has strayed starts again at rest, and holds nobody until it is back at its set-point."""
    pursuer = game.pursuers[index]
    overshoot = settings.tracking_error + pursuer.stride * pursuer.trail_length  # as it comes to a stop
    is_far = norm(robot.position - pursuer.body) > overshoot
    if is_first or (robot.has_strayed and (is_far or not robot.is_waiting)):
        if pursuer.matching == CAPTURE:
            release(game, game.evaders[pursuer.evader])
        dismiss(pursuer)
        robot.walker, pursuer.position = robot.position, nearest_free(game.pursuer_space, robot.position)
        rest_body(game, index, robot.walker)
    robot.is_waiting, pursuer.aim = robot.has_strayed, pursuer.position
    pursuer.is_benched = robot.is_waiting or squared(robot.walker - pursuer.position) > 0.0


@kernel
def walk_in(game: Game, pursuer: Pursuer, robot: Robot) -> Vec:
    """Where a benched robot's stand-in twin ends this step: on its way through the true map to the twin."""
    if robot.is_waiting:
        return robot.walker
    view = look_from(game.spare_view, game.true_space, robot.walker)
    route = route_to_point(view, pursuer.position, game.other_spare_view)
    return toward(robot.walker, next_waypoint(view.space.terrain, route, robot.walker), pursuer.stride)


@kernel
def _part_in_push(pursuer: Pursuer, other: Pursuer, is_last_pass: bool) -> float:
    """A free pursuer gives way to a holder, for as far as it can."""
    if pursuer.is_benched or other.is_benched:
        return 0.0 if pursuer.is_benched else 1.0
    if is_last_pass or (pursuer.matching == CAPTURE) == (other.matching == CAPTURE):
        return 0.5
    return 0.0 if pursuer.matching == CAPTURE else 1.0


@kernel
def _push(game: Game, pursuer: Pursuer, push: Vec) -> None:
    aim = toward(pursuer.position, pursuer.aim + push, pursuer.stride)
    pursuer.aim = slide(game.pursuer_space.terrain, pursuer.position, aim)


@kernel
def keep_apart(game: Game, spacing: float) -> int:
    """Alter the aims of twins that would come too near. Gives the set of those that it altered.

    Bodies cut the twins' corners, so the twins keep further apart by the spread of their trails.
    """
    altered = 0
    for turn in range(PASSES):
        for first, one in enumerate(game.pursuers):
            for second in range(first):
                other = game.pursuers[second]
                trail = max(one.trail_length, other.trail_length)
                wanted = math.sqrt(spacing**2 + (one.stride + other.stride) ** 2 * (trail * trail - 1) / 12.0)
                here, there = (
                    one.body if one.is_benched else one.aim,
                    other.body if other.is_benched else other.aim,
                )
                lacking = wanted - norm(here - there)
                if lacking > FOLLOWED * wanted:
                    away = unit(one.position - other.position)
                    push = (away + left_of(away) * SIDESTEP) * lacking
                    for member, rival, sign in ((first, second, 1.0), (second, first, -1.0)):
                        weight = _part_in_push(
                            game.pursuers[member], game.pursuers[rival], turn == PASSES - 1
                        )
                        if weight > 0.0:
                            _push(game, game.pursuers[member], push * (sign * weight))
                            altered |= 1 << member
    return altered
