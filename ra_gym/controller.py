"""The pursuit team for somebody else's simulator or robots: measured positions in, set-points out.

Exact, imagined pursuers, the twins, play under the shield with the capture radius r − ρ, and their positions
are the set-points. Wherever a twin captures, a robot that is within ρ of it is within r of the evader.
"""

import math
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.compiled.memory import zeros
from ra_gym.errors import ScenarioError
from ra_gym.geometry.tolerances import FOLLOWED, GAP
from ra_gym.policies.loading import load_policy
from ra_gym.policies.policy import Policy
from ra_gym.policies.python_side import PythonSide, check_team_sizes, config_of, needs_python
from ra_gym.scenarios.loading import ScenarioLike, load_scenario
from ra_gym.scenarios.rules import part_with, step_time
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim import checks, twins
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Assignment, Points, Snapshot

_TEAM, _PROPOSALS = range(2)  # who drives a step
_FAULTS = {
    twins.JUMPED: "has moved further than its speed and the walls allow",
    twins.CAME_BACK: "had left the game, and is reported active",
    twins.NOT_CAPTURED: "was captured by a twin, and is reported active",
}


@dataclass(frozen=True, eq=False)
class Orders:
    """What the pursuers are to do in the next `dt` seconds, and what is proved if they do.

    Attributes:
        setpoints: Where each pursuer should be at the next call. Shape (pursuers, 2), in the map's units.
        velocities: The constant velocities, in map units a second, at which the twins go there.
        overridden: For each pursuer, whether the shield overruled the move that was proposed for it.
        on_track: False if the proof had ended, so that this call certified afresh.
        reason: Why it had ended, or None.
        arrival_ceiling: How many evaders at most arrive, as proved at the first call or the last fresh start.
        defeated_bound: How many evaders are captured or held by now. It falls only in a call off track.
        twins: The imagined game at this call, which `Renderer` and `Recording.of` take.
    """

    setpoints: Points
    velocities: Points
    overridden: NDArray[np.bool_]
    on_track: bool
    reason: str | None
    arrival_ceiling: int
    defeated_bound: int
    twins: Snapshot = field(repr=False)

    @property
    def assignments(self) -> tuple[Assignment, ...]:
        """Who holds whom, as in a snapshot."""
        return self.twins.assignments

    @property
    def active(self) -> NDArray[np.bool_]:
        """For each evader, whether the controller still plays against it."""
        return self.twins.active


class Controller:
    """Guards a goal with pursuers that follow their set-points with an error. Threads may share one.

    Args:
        scenario: Anything that `load_scenario` takes. Its capture radii are the real ones.
        team: Anything that `load_policy` takes for the pursuers. It always plays under the shield.
        tracking_error: How far a pursuer may be from its twin, in the map's units.
        seed: For a team that plays with random numbers.
    """

    def __init__(
        self,
        scenario: ScenarioLike = "default",
        team: str | Policy = "mocg",
        tracking_error: float = 0.0,
        seed: int = 0,
    ):
        self.scenario = scenario = load_scenario(scenario)
        imagined = _twins_scenario(scenario, tracking_error)
        self._tracking_error, self._seed = float(tracking_error), checks.seed(seed)
        policy = load_policy(team, "pursuers", scenario=imagined)
        check_team_sizes(policy, "pursuers", scenario)
        config = replace(config_of(policy), is_shielded=True)
        self._in_python = _PythonTeam(policy, config, imagined) if needs_python(config) else None
        drivers = [config, SideConfig(is_shielded=True)]
        self._simulation = Simulation([imagined], 1, pursuers=drivers, starts="uniform", pool=False)
        self._space = scenario.arena.to_local(part_with(scenario.goal, scenario.arena))
        rounding = FOLLOWED * scenario.pursuer_speeds * scenario.dt + GAP * scenario.arena.epsilon
        self._allowances = self._tracking_error + rounding
        _ = twins.take_reports.raw  # The kernels are compiled or loaded now, and not while robots wait.
        self.reset()

    @property
    def tracking_error(self) -> float:
        return self._tracking_error

    def reset(self, seed: int | None = None) -> None:
        """Forget the game: the next call begins another. With no seed, the last one is used again."""
        with self._simulation.lock:
            seed = self._seed if seed is None else checks.seed(seed)
            self._simulation.reset(seed, opponent_index=_TEAM)
            self._seed = seed
            self._aims: Points | None = None

    def act(
        self,
        pursuers: ArrayLike,
        evaders: ArrayLike,
        active: ArrayLike | None = None,
        proposed: ArrayLike | None = None,
    ) -> Orders:
        """Take the measured positions, once every `scenario.dt` seconds. An error changes nothing.

        Args:
            pursuers, evaders: Of shape (players, 2). The row of an evader that has left may hold NaN.
            active: For each evader, whether it is still in the game. Without it, an evader leaves when a twin
                captures it or it touches the goal.
            proposed: Actions to play in this step in place of the team's, of shape (pursuers, 2): velocities
                in the map's frame, as shares of the top speeds.
        """
        scenario, simulation = self.scenario, self._simulation
        shape = (scenario.num_pursuers, 2)
        with simulation.lock:
            simulation.check_begun()
            measured = checks.finite_numbers("pursuers", pursuers, shape) - scenario.arena.origin
            robots = self._nearest_free("pursuers", measured, scenario.pursuer_speeds)
            reports = self._reports(evaders, active)
            actions = None if proposed is None else checks.finite_numbers("proposed", proposed, shape)
            before = simulation.snapshot() if self._in_python else None

            reason = self._who_strayed(measured, robots)
            tracking = twins.FIRST_CALL if self._aims is None else twins.STRAYED if reason else twins.ON_TRACK
            simulation.call(
                twins.take_reports, robots, reports, tracking, _TEAM if proposed is None else _PROPOSALS
            )
            for index in np.flatnonzero(reports["fault"])[:1]:
                reason = reason or f"evader {index} {_FAULTS[reports['fault'][index]]}"
            if self._in_python and before:
                try:
                    chosen = self._in_python.actions(simulation.snapshot())
                except BaseException:
                    simulation.restore(before)
                    raise
                actions = chosen if actions is None else actions
            if actions is not None:
                simulation.actions["pursuers"][0] = actions
            return self._give_orders(reason)

    def _give_orders(self, reason: str | None) -> Orders:
        simulation = self._simulation
        game = simulation.snapshot()[0]
        aims, moves = np.empty((2, self.scenario.num_pursuers, 2))
        simulation.call(twins.aim_twins, aims, moves)
        self._aims = aims
        return Orders(
            setpoints=aims + self.scenario.arena.origin,
            velocities=moves / self.scenario.dt,
            overridden=simulation.overridden[0].copy(),
            on_track=reason is None,
            reason=reason,
            arrival_ceiling=game.arrival_ceiling,
            defeated_bound=game.defeated_bound,
            twins=game,
        )

    def _reports(self, evaders: ArrayLike, active: ArrayLike | None) -> NDArray[np.void]:
        count = self.scenario.num_evaders
        reports = zeros(twins.EvaderReport, count)
        if active is None:
            reports["status"] = twins.UNTOLD
            in_play = self._simulation.active[0] | (self._aims is None)
        else:
            flags = checks.numbers("active", active, (count,))
            in_play = flags.astype(bool)
            if (flags != in_play).any():
                raise ValueError(f"active must be True or False for each evader, but got {flags.tolist()}")
            reports["status"] = np.where(in_play, twins.ACTIVE, twins.GONE)
        measured = checks.numbers("evaders", evaders, (count, 2)) - self.scenario.arena.origin
        checks.finite_numbers("evaders", np.where(in_play[:, None], measured, 0.0), (count, 2))
        reports["position"] = self._nearest_free("evaders", measured, self.scenario.evader_speeds, in_play)
        return reports

    def _nearest_free(
        self, side: str, measured: Points, speeds: Points, counts: NDArray[np.bool_] | bool = True
    ) -> Points:
        """A report is just inside a wall if it is no deeper than the tracking error and a step."""
        free = np.array(measured, dtype=np.float64, order="C")
        shapely.prepare(self._space)
        for index in np.flatnonzero(counts & ~shapely.intersects_xy(self._space, free[:, 0], free[:, 1])):
            deepest = self._tracking_error + speeds[index] * self.scenario.dt
            point = shapely.Point(free[index])
            if not shapely.dwithin(self._space, point, deepest):
                raise self._misplaced(f"{side}[{index}]", free[index], deepest)
            free[index] = shapely.get_coordinates(shapely.shortest_line(self._space, point))[0]
        return free

    def _misplaced(self, name: str, local: Points, deepest: float) -> ScenarioError:
        arena = self.scenario.arena
        x, y = point = local + arena.origin
        cause = (
            "is walled off from the goal"
            if arena.contains(point)
            else f"lies inside a wall or outside the arena, by more than the {deepest:.3g} that is forgiven"
        )
        return ScenarioError(f"{name}: [{x:.10g}, {y:.10g}] {cause}")

    def _who_strayed(self, measured: Points, robots: Points) -> str | None:
        if self._aims is None:
            return None
        errors = np.minimum(np.hypot(*(measured - self._aims).T), np.hypot(*(robots - self._aims).T))
        for index in np.flatnonzero(errors > self._allowances):
            return (
                f"pursuer {index} is {errors[index]:.3g} from its set-point, "
                f"and the tracking error allows {self._tracking_error:.3g}"
            )
        return None


class _PythonTeam:
    """A policy that cannot play inside the step. It observes a copy of the twins' game, whoever drives it."""

    def __init__(self, policy: Policy, config: SideConfig, scenario: Scenario):
        self._side = PythonSide(policy, "pursuers", config)
        self._copy = Simulation([scenario], 1, pursuers=config, starts="uniform", pool=False)

    def actions(self, games: Snapshot) -> Points:
        if games.steps[0] % self._side.config.action_repeat == 0:
            self._copy.restore(games)
            self._side.choose(self._copy, games, np.ones(1, bool))
        return self._copy.actions["pursuers"][0]


def _twins_scenario(scenario: Scenario, tracking_error: float) -> Scenario:
    is_number = isinstance(tracking_error, Real) and not isinstance(tracking_error, bool)
    if not (is_number and 0 <= tracking_error < math.inf):
        raise ValueError(f"tracking_error must be a finite number, at least 0, but got {tracking_error!r}")
    radii, speeds = scenario.capture_radii - tracking_error, scenario.pursuer_speeds
    if radii.min() <= 0:
        raise ScenarioError(
            f"tracking_error: {tracking_error:g} leaves nothing of the capture radius "
            f"{scenario.capture_radii.min():g}: it must be smaller"
        )
    try:
        step_time(scenario.dt, speeds, radii)
    except ScenarioError:
        raise ScenarioError(
            f"tracking_error: {tracking_error:g} is too large for steps of {scenario.dt:g} s: the guarantees "
            "need capture_radius − tracking_error ≥ 3·speed·dt for every pursuer. "
            f"Take shorter steps, as in scenario.replace(dt={step_time(None, speeds, radii):.13g})"
        ) from None
    # The evaders are somebody else's to move, so only their top speed matters here.
    return scenario.replace(
        capture_radii=radii,
        dt=scenario.dt,
        max_steps=scenario.max_steps,
        max_acceleration=None,
        max_turn_rate=None,
    )
