"""What each player is shown. Every number lies in [-1, 1], whatever the map."""

import math

from ra_gym.compiled.language import (
    DOUBLES,
    Doubles,
    Float32,
    Span,
    Table,
    bits_of,
    count_bits,
    extra,
    kernel,
    lanes_at_least,
    load_doubles,
    lowest_bit,
    part,
    store_doubles,
)
from ra_gym.game.limits import MAX_PLAYERS
from ra_gym.game.rules import heading_of
from ra_gym.game.state import NOBODY, Game
from ra_gym.geometry.goal_routes import ALL_GOALS, route_to_goals
from ra_gym.geometry.lidar import RAYS, scan
from ra_gym.geometry.routes import View
from ra_gym.geometry.vectors import Vec, clamp, into_frame, larger, norm, smaller, squared
from ra_gym.sim.batch import ABSENT, Batch, Figure, Side
from ra_gym.sim.blocks import (
    ACTIVE,
    GOAL,
    GOAL_SIZE,
    HELD,
    LIDAR,
    NEAR_GOALS,
    NEAR_OPPONENTS,
    NEAR_SIZE,
    NEAR_TEAMMATES,
    OFFSET_SCALE,
    OPPONENT_FEATURES,
    OPPONENT_SIZE,
    OPPONENTS,
    PATH,
    POSITION,
    TEAMMATE_FEATURES,
    TEAMMATE_SIZE,
    TEAMMATES,
    TIME,
    TWIN,
    VELOCITY,
)
from ra_gym.sim.features import write_features
from ra_gym.sim.sightings import (
    PLAYERS,
    add_motion,
    draw_figures,
    everyone_in,
    hide_holds,
    observers_for,
    sight_figures,
    squashed_path,
)
from ra_gym.teams.chases import has_several_goals

FEW = 4  # players, whom it does not pay to rank eight at a time
GONE = 1e300  # the squared distance of a player that has left, or is not seen


@kernel
def _write_offset(numbers: Span[Float32], at: int, offset: Vec, axis: Vec, scale: float) -> None:
    squashed = into_frame(offset, axis) * scale
    numbers[at], numbers[at + 1] = squashed.x, squashed.y


@kernel
def _measure(others: Span[Figure], skipped: int, point: Vec, keys: Span[float]) -> Span[float]:
    """Squared distances, with those who have left beyond everyone else, and filled up to whole `Doubles`."""
    filled = len(others) if len(others) <= FEW else (len(others) + DOUBLES - 1) // DOUBLES * DOUBLES
    if filled > len(others):
        store_doubles(keys, filled - DOUBLES, Doubles(math.inf))
    for index, other in enumerate(others):
        keys[index] = squared(other.position - point) if other.is_active else GONE
    if skipped != NOBODY:
        keys[skipped] = math.inf
    return part(keys, 0, filled)


@kernel
def _rank(keys: Span[float], index: int, taken: int) -> int:
    """Counting is quicker than sorting here, since it never branches. Ties go to the lower index."""
    key, nearer = keys[index], 0
    if len(keys) <= FEW:
        for other, other_key in enumerate(keys):
            nearer += (other_key < key) | ((other_key == key) & (other < index))
        return nearer
    for at in range(0, len(keys), DOUBLES):
        nearer += DOUBLES - count_bits(lanes_at_least(load_doubles(keys, at), Doubles(key)))
    return lowest_bit(~taken & (-1 << nearer))


@kernel
def _write_others(
    batch: Batch, others: Span[Figure], player: int, me: Figure, axis: Vec, numbers: Span[Float32], size: int
) -> None:
    """Nearest first. Those who have left come last, as zeros. `player` is skipped among its team-mates."""
    diameter, are_teammates = batch.game.diameter, size == TEAMMATE_SIZE
    keys, taken = _measure(others, player if are_teammates else NOBODY, me.position, batch.keys), 0
    for index, other in enumerate(others):
        if are_teammates and index == player:
            continue
        rank = _rank(keys, index, taken)
        at, offset, taken = size * rank, other.position - me.position, taken | 1 << rank
        _write_offset(numbers, at, offset, axis, other.is_active / (norm(offset) + OFFSET_SCALE * diameter))
        if are_teammates:
            numbers[at + 2], numbers[at + 3] = other.is_active, other.is_engaged
            numbers[at + 4] = other.goal_distance
        else:
            numbers[at + 2] = other.is_active if player == NOBODY else other.held_evader == player


@kernel
def _write_direction(numbers: Span[Float32], at: int, direction: Vec, axis: Vec) -> None:
    turned = into_frame(direction, axis)
    numbers[at], numbers[at + 1] = clamp(turned.x, -1.0, 1.0), clamp(turned.y, -1.0, 1.0)


@kernel
def _least(keys: Span[float], among: int) -> int:
    """Ties go to the lower index."""
    best, least = lowest_bit(among), math.inf
    for index in bits_of(among):
        best, least = index if keys[index] < least else best, smaller(keys[index], least)
    return best


@kernel
def _write_near(
    batch: Batch, others: Span[Figure], skipped: int, me: Figure, axis: Vec, numbers: Span[Float32]
) -> None:
    keys, left, at = batch.keys, 0, 0
    for index, other in enumerate(others):
        keys[index] = squared(other.position - me.position)
        left |= (other.is_active & (index != skipped)) << index
    for _ in range(min(count_bits(left), len(numbers) // NEAR_SIZE)):
        index = _least(keys, left)
        other, left = others[index], left & ~(1 << index)
        offset, numbers[at] = other.position - me.position, 1.0
        scale = 1.0 / (norm(offset) + OFFSET_SCALE * batch.game.diameter)
        _write_offset(numbers, at + 1, offset, axis, scale)
        _write_direction(numbers, at + 3, other.velocity, axis)
        numbers[at + 5], numbers[at + 6] = other.goal_distance, other.stride / (other.stride + me.stride)
        numbers[at + 7] = other.radius
        at += NEAR_SIZE
    for empty in range(at, len(numbers)):
        numbers[empty] = 0.0


@kernel
def _write_own(batch: Batch, offsets: Span[int], me: Figure, axis: Vec, numbers: Span[Float32]) -> None:
    game = batch.game
    if offsets[LIDAR] != ABSENT:
        readings = part(numbers, offsets[LIDAR], offsets[LIDAR] + RAYS)
        if me.is_active:
            scan(game.true_space.terrain, batch.rays, me.position, axis, readings)
        else:
            for ray in range(RAYS):
                readings[ray] = 0.0
    if offsets[PATH] != ABSENT:
        _write_offset(numbers, offsets[PATH], me.heading, axis, 1.0 if me.is_active else 0.0)
        numbers[offsets[PATH] + 2] = me.goal_distance
    if offsets[GOAL] != ABSENT:
        offset = me.goal - me.position
        _write_offset(
            numbers, offsets[GOAL], offset, axis, 1.0 / (norm(offset) + OFFSET_SCALE * game.diameter)
        )
    if offsets[TIME] != ABSENT:
        numbers[offsets[TIME]] = larger(1.0 - game.report.steps / game.max_steps, 0.0)
    if offsets[HELD] != ABSENT:
        numbers[offsets[HELD]] = me.is_engaged
    if offsets[ACTIVE] != ABSENT:
        numbers[offsets[ACTIVE]] = me.is_active


@extra
def _write_goals(game: Game, view: View, axis: Vec, rows: Span[Float32]) -> None:
    """Nearest first, as far as they can be reached."""
    left = ALL_GOALS
    for at in range(0, len(rows), GOAL_SIZE):
        route, piece = route_to_goals(view, left, 0)
        if route.length == math.inf:
            return
        rows[at], rows[at + 3] = 1.0, squashed_path(game, route.length)
        _write_direction(rows, at + 1, heading_of(view, route), axis)
        left &= ~(1 << view.space.pieces[piece].goal)


@kernel
def _write_whereabouts(
    game: Game, side: Side, view: View, me: Figure, axis: Vec, numbers: Span[Float32]
) -> None:
    offsets, terrain = side.offsets, game.true_space.terrain
    if offsets[POSITION] != ABSENT:
        half = (terrain.high - terrain.low) / 2.0
        place = (me.position - terrain.low - half) / larger(half.x, half.y)
        _write_direction(numbers, offsets[POSITION], place, Vec(1.0, 0.0))
    if offsets[TWIN] != ABSENT:
        offset = view.point - me.position
        _write_offset(
            numbers, offsets[TWIN], offset, axis, 1.0 / (norm(offset) + OFFSET_SCALE * game.diameter)
        )
    if offsets[NEAR_GOALS] != ABSENT:
        rows = part(numbers, offsets[NEAR_GOALS], offsets[NEAR_GOALS] + GOAL_SIZE * side.slots)
        for at in range(len(rows)):
            rows[at] = 0.0
        if me.is_active and has_several_goals(game):
            _write_goals(game, view, axis, rows)
        elif me.is_active:
            rows[0], rows[3] = 1.0, me.goal_distance
            _write_direction(rows, 1, me.heading, axis)


@kernel
def _write_sightings(
    batch: Batch,
    side: Side,
    opponents: Span[Figure],
    teammates: Span[Figure],
    player: int,
    are_evaders: bool,
    axis: Vec,
    numbers: Span[Float32],
) -> None:
    offsets, size = side.offsets, NEAR_SIZE * side.slots
    me = (batch.evader_figures if are_evaders else batch.pursuer_figures)[player]
    if offsets[OPPONENTS] != ABSENT:
        block = part(numbers, offsets[OPPONENTS], len(numbers))
        _write_others(batch, opponents, player if are_evaders else NOBODY, me, axis, block, OPPONENT_SIZE)
    if offsets[TEAMMATES] != ABSENT:
        block = part(numbers, offsets[TEAMMATES], len(numbers))
        _write_others(batch, teammates, player, me, axis, block, TEAMMATE_SIZE)
    if offsets[NEAR_OPPONENTS] != ABSENT:
        block = part(numbers, offsets[NEAR_OPPONENTS], offsets[NEAR_OPPONENTS] + size)
        _write_near(batch, opponents, NOBODY, me, axis, block)
    if offsets[NEAR_TEAMMATES] != ABSENT:
        block = part(numbers, offsets[NEAR_TEAMMATES], offsets[NEAR_TEAMMATES] + size)
        _write_near(batch, teammates, player, me, axis, block)


@kernel
def observe_side(batch: Batch, side: Side, are_evaders: bool, rows: Table[Float32]) -> None:
    game, offsets = batch.game, side.offsets
    tables = batch.scenarios[game.report.scenario_index].tables
    sight = tables.evaders.sight if are_evaders else tables.pursuers.sight
    is_limited = sight.is_limited and not side.sees_everything
    draw_figures(batch, game)
    if max(offsets[VELOCITY], offsets[NEAR_OPPONENTS], offsets[NEAR_TEAMMATES]) != ABSENT:
        add_motion(batch, game)
    if is_limited or not side.has_held_flags:
        hide_holds(batch)
    team = batch.evader_figures if are_evaders else batch.pursuer_figures
    others = batch.pursuer_figures if are_evaders else batch.evader_figures
    ours, theirs = (MAX_PLAYERS, 0) if are_evaders else (0, MAX_PLAYERS)
    opponents, teammates, shares_all = others, team, sight.shares_sightings and sight.radio_range == math.inf
    if is_limited and shares_all:
        # Each sees itself, so the team knows where all its players are.
        everyone, pair = everyone_in(team), ours * PLAYERS + theirs
        opponents = sight_figures(batch, sight, team, everyone, others, pair, batch.seen_opponents)
    for player, me in enumerate(team):
        if is_limited and not shares_all:
            observers = observers_for(sight, team, player)
            pair = (ours if sight.shares_sightings else ours + player) * PLAYERS
            opponents = sight_figures(
                batch, sight, team, observers, others, pair + theirs, batch.seen_opponents
            )
            teammates = sight_figures(batch, sight, team, observers, team, pair + ours, batch.seen_teammates)
            for linked in bits_of(observers if sight.shares_sightings else 0):
                teammates[linked] = team[linked]  # It tells where it is, with no noise.
        numbers = rows[game.index * len(team) + player]
        axis = me.heading if side.has_path_frame else Vec(1.0, 0.0)
        _write_own(batch, offsets, me, axis, numbers)
        if offsets[VELOCITY] != ABSENT:
            facing = game.evaders[player].facing if are_evaders and me.is_active else Vec(0.0, 0.0)
            _write_direction(numbers, offsets[VELOCITY], me.velocity, axis)
            _write_direction(numbers, offsets[VELOCITY] + 2, facing, axis)
        _write_sightings(batch, side, opponents, teammates, player, are_evaders, axis, numbers)
        if max(offsets[OPPONENT_FEATURES], offsets[TEAMMATE_FEATURES]) != ABSENT:
            write_features(numbers, offsets, side.slots)
        if max(offsets[POSITION], offsets[NEAR_GOALS], offsets[TWIN]) != ABSENT:
            view = (game.evader_views if are_evaders else game.pursuer_views)[player]
            _write_whereabouts(game, side, view, me, axis, numbers)


@kernel
def observe(batch: Batch, is_final: bool) -> None:
    """Write the open game's observations, for each side that Python reads."""
    for side, are_evaders in ((batch.pursuer_side, False), (batch.evader_side, True)):
        if side.is_shown:
            observe_side(batch, side, are_evaders, side.final_observations if is_final else side.observations)
