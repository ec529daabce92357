"""Scripted evaders. Each function aims one evader."""

import math

from ra_gym.certificates.evasion import (
    into_goal,
    is_on_escape,
    length_to_mark,
    move_along_escape,
    nearest_mark,
)
from ra_gym.certificates.goal_visible import coalition_of
from ra_gym.certificates.margin import cap_of, margin_and_point
from ra_gym.compiled.language import kernel
from ra_gym.game.rules import random_velocity
from ra_gym.game.state import GOAL_VISIBLE, NOBODY, Evader, Game
from ra_gym.game.vehicles import driver_aim
from ra_gym.geometry.goal_routes import route_to_target
from ra_gym.geometry.routes import Route, next_waypoint, route_to_point, straight_route
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.vectors import norm, smaller, toward, unit


@kernel
def _follow(game: Game, evader: Evader, route: Route, stops: bool) -> None:
    if game.vehicles.are_used:
        evader.aim = driver_aim(game, evader.position, route, evader.stride, stops)
    else:
        waypoint = next_waypoint(game.evader_space.terrain, route, evader.position)
        evader.aim = toward(evader.position, waypoint, evader.stride)


@kernel
def aim_anywhere(game: Game, index: int) -> None:
    evader = game.evaders[index]
    evader.aim = evader.position + random_velocity(game) * evader.stride


@kernel
def aim_shortest_path(game: Game, index: int) -> None:
    evader = game.evaders[index]
    _follow(game, evader, into_goal(game, evader, evader.goal_route, evader.piece), False)


@kernel
def _lead_over_everyone(game: Game, mark: int, steps: float, to_beat: float) -> float:
    """By how many steps the evader beats the quickest pursuer to a mark, if that is above `to_beat`."""
    lead = math.inf
    for member, pursuer in enumerate(game.pursuers):
        straight = norm(game.evader_space.targets[mark].start - pursuer.position)
        if lead > to_beat and (straight - pursuer.radius) / pursuer.stride - steps < lead:
            length = length_to_mark(game, member, mark)
            lead = smaller(lead, (length - pursuer.radius) / pursuer.stride - steps)
    return lead


@kernel
def _best_margin_route(game: Game, index: int) -> Route:
    evader, marks, sets = game.evaders[index], game.evader_space.marks, game.guard.sets
    is_raced = evader.holder != NOBODY and game.pursuers[evader.holder].mode == GOAL_VISIBLE
    if is_raced and len(game.evader_space.pieces) == 1 and sets[0].is_exact:
        coalition = coalition_of(game.pursuers, evader.holder, evader.partner, evader, sets[0])
        margin, weakest = margin_and_point(sets[0].shape, coalition, evader.position)
        if margin < cap_of(coalition) and can_walk(game.evader_space.terrain, evader.position, weakest):
            return into_goal(game, evader, straight_route(evader.position, weakest), 0)
    best, most, piece = evader.goal_route, -math.inf, evader.piece
    likeliest = nearest_mark(game, evader.goal_route.end)
    for place in range(likeliest, likeliest + len(marks)):
        mark = marks[place if place < len(marks) else place - len(marks)]
        route = route_to_target(game.evader_views[index], mark)
        lead = _lead_over_everyone(game, mark, route.length / evader.stride, most)
        if lead > most:
            best, most, piece = route, lead, game.evader_space.pieces_of_targets[mark]
    return into_goal(game, evader, best, piece)


@kernel
def aim_best_margin(game: Game, index: int) -> None:
    """Walk the certified escape if there is one. Otherwise run for the goal point with the best lead."""
    evader = game.evaders[index]
    if is_on_escape(game, evader):
        move_along_escape(game, evader)
    else:
        _follow(game, evader, _best_margin_route(game, index), False)


@kernel
def _is_anyone_free(game: Game) -> bool:
    for evader in game.evaders:  # noqa: SIM110 (numba has no generators)
        if evader.is_active and evader.holder == NOBODY:
            return True
    return False


@kernel
def aim_decoy(game: Game, index: int) -> None:
    """A held evader flees, to keep its holder busy for as long as a team-mate is free. The others run."""
    evader = game.evaders[index]
    if evader.holder != NOBODY and _is_anyone_free(game):
        away = unit(evader.position - game.pursuers[evader.holder].position)
        evader.aim = evader.position + unit(away - evader.heading * 0.5) * evader.stride
    else:
        aim_best_margin(game, index)


@kernel
def aim_planned(game: Game, index: int) -> None:
    """Follow the first leg whose time is not up, and after the last one the shortest path to the goal."""
    evader = game.evaders[index]
    for leg in game.plans[game.index * len(game.evaders) + index]:
        if game.report.steps < leg.until_step:
            _follow(
                game, evader, route_to_point(game.evader_views[index], leg.waypoint, game.spare_view), True
            )
            return
    aim_shortest_path(game, index)
