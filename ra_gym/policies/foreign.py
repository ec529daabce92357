"""Another library's model as a policy, and what a user is told who gives one in its place."""

import sys
import traceback
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ra_gym.policies.policy import Policy

USE_AS_POLICY = (
    "A model from another library plays as ra_gym.as_policy(model, env), with the env it trained on"
)
BASELINES = {"stable_baselines3", "sb3_contrib"}
LIBRARIES = {*BASELINES, "tensordict", "torch", "torchrl"}

# A model's batch has the shape (games * players, size), (games, players, size) or (games, players * size).
Batching = Literal["players", "teams", "joined"]


class ModelPolicy(Policy):
    """What `as_policy` gives. `normalise` is what the observations went through in training."""

    def __init__(self, model: Any, batching: Batching, normalise: Callable | None, **declarations: Any):
        vars(self).update(declarations)
        self._model, self._batching, self._normalise = model, batching, normalise
        self._memory: Any = None  # as in Stable-Baselines3: arrays of shape (..., rows, size)
        self._players: tuple[int, ...] = ()  # whose memory it is
        self._has_memory = False

    def __repr__(self) -> str:
        return f"<{vars(self)['name']} for the {self.side}>"

    def try_out(self, players: int, size: int) -> None:
        """Raise if the model cannot act for such a team, and find out whether it has a memory."""
        self.act(np.zeros((2, players, size), np.float32))
        self._has_memory, self._memory = self._memory is not None, None

    def act(self, observations: NDArray[np.float32], games: Any = None, first: Any = None) -> NDArray[Any]:
        count, players, size = observations.shape
        shapes = {"players": (-1, size), "teams": (count, players, size), "joined": (count, -1)}
        batch = observations.reshape(shapes[self._batching])
        batch = self._normalise(batch) if self._normalise else batch
        if hasattr(self._model, "predict"):
            if self._players != (count, players):
                self._memory, self._players = None, (count, players)
            is_due = np.ones(count, bool) if games is None else games.steps % self.action_repeat == 0
            first = np.zeros(count, bool) if first is None else first
            given = self._predict(batch, *(np.repeat(each, len(batch) // count) for each in (first, is_due)))
        else:
            given = _call(self._model, batch)
        actions, shape = np.asarray(given), (count, players, 2)[: 3 if self.continuous_actions else 2]
        if actions.shape[:1] != batch.shape[:1] or actions.size != np.prod(shape):
            wanted = "x and y" if self.continuous_actions else "one of the nine moves"
            raise ValueError(
                f"observations of shape {batch.shape} need {wanted} for each of {count * players} players, "
                f"but it gave an array of shape {actions.shape}"
            )
        return actions.reshape(shape)

    def act_for(self, needed: NDArray[np.bool_], observations: Any, games: Any, first: Any) -> NDArray[Any]:
        is_due = needed.any(axis=1)
        if self._has_memory or not is_due.any():
            return self.act(observations, games, first)
        chosen = self.act(observations[is_due])
        actions = np.zeros((len(needed), *chosen.shape[1:]), chosen.dtype)
        actions[is_due] = chosen
        return actions

    def _predict(self, batch: NDArray[Any], first: NDArray[np.bool_], is_due: NDArray[np.bool_]) -> Any:
        """The rows that are in the middle of a repeated action keep the memory that they had."""
        keywords = {"state": self._memory, "episode_start": first, "deterministic": True}
        actions, memory = self._model.predict(batch, **keywords)
        if self._memory is not None and not is_due.all():
            memory = _where(is_due, memory, self._memory)
        self._memory = memory
        return actions


def _where(rows: NDArray[np.bool_], new: Any, old: Any) -> Any:
    if isinstance(new, tuple | list):
        return tuple(_where(rows, *parts) for parts in zip(new, old, strict=True))
    return np.where(rows[:, None] if np.ndim(new) > 1 else rows, new, old)


def _call(function: Any, batch: NDArray[Any]) -> Any:
    """A PyTorch module gets a tensor on its own device, and any function may give one."""
    torch: Any = sys.modules.get("torch")
    with torch.no_grad() if torch else nullcontext():
        if "torch" in libraries_of(function):
            device = next((each.device for each in function.parameters()), None)
            batch = torch.as_tensor(batch, device=device)
        result = function(batch)
    return result.cpu() if "torch" in libraries_of(result) else result


def libraries_of(thing: object) -> set[str]:
    """The packages of its class and of that class's bases."""
    return {kind.__module__.partition(".")[0] for kind in type(thing).__mro__}


def advice_on(error: BaseException) -> str:
    """A sentence for the end of a message, if the error arose inside such a library."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
    return f". {USE_AS_POLICY}" * any(module.partition(".")[0] in LIBRARIES for module in modules)
