"""What a built-in script would play, in games that somebody else is running."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.game.state import A_STEP_BEHIND, UNTRACKED
from ra_gym.geometry.tolerances import FOLLOWED
from ra_gym.sim.memory import State
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot

COMMITMENT = (
    "evader",
    "matching",
    "mode",
    "route",
    "disc",
    "apex",
    "allowed_gap",
    "last_seen",
    "anchor",
    "share",
    "duty",
    "node",
)


class ScriptPlayer(threading.local):
    """Plays a shadow of the games. A commitment or an escape lasts for as long as its actions are played.

    Threads may share one, and each has a shadow of its own.
    """

    def __init__(self, side: str, config: SideConfig):
        self._side, self._config = side, config
        self._shadow: Simulation | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return ScriptPlayer, (self._side, self._config), vars(self)

    def actions(self, games: Snapshot, first: ArrayLike) -> NDArray[np.float64]:
        """Actions in the map's frame, of shape (games, players, 2)."""
        state, shadow = games._state.copy(), self._shadow
        if shadow and (shadow.num_games, shadow.scenarios) == (len(state.reports), games.scenarios):
            self._go_on(shadow._state, state, first)
        else:
            sides: dict[str, Any] = {"pursuers": SideConfig(), self._side: self._config}
            shadow = self._shadow = Simulation(games.scenarios, len(state.reports), **sides)
        shadow.aim(state, resumes=self._side == "pursuers")
        actions = shadow.actions[self._side].copy()
        if self._config.is_shielded or self._config.layers:
            # A game that wears the shield overrules the proposals itself. Any other gets its verdicts.
            is_bare = bool(self._config.layers) | (games._state.bookkeeping["tracking"] == UNTRACKED)
            players = getattr(shadow._state, self._side)[is_bare]
            actions[is_bare] = (players["aim"] - players["position"]) / players["stride"][..., None]
        return actions.clip(-1, 1)

    def _go_on(self, before: State, now: State, first: ArrayLike) -> None:
        goes_on = ~np.asarray(first, dtype=bool) & (now.reports["steps"] > 0)
        now.bookkeeping["script_stream"][goes_on] = before.bookkeeping["script_stream"][goes_on]
        is_next = goes_on & (now.reports["steps"] == before.reports["steps"] + 1)
        (_keep_commitments if self._side == "pursuers" else _keep_escapes)(before, now, is_next)


def _followed(before: NDArray[Any], now: NDArray[Any]) -> NDArray[np.bool_]:
    return np.abs(now["position"] - before["aim"]).max(axis=-1) <= FOLLOWED * now["stride"]


def _keep_commitments(before: State, now: State, is_next: NDArray[np.bool_]) -> None:
    now.pursuers["quarry"][is_next] = before.pursuers["quarry"][is_next]
    now.pursuer_actions[is_next] = before.pursuer_actions[is_next]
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
