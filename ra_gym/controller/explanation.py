"""What can be proved for a scenario, in plain words: the budget, the doorways, the goals and the starts."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.certificates.guard import BEAT_ADVICE
from ra_gym.controller.controller import Controller, imagined_scenario
from ra_gym.errors import ProofWarning, ScenarioError
from ra_gym.geometry.gaps import narrow_gaps
from ra_gym.scenarios.budget import Allowances
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.tables import precomputed

WIDTH = 100
LISTED = 8  # doorways
BATCH = 1000
WORTHWHILE = 0.005  # of the evaders


def explain(scenario: Scenario, allowances: Allowances, starts: int) -> Iterator[str]:
    """One section at a time, since the last ones play."""
    with warnings.catch_warnings(action="ignore", category=ProofWarning):
        imagined = imagined_scenario(scenario, allowances)
        margin = max((each.margin for each in precomputed(imagined).guard.shapes), default=0.0)
        yield str(replace(scenario._spaces.budget, allowances=allowances, goal_margin=margin))
        for sentences in (_doorways(imagined), _goals(imagined)):
            if lines := [textwrap.fill(each, WIDTH) for each in sentences]:
                yield "\n".join(lines)
        stopped = _stopped(scenario, allowances, starts)
        yield textwrap.fill(
            f"Of {starts:,} random starts, {np.mean(stopped > 0):.1%} are certified: some evader is sure to "
            f"be stopped. In {np.mean(stopped == 1):.1%} all are. That is {stopped.mean():.1%} of the "
            "evaders.",
            WIDTH,
        )
        yield _ways_to_more(scenario, allowances, starts, stopped.mean())


def _doorways(scenario: Scenario) -> Iterator[str]:
    spaces, closed = scenario._spaces, []
    if not spaces.budget.clearance and not scenario.evader_body_radius:
        return
    widest = 2 * np.sqrt(2) * max(spaces.budget.clearance, scenario.evader_body_radius)  # with square corners
    for gap in narrow_gaps(spaces.true, widest):
        sides = {"pursuers": spaces.pursuers, "evaders": spaces.bodies}
        if names := [name for name, space in sides.items() if not gap.intersects(space)]:
            x, y = gap.centroid.coords[0] + scenario.arena.origin
            whom = "both sides" if len(names) > 1 else f"the {names[0]} alone"
            closed.append(
                (names != ["pursuers"], f"  at [{x:.9g}, {y:.9g}], {gap.length:.3g} wide: closed to {whom}")
            )
    yield "Doorways that are too narrow:" if closed else "No doorway is closed to either side."
    yield from (line for _, line in sorted(closed, key=lambda each: each[0])[:LISTED])
    if len(closed) > LISTED:
        yield f"  and {len(closed) - LISTED:,} more"
    if not all(is_harmless for is_harmless, _ in closed):
        yield (
            "Evaders can use a doorway that is closed to the pursuers alone. To open it, widen it, or "
            "lower the pursuers' speed, size or errors, or raise their max_acceleration."
        )


def _goals(scenario: Scenario) -> Iterator[str]:
    guard, count = precomputed(scenario).guard, len(scenario.goals)
    for goal in range(count):
        if scenario._spaces.reachable(goal).is_empty:
            yield f"No evader can reach goal {goal}, so it is ignored."
    for each in guard.shapes:
        name = "The goal" if count == 1 else f"Goal {' with '.join(map(str, each.goals))}"
        beyond = f", which it reaches {each.margin:.3g} beyond" if each.margin else ""
        yield f"{name} is guarded as {'it is' if each.is_exact else 'one convex set'}{beyond}."
    if guard.weakness:
        yield f"Only the onsite and escape certificates apply, since {guard.weakness}."
    elif len(guard.shapes) > 1 and 0 < guard.spare < np.inf:
        yield f"One pursuer can guard them all by walking a beat, with {guard.spare:.0f} steps to spare."
    elif len(guard.shapes) > 1 and guard.spare <= 0:
        yield f"No pursuer has a beat round them all, so it takes two to hold an evader. {BEAT_ADVICE}."


def _stopped(scenario: Scenario, allowances: Allowances, starts: int) -> NDArray[np.float64]:
    """For each of the scenario's own starts, the share of the evaders that is proved not to arrive."""
    controller = None if allowances == Allowances() else Controller(scenario, **asdict(allowances))
    simulation, bounds = Simulation([scenario], min(starts, BATCH), starts="uniform", pool=False), []
    for seed in range(0, starts, BATCH):
        simulation.reset(seed)
        games = simulation.snapshot()
        bounds.append(
            (controller.certify(games.pursuers, games.evaders) if controller else games).defeated_bound
        )
    return np.concatenate(bounds)[:starts] / scenario.num_evaders


def _ways_to_more(scenario: Scenario, allowances: Allowances, starts: int, share: float) -> str:
    """Each change is tried alone."""
    changes: dict[str, dict[str, Any]] = {
        "a capture radius that is a quarter larger": {"capture_radii": 1.25 * scenario.capture_radii},
        "pursuers that are a quarter faster": {"pursuer_speeds": 1.25 * scenario.pursuer_speeds},
        "one more pursuer": {
            "num_pursuers": scenario.num_pursuers + 1,
            "pursuer_speeds": np.append(scenario.pursuer_speeds, scenario.pursuer_speeds[-1]),
            "capture_radii": np.append(scenario.capture_radii, scenario.capture_radii[-1]),
        },
    }
    if scenario.certificates == "basic":
        changes["certificates: tight"] = {"certificates": "tight"}
    if acceleration := scenario.pursuer_max_acceleration:
        changes["twice the max_acceleration"] = {"pursuer_max_acceleration": 2 * acceleration}
    trials = {name: (change, allowances) for name, change in changes.items()}
    for name, value in asdict(allowances).items():
        if value:
            trials[f"half the {name}"] = {}, replace(allowances, **{name: type(value)(value / 2)})
    shares = {}
    for name, (change, allowed) in trials.items():
        with suppress(ScenarioError):  # The change may break the step rule, or need a position.
            shares[name] = _stopped(scenario.replace(**change), allowed, starts).mean()
    gains = sorted(((more, name) for name, more in shares.items() if more > share + WORTHWHILE), reverse=True)
    if not gains:
        return "No small change to the pursuers proves more."
    return "\n".join(
        [
            "To prove more, this share of the evaders is stopped with:",
            *(f"  {more:6.1%}  {name}" for more, name in gains),
        ]
    )
