"""The controller's step: imagined pursuers, its twins, against evaders that somebody else moves.

An ordinary step is cut in two. `aim_twins` chooses the moves from the state at its start. When the step's
time has passed, `take_reports` learns where the evaders went, and only then are the moves judged.
"""

import math

from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Span, bits_of, count_bits, kernel
from ra_gym.controller.exact import fault_of, gap_to_goal, move_evader, rounding_of
from ra_gym.controller.noisy import judge_guarded
from ra_gym.controller.reports import ACTIVE, CAME_BACK, GONE, NO_FAULT, Intruder, Robot, Settings
from ra_gym.controller.robots import keep_apart, seat_robot, walk_in
from ra_gym.game.bodies import aim_body, move_pursuer
from ra_gym.game.motion import slide, velocity_of
from ra_gym.game.rules import look_around, route_evader
from ra_gym.game.state import CAPTURE, NOBODY, Evader, Game, Pursuer
from ra_gym.geometry.routes import look_from
from ra_gym.geometry.space import nearest_free
from ra_gym.geometry.vectors import Vec
from ra_gym.sim.batch import Batch, open_game
from ra_gym.sim.holds import drop_tasks, plan, take_stock
from ra_gym.sim.moves import ask_networks, propose_for_pursuers
from ra_gym.teams.chases import active_evaders
from ra_gym.teams.shield import shield
from ra_gym.teams.tracking.commitments import dismiss, release_everyone
from ra_gym.teams.tracking.matching import EVERYONE
from ra_gym.teams.tracking.tracker import comrade_of, count_held, is_time_to_search


@kernel
def _is_entering(game: Game, settings: Settings, evader: Evader, row: Intruder) -> bool:
    """For a row whose evader has left. Unless the guard is standing, one that comes back is a fault."""
    is_reported = row.status != GONE and not math.isnan(row.measured.x)
    if settings.is_standing and row.is_vacant:
        return is_reported
    row.is_vacant = not is_reported
    gap = gap_to_goal(game, row.position)
    stays_at_goal = evader.has_arrived and gap <= settings.sensor_error + rounding_of(game, evader)
    if row.status != ACTIVE or not is_reported or stays_at_goal:
        return False
    row.fault = CAME_BACK
    game.report.captured -= not evader.has_arrived  # An arrival stays counted.
    return True


@kernel
def _enter(game: Game, index: int, row: Intruder) -> None:
    evader = game.evaders[index]
    evader.is_active, evader.has_arrived, evader.goal_reached = True, False, NOBODY
    evader.position = nearest_free(game.evader_space, row.position)
    row.is_vacant, row.may_have_arrived, row.latest, row.age = False, False, row.measured, 0
    look_from(game.evader_views[index], game.evader_space, evader.position)


@kernel
def _begin(game: Game, settings: Settings, rows: Span[Intruder]) -> int:
    """Gives the set of the rows that are in use."""
    entering, game.report.arrived, game.report.captured = 0, 0, 0
    release_everyone(game)
    for index, row in enumerate(rows):
        evader, row.is_vacant = game.evaders[index], row.status == GONE or math.isnan(row.measured.x)
        evader.is_active, evader.has_arrived, evader.has_escape = False, False, False
        entering |= (not row.is_vacant) << index
        game.report.captured += row.is_vacant and not settings.is_standing
    return entering


@kernel
def _judge_points(
    game: Game, robots: Span[Robot], rows: Span[Intruder], entering: int, is_first: bool
) -> None:
    """With twins that may touch the walls. If the proof has ended, they start again from the robots."""
    is_afresh = is_first
    for index, row in enumerate(rows):
        if game.evaders[index].is_active:
            row.fault = fault_of(game, index, row)
        is_afresh |= row.fault != NO_FAULT
    for robot in robots:
        is_afresh |= robot.has_strayed
    if is_afresh:
        release_everyone(game)
        for index, pursuer in enumerate(game.pursuers):
            pursuer.aim = pursuer.body_aim = robots[index].position
            pursuer.body = pursuer.aim if is_first else pursuer.body
    for index, row in enumerate(rows):
        if (entering >> index) & 1:
            _enter(game, index, row)
        if game.evaders[index].is_active:
            move_evader(game, index, row)
    for pursuer in game.pursuers:
        move_pursuer(pursuer)


@kernel
def _judge_bodies(
    game: Game, settings: Settings, robots: Span[Robot], rows: Span[Intruder], entering: int, is_first: bool
) -> None:
    """A moving robot cannot stop at once, so a fault ends only the holds that it touches."""
    for index, robot in enumerate(robots):
        move_pursuer(game.pursuers[index])
        was_waiting = robot.is_waiting and not is_first
        seat_robot(game, settings, index, robot, is_first)
        robot.has_strayed &= not was_waiting  # Nothing rested on it.
    for index, row in enumerate(rows):
        is_new = (entering >> index) & 1 != 0
        if is_new:
            _enter(game, index, row)
        if game.evaders[index].is_active:
            judge_guarded(game, settings, index, row, is_new)


@entry
def take_reports(
    batch: Batch,
    settings: Settings,
    robots: Span[Robot],
    rows: Span[Intruder],
    is_first: int,
    has_proposals: int,
) -> None:
    """End the step that was aimed, and bring the holds and the ceiling up to date."""
    game, tally = open_game(batch, 0), batch.reports[0]
    look_around(game)
    entering, newcomers, bound = _begin(game, settings, rows) if is_first else 0, 0, tally.defeated_bound
    for index, row in enumerate(rows):
        row.fault = NO_FAULT
        if not (is_first or game.evaders[index].is_active) and _is_entering(
            game, settings, game.evaders[index], row
        ):
            entering, newcomers = entering | 1 << index, newcomers + 1
    if settings.keeps_clear:
        _judge_bodies(game, settings, robots, rows, entering, is_first != 0)
    else:
        _judge_points(game, robots, rows, entering, is_first != 0)
    tally.steps += not is_first
    is_afresh = is_first != 0
    for robot in robots:
        is_afresh |= robot.has_strayed
    look_around(game)
    for index, row in enumerate(rows):
        is_afresh |= row.fault != NO_FAULT
        if game.evaders[index].is_active:
            route_evader(game, index)
        else:
            row.is_vacant |= row.status == GONE or math.isnan(row.measured.x)
    if is_afresh:  # A spare pursuer's frozen disc would have it copy an evader's leap.
        drop_tasks(game)
    plan(batch, game, is_afresh or newcomers > 0 or is_time_to_search(game))
    if has_proposals or not batch.pursuer_side.keeps_holds:
        drop_tasks(game)
    take_stock(batch, game)
    tally.arrival_floor = 0  # An escape from the twins need not be one from the robots.
    tally.arrival_ceiling += max(newcomers - (tally.defeated_bound - bound), 0)
    if is_afresh:
        tally.arrival_ceiling = tally.arrived + count_bits(active_evaders(game)) - count_held(game)


@kernel
def _take_back_moves(game: Game, altered: int, before: Span[Pursuer]) -> int:
    """MOCG's moves advance its commitments, so one that was altered is put back. Gives those to check."""
    for member in bits_of(altered):
        if game.pursuers[member].matching == CAPTURE and comrade_of(game, member)[1] != NOBODY:
            evader = game.evaders[game.pursuers[member].evader]
            altered |= 1 << evader.holder | 1 << evader.partner
    for member in bits_of(altered):
        before[member].aim = game.pursuers[member].aim
        game.pursuers[member] = before[member]
        if before[member].matching != CAPTURE:
            dismiss(game.pursuers[member])
    return altered


@entry
def aim_twins(
    batch: Batch, settings: Settings, robots: Span[Robot], proposals: Span[Vec], before: Span[Pursuer]
) -> None:
    """Begin the next step, and write each robot's set-point. With no proposals, the team plays."""
    game = open_game(batch, 0)
    look_around(game)
    ask_networks(batch, game)
    game.report.overrides = 0
    for index, pursuer in enumerate(game.pursuers):
        pursuer.is_overridden = False
        before[index] = pursuer
    if len(proposals) == 0:
        propose_for_pursuers(batch, game)
    for index, pursuer in enumerate(game.pursuers):
        if len(proposals) > 0:
            pursuer.aim = pursuer.position + velocity_of(proposals[index]) * pursuer.stride
        pursuer.aim = pursuer.position if pursuer.is_benched else pursuer.aim
    altered = keep_apart(game, settings.spacing) if settings.spacing > 0.0 else 0
    is_mocg = batch.pursuer_side.keeps_holds and len(proposals) == 0
    shield(game, _take_back_moves(game, altered, before) if is_mocg else EVERYONE)
    for index, pursuer in enumerate(game.pursuers):
        robot, pursuer.aim = robots[index], slide(game.pursuer_space.terrain, pursuer.position, pursuer.aim)
        robot.walker = walk_in(game, pursuer, robot) if pursuer.is_benched else pursuer.aim
        aim_body(game, index, robot.walker)
        robot.setpoint, robot.move = pursuer.body_aim, pursuer.body_aim - pursuer.body
