"""Random changes to a scenario that an audit makes on request: vehicles, bodies, goals and a robot's errors.

Each leaves the capture radius with no more to spare than it had.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import shapely
from shapely import affinity

from ra_gym.audit.layouts import blob
from ra_gym.audit.starts import Ground
from ra_gym.errors import ScenarioError
from ra_gym.geometry.free_space import polygons_of
from ra_gym.scenarios.budget import HASTE, Allowances, Budget
from ra_gym.scenarios.guarded_shapes import UnguardableError, guarded_shapes
from ra_gym.scenarios.scenario import Scenario
from ra_gym.scenarios.spaces import Spaces

TRIES = 20
SMALLEST_DISC = 0.05  # its radius, as a share of the diameter
WIDEST = 0.025  # of the diameter: a body's radius, its lag, or an error
LONGEST_TRAIL = 12
ANYWHERE = {"positions": None, "start_region": None}
NO_ERRORS = Allowances()

T = TypeVar("T")


def with_room_for_discs(duel: Scenario) -> Scenario:
    """The duel with steps and radius so short that onsite discs fit: at a ratio near 1 they are vast."""
    ratio, radius = duel.pursuer_speeds[0] / duel.evader_speeds[0], duel.capture_radii[0]
    shrink = max(radius * ratio / (ratio**2 - 1) / (SMALLEST_DISC * duel.arena.diameter), 1)
    return _finer(duel, shrink)


def _finer(scenario: Scenario, shrink: float) -> Scenario:
    acceleration = scenario.pursuer_max_acceleration
    return scenario.replace(
        capture_radii=scenario.capture_radii / shrink,
        dt=scenario.dt / shrink,
        max_steps=round(scenario.max_steps * shrink),
        pursuer_max_acceleration=acceleration and acceleration * shrink,
    )


def with_vehicles(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """Evaders that need 1 to 15 steps to reach top speed, turn 0.1 to 2 radians in a step, or both."""
    limits = {
        "max_acceleration": scenario.evader_speeds.max() / (15 ** rng.random() * scenario.dt),
        "max_turn_rate": 0.1 * 20 ** rng.random() / scenario.dt,
    }
    if rng.random() < 0.5:
        del limits[list(limits)[rng.integers(2)]]
    return scenario.replace(**{name: float(limit) for name, limit in limits.items()})


def with_bodies(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """Most have all three: the pursuers' radius, their inertia, and the evaders' radius."""

    def draw() -> Scenario:
        sizes = WIDEST * scenario.arena.diameter * rng.uniform(0.1, 1, 3) * (rng.random(3) < 0.75)
        speed, lag = (
            scenario.pursuer_speeds.max(),
            sizes[0] if sizes.any() else WIDEST * scenario.arena.diameter,
        )
        fine = _finer(scenario, np.clip(speed * scenario.dt / lag, 1, 1.5)) if lag else scenario
        trail = np.clip(1 + 2 * lag // (speed * fine.dt), 2, LONGEST_TRAIL)
        acceleration = float(2 * speed / (trail * fine.dt)) if lag else None
        lags = replace(fine._spaces.budget, max_acceleration=acceleration).lags
        team = {
            "body_radius": sizes[1],
            "max_acceleration": acceleration,
            "capture_radius": fine.capture_radii + lags,
        }
        return _with_room(
            _changed(fine, pursuers=ANYWHERE | team, evaders=ANYWHERE | {"body_radius": sizes[2]})
        )

    return first_that_loads(draw)


def with_goals(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """Two to four goals, or one that is not convex. Some are near each other, and some run into a wall."""
    ground = Ground(scenario)

    def draw() -> Scenario:
        count, size = (
            rng.choice([1, 2, 3, 4], p=[0.1, 0.55, 0.25, 0.1]),
            ground.diameter * 10 ** rng.uniform(-2.1, -1.4),
        )
        centres = ground.anywhere(rng, 1)
        for _ in range(count - 1):
            places = ground.anywhere(rng, int(rng.integers(1, 12)))
            gaps = np.linalg.norm(places[:, None] - centres, axis=-1).min(axis=1)
            centres = np.vstack([centres, places[gaps.argmax()]])
        goals = [_goal(rng, centre, size, is_bent=count == 1 or rng.random() < 0.2) for centre in centres]
        steps = round(1.5 * scenario.max_steps)
        evaders = ANYWHERE | {"min_goal_distance": None}
        return _with_room(
            _changed(scenario, goals=goals, max_steps=steps, pursuers=ANYWHERE, evaders=evaders)
        )

    return first_that_loads(draw)


def _goal(rng: np.random.Generator, centre: Any, size: float, is_bent: bool) -> shapely.Polygon:
    if not is_bent:
        return blob(rng, centre, size * rng.uniform(0.4, 1, 2), rng.integers(3, 7))
    left, bottom = rng.uniform(-0.7, 0.3, 2)
    notch = shapely.box(left, bottom, rng.choice([0.6, 2]), rng.choice([0.6, 2]))  # an L, a U or a ring
    shape = affinity.rotate(polygons_of(shapely.box(-1, -1, 1, 1).difference(notch))[0], rng.uniform(0, 360))
    return shapely.transform(shape, lambda points: centre + size * points)


def with_errors(scenario: Scenario, rng: np.random.Generator) -> tuple[Scenario, Allowances]:
    """For a controller. With noise an evader's twin is a tenth faster than it, so the evaders slow down."""
    scenario = scenario.replace(max_acceleration=None, max_turn_rate=None)
    stride, widest = scenario.evader_speeds.max() * scenario.dt, WIDEST * scenario.arena.diameter

    def draw() -> tuple[Scenario, Allowances]:
        tracking, sensor = rng.random(2) * (widest / 2, widest / 3) * (rng.random(2) < (0.7, 0.85))
        allowances = Allowances(tracking, sensor, int(rng.integers(np.clip(widest // stride, 1, 3) + 1)))
        slower = scenario.evader_speeds / (HASTE if allowances.is_noisy else 1)
        radii = scenario.capture_radii + tracking + allowances.sensing(slower.max() * scenario.dt)
        changed = _changed(
            scenario, evader_speeds=slower, capture_radii=radii, pursuers=ANYWHERE, evaders=ANYWHERE
        )
        return _with_room(changed, allowances), allowances

    return first_that_loads(draw)


def _changed(scenario: Scenario, **changes: Any) -> Scenario:
    return scenario.replace(**{"dt": scenario.dt, "max_steps": scenario.max_steps} | changes)


def _with_room(scenario: Scenario, allowances: Allowances = NO_ERRORS) -> Scenario:
    """With the radius that the goals' margin takes. Where there is no guarded set, it is left as it is."""
    budget: Budget = replace(scenario._spaces.budget, allowances=allowances)
    spaces = Spaces.of(scenario.arena, scenario._ground, scenario.goals, budget)
    with suppress(UnguardableError):
        budget = replace(budget, goal_margin=max(each.margin for each in guarded_shapes(spaces)))
    return _changed(scenario, capture_radii=scenario.capture_radii + (budget.needed - budget.left).clip(0))


def first_that_loads(draw: Callable[[], T]) -> T:
    """A body may fit nowhere, or a goal lie in a wall."""
    for _ in range(TRIES - 1):
        with suppress(ScenarioError):
            return draw()
    return draw()
