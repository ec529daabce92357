"""A step's report as one side sees it: reward, endings and `info`."""

from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.envs.runner import Runner

COUNTS = ("arrived", "captured", "arrival_floor", "arrival_ceiling", "defeated_bound")


class Outcomes:
    """Reads reports for one side. Everything that it gives is fresh."""

    def __init__(self, runner: Runner, side: str):
        self._sign = 1.0 if side == "evaders" else -1.0
        self._success = f"{side}_won"
        self._draws_scenario = isinstance(runner.config.scenario, list | tuple)
        self._counts = (*COUNTS, "scenario_index") if self._draws_scenario else COUNTS
        fields = (
            "reward",
            "terminated",
            "truncated",
            *COUNTS,
            "sparse_reward",
            self._success,
            "scenario_index",
        )
        names = runner.simulation.report.dtype.names or ()
        self._pick = itemgetter(*map(names.index, fields))

    def of_one(self, report: NDArray[np.void]) -> tuple[float, bool, bool, dict[str, Any]]:
        """The reward, terminated, truncated and info of a lone game, as Python's own numbers."""
        reward, terminated, truncated, arrived, captured, floor, ceiling, bound, sparse, success, index = (
            self._pick(report.item())
        )
        info = {
            "arrived": arrived,
            "captured": captured,
            "arrival_floor": floor,
            "arrival_ceiling": ceiling,
            "defeated_bound": bound,
            "sparse_reward": self._sign * sparse + 0.0,  # The sum turns -0.0 into 0.0.
            "is_success": success,
        }
        if self._draws_scenario:
            info["scenario_index"] = index
        return self._sign * reward + 0.0, terminated, truncated, info

    def rewards(self, report: NDArray[np.void], field: str = "reward") -> NDArray[np.float64]:
        return self._sign * report[field] + 0.0

    def info(self, report: NDArray[np.void]) -> dict[str, Any]:
        """An array of shape (games,) for each key."""
        info: dict[str, Any] = {key: report[key].astype(np.int64) for key in self._counts}
        info["sparse_reward"] = self.rewards(report, "sparse_reward")
        info["is_success"] = report[self._success].copy()
        return info

    def final_info(self, final_report: NDArray[np.void], ended: NDArray[np.bool_]) -> dict[str, Any]:
        """The last `info` of the games that have just ended, and zeros for the others."""
        return {key: np.where(ended, values, False) for key, values in self.info(final_report).items()}
