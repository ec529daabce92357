"""The checkpoints of releases 0.1 and 0.2, as today's learner takes them. They hold no games."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.training.recipe import Settings

SOAP_DECAY = 0.99

Arrays = Mapping[str, NDArray[Any]]


def released_state(arrays: Arrays, settings: Settings) -> dict[str, Any]:
    """The same weights and the same moments of the optimiser, under today's names."""
    if "log_std.step" in arrays:
        arrays = _from_version_1(arrays, len(settings.layers))
    weights = {
        name: array for name, array in arrays.items() if re.search("(weight|bias|std|mean|spread)$", name)
    }
    moments = _soap_moments if settings.optimizer == "soap" else _adam_moments
    return {
        "weights": {_renamed(name, settings): array for name, array in weights.items()},
        "moments": {
            _renamed(name, settings): moments(arrays, name) for name in weights if f"{name}.exp_avg" in arrays
        },
        # The first step of the library's SOAP moves nothing.
        "updates": int(arrays["steps"]) + (settings.optimizer == "soap"),
    }


def _renamed(name: str, settings: Settings) -> str:
    if settings.network == "plain":
        rules = {
            "(mean|spread)": r"actor.network.scale.\1",
            rf"actor\.{len(settings.layers)}\.(\w+)": r"actor.head.0.\1",
            r"actor\.(.+)": r"actor.network.trunk.\1",
        }
    else:
        rules = {
            r"(\w+\.(mean|spread))": r"actor.network.senses.scales.\1",
            "(near_.+)": r"actor.network.senses.encoders.\1",
            "(trunk.+)": r"actor.network.senses.\1",
            r"actor\.(.+)": r"actor.head.\1",
        }
    return next((found.expand(new) for old, new in rules.items() if (found := re.fullmatch(old, name))), name)


def _adam_moments(arrays: Arrays, name: str) -> dict[str, Any]:
    moments = {key: arrays[f"{name}.{key}"] for key in ("exp_avg", "exp_avg_sq")}
    return moments | {"step": np.array(arrays["steps"], np.float32)}


def _soap_moments(arrays: Arrays, name: str) -> dict[str, Any]:
    """Release 0.2 kept the mean gradient along the axes, and sums where the library keeps means."""
    mean, squares = arrays[f"{name}.exp_avg"], arrays[f"{name}.exp_avg_sq"]
    state = {"exp_avg": mean, "exp_avg_sq": squares, "GG": [[]], "Q": [[]]}
    if mean.ndim == 2:
        rows, columns = state["Q"] = [arrays[f"{name}.axes.{index}"] for index in range(2)]
        state["GG"] = [arrays[f"{name}.moments.{index}"] * (1 - SOAP_DECAY) for index in range(2)]
        state["exp_avg"] = rows @ mean @ columns.T
    return state | {"precondition_frequency": 20, "shampoo_beta": SOAP_DECAY}


def _from_version_1(arrays: Arrays, depth: int) -> dict[str, NDArray[Any]]:
    """Version 1 holds the same networks and moments, under Stable-Baselines3's names."""
    stacks = {"policy_net": "actor", "action_net": "actor", "value_net": "critic"}

    def renamed(name: re.Match[str]) -> str:
        return f"{stacks[name[1]]}.{depth if name[2] is None else int(name[2]) // 2}"

    pattern = re.compile(rf"^(?:mlp_extractor\.)?({'|'.join(stacks)})(?:\.(\d+))?")
    return {"steps": arrays["log_std.step"]} | {pattern.sub(renamed, name): arrays[name] for name in arrays}
