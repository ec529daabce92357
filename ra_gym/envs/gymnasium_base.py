"""What Gymnasium asks of its two forms alike: `np_random` fixes the starts, and the spec can be stored."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from ra_gym.envs.base import BaseEnv
from ra_gym.policies.policy import claimed
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import Scenario

ASSIGNED = -1  # Gymnasium's `np_random_seed` for a generator that the user has put in place


class StorableSpec(EnvSpec):
    """A spec whose JSON spells out each keyword that JSON has no form for, such as a `Scenario`."""

    def to_json(self) -> str:
        keywords = {name: _plain(value) for name, value in self.kwargs.items()}
        return EnvSpec.to_json(replace(self, kwargs=keywords))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EnvSpec) and vars(self) == vars(other)

    __hash__ = None  # type: ignore[assignment]


class GymnasiumBase(BaseEnv):
    np_random: np.random.Generator
    np_random_seed: Any
    _np_random_seed: int | None
    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if type(spec) is EnvSpec:
            spec, given = object.__new__(StorableSpec), spec
            vars(spec).update(vars(given))
        self._spec = spec

    def _reset(self, seed: Any, options: Mapping[str, Any] | None) -> None:
        """With no seed, the first game is that of `np_random_seed`, and an assigned generator draws each."""
        if seed is None and self._np_random_seed == ASSIGNED:
            seed = int(self.np_random.integers(2**62))
        elif seed is None and not self._simulation.is_seeded:
            seed = self.np_random_seed
        super()._reset(seed, options)


def _plain(value: Any) -> Any:
    if isinstance(value, Scenario):
        return value.to_dict()
    if isinstance(value, Mapping):  # a scenario's, which may hold arrays, shapes or an `Arena`
        try:
            return json.loads(json.dumps(value))
        except TypeError:
            return load_scenario(dict(value)).to_dict()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.value if isinstance(value, Enum) else claimed(value, "built_in_name") or value
