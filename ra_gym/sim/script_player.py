"""What a built-in script would play, in games that somebody else is running."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.game.state import A_STEP_BEHIND, UNTRACKED
from ra_gym.geometry.tolerances import FOLLOWED
from ra_gym.sim import step as kernels
from ra_gym.sim.simulation import SideConfig, Simulation
from ra_gym.sim.snapshot import Snapshot, State

COMMITMENT = ("evader", "matching", "mode", "route", "disc", "apex", "allowed_gap", "last_seen")


class ScriptPlayer:
    """Plays a shadow of the games. A commitment or an escape lasts for as long as its actions are played."""

    def __init__(self, side: str, script: str):
        self._side, self._script = side, script
        self._shadow: Simulation | None = None

    def actions(self, games: Snapshot, first: ArrayLike) -> NDArray[np.float64]:
        """Actions in the map's frame, of shape (games, players, 2)."""
        state, shadow = games._state.copy(), self._shadow
        if shadow is None or shadow.num_games != len(state.reports) or shadow.scenarios != games.scenarios:
            sides: dict[str, Any] = {
                "pursuers": SideConfig(),
                "evaders": SideConfig(),
                self._side: SideConfig(self._script),
            }
            self._shadow = shadow = Simulation(games.scenarios, len(state.reports), **sides)
        else:
            goes_on = ~np.asarray(first, dtype=bool) & (state.reports["steps"] > 0)
            state.bookkeeping["script_stream"][goes_on] = shadow._state.bookkeeping["script_stream"][goes_on]
            is_next = goes_on & (state.reports["steps"] == shadow.report["steps"] + 1)
            (_keep_commitments if self._side == "pursuers" else _keep_escapes)(shadow._state, state, is_next)
        shadow._state.fill_from(state)
        if self._side == "pursuers":
            shadow._threads.call(kernels.resume_games)
        shadow._threads.call(kernels.aim_games)
        return shadow.actions[self._side].clip(-1, 1)


def _followed(before: NDArray[Any], now: NDArray[Any]) -> NDArray[np.bool_]:
    return np.abs(now["position"] - before["aim"]).max(axis=-1) <= FOLLOWED * now["stride"]


def _keep_commitments(before: State, now: State, is_next: NDArray[np.bool_]) -> None:
    keeps = (
        is_next
        & (now.bookkeeping["tracking"] == UNTRACKED)
        & _followed(before.pursuers, now.pursuers).all(axis=1)
    )
    for field in COMMITMENT:
        now.pursuers[field][keeps] = before.pursuers[field][keeps]
    for field in ("holder", "partner", "bearing"):
        now.evaders[field][keeps] = before.evaders[field][keeps]
    now.bookkeeping["departed"][keeps] = before.bookkeeping["departed"][keeps]
    now.bookkeeping["tracking"][keeps] = A_STEP_BEHIND


def _keep_escapes(before: State, now: State, is_next: NDArray[np.bool_]) -> None:
    keeps = is_next[:, None] & _followed(before.evaders, now.evaders)
    for field in ("escape", "escape_step"):
        now.evaders[field][keeps] = before.evaders[field][keeps]
