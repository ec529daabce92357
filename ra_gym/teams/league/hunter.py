"""`hunter` goes out and captures, in the order that leaves it time to get back for the others.

For a pursuer and a first quarry, it forecasts when and where the capture will be, and from that each
evader's risk of arriving. Two pursuers at a time then choose their quarries together, for the least risk.
"""

import math

from ra_gym.compiled.language import Span, bits_of, count_bits, kernel, lowest_bit
from ra_gym.game.state import CAPTURE, NOBODY, Evader, Game, Pursuer
from ra_gym.geometry.routes import NO_CORNER
from ra_gym.geometry.vectors import dot, larger, norm, smaller, unit
from ra_gym.teams.chases import Chases, Scratch, active_evaders, chase_route, closest_evader
from ra_gym.teams.league.approaches import end_stand_offs, run_down, stand_by, steps_to_goal
from ra_gym.teams.league.style import PREFERENCE, REMOTENESS, trait, whim

PERIOD = 2  # steps between two choices

# The other constants were fitted by an evolution strategy, against evaders that PPO had trained on the team.
# The quarry is expected to mix its last move with two kinds of flight.
GOES_ON = 0.69
FLEES = 0.49  # from the pursuer
BACKS_OFF = 0.37  # from the goal
LEAST_CLOSING = 0.25  # of the pursuer's speed

# Risk rises from 0 to 1 as the pursuer gets late, over some steps, and more of them while the goal is far.
WIDTH = 4.0
WIDENING = 0.12
BOLDNESS = 0.79  # the lateness, in widths, at which it is a half
LEFT_WAITING = 0.12  # the least risk of an evader that is nobody's quarry

# The other costs of a quarry, in arrivals.
HUNT_COST = 1.13  # of a hunt that is as long as the map
LEAST_REMOTENESS_COST, MOST_REMOTENESS_COST = 1.5, 7.0  # if it is that far from the goal; drawn for a game
HELD_COST = 0.29  # if it is held already
APPROACH_COST = 0.13  # if it comes straight at the pursuer, who can afford to wait
CHANGE_COST = 0.1
WHIM_COST = 0.2


@kernel
def _risk(pursuer: Pursuer, evader: Evader, delay: float, distance: float) -> float:
    """That the evader arrives, if after `delay` steps the pursuer is at that distance from its door."""
    left = steps_to_goal(evader)
    lateness = delay + (distance - pursuer.radius) / pursuer.stride - left
    level = lateness / (WIDTH + WIDENING * left) - BOLDNESS
    return 0.5 + 0.5 * level / (1.0 + abs(level))


@kernel
def _forecast(game: Game, scratch: Scratch, member: int, quarry: int, risks: Span[float]) -> float:
    """Fill in each evader's risk if this pursuer goes for that quarry first. Returns its other costs."""
    pursuer, evader = game.pursuers[member], game.evaders[quarry]
    route, way = chase_route(game, scratch.chases, member, quarry), evader.goal_route
    behind = (
        pursuer.position if route.first == NO_CORNER else game.pursuer_space.terrain.corners[route.last].point
    )
    away = unit(evader.position - behind)
    velocity = evader.velocity * GOES_ON + (away * FLEES - evader.heading * BACKS_OFF) * evader.stride
    closing = larger(pursuer.stride - dot(velocity, away), LEAST_CLOSING * pursuer.stride)
    steps = larger(route.length - pursuer.radius, 0.0) / closing
    place, way_back = evader.position + velocity * steps, way.length - dot(velocity, evader.heading) * steps
    for index in bits_of(active_evaders(game) & ~(1 << quarry)):
        other = game.evaders[index]
        risk = _risk(pursuer, other, steps, larger(norm(other.goal_route.end - place), way_back))
        risks[index] = LEFT_WAITING + (1.0 - LEFT_WAITING) * risk
    risks[quarry] = _risk(
        pursuer, evader, 0.0, larger(norm(way.end - pursuer.position), route.length - way.length)
    )
    remoteness_cost = trait(game, REMOTENESS, member, LEAST_REMOTENESS_COST, MOST_REMOTENESS_COST)
    return (
        (HUNT_COST * steps * pursuer.stride + remoteness_cost * way.length) / game.diameter
        + HELD_COST * (evader.holder != NOBODY)
        - APPROACH_COST * dot(evader.velocity, away) / evader.stride
        + CHANGE_COST * (quarry != pursuer.quarry)
        + WHIM_COST * whim(game, PREFERENCE, member, quarry)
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
            cost = costs[one] + costs[count + other]
            for index in bits_of(active):
                cost += smaller(left[index], smaller(risks[one][index], risks[count + other][index]))
            if cost < least:
                least, game.pursuers[first].quarry, game.pursuers[second].quarry = cost, one, other


@kernel
def _first_choice(game: Game, chases: Chases, member: int, active: int) -> int:
    """Until it is this pursuer's turn to choose: the evader that it holds, or else the closest."""
    if game.pursuers[member].matching == CAPTURE:
        return game.pursuers[member].evader
    closest, _ = closest_evader(game, chases, member, active)
    return lowest_bit(active) if closest == NOBODY else closest


@kernel
def aim_hunter(game: Game, scratch: Scratch) -> None:
    stand_by(game, scratch.chases)
    active, count = active_evaders(game), len(game.pursuers)
    if not active:
        return
    for member, pursuer in enumerate(game.pursuers):
        if pursuer.quarry == NOBODY or not game.evaders[pursuer.quarry].is_active:
            pursuer.quarry = _first_choice(game, scratch.chases, member, active)
    if game.report.steps % PERIOD == 0 and count_bits(active) > 1:
        turn = game.report.steps // PERIOD
        second = turn + 1 + (turn // count) % max(count - 1, 1)
        _choose_together(game, scratch, turn % count, second % count, active)
    for member, pursuer in enumerate(game.pursuers):
        run_down(game, scratch.chases, member, pursuer.quarry)
    end_stand_offs(game, scratch.chases)
