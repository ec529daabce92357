"""What all trained policies share, and the exact arithmetic of those that play on numpy alone."""

import os
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, NonNegativeInt, PositiveInt

from ra_gym.documents import Section, validated
from ra_gym.policies.policy import Policy, PolicyError, claimed, digest_of
from ra_gym.policies.tensors import checksum_of, write_tensors
from ra_gym.sim import checks
from ra_gym.teams.network import GRID

FILE_NAME = "policy.safetensors"

Layer = tuple[NDArray[np.floating], NDArray[np.floating]]
Curve = list[tuple[int, float]]
Widths = Annotated[list[Annotated[int, Field(ge=1, le=2048)]], Field(min_length=1, max_length=8)]


class Header(Section):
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
    curve: Curve = Field(default=[])
    score_curve: Curve = Field(default=[])
    track_curves: dict[str, Curve] = Field(default={})
    reward: str | None = None


class TrainedPolicy(Policy):
    """A network that plays every member of a team.

    Args:
        header: What it declares as a `Policy`, whose `curve` is of arrivals a game, and the attributes below.

    Attributes:
        score_curve: As `curve`, with arrivals over ceilings.
        track_curves: If it was trained on several tracks, a `curve` for each.
        reward: The name of the user's function that it was trained on, if there was one.
    """

    HEADER: ClassVar[type[Header]] = Header
    access = "observation"
    kind: str
    side: str
    observation: tuple[Any, ...]
    score_curve: Curve
    track_curves: dict[str, Curve]
    reward: str | None
    _size: int  # of one player's observation

    def __init__(self, **header: Any):
        self._header = validated(self.HEADER, header)
        vars(self).update(self._header)

    def __repr__(self) -> str:
        teams = f" at {self.num_pursuers} v {self.num_evaders}" if self.num_pursuers else ""
        return f"<network for the {self.side}{teams}>"

    @property
    def digest(self) -> str:
        return digest_of(self, checksum_of({"network": self.kind, "side": self.side}, self._arrays()))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `policy.safetensors` in the folder."""
        # Release 0.2 knows neither key, so they are written only when used.
        unused = {key for key in ("track_curves", "reward") if not getattr(self, key)}
        header = {"network": self.kind, **self._header.model_dump(exclude=unused)}
        write_tensors(Path(folder) / FILE_NAME, "policy", header, self._arrays())

    def _checked(self, observations: ArrayLike) -> NDArray[Any]:
        values = np.asarray(observations)
        if values.shape[-1:] != (self._size,):
            teams = f" with {self.num_pursuers} pursuers and {self.num_evaders} evaders," * bool(
                self.num_pursuers
            )
            raise PolicyError(
                f"it was trained{teams} on {self._size} numbers a player, but got observations of shape "
                f"{values.shape}"
            )
        return values

    @abstractmethod
    def _arrays(self) -> dict[str, NDArray[Any]]: ...


class ExactPolicy(TrainedPolicy):
    """One that each player runs on its own observation, with sums that are the same on any processor."""

    _stacks: Mapping[str, Sequence[Layer]]  # Its rows of layers, by name.

    def __init__(self, **header: Any):
        super().__init__(**header)
        self.observation = checks.observation_blocks(self.observation)

    def act(self, observations: ArrayLike, games: Any = None, first: Any = None) -> NDArray[np.float64]:
        """Actions in the unit disc, of shape (..., 2), for observations of shape (..., size)."""
        values = self._checked(observations)
        return in_unit_disc(self._outputs(values.reshape(-1, self._size))).reshape(*values.shape[:-1], 2)

    def act_for(self, needed: NDArray[np.bool_], observations: NDArray[Any], *_: Any) -> NDArray[np.float64]:
        actions = np.zeros((*needed.shape, 2))
        actions[needed] = self.act(observations[needed])
        return actions

    @cached_property
    def execution(self) -> str | None:  # type: ignore[override]
        """A subclass that acts otherwise has declared nothing."""
        return "independent" if claimed(self, "act_for") else None

    def _arrays(self) -> dict[str, NDArray[np.float32]]:
        return {
            f"{stack}.{depth}.{part}".removeprefix("."): array.astype(np.float32)
            for stack, layers in self._stacks.items()
            for depth, layer in enumerate(layers)
            for part, array in zip(("weight", "bias"), layer, strict=True)
        }

    @abstractmethod
    def _outputs(self, observations: NDArray[Any]) -> NDArray[np.float64]: ...


def in_unit_disc(actions: NDArray[np.float64]) -> NDArray[np.float64]:
    return actions / np.maximum(np.sqrt(np.square(actions).sum(axis=-1, keepdims=True)), 1)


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
