"""The controller: it checks the reports, keeps the twins' game, and gives the orders.

Imagined pursuers, the twins, play under the shield with what is left of the capture radius once every error
has been allowed for. Wherever a twin captures, its robot is within the real radius of the real evader.
"""

import copy
import math
from dataclasses import asdict, astuple, replace
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.compiled.memory import zeros
from ra_gym.controller import step
from ra_gym.controller.orders import Orders
from ra_gym.controller.reports import FAULTS, Intruder, Robot, Settings
from ra_gym.controller.sensors import Sensors
from ra_gym.errors import ScenarioError
from ra_gym.game.state import Pursuer
from ra_gym.geometry.queries import Points
from ra_gym.geometry.tolerances import FOLLOWED
from ra_gym.policies.loading import load_policy
from ra_gym.policies.policy import Policy
from ra_gym.policies.python_side import PythonSide, check_team_sizes, config_of, needs_python
from ra_gym.scenarios.budget import Allowances, Budget
from ra_gym.scenarios.loading import ScenarioLike, load_scenario
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim import checks
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot
from ra_gym.sim.tables import precomputed
from ra_gym.sim.verdict import Verdict

MAX_MISSED_REPORTS = 10_000


class Controller:
    """Guards the goals with robots that follow their set-points with an error. Threads may share one.

    Args:
        scenario: Anything that `load_scenario` takes. Its capture radii, bodies and speeds are the real ones.
        team: Anything that `load_policy` takes for the pursuers. It always plays under the shield.
        tracking_error: How far a robot may be from its set-point, in the map's units.
        seed: For a team that plays with random numbers.
        sensor_error: How far an evader may be from its report, at worst.
        missed_reports: How many of an evader's reports in a row may be NaN.
        standing_guard: Whether intruders come and go, in any row that is free.
    """

    def __init__(
        self,
        scenario: ScenarioLike = "default",
        team: str | Policy = "mocg",
        tracking_error: float = 0.0,
        seed: int = 0,
        *,
        sensor_error: float = 0.0,
        missed_reports: int = 0,
        standing_guard: bool = False,
    ):
        self.scenario = scenario = load_scenario(scenario)
        self._allowances = allowances = checked_allowances(tracking_error, sensor_error, missed_reports)
        self._seed, imagined = checks.seed(seed), imagined_scenario(scenario, allowances)
        policy = load_policy(team, "pursuers", scenario=imagined)
        check_team_sizes(policy, "pursuers", scenario)
        config = replace(config_of(policy), is_shielded=True)
        self._in_python = _PythonTeam(policy, config, imagined) if needs_python(config) else None
        self._simulation = Simulation([imagined], 1, pursuers=config, starts="uniform", pool=False)
        self._sensors = Sensors(scenario, allowances)
        self._robots, self._rows = zeros(Robot, scenario.num_pursuers), zeros(Intruder, scenario.num_evaders)
        self._before = zeros(Pursuer, scenario.num_pursuers)
        budget, radius = self.budget, scenario.pursuer_body_radius
        settings = Settings(
            is_standing=checks.flag("standing_guard", standing_guard),
            keeps_clear=budget.clearance > 0,
            tracking_error=allowances.tracking_error,
            sensor_error=allowances.sensor_error,
            missed_reports=allowances.missed_reports,
            sensing=budget.sensing,
            spacing=2 * (radius + allowances.tracking_error) if radius else 0.0,
        )
        self._settings, self._is_standing, self._spacing = astuple(settings), standing_guard, settings.spacing
        _ = step.take_reports.raw  # The kernels are compiled or loaded now, and not while robots wait.
        self.reset()

    def __copy__(self) -> "Controller":
        """A copy has a game of its own."""
        return copy.deepcopy(self)

    @property
    def tracking_error(self) -> float:
        return self._allowances.tracking_error

    @property
    def budget(self) -> Budget:
        """Where the capture radius goes, and how far the twins keep from walls. Print it."""
        margin = max(
            (each.margin for each in precomputed(self._simulation.scenarios[0]).guard.shapes), default=0.0
        )
        return replace(self.scenario._spaces.budget, allowances=self._allowances, goal_margin=margin)

    def reset(self, seed: int | None = None) -> None:
        """Forget the game: the next call begins another. With no seed, the last one is used again."""
        with self._simulation.lock:
            seed = self._seed if seed is None else checks.seed(seed)
            self._simulation.reset(seed)
            self._seed, self._is_first = seed, True

    def certify(self, pursuers: ArrayLike, evaders: ArrayLike) -> Verdict:
        """What a first call would prove from these reports, or from each of many. It changes no game.

        The floor is 0: an escape from the twins need not be one from the robots.
        """
        judge = Controller(self.scenario, **asdict(self._allowances), standing_guard=self._is_standing)
        is_batched = 3 in (np.ndim(pursuers), np.ndim(evaders))
        starts = [
            np.asarray(team)[None] if np.ndim(team) != 3 else np.asarray(team) for team in (pursuers, evaders)
        ]
        lengths = [len(team) for team in starts]
        if min(lengths) == 0 or len({*lengths} - {1}) > 1:
            raise ValueError(f"certify needs one or more starts, as many for each team, but got {lengths}")
        verdicts: list[tuple[Any, ...]] = []
        for robots, intruders in np.broadcast(*(np.arange(len(team)) for team in starts)):
            judge.reset()
            orders = judge.act(starts[0][robots], starts[1][intruders])
            holds = tuple(each for each in orders.assignments if each.matching == "capture")
            verdicts.append((orders.defeated_bound, 0, orders.arrival_ceiling, holds, {}))
        if not is_batched:
            return Verdict(*verdicts[0])
        *counts, matchings, escapes = zip(*verdicts, strict=True)
        return Verdict(*map(np.array, counts), matchings, escapes)  # type: ignore[call-arg]

    def act(
        self,
        pursuers: ArrayLike,
        evaders: ArrayLike,
        active: ArrayLike | None = None,
        proposed: ArrayLike | None = None,
    ) -> Orders:
        """Take the measured positions, once every `scenario.dt` seconds. An error changes nothing.

        Args:
            pursuers, evaders: Of shape (players, 2). An evader's row may hold NaN if it has left, if the row
                is free on standing guard, or for a report that is missing, if noise or misses are allowed
                for.
            active: For each evader, whether it is still in the game. Without it, an evader leaves when a twin
                captures it or it touches a goal.
            proposed: Actions to play in this step in place of the team's, of shape (pursuers, 2): velocities
                in the map's frame, as shares of the top speeds.
        """
        simulation, shape = self._simulation, (self.scenario.num_pursuers, 2)
        with simulation.lock:
            simulation.check_begun()
            robots, rows = self._robots.copy(), self._rows.copy()
            errors = self._sensors.read_robots(robots, pursuers, self._is_first)
            in_play = np.full(len(rows), not self._is_standing) if self._is_first else simulation.active[0]
            self._sensors.read_intruders(rows, evaders, active, in_play, self._is_first, self._is_standing)
            given = (
                np.empty((0, 2)) if proposed is None else checks.finite_numbers("proposed", proposed, shape)
            )
            proposals = np.ascontiguousarray(given, np.float64)
            before = self._in_python and simulation.snapshot()
            simulation.call(step.take_reports, self._settings, robots, rows, self._is_first, len(proposals))
            games = simulation.snapshot()
            if self._in_python and before:
                try:
                    simulation.actions["pursuers"][0] = self._in_python.actions(games)
                except BaseException:
                    simulation.restore(before)
                    raise
            simulation.call(step.aim_twins, self._settings, robots, proposals, self._before)
            self._robots, self._rows, self._is_first = robots, rows, False
            # `games[0]` would copy it again.
            game = Snapshot(games.scenarios, games._state, is_batched=False)
            return self._orders(game, self._why_off_track(errors))

    def _why_off_track(self, errors: NDArray[np.float64]) -> str | None:
        for index in np.flatnonzero(self._robots["has_strayed"]):
            return (
                f"pursuer {index} is {errors[index]:.3g} from its set-point, "
                f"and the tracking error allows {self.tracking_error:.3g}"
            )
        for index in np.flatnonzero(self._rows["fault"]):
            return f"evader {index} {FAULTS[self._rows['fault'][index]]}"
        return None

    def _orders(self, game: Snapshot, reason: str | None) -> Orders:
        setpoints, conflicts = self._robots["setpoint"], []
        if self._spacing:
            places = setpoints @ (1, 1j)
            first, second = np.nonzero(np.abs(places[:, None] - places) < self._spacing * (1 - FOLLOWED))
            conflicts = [
                pair for pair in zip(first.tolist(), second.tolist(), strict=True) if pair[0] < pair[1]
            ]
        return Orders(
            setpoints=setpoints + self.scenario.arena.origin,
            velocities=self._robots["move"] / self.scenario.dt,
            overridden=self._simulation.overridden[0].copy(),
            on_track=reason is None,
            reason=reason,
            arrival_ceiling=game.arrival_ceiling,
            defeated_bound=game.defeated_bound,
            twins=game,
            conflicts=tuple(conflicts),
        )


class _PythonTeam:
    """A policy that cannot play inside the step. It observes a copy of the twins' game, whoever drives it."""

    def __init__(self, policy: Policy, config: SideConfig, scenario: Scenario):
        self._side = PythonSide(policy, "pursuers", config)
        self._copy = Simulation([scenario], 1, pursuers=config, starts="uniform", pool=False)

    def actions(self, games: Snapshot) -> Points:
        if games.steps[0] % self._side.config.action_repeat == 0:
            self._copy.restore(games)
            memory = self._copy.memories["pursuers"]
            memory.show(memory.own_blocks(games))
            self._side.choose(self._copy, games, np.ones(1, bool))
        return self._copy.actions["pursuers"][0]


def checked_allowances(tracking_error: float, sensor_error: float, missed_reports: int) -> Allowances:
    for name, error in (("tracking_error", tracking_error), ("sensor_error", sensor_error)):
        if not isinstance(error, Real) or isinstance(error, bool) or not 0 <= error < math.inf:
            raise ValueError(f"{name} must be a finite number, at least 0, but got {error!r}")
    if checks.whole_number("missed_reports", missed_reports, 0) > MAX_MISSED_REPORTS:
        raise ValueError(f"missed_reports must be at most {MAX_MISSED_REPORTS:,}, but got {missed_reports}")
    return Allowances(float(tracking_error), float(sensor_error), int(missed_reports))


@lru_cache(maxsize=8)
def imagined_scenario(scenario: Scenario, allowances: Allowances) -> Scenario:
    """The twins' game. The evaders are somebody else's to move, so only their top speed matters in it."""
    budget = replace(scenario._spaces.budget, allowances=allowances)
    if not budget.fits:
        named = " and ".join(f"{name}: {value:g}" for name, value in asdict(allowances).items() if value)
        raise ScenarioError(f"{named} leaves too little of the capture radius. {budget}\n{budget.advice()}")
    changes = {
        "dt": scenario.dt,
        "max_steps": scenario.max_steps,
        "max_acceleration": None,
        "max_turn_rate": None,
    }
    if not budget.clearance:
        return scenario.replace(capture_radii=scenario.capture_radii - allowances.tracking_error, **changes)
    anywhere = {"positions": None, "start_region": None}
    return scenario._with_allowances(allowances, pursuers=anywhere, **changes)
