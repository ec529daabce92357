"""What all trained policies share: their header, their file and their exact arithmetic, on numpy alone."""

import os
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, NonNegativeInt, PositiveInt, ValidationError

from ra_gym.choices import one_of
from ra_gym.policies.policy import Policy, PolicyError
from ra_gym.policies.tensors import read_tensors, write_tensors
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim import checks
from ra_gym.teams.network import GRID

FILE_NAME = "policy.safetensors"


Layer = tuple[NDArray[np.floating], NDArray[np.floating]]


class _Header(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")

    side: Literal["evaders", "pursuers"]
    num_pursuers: PositiveInt | None
    num_evaders: PositiveInt | None
    observation: tuple[str, ...]
    slots: PositiveInt = 6  # Part of the format, whatever the keyword's default.
    held_flags: bool = True
    frame: Literal["map", "path"]
    action_repeat: PositiveInt
    shield: bool = False
    training_steps: NonNegativeInt = 0
    trained_on: str = ""
    curve: list[tuple[int, float]] = []
    score_curve: list[tuple[int, float]] = []


class TrainedPolicy(Policy):
    """A network that every player of a team runs on its own observation.

    Args:
        header: The attributes below, and a `Policy`'s `side`, `observation`, `slots`, `held_flags`,
            `frame`, `action_repeat` and `shield`.

    Attributes:
        num_pursuers, num_evaders: The team sizes that it needs, or None if it plays any.
        training_steps: The game steps that it was trained for.
        trained_on: A few words on the games of its training.
        curve: Pairs of game steps and arrivals a game, from the games of its training.
        score_curve: The same, with arrivals over ceilings.
    """

    KIND: ClassVar[str]
    access = "observation"
    side: str
    observation: tuple[str, ...]
    training_steps: int
    trained_on: str
    curve: list[tuple[int, float]]
    score_curve: list[tuple[int, float]]
    _size: int  # of one player's observation

    def __init__(self, **header: Any):
        self._header = _Header(**header)
        vars(self).update(self._header, observation=checks.observation_blocks(self._header.observation))

    def __repr__(self) -> str:
        teams = f" at {self.num_pursuers} v {self.num_evaders}" if self.num_pursuers else ""
        return f"<network for the {self.side}{teams}>"

    def act(self, observations: ArrayLike, games: Any = None, first: Any = None) -> NDArray[np.float64]:
        """Actions in the unit disc, of shape (..., 2), for observations of shape (..., size)."""
        values = np.asarray(observations)
        if values.shape[-1:] != (self._size,):
            teams = f" with {self.num_pursuers} pursuers and {self.num_evaders} evaders," * bool(
                self.num_pursuers
            )
            raise PolicyError(
                f"it was trained{teams} on {self._size} numbers a player, but got observations of shape "
                f"{values.shape}"
            )
        actions = self._outputs(values.reshape(-1, self._size))
        length = np.sqrt(np.square(actions).sum(axis=1, keepdims=True))
        return (actions / np.maximum(length, 1)).reshape(*values.shape[:-1], 2)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `policy.safetensors` in the folder."""
        arrays = {}
        for prefix, layers in self._stacks().items():
            for depth, (weight, bias) in enumerate(layers):
                arrays[f"{prefix}{depth}.weight"] = weight.astype(np.float32)
                arrays[f"{prefix}{depth}.bias"] = bias.astype(np.float32)
        header = {"network": self.KIND, **self._header.model_dump()}
        write_tensors(Path(folder) / FILE_NAME, "policy", header, arrays)

    @classmethod
    def load(cls, folder: str | os.PathLike[str], side: str | None = None) -> Self:
        """Read a folder from `ra-gym train`, with a network of this class. After self-play, give a `side`."""
        from ra_gym.policies.network import NetworkPolicy
        from ra_gym.policies.set_network import SetPolicy

        path = _find(Path(folder), side)
        header, arrays = read_tensors(path, "policy")
        kinds: dict[str, Any] = {
            kind.KIND: kind for kind in (NetworkPolicy, SetPolicy) if issubclass(kind, cls)
        }
        try:
            kind = kinds[one_of("network", header.pop("network", NetworkPolicy.KIND), kinds)]
            return kind._of_stacks(_stacks_in(arrays), header)
        except KeyError as error:
            raise ValueError(f"{path}: the array {error} is missing") from None
        except ValidationError as error:
            fault = error.errors()[0]
            raise ValueError(f"{path}: {fault['loc'][0]}: {fault['msg']}") from None
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path}: {error}") from None

    @abstractmethod
    def _outputs(self, observations: NDArray[Any]) -> NDArray[np.float64]: ...

    @abstractmethod
    def _stacks(self) -> Mapping[str, Sequence[Layer]]:
        """Its rows of layers, by the prefix of their arrays' names."""

    @classmethod
    @abstractmethod
    def _of_stacks(cls, stacks: Mapping[str, Sequence[Layer]], header: Mapping[str, Any]) -> Self: ...


def on_grid(values: ArrayLike) -> NDArray[np.float64]:
    return np.rint(np.multiply(values, GRID, dtype=np.float64)) / GRID


def exact_layers(layers: Sequence[Layer], outputs: int | None = 2) -> list[Layer]:
    """The layers on the grid, if they fit together and give so many outputs."""
    if not layers:
        raise ValueError("the network has no layers")
    for weight, bias in reversed(layers):
        if weight.ndim != 2 or outputs not in (None, len(weight)) or bias.shape != (len(weight),):
            raise ValueError("the layers do not fit together and end in an action's x and y")
        outputs = weight.shape[1]
    return [(on_grid(weight), on_grid(bias)) for weight, bias in layers]


def run_layers(layers: Sequence[Layer], values: NDArray[Any]) -> NDArray[np.float64]:
    """Exact layers, with a ReLU after each but the last."""
    for depth, (weight, bias) in enumerate(layers):
        values = on_grid(np.maximum(values, 0) if depth else values) @ weight.T + bias
    return values


def _stacks_in(arrays: Mapping[str, NDArray[Any]]) -> dict[str, list[Layer]]:
    prefixes = [name.rpartition(".")[0].rstrip("0123456789") for name in arrays]
    return {
        prefix: [
            (arrays[f"{prefix}{depth}.weight"], arrays[f"{prefix}{depth}.bias"])
            for depth in range((prefixes.count(prefix) + 1) // 2)
        ]
        for prefix in set(prefixes)
    }


def _find(folder: Path, side: str | None) -> Path:
    if (folder / FILE_NAME).is_file():
        return folder / FILE_NAME
    trained = [name for name in SIDES if (folder / name / FILE_NAME).is_file()]
    if side in trained:
        return folder / side / FILE_NAME
    if trained:
        raise ValueError(f"{folder} is a self-play run: name a team in it, such as {folder / trained[0]}")
    raise ValueError(f"{folder} has no {FILE_NAME}: give a folder that ra-gym train has saved a policy in")
