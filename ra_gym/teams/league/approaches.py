"""The ways in which a league pursuer goes for an evader. Times are in steps."""

import math

from ra_gym.compiled.language import bits_of, kernel
from ra_gym.game.state import CAPTURE, NOBODY, Evader, Game, Pursuer
from ra_gym.geometry.routes import NO_CORNER, past_waypoint, waypoint_of
from ra_gym.geometry.sight import can_walk
from ra_gym.geometry.vectors import Vec, dot, larger, norm, smaller, squared, toward, unit
from ra_gym.teams.chases import Chases, chase_route, follow, forget_chases, go_to
from ra_gym.teams.league.style import LEAD, PATIENCE, PREFERENCE, trait, whim

# In sight, a pursuer aims as if the evader mixed these three moves. They were fitted with `hunter`'s costs.
KEEPS_COURSE = 0.79
TURNS_TO_GOAL = 0.07
COMES_ON = 0.17  # toward the pursuer
LEAD_SPREAD = 0.25
HORIZON = 59.0  # It looks no further ahead.
CUTS_AHEAD = 0.9  # Out of sight, how far toward the meeting point on a running evader's way it aims.
URGENCY_SPREAD = 0.15
LEAST_PATIENCE, MOST_PATIENCE = 1.0, 2.0  # in crossings of the map


@kernel
def steps_to_goal(evader: Evader) -> float:
    return evader.goal_route.length / evader.stride


@kernel
def most_urgent(game: Game, among: int) -> int:
    """The evader that seems the soonest to arrive, or `NOBODY` if there is none."""
    soonest, least = NOBODY, math.inf
    for quarry in bits_of(among):
        steps = steps_to_goal(game.evaders[quarry]) * (
            1.0 + URGENCY_SPREAD * whim(game, PREFERENCE, 0, quarry)
        )
        soonest, least = (quarry, steps) if steps < least else (soonest, least)
    return soonest


@kernel
def meeting_time(gap: Vec, velocity: Vec, stride: float, reach: float) -> float:
    """When a pursuer can first be within `reach` of a point that starts at `gap` and keeps its velocity."""
    beyond, closing = squared(gap) - reach * reach, reach * stride - dot(gap, velocity)
    if beyond <= 0.0:
        return 0.0
    root = closing * closing + (stride * stride - squared(velocity)) * beyond
    return (
        beyond / (closing + math.sqrt(root)) if root >= 0.0 and closing + math.sqrt(root) > 0.0 else math.inf
    )


@kernel
def along_the_way(game: Game, evader: Evader, length: float) -> Vec:
    """The point that far along the evader's shortest path, or its door: where that path enters the goal."""
    point, route = evader.position, evader.goal_route
    while True:
        waypoint = waypoint_of(game.evader_space.terrain, route)
        if route.first == NO_CORNER or length <= norm(waypoint - point):
            return toward(point, waypoint, length)
        point, length, route = (
            waypoint,
            length - norm(waypoint - point),
            past_waypoint(game.evader_space.terrain, route),
        )


@kernel
def _meeting_length(game: Game, pursuer: Pursuer, evader: Evader) -> float:
    """How far the evader gets along its shortest path before a pursuer that walls do not hinder meets it."""
    point, route, steps = evader.position, evader.goal_route, 0.0
    while True:
        leg = waypoint_of(game.evader_space.terrain, route) - point
        reach, duration = pursuer.radius + pursuer.stride * steps, norm(leg) / evader.stride
        meeting = meeting_time(point - pursuer.position, unit(leg) * evader.stride, pursuer.stride, reach)
        if route.first == NO_CORNER or meeting <= duration:
            return (steps + smaller(meeting, duration)) * evader.stride
        point, steps, route = point + leg, steps + duration, past_waypoint(game.evader_space.terrain, route)


@kernel
def cut_off(game: Game, chases: Chases, member: int, quarry: int, share: float) -> None:
    """Make for the evader's way to the goal: at a share of 0 the evader, and at 1 where they would meet."""
    pursuer, evader = game.pursuers[member], game.evaders[quarry]
    route = chase_route(game, chases, member, quarry)
    if share <= 0.0:
        follow(game, pursuer, route)
        return
    head_on = (route.length - pursuer.radius) * evader.stride / (pursuer.stride + evader.stride)
    length = larger(head_on, _meeting_length(game, pursuer, evader))
    go_to(game, member, along_the_way(game, evader, larger(share * length, 0.0)))


@kernel
def run_down(game: Game, chases: Chases, member: int, quarry: int) -> None:
    """Go for a capture, aiming ahead of the evader."""
    pursuer, evader = game.pursuers[member], game.evaders[quarry]
    route = chase_route(game, chases, member, quarry)
    if route.first != NO_CORNER:
        progress = dot(evader.velocity, evader.heading) / evader.stride
        cut_off(game, chases, member, quarry, CUTS_AHEAD * progress)
        return
    course = KEEPS_COURSE + LEAD_SPREAD * whim(game, LEAD, member, quarry)
    turn = evader.heading * TURNS_TO_GOAL + unit(pursuer.position - evader.position) * COMES_ON
    velocity = evader.velocity * course + turn * evader.stride
    steps = meeting_time(evader.position - pursuer.position, velocity, pursuer.stride, pursuer.radius)
    ahead = evader.position + velocity * smaller(smaller(steps, HORIZON), steps_to_goal(evader))
    target = ahead if can_walk(game.pursuer_space.terrain, pursuer.position, ahead) else evader.position
    pursuer.aim = toward(pursuer.position, target, pursuer.stride)


@kernel
def end_stand_offs(game: Game, chases: Chases) -> None:
    """Late in a game, holders go for their own evaders. The shield can keep them from others for ever."""
    for member, pursuer in enumerate(game.pursuers):
        patience = trait(game, PATIENCE, 0, LEAST_PATIENCE, MOST_PATIENCE) * game.diameter
        if pursuer.matching == CAPTURE and game.report.steps * pursuer.stride > patience:
            run_down(game, chases, member, pursuer.evader)


@kernel
def stand_by(game: Game, chases: Chases) -> None:
    """Each league team begins its step with this, so a pursuer with no task stays where it is."""
    forget_chases(chases)
    for pursuer in game.pursuers:
        pursuer.aim = pursuer.position


@kernel
def all_pursuers(game: Game) -> int:
    """A bit for each."""
    return ~(-2 << (len(game.pursuers) - 1))
