"""A trained network as a policy. It needs numpy alone."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, NonNegativeInt, PositiveInt, ValidationError

from ra_gym.policies.policy import Policy, PolicyError
from ra_gym.policies.tensors import read_tensors, write_tensors
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim import checks

FILE_NAME = "policy.safetensors"

# Weights and activations are rounded to multiples of 2**-16, so float64 adds their products exactly (up to
# 2**21). The order of the sum, which BLAS picks by processor and batch size, then cannot change a game.
_GRID = 2.0**16

Layer = tuple[NDArray[np.floating], NDArray[np.floating]]


class _Header(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    side: Literal["evaders", "pursuers"]
    num_pursuers: PositiveInt
    num_evaders: PositiveInt
    observation: tuple[str, ...]
    frame: Literal["map", "path"]
    action_repeat: PositiveInt
    training_steps: NonNegativeInt = 0
    curve: list[tuple[int, float]] = []
    score_curve: list[tuple[int, float]] = []


class NetworkPolicy(Policy):
    """One ReLU network that every player of a team runs on its own observation.

    Args:
        layers: For each layer, its weight (outputs, inputs) and its bias (outputs,).
        header: The attributes below, and a `Policy`'s `side`, `observation`, `frame` and `action_repeat`.

    Attributes:
        layers: The weights and biases, rounded to multiples of 2**-16.
        num_pursuers, num_evaders: The team sizes that it was trained with.
        training_steps: The game steps that it was trained for.
        curve: Pairs of game steps and arrivals a game, from the games of its training.
        score_curve: The same, with arrivals over ceilings.
    """

    access = "observation"
    side: str

    def __init__(self, layers: Sequence[Layer], **header: Any):
        self._header = _Header(**header)
        self.side = self._header.side
        self.num_pursuers = self._header.num_pursuers
        self.num_evaders = self._header.num_evaders
        self.observation = checks.observation_blocks(self._header.observation)
        self.frame = self._header.frame
        self.action_repeat = self._header.action_repeat
        self.training_steps = self._header.training_steps
        self.curve = self._header.curve
        self.score_curve = self._header.score_curve
        _check_shapes(layers)
        self.layers = [(_on_grid(weight), _on_grid(bias)) for weight, bias in layers]

    def __repr__(self) -> str:
        return f"<network for the {self.side} at {self.num_pursuers} v {self.num_evaders}>"

    def act(self, observations: ArrayLike, games: Any = None, first: Any = None) -> NDArray[np.float64]:
        """Actions in the unit disc, of shape (..., 2), for observations of shape (..., size)."""
        values = np.asarray(observations)
        players, size = values.shape[:-1], self.layers[0][0].shape[1]
        if values.shape[-1:] != (size,):
            raise PolicyError(
                f"it was trained with {self.num_pursuers} pursuers and {self.num_evaders} evaders, on "
                f"{size} numbers a player, but got observations of shape {values.shape}"
            )
        values = values.reshape(-1, size)
        for depth, (weight, bias) in enumerate(self.layers):
            values = _on_grid(np.maximum(values, 0) if depth else values) @ weight.T + bias
        length = np.sqrt(np.square(values).sum(axis=1, keepdims=True))
        return (values / np.maximum(length, 1)).reshape(*players, 2)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `policy.safetensors` in the folder."""
        arrays = {}
        for depth, (weight, bias) in enumerate(self.layers):
            arrays[f"{depth}.weight"] = weight.astype(np.float32)
            arrays[f"{depth}.bias"] = bias.astype(np.float32)
        write_tensors(Path(folder) / FILE_NAME, "policy", self._header.model_dump(), arrays)

    @classmethod
    def load(cls, folder: str | os.PathLike[str], side: str | None = None) -> "NetworkPolicy":
        """Read a folder from `ra-gym train`. If it trained both teams, `side` says which."""
        path = _find(Path(folder), side)
        header, arrays = read_tensors(path, "policy")
        try:
            depths = range((len(arrays) + 1) // 2)
            return cls([(arrays[f"{depth}.weight"], arrays[f"{depth}.bias"]) for depth in depths], **header)
        except KeyError as error:
            raise ValueError(f"{path}: the array {error} is missing") from None
        except ValidationError as error:
            fault = error.errors()[0]
            raise ValueError(f"{path}: {fault['loc'][0]}: {fault['msg']}") from None
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path}: {error}") from None


def _on_grid(values: ArrayLike) -> NDArray[np.float64]:
    return np.rint(np.multiply(values, _GRID, dtype=np.float64)) / _GRID


def _check_shapes(layers: Sequence[Layer]) -> None:
    outputs = 2
    for weight, bias in reversed(layers):
        if weight.ndim != 2 or len(weight) != outputs or bias.shape != (outputs,):
            raise ValueError("the layers do not fit together and end in an action's x and y")
        outputs = weight.shape[1]
    if not layers:
        raise ValueError("the network has no layers")


def _find(folder: Path, side: str | None) -> Path:
    if (folder / FILE_NAME).is_file():
        return folder / FILE_NAME
    trained = [name for name in SIDES if (folder / name / FILE_NAME).is_file()]
    if side in trained:
        return folder / side / FILE_NAME
    if trained:
        raise ValueError(f"{folder} is a self-play run: name a team in it, such as {folder / trained[0]}")
    raise ValueError(f"{folder} has no {FILE_NAME}: give a folder that ra-gym train has saved a policy in")
