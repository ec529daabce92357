"""A TorchRL actor, BenchMARL's among them, behind Stable-Baselines3's `predict`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Memory = tuple[NDArray[np.float32], ...] | None


class TorchRLActor:
    """An actor with a memory reads it under some keys, and writes the next under ("next", key).

    Args:
        env: The TorchRL environment whose specs give that memory's shape.
    """

    def __init__(self, actor: Any, env: Any):
        self._actor = actor
        paths = [_path(key) for key in actor.in_keys if key != "is_init"]
        seen = [path for path in paths if path[-1] == "observation"]
        kept = [path for path in paths if path not in seen]
        whole = getattr(env, "full_observation_spec_unbatched", None)
        specs = {} if whole is None else {_path(key): spec for key, spec in whole.items(True, True)}
        if len(seen) != 1 or any(path not in specs or {"state", "info"} & {*path} for path in kept):
            raise ValueError(
                f"a TorchRL actor may read one side's observation and a memory that env has, not {paths}. "
                "In BenchMARL, one side's actor is experiment.group_policies[side]"
            )
        self._group, self._shapes = seen[0][:-1], {path: specs[path].shape for path in kept}

    def predict(
        self, observations: NDArray[np.float32], state: Memory, episode_start: NDArray[np.bool_], **_: Any
    ) -> tuple[NDArray[Any], Memory]:
        import torch
        from tensordict import TensorDict
        from torchrl.envs import ExplorationType, set_exploration_type

        games, device = len(observations), next((each.device for each in self._actor.parameters()), None)
        data = TensorDict({"observation": observations}, observations.shape[:-1])
        data = TensorDict({self._group: data}, [games]) if self._group else data
        data["is_init"] = episode_start[:, None]
        for index, (path, shape) in enumerate(self._shapes.items()):
            kept = state[index] * ~episode_start[:, None] if state else np.zeros((games, *shape), np.float32)
            data[path] = kept.reshape(games, *shape)
        with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
            data = self._actor(data.to(device or "cpu")).cpu()
        memory = tuple(data["next", path].reshape(games, -1).numpy() for path in self._shapes)
        return data[*self._group, "action"].numpy(), memory or None


def _path(key: str | tuple[str, ...]) -> tuple[str, ...]:
    return (key,) if isinstance(key, str) else key
