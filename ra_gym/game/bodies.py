"""Pursuers with a limit on their acceleration. A body stands at the mean of its twin's last n positions.

Its move is then the mean of the twin's last n moves, so it is no faster than the twin, and its velocity
changes by at most 2/n of the top speed in a step.
"""

from ra_gym.compiled.language import Span, extra, kernel, part
from ra_gym.game.state import Game, Pursuer
from ra_gym.geometry.vectors import Vec


@kernel
def _trail_of(game: Game, index: int) -> Span[Vec]:
    return part(game.trails[game.index * len(game.pursuers) + index], 0, game.pursuers[index].trail_length)


@kernel
def rest_body(game: Game, index: int, place: Vec) -> None:
    pursuer = game.pursuers[index]
    pursuer.body, pursuer.body_aim, pursuer.velocity = place, place, Vec(0.0, 0.0)
    if game.has_inertia:
        _fill_trail(game, index, place)


@extra
def _fill_trail(game: Game, index: int, place: Vec) -> None:
    trail = _trail_of(game, index)
    for age in range(len(trail)):
        trail[age] = place


@kernel
def aim_body(game: Game, index: int, twin: Vec) -> None:
    """Once in a step, with where its twin ends that."""
    game.pursuers[index].body_aim = _mean_with(game, index, twin) if game.has_inertia else twin


@extra
def _mean_with(game: Game, index: int, twin: Vec) -> Vec:
    trail, total = _trail_of(game, index), Vec(0.0, 0.0)
    trail[game.report.steps % len(trail)] = twin
    for point in trail:
        total = total + (point - twin)  # Offsets, so that a body at rest is exactly on its twin.
    return twin + total / len(trail)


@kernel
def move_pursuer(pursuer: Pursuer) -> None:
    pursuer.position, pursuer.velocity = pursuer.aim, pursuer.body_aim - pursuer.body
    pursuer.body = pursuer.body_aim
