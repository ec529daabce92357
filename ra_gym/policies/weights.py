"""Finds and reads the weights that `ra-gym train` saved, ours and the user's."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ra_gym.choices import one_of
from ra_gym.errors import import_extra
from ra_gym.files import DATA
from ra_gym.policies.network import NetworkPolicy
from ra_gym.policies.network_classes import CUSTOM, OURS, check_reward
from ra_gym.policies.set_network import SetPolicy
from ra_gym.policies.tensors import read_tensors
from ra_gym.policies.trained import FILE_NAME, Layer, TrainedPolicy
from ra_gym.scenarios.scenario import SIDES

WEIGHTS = DATA / "weights"


def load_weights(folder: str | os.PathLike[str], side: str | None = None) -> TrainedPolicy:
    """Read a folder from `ra-gym train`. After self-play, give a `side`."""
    path = _find(Path(folder), side)
    header, arrays = read_tensors(path, "policy")
    try:
        kind = one_of("network", header.pop("network", "plain"), (*OURS, CUSTOM))
        check_reward(header.get("reward"))
        if kind == SetPolicy.kind:
            return SetPolicy(_stacks_in(arrays), **header)
        if kind == NetworkPolicy.kind:
            return NetworkPolicy(_stacks_in(arrays).get("", []), **header)
        import_extra("torch", "train")
        from ra_gym.policies.torch_network import TorchPolicy

        return TorchPolicy(kind, arrays, **header)
    except KeyError as error:
        raise ValueError(f"{path}: the array {error} is missing") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _stacks_in(arrays: Mapping[str, NDArray[Any]]) -> dict[str, list[Layer]]:
    prefixes = [name.rpartition(".")[0].rstrip("0123456789") for name in arrays]
    return {
        prefix.removesuffix("."): [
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
