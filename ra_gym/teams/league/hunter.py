"""`hunter` goes out and captures, in the order that leaves it time to get back for the others.

For a pursuer and a first quarry, it forecasts when and where the capture will be, and from that each
evader's risk of arriving. Two pursuers at a time then choose their quarries together, for the least risk.
"""

import math

from ra_gym.compiled.language import Span, bits_of, kernel, lowest_bit
from ra_gym.game.state import CAPTURE, NOBODY, Evader, Game, Pursuer
from ra_gym.geometry.routes import NO_CORNER
from ra_gym.geometry.vectors import dot, larger, norm, smaller, unit
from ra_gym.teams.chases import Scratch, active_evaders, chase_route, closest_evader
from ra_gym.teams.league.approaches import progress_of, run_down, stand_by, steps_to_goal
from ra_gym.teams.league.style import PREFERENCE, whim

PERIOD = 2  # steps between two choices

# The quarry is expected to mix its last move, a run for the goal, and flight.
GOES_ON = 0.53
RUNS = 0.44
FLEES = -0.12
LEAST_CLOSING = 0.25  # of the pursuer's speed
DAWDLES = 0.12  # An evader that makes no progress is expected this much later.

# Risk rises from 0 to 1 as the pursuer gets late, over a width that grows with the time that is left.
WIDTH = 2.83
WIDENING = 0.05
CAUTION = -0.24
LEFT_WAITING = 0.12  # the least risk of an evader that is nobody's quarry

# Costs, in arrivals.
TIME_COST = 0.56  # for a hunt as long as a crossing of the map
STRAYING_COST = 0.14  # times the risk of the evader that it holds, for which the shield would call it back
CHANGE_COST = 0.04
CROWDING_COST = 0.11
WHIM_COST = 0.03


@kernel
def _risk(pursuer: Pursuer, evader: Evader, delay: float, distance: float) -> float:
    """That the evader arrives, if after `delay` steps the pursuer is at that distance from its door."""
    left = steps_to_goal(evader) * (1.0 + DAWDLES * (1.0 - progress_of(evader)))
    lateness = delay + (distance - pursuer.radius) / pursuer.stride - left
    level = lateness / (WIDTH + WIDENING * left) + CAUTION
    return 0.5 + 0.5 * level / (1.0 + abs(level))


@kernel
def _forecast(game: Game, scratch: Scratch, member: int, quarry: int, risks: Span[float]) -> float:
    """Fill in each evader's risk if this pursuer goes for that quarry first. Returns its other costs."""
    pursuer, evader = game.pursuers[member], game.evaders[quarry]
    route = chase_route(game, scratch.chases, member, quarry)
    behind = pursuer.position if route.first == NO_CORNER else game.terrain.corners[route.last].point
    away = unit(evader.position - behind)
    velocity = evader.velocity * GOES_ON + (evader.heading * RUNS + away * FLEES) * evader.stride
    closing = larger(pursuer.stride - dot(velocity, away), LEAST_CLOSING * pursuer.stride)
    steps = larger(route.length - pursuer.radius, 0.0) / closing
    place = evader.position + velocity * steps
    way_back = evader.goal_route.length - dot(velocity, evader.heading) * steps
    cost = TIME_COST * steps * pursuer.stride / game.terrain.diameter
    for index in bits_of(active_evaders(game)):
        other = game.evaders[index]
        if index == quarry:
            distance = larger(
                norm(other.goal_route.end - pursuer.position), route.length - other.goal_route.length
            )
            risks[index] = _risk(pursuer, other, 0.0, distance)
        else:
            risk = _risk(pursuer, other, steps, larger(norm(other.goal_route.end - place), way_back))
            risks[index] = LEFT_WAITING + (1.0 - LEFT_WAITING) * risk
            cost += STRAYING_COST * risk * (pursuer.matching == CAPTURE and pursuer.evader == index)
    return (
        cost + CHANGE_COST * (quarry != pursuer.quarry) + WHIM_COST * whim(game, PREFERENCE, member, quarry)
    )


@kernel
def _risks_left_by_the_rest(
    game: Game, scratch: Scratch, first: int, second: int, active: int
) -> Span[float]:
    left, risks = scratch.risks[2 * len(game.evaders)], scratch.risks[0]
    for index in bits_of(active):
        left[index] = 1.0
    for member, pursuer in enumerate(game.pursuers):
        if member != first and member != second:
            _forecast(game, scratch, member, pursuer.quarry, risks)
            for index in bits_of(active):
                left[index] = smaller(left[index], risks[index])
    return left


@kernel
def _choose_together(game: Game, scratch: Scratch, first: int, second: int, active: int) -> None:
    """A pursuer with no team-mate is both `first` and `second`."""
    left = _risks_left_by_the_rest(game, scratch, first, second, active)
    risks, costs, count = scratch.risks, scratch.costs, len(game.evaders)
    for quarry in bits_of(active):
        costs[quarry] = _forecast(game, scratch, first, quarry, risks[quarry])
        costs[count + quarry] = _forecast(game, scratch, second, quarry, risks[count + quarry])
    least = math.inf
    for one in bits_of(active):
        for other in bits_of(active if first != second else 1 << one):
            cost = costs[one] + costs[count + other] + CROWDING_COST * (one == other)
            for index in bits_of(active):
                cost += smaller(left[index], smaller(risks[one][index], risks[count + other][index]))
            if cost < least:
                least, game.pursuers[first].quarry, game.pursuers[second].quarry = cost, one, other


@kernel
def aim_hunter(game: Game, scratch: Scratch) -> None:
    stand_by(game, scratch.chases)
    active, count = active_evaders(game), len(game.pursuers)
    if not active:
        return
    for member, pursuer in enumerate(game.pursuers):
        if pursuer.quarry == NOBODY or not game.evaders[pursuer.quarry].is_active:
            closest, _ = closest_evader(game, scratch.chases, member, active)
            pursuer.quarry = (
                pursuer.evader if pursuer.matching == CAPTURE else max(closest, lowest_bit(active))
            )
    if game.report.steps % PERIOD == 0 and active & (active - 1):
        turn = game.report.steps // PERIOD
        second = turn + 1 + (turn // count) % max(count - 1, 1)
        _choose_together(game, scratch, turn % count, second % count, active)
    for member, pursuer in enumerate(game.pursuers):
        run_down(game, scratch.chases, member, pursuer.quarry)
