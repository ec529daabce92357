"""What each player is shown. Every number lies in [-1, 1], whatever the map."""

from ra_gym.compiled.language import Float32, Span, Table, kernel, part
from ra_gym.game.state import CAPTURE, NOBODY, Game
from ra_gym.geometry.lidar import RAYS, scan
from ra_gym.geometry.vectors import Vec, into_frame, larger, norm, squared
from ra_gym.sim.batch import ABSENT, Batch, Figure, Side
from ra_gym.sim.blocks import (
    ACTIVE,
    GOAL,
    HELD,
    LIDAR,
    OPPONENT_SIZE,
    OPPONENTS,
    PATH,
    TEAMMATE_SIZE,
    TEAMMATES,
    TIME,
)

# A length L reads L / (L + scale), so that near things are told apart finely and far ones still fit.
OFFSET_SCALE = 0.125  # of the diameter
PATH_SCALE = 0.25


@kernel
def _draw_figures(batch: Batch, game: Game) -> None:
    scale = PATH_SCALE * game.terrain.diameter
    for index, pursuer in enumerate(game.pursuers):
        figure = batch.pursuer_figures[index]
        figure.position, figure.heading, figure.is_active = pursuer.position, pursuer.heading, True
        figure.goal_distance = 1.0 - scale / (pursuer.goal_distance + scale)
        figure.is_engaged = pursuer.matching == CAPTURE
        figure.held_evader = pursuer.evader if figure.is_engaged else NOBODY
    for index, evader in enumerate(game.evaders):
        figure = batch.evader_figures[index]
        figure.position, figure.heading, figure.is_active = evader.position, evader.heading, evader.is_active
        figure.goal_distance = 1.0 - scale / (evader.goal_route.length + scale) if evader.is_active else 0.0
        figure.is_engaged = evader.holder != NOBODY


@kernel
def _write_offset(numbers: Span[Float32], at: int, offset: Vec, axis: Vec, scale: float) -> None:
    squashed = into_frame(offset, axis) * scale
    numbers[at], numbers[at + 1] = squashed.x, squashed.y


@kernel
def _measure(figures: Span[Figure], point: Vec, far: float, keys: Span[float]) -> Span[float]:
    """Squared distances, with those who have left beyond everyone else."""
    for index, figure in enumerate(figures):
        keys[index] = squared(figure.position - point) if figure.is_active else far
    return part(keys, 0, len(figures))


@kernel
def _rank(keys: Span[float], index: int) -> int:
    """Counting is quicker than sorting here, since it never branches."""
    key, rank = keys[index], 0
    for other, other_key in enumerate(keys):
        rank += (other_key < key) | ((other_key == key) & (other < index))
    return rank


@kernel
def _write_others(
    batch: Batch, others: Span[Figure], player: int, me: Figure, axis: Vec, numbers: Span[Float32], size: int
) -> None:
    """Nearest first. Those who have left come last, as zeros. `player` is skipped among its team-mates."""
    diameter, are_teammates = batch.game.terrain.diameter, size == TEAMMATE_SIZE
    keys = _measure(others, me.position, 2.0 * diameter * diameter, batch.keys)
    if are_teammates:
        keys[player] = 3.0 * diameter * diameter
    for index, other in enumerate(others):
        if are_teammates and index == player:
            continue
        at, offset = size * _rank(keys, index), other.position - me.position
        _write_offset(numbers, at, offset, axis, other.is_active / (norm(offset) + OFFSET_SCALE * diameter))
        if are_teammates:
            numbers[at + 2], numbers[at + 3] = other.is_active, other.is_engaged
            numbers[at + 4] = other.goal_distance
        else:
            numbers[at + 2] = other.is_active if player == NOBODY else other.held_evader == player


@kernel
def _write_own(batch: Batch, offsets: Span[int], me: Figure, axis: Vec, numbers: Span[Float32]) -> None:
    game = batch.game
    if offsets[LIDAR] != ABSENT:
        readings = part(numbers, offsets[LIDAR], offsets[LIDAR] + RAYS)
        if me.is_active:
            scan(game.terrain, batch.rays, me.position, axis, readings)
        else:
            for ray in range(RAYS):
                readings[ray] = 0.0
    if offsets[PATH] != ABSENT:
        _write_offset(numbers, offsets[PATH], me.heading, axis, 1.0 if me.is_active else 0.0)
        numbers[offsets[PATH] + 2] = me.goal_distance
    if offsets[GOAL] != ABSENT:
        offset = game.goal.centre - me.position
        _write_offset(
            numbers, offsets[GOAL], offset, axis, 1.0 / (norm(offset) + OFFSET_SCALE * game.terrain.diameter)
        )
    if offsets[TIME] != ABSENT:
        numbers[offsets[TIME]] = larger(1.0 - game.report.steps / game.max_steps, 0.0)
    if offsets[HELD] != ABSENT:
        numbers[offsets[HELD]] = me.is_engaged
    if offsets[ACTIVE] != ABSENT:
        numbers[offsets[ACTIVE]] = me.is_active


@kernel
def _observe_team(batch: Batch, side: Side, are_evaders: bool, rows: Table[Float32]) -> None:
    team = batch.evader_figures if are_evaders else batch.pursuer_figures
    opponents, offsets = batch.pursuer_figures if are_evaders else batch.evader_figures, side.offsets
    for player, me in enumerate(team):
        numbers = rows[batch.game.index * len(team) + player]
        axis = me.heading if side.has_path_frame else Vec(1.0, 0.0)
        _write_own(batch, offsets, me, axis, numbers)
        if offsets[OPPONENTS] != ABSENT:
            block = part(numbers, offsets[OPPONENTS], len(numbers))
            _write_others(batch, opponents, player if are_evaders else NOBODY, me, axis, block, OPPONENT_SIZE)
        if offsets[TEAMMATES] != ABSENT:
            block = part(numbers, offsets[TEAMMATES], len(numbers))
            _write_others(batch, team, player, me, axis, block, TEAMMATE_SIZE)


@kernel
def observe_side(batch: Batch, side: Side, are_evaders: bool) -> None:
    _draw_figures(batch, batch.game)
    _observe_team(batch, side, are_evaders, side.observations)


@kernel
def observe(batch: Batch, is_final: bool) -> None:
    """Write the open game's observations, for each side that Python reads."""
    if batch.evader_side.is_shown or batch.pursuer_side.is_shown:
        _draw_figures(batch, batch.game)
    for side, are_evaders in ((batch.pursuer_side, False), (batch.evader_side, True)):
        if side.is_shown:
            _observe_team(
                batch, side, are_evaders, side.final_observations if is_final else side.observations
            )
