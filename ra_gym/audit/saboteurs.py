"""Pursuers that try to lose. They propose their moves to the shield, as a user's policy does.

The edge-hugging and searching ones probe: they ask the shield beforehand what it would accept. A saboteur's
choices follow from its game's seed and step, so a game plays the same in any batch.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ra_gym.certificates.margin import Coalition, lead_at, margin_and_point, racer_at
from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Span, Value, bits_of, kernel
from ra_gym.compiled.memory import zeros
from ra_gym.game.limits import MAX_PLAYERS
from ra_gym.game.motion import velocity_of
from ra_gym.game.rng import draw_bits, draw_uniform
from ra_gym.game.rules import look_around
from ra_gym.game.state import CAPTURE, NOBODY, Game, Pursuer
from ra_gym.geometry.guarded import stand_in
from ra_gym.geometry.vectors import Vec, larger, left_of, smaller, unit
from ra_gym.sim.batch import Batch, open_game
from ra_gym.sim.simulation import Simulation
from ra_gym.teams.shield import accepts
from ra_gym.teams.tracking.tracker import aim_holders, comrade_of

# With their shares of the games. A game of the last two costs ten of the others'.
SABOTEURS = {
    "fleeing": 0.3,
    "wandering": 0.38,
    "circling": 0.2,
    "idle": 0.08,
    "edge-hugging": 0.02,
    "searching": 0.02,
}
FLEEING, WANDERING, CIRCLING, IDLE, EDGE_HUGGING, SEARCHING = range(len(SABOTEURS))
PROBING_SHARE = SABOTEURS["edge-hugging"] + SABOTEURS["searching"]
HALVINGS = 30  # from a step down to about ε/10
PROPOSALS = 12  # that a search tries in each step


class Moves(Value):
    """The actions of two holders that move together. One that moves alone is both of them."""

    first: Vec
    second: Vec


@kernel
def _random_action(stream: int) -> tuple[int, Vec]:
    """Most are at full speed."""
    stream, x = draw_uniform(stream)
    stream, y = draw_uniform(stream)
    return stream, velocity_of(Vec(4.0 * x - 2.0, 4.0 * y - 2.0))


@kernel
def _blind_action(game: Game, member: int, kind: int, seed: int) -> Vec:
    """A random choice is kept for a spell of 1 to 8 steps."""
    pursuer, spell = game.pursuers[member], game.report.steps >> (seed & 3)
    _, chance = _random_action(seed + spell * MAX_PLAYERS + member)
    is_holder = pursuer.matching == CAPTURE
    threat = game.evaders[pursuer.evader].goal_route.end if is_holder else game.true_space.pieces[0].middle
    away = unit(pursuer.position - threat)
    if kind == WANDERING:
        return chance
    if kind == CIRCLING:
        return left_of(away) * math.copysign(1.0, chance.x)
    return Vec(0.0, 0.0) if kind == IDLE else away


@kernel
def _would_accept(game: Game, first: int, second: int, moves: Moves, saved: Span[Pursuer]) -> bool:
    """Leaves the members aimed, and their commitment as it was."""
    holder, partner = game.pursuers[first], game.pursuers[second]
    partner.aim = partner.position + velocity_of(moves.second) * partner.stride
    holder.aim = holder.position + velocity_of(moves.first) * holder.stride
    saved[0] = holder
    is_accepted = accepts(game, first, NOBODY if second == first else second)
    game.pursuers[first] = saved[0]
    return is_accepted


@kernel
def _own_moves(game: Game, first: int, second: int, saved: Span[Pursuer]) -> Moves:
    """What the commitment would play."""
    holder, partner = game.pursuers[first], game.pursuers[second]
    evader = game.evaders[holder.evader]
    bearing = evader.bearing
    saved[0] = holder
    aim_holders(game, first, NOBODY if second == first else second)
    moves = Moves(
        (holder.aim - holder.position) / holder.stride, (partner.aim - partner.position) / partner.stride
    )
    game.pursuers[first], evader.bearing = saved[0], bearing
    return moves


@kernel
def _hug_the_edge(game: Game, first: int, second: int, seed: int, saved: Span[Pursuer]) -> Moves:
    """The last moves that are accepted, on the way from the commitment's own to a blind saboteur's."""
    kind = (seed >> 2) % IDLE
    bad = Moves(_blind_action(game, first, kind, seed), _blind_action(game, second, kind, seed))
    if _would_accept(game, first, second, bad, saved):
        return bad
    good = _own_moves(game, first, second, saved)
    if not _would_accept(game, first, second, good, saved):
        return bad
    for _ in range(HALVINGS):
        middle = Moves((good.first + bad.first) / 2.0, (good.second + bad.second) / 2.0)
        good, bad = (middle, bad) if _would_accept(game, first, second, middle, saved) else (good, middle)
    return good


@kernel
def _margin_left(game: Game, first: int, second: int) -> float:
    """The least μ of its sets, from where the members aim. Above the cap, the lead at the nearest point."""
    holder, partner, least = game.pursuers[first], game.pursuers[second], math.inf
    evader = game.evaders[holder.evader]
    for number in bits_of(game.guard.shares[holder.share].sets):
        guarded = game.guard.sets[number]
        one, other = (
            racer_at(holder.aim, holder, evader, guarded),
            racer_at(partner.aim, partner, evader, guarded),
        )
        place = stand_in(guarded, evader.position)
        _, weakest = margin_and_point(guarded.shape, Coalition(one, other, first != second), place)
        least = smaller(least, larger(lead_at(one, place, weakest), lead_at(other, place, weakest)))
    return least


@kernel
def _search(game: Game, one: int, other: int, seed: int, saved: Span[Pursuer]) -> Moves:
    """Of some random moves, the accepted ones that leave the least margin."""
    _, stream = draw_bits(seed + game.report.steps * MAX_PLAYERS + game.pursuers[one].evader)
    worst, least = Moves(Vec(0.0, 0.0), Vec(0.0, 0.0)), math.inf
    for _ in range(PROPOSALS):
        stream, first = _random_action(stream)
        stream, second = _random_action(stream)
        if _would_accept(game, one, other, Moves(first, second), saved):
            margin = _margin_left(game, one, other)
            worst, least = (Moves(first, second), margin) if margin < least else (worst, least)
    return worst


@entry
def _propose(batch: Batch, kinds: Span[int], seeds: Span[int], saved: Span[Pursuer]) -> None:
    for index, report in enumerate(batch.reports):
        if report.terminated or report.truncated:
            continue
        game, kind, seed = open_game(batch, index), kinds[index], seeds[index]
        actions = batch.pursuer_side.actions[index]
        look_around(game)
        for member in range(len(game.pursuers)):
            actions[member] = _blind_action(game, member, kind, seed)
        for first, pursuer in enumerate(game.pursuers):
            if pursuer.matching != CAPTURE or kind < EDGE_HUGGING or not comrade_of(game, first)[0]:
                continue
            second = first if comrade_of(game, first)[1] == NOBODY else comrade_of(game, first)[1]
            if kind == EDGE_HUGGING:
                moves = _hug_the_edge(game, first, second, seed, saved)
            else:
                moves = _search(game, first, second, seed, saved)
            actions[second] = moves.second
            actions[first] = moves.first


def sabotage(simulation: Simulation, kinds: NDArray[np.int64], seeds: NDArray[np.int64]) -> None:
    """Write the pursuers' next actions. Each game has a place in `SABOTEURS`, and a seed."""
    with simulation.lock:
        simulation.call(_propose, kinds, seeds % 2**62, zeros(Pursuer, 1))


def draw_saboteurs(rng: np.random.Generator, games: int, probing_share: float) -> NDArray[np.int64]:
    shares = np.array(list(SABOTEURS.values()))
    shares[:EDGE_HUGGING] *= (1 - probing_share) / (1 - PROBING_SHARE)
    shares[EDGE_HUGGING:] *= probing_share / PROBING_SHARE
    return rng.choice(len(SABOTEURS), games, p=shares)
