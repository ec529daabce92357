"""The referee's checks of the rules of the game: moves, captures, arrivals, bodies and vehicles."""

import numpy as np
import shapely

from ra_gym.audit.referee.shapes import ROUNDED_BY, PlainScenario, distance, hulls, segments
from ra_gym.audit.referee.transcript import Breaches, Transcript, unless

TURN_ROUNDING = 1e-7  # radians: a turn that is compared by its cosine is known only to half the digits


def _moves(plain: PlainScenario, games: Transcript) -> Breaches:
    evader_reach = plain.evader_steps * games.active[:-1]
    movers = [
        (games.pursuers, plain.pursuer_steps, plain.body, "a body"),
        (games.evaders, evader_reach, (1 - ROUNDED_BY) * plain.evader_body, "a body"),
    ]
    if plain.lags.any():
        movers.append((games.twins, plain.pursuer_steps, plain.clearance, "a twin"))
    for positions, reach, gap, name in movers:
        lengths = distance(positions[1:], positions[:-1])
        step, game, _ = np.nonzero(lengths > reach + plain.rounding)
        yield "a player moved too far", step + 1, game
        step, game, player = np.nonzero(lengths > 0)
        moves = segments(positions[step, game, player], positions[step + 1, game, player])
        yield unless(plain.maybe_free.covers(moves), "a player passed through a wall", step + 1, game)
        if gap:
            yield unless(plain.keeps_off_walls(moves, gap), f"{name} came too near a wall", step + 1, game)
    step, game, evader = np.nonzero(games.active[1:] & games.played[1:, :, None])
    moves = segments(games.evaders[step, game, evader], games.evaders[step + 1, game, evader])
    yield unless(~plain.surely_goal.intersects(moves), "an arrival was missed", step + 1, game)


def _endings(plain: PlainScenario, games: Transcript) -> Breaches:
    gaps = distance(games.evaders[:, :, :, None], games.pursuers[:, :, None])
    in_play = games.active & games.played[..., None]
    step, game, evader, pursuer = np.nonzero((gaps < plain.radii - plain.rounding) & in_play[..., None])
    sight = segments(games.pursuers[step, game, pursuer], games.evaders[step, game, evader])
    yield unless(~plain.surely_free.covers(sight), "a capture was missed", step, game)

    step, game, evader = np.nonzero(games.active[:-1] & ~games.active[1:])
    captured = games.status[step + 1, game, evader] == "captured"
    place = games.evaders[step + 1, game, evader]
    on_goal = shapely.dwithin(plain.goal, shapely.points(place), plain.rounding)
    yield unless(captured | on_goal, "an evader arrived without touching the goal", step + 1, game)

    before, after = games.pursuers[step, game], games.pursuers[step + 1, game]
    places = np.broadcast_to(place[:, None], after.shape)
    in_reach = distance(after, places) <= plain.radii + plain.rounding
    at_the_end = in_reach & plain.maybe_free.covers(segments(after, places))
    # On the goal, capture is tested at an instant within the step, which a snapshot does not give.
    passing = shapely.dwithin(segments(before, after), shapely.points(places), plain.radii + plain.rounding)
    caught = (at_the_end | (passing & on_goal[:, None])).any(axis=1)
    yield unless(caught | ~captured, "an evader was captured out of reach", step + 1, game)

    # That instant is no sooner than a run at full speed would make it.
    soonest = distance(place, games.evaders[step, game, evader]) / plain.evader_steps[evader]
    ends = np.stack([before + (after - before) * soonest.clip(0, 1)[:, None, None], after], axis=2)
    doubt = plain.rounding * (1 + plain.pursuer_steps / plain.evader_steps[evader, None])
    in_reach = (distance(ends, places[:, :, None]) < (plain.radii - doubt)[..., None]).all(axis=2)
    in_sight = plain.surely_free.covers(hulls(places.reshape(-1, 2), ends.reshape(-1, 2, 2)))
    caught = (in_reach & in_sight.reshape(in_reach.shape)).any(axis=1)
    yield unless(captured | ~caught, "an evader arrived within reach", step + 1, game)


def _vehicles(plain: PlainScenario, games: Transcript) -> Breaches:
    """A wall within reach may stop or turn a vehicle at once, and the goal cuts its last move short."""
    if not plain.has_vehicles:
        return
    moves = np.diff(games.evaders, axis=0, prepend=games.evaders[:1])
    step, game, evader = np.nonzero(games.active[:-1] & games.played[1:, :, None])
    last, move = moves[step, game, evader], moves[step + 1, game, evader]
    speed, limit = np.hypot(*move.T), plain.max_change + 2 * plain.rounding
    yield unless(speed <= np.hypot(*last.T) + limit, "a vehicle gained speed too fast", step + 1, game)

    reach = np.minimum(plain.evader_steps[evader], np.hypot(*last.T) + limit) + plain.rounding
    reach += plain.evader_body
    is_excused = shapely.dwithin(plain.walls, shapely.points(games.evaders[step, game, evader]), reach)
    is_excused |= shapely.dwithin(
        plain.goal, shapely.points(games.evaders[step + 1, game, evader]), plain.rounding
    )
    before, after = games.facings[step, game, evader], games.facings[step + 1, game, evader]
    turn = np.abs(np.angle(after.view(np.complex128) * before.view(np.complex128).conj()))[:, 0]
    for is_kept, rule in (
        (distance(move, last) <= limit, "a vehicle changed its velocity too fast"),
        (turn <= plain.max_turn + TURN_ROUNDING, "a vehicle turned too fast"),
        (distance(move, after * speed[:, None]) <= plain.rounding, "a vehicle did not move the way it faces"),
    ):
        yield unless(is_kept | is_excused, rule, step + 1, game)


def _inertia(plain: PlainScenario, games: Transcript) -> Breaches:
    moves = np.diff(games.pursuers, axis=0, prepend=games.pursuers[:1])
    is_sudden = distance(moves[1:], moves[:-1]) > plain.max_body_change + 2 * plain.rounding
    step, game, _ = np.nonzero(is_sudden & games.played[1:, :, None])
    yield "a pursuer changed its velocity too fast", step + 1, game
    step, game, _ = np.nonzero(distance(games.pursuers, games.twins) > plain.lags + plain.rounding)
    yield "a body is too far from its twin", step, game


CHECKS = (_moves, _endings, _vehicles, _inertia)
