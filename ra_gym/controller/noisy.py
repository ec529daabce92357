"""Judges evaders against twins that keep clear of the walls, from reports that may be noisy or missing.

With noise each evader has a twin of its own, which walks toward the latest report a tenth faster than the
evader can. A check at each call keeps the evader within σ of that twin, and the certificates judge the twin.
"""

import math

from ra_gym.compiled.language import kernel
from ra_gym.controller.exact import (
    gap_to_goal,
    goal_at,
    is_in_reach,
    rounding_of,
    route_to_report,
    walk_route,
)
from ra_gym.controller.reports import (
    ACTIVE,
    GONE,
    JUMPED,
    LEFT_BEHIND,
    NO_FAULT,
    NOT_CAPTURED,
    SQUEEZED,
    UNSEEN,
    UNTOLD,
    Intruder,
    Settings,
)
from ra_gym.game.rules import ARRIVED, CAPTURED, settle
from ra_gym.game.state import NOBODY, Evader, Game
from ra_gym.geometry.sight import sees
from ra_gym.geometry.space import nearest_free
from ra_gym.geometry.vectors import Vec, larger, norm, squared
from ra_gym.scenarios.budget import HASTE
from ra_gym.teams.tracking.commitments import release


@kernel
def _true_stride(settings: Settings, evader: Evader) -> float:
    return evader.stride / HASTE if settings.sensing > 0.0 else evader.stride


@kernel
def _could_have_touched(game: Game, settings: Settings, evader: Evader, row: Intruder) -> bool:
    """Since its latest report. One of this call narrows that down, unless it is missing or has a fault."""
    room = settings.sensor_error + (row.age + 1) * _true_stride(settings, evader) + rounding_of(game, evader)
    if row.fault != NO_FAULT and gap_to_goal(game, row.measured) <= room:
        return True
    is_fresh = row.status != GONE and row.fault == NO_FAULT and not math.isnan(row.measured.x)
    way_on = larger(gap_to_goal(game, row.measured) - settings.sensor_error, 0.0) if is_fresh else 0.0
    return gap_to_goal(game, row.latest) + way_on <= room


@kernel
def _is_surely_caught(game: Game, point: Vec) -> bool:
    """By a twin, through the twins' space: the robot is then in range of the evader, and sees it."""
    for pursuer in game.pursuers:
        is_in_range = squared(point - pursuer.position) <= pursuer.radius**2 and not pursuer.is_benched
        if is_in_range and sees(game.pursuer_space.terrain, pursuer.position, point):
            return True
    return False


@kernel
def _follow_noisy_reports(game: Game, settings: Settings, index: int, row: Intruder) -> tuple[Vec, int]:
    """Where the evader's twin is now, and whether the evader is still sure to be within σ of it."""
    evader, is_missing = game.evaders[index], math.isnan(row.measured.x)
    latest, age = (row.latest, row.age + 1) if is_missing else (row.measured, 0)
    target = nearest_free(game.evader_space, latest)
    if age > settings.missed_reports or row.age > settings.missed_reports:
        return target, UNSEEN if age == settings.missed_reports + 1 else NO_FAULT
    twin, _ = walk_route(game, evader, route_to_report(game, index, target))
    doubt = settings.sensor_error + (age + 1) * _true_stride(settings, evader)
    if norm(twin - latest) + doubt <= settings.sensing + rounding_of(game, evader):
        return twin, NO_FAULT
    return target, LEFT_BEHIND


@kernel
def _follow_exact_reports(game: Game, index: int, row: Intruder) -> tuple[Vec, int]:
    evader, target = game.evaders[index], nearest_free(game.evader_space, row.position)
    route = route_to_report(game, index, target)
    if not is_in_reach(game, evader, route):
        return target, JUMPED
    return walk_route(game, evader, route)[0], NO_FAULT


@kernel
def _is_misplaced(settings: Settings, game: Game, evader: Evader, row: Intruder) -> bool:
    """Whether its latest report is too far from anywhere that its body can be for a twin to stand for it."""
    forgiven = settings.tracking_error + evader.stride
    if settings.sensing > 0.0:
        forgiven = settings.sensing - settings.sensor_error - _true_stride(settings, evader)
    return norm(nearest_free(game.evader_space, row.latest) - row.latest) > forgiven + rounding_of(
        game, evader
    )


@kernel
def judge_guarded(game: Game, settings: Settings, index: int, row: Intruder, is_new: bool) -> None:
    """Follow one evader's report. A fault releases it, and leaves the other holds as they are."""
    evader, place = game.evaders[index], game.evaders[index].position
    if row.status != GONE and not is_new:
        is_noisy = settings.sensing > 0.0
        place, row.fault = (
            _follow_noisy_reports(game, settings, index, row)
            if is_noisy
            else _follow_exact_reports(game, index, row)
        )
    if row.fault != NO_FAULT:
        release(game, evader)
    is_held = evader.holder != NOBODY
    if not (is_held or is_new):
        row.may_have_arrived |= _could_have_touched(game, settings, evader, row)
    evader.position, evader.velocity = place, place - evader.position
    row.latest, row.age = (row.latest, row.age + 1) if math.isnan(row.measured.x) else (row.measured, 0)
    if row.status != GONE and _is_misplaced(settings, game, evader, row):
        release(game, evader)
        row.fault, is_held = SQUEEZED, False
    is_known = row.age <= settings.missed_reports and row.fault != SQUEEZED
    is_ended = row.is_in_goal or (is_known and _is_surely_caught(game, place))
    if row.status == ACTIVE and is_held and is_ended:
        release(game, evader)
        row.fault, row.may_have_arrived, is_held = NOT_CAPTURED, row.is_in_goal, False
    row.may_have_arrived |= row.is_in_goal and not is_held
    if row.status == GONE or row.is_in_goal or (row.status == UNTOLD and is_ended):
        settle(game, evader, ARRIVED if row.may_have_arrived else CAPTURED, goal_at(game, row.latest))
    evader.is_benched = row.may_have_arrived or not is_known
