"""Checks the measured positions, and writes them into the kernels' records."""

import copy
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.controller.reports import ACTIVE, GONE, UNTOLD
from ra_gym.errors import ScenarioError
from ra_gym.geometry.offsets import grown, shrunk
from ra_gym.geometry.queries import Points
from ra_gym.geometry.tolerances import FOLLOWED, GAP
from ra_gym.scenarios.budget import Allowances
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim import checks


class Sensors:
    """Reads reports for one scenario. It keeps no memory of them."""

    def __init__(self, scenario: Scenario, allowances: Allowances):
        self._scenario, self._allowances = scenario, allowances
        self._ground = copy.copy(scenario._spaces.true)  # It is prepared here, and others share the original.
        rounding = GAP * scenario.arena.epsilon
        self._forgiven = (
            allowances.tracking_error + FOLLOWED * scenario.pursuer_speeds * scenario.dt + rounding
        )
        error, goal = allowances.sensor_error, scenario.arena.to_local(scenario.goal)
        self._deep_in_goal = shrunk(goal, error, at_least=True) if error else grown(goal, rounding)

    def read_robots(self, robots: NDArray[Any], pursuers: ArrayLike, is_first: bool) -> NDArray[np.float64]:
        """Gives how far each is from its set-point."""
        scenario = self._scenario
        measured = checks.finite_numbers("pursuers", pursuers, (len(robots), 2)) - scenario.arena.origin
        deepest = self._allowances.tracking_error + scenario.pursuer_speeds * scenario.dt
        robots["position"] = free = self._nearest_free("pursuers", measured, deepest, True)
        errors = np.minimum(*(np.hypot(*(each - robots["setpoint"]).T) for each in (measured, free)))
        robots["has_strayed"] = (errors > self._forgiven) & (not is_first)
        return errors

    def read_intruders(
        self,
        rows: NDArray[Any],
        evaders: ArrayLike,
        active: ArrayLike | None,
        in_play: NDArray[np.bool_],
        is_first: bool,
        is_standing: bool,
    ) -> None:
        """`in_play` has those that the controller knows to be in the game."""
        scenario, allowances, count = self._scenario, self._allowances, len(rows)
        measured = checks.numbers("evaders", evaders, (count, 2)) - scenario.arena.origin
        is_missing, is_known = np.isnan(measured).any(axis=1), (in_play | (not is_standing)) & (not is_first)
        if active is None:
            rows["status"] = UNTOLD
            is_due = in_play | (is_standing & ~is_missing & (rows["is_vacant"] | is_first))
        else:
            flags = checks.numbers("active", active, (count,))
            if (flags != (is_due := flags.astype(bool))).any():
                raise ValueError(f"active must be True or False for each evader, but got {flags.tolist()}")
            rows["status"] = np.where(is_due, ACTIVE, GONE)
        is_due = is_due & ~(is_missing & is_known & allowances.is_noisy)
        checks.finite_numbers("evaders", np.where(is_due[:, None], measured, 0.0), (count, 2))
        deepest = allowances.tracking_error + allowances.sensor_error + scenario.evader_speeds * scenario.dt
        measured[is_missing] = np.nan  # The kernels test only x.
        free = self._nearest_free("evaders", measured, deepest, is_due)
        rows["measured"] = rows["position"] = measured if allowances.is_noisy else free
        shapely.prepare(self._deep_in_goal)
        rows["is_in_goal"] = is_due & shapely.intersects_xy(
            self._deep_in_goal, measured[:, 0], measured[:, 1]
        )

    def _nearest_free(
        self, side: str, measured: Points, deepest: Points, counts: NDArray[np.bool_] | bool
    ) -> Points:
        """A report is just inside a wall if it is no deeper than the errors and a step."""
        free = np.array(measured, dtype=np.float64, order="C")
        shapely.prepare(self._ground)
        for index in np.flatnonzero(counts & ~shapely.intersects_xy(self._ground, free[:, 0], free[:, 1])):
            point = shapely.Point(free[index])
            if not shapely.dwithin(self._ground, point, deepest[index]):
                raise self._misplaced(f"{side}[{index}]", free[index], deepest[index])
            free[index] = shapely.get_coordinates(shapely.shortest_line(self._ground, point))[0]
        return free

    def _misplaced(self, name: str, local: Points, deepest: float) -> ScenarioError:
        arena = self._scenario.arena
        x, y = point = local + arena.origin
        cause = (
            "is walled off from the goal"
            if arena.contains(point)
            else f"lies inside a wall or outside the arena, by more than the {deepest:.3g} that is forgiven"
        )
        return ScenarioError(f"{name}: [{x:.10g}, {y:.10g}] {cause}")
