"""A step's report as one side sees it: reward, endings and `info`."""

from operator import itemgetter
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.memory import dtype_of, fields_of
from ra_gym.envs.runner import Runner
from ra_gym.game.state import Report

COUNTS = ("arrived", "captured", "arrival_floor", "arrival_ceiling", "defeated_bound")
SHIELD_KEYS = ("overridden", "played_action")  # for each pursuer

# Several times as fast as NumPy's `item()`.
_unpack_report = Struct("".join(dtype_of(kind).char for kind in fields_of(Report).values())).unpack_from


class Outcomes:
    """Reads reports for one side. Everything that it gives is fresh."""

    def __init__(self, runner: Runner, side: str):
        self._sign = 1.0 if side == "evaders" else -1.0
        self._success = f"{side}_won"
        is_shown = {
            "scenario_index": isinstance(runner.config.scenario, list | tuple),
            "opponent_index": runner.draws_opponent,
            "overrides": runner.is_shielded,
        }
        self._counts = (*COUNTS, *(name for name in is_shown if is_shown[name]))
        names = runner.report.dtype.names or ()
        outcome = ("reward", "terminated", "truncated", "sparse_reward", self._success)
        self._outcome = itemgetter(*map(names.index, outcome))
        self._places = [(name, names.index(name)) for name in self._counts]

    def of_one(self, report: NDArray[np.void]) -> tuple[float, bool, bool, dict[str, Any]]:
        """The reward, terminated, truncated and info of a lone game, as Python's own numbers."""
        fields = _unpack_report(report.tobytes())
        reward, terminated, truncated, sparse_reward, success = self._outcome(fields)
        info = {}
        for name, place in self._places:
            info[name] = fields[place]
        info["sparse_reward"] = self._sign * sparse_reward + 0.0  # The sum turns -0.0 into 0.0.
        info["is_success"] = success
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


def clear_last_step(info: dict[str, Any], ended: NDArray[np.bool_]) -> None:
    """After a reset in the same step, `info` is the new game's, in which nothing has been played."""
    for key in info.keys() & {"sparse_reward", "overrides", *SHIELD_KEYS}:
        info[key][ended] = 0
