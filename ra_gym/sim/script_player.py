"""What a built-in script would play, in games that somebody else is running."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.game.state import A_STEP_BEHIND, UNTRACKED
from ra_gym.geometry.tolerances import FOLLOWED
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot, State

COMMITMENT = ("evader", "matching", "mode", "route", "disc", "apex", "allowed_gap", "last_seen", "anchor")
THREADS_REMEMBERED = 64


class ScriptPlayer:
    """Plays a shadow of the games. A commitment or an escape lasts for as long as its actions are played.

    Threads may share one: it remembers each thread's last games, and goes on from those that fit best.
    """

    def __init__(self, side: str, config: SideConfig):
        self._side, self._config = side, config
        self._shadows: dict[int, Simulation] = {}  # by thread
        self._lock = threading.Lock()

    def __getstate__(self) -> tuple[Any, ...]:
        return self._side, self._config, self._shadows.copy()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._side, self._config, self._shadows = state
        self._lock = threading.Lock()

    def actions(self, games: Snapshot, first: ArrayLike) -> NDArray[np.float64]:
        """Actions in the map's frame, of shape (games, players, 2)."""
        state, thread = games._state.copy(), threading.get_ident()
        with self._lock:
            fitting = [
                shadow
                for shadow in self._shadows.values()
                if shadow.num_games == len(state.reports) and shadow.scenarios == games.scenarios
            ]
            shadow = self._shadows.get(thread)
            if fitting:
                self._go_on(
                    max(fitting, key=lambda each: (self._fit(each._state, state), each is shadow))._state,
                    state,
                    first,
                )
            if shadow is None or shadow not in fitting:
                sides: dict[str, Any] = {
                    "pursuers": SideConfig(),
                    "evaders": SideConfig(),
                    self._side: self._config,
                }
                shadow = Simulation(games.scenarios, len(state.reports), **sides)
            self._shadows.pop(thread, None)
            self._shadows = dict([*self._shadows.items(), (thread, shadow)][-THREADS_REMEMBERED:])
            shadow.aim(state, resumes=self._side == "pursuers")
            actions = shadow.actions[self._side].copy()
            if self._config.is_shielded or self._config.layers:
                # A game that wears the shield overrules the proposals itself. Any other gets its verdicts.
                is_bare = bool(self._config.layers) | (games._state.bookkeeping["tracking"] == UNTRACKED)
                players = getattr(shadow._state, self._side)[is_bare]
                actions[is_bare] = (players["aim"] - players["position"]) / players["stride"][..., None]
            return actions.clip(-1, 1)

    def _fit(self, before: State, now: State) -> int:
        return int(_followed(getattr(before, self._side), getattr(now, self._side)).sum())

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
