"""What Stable-Baselines3's and TorchRL's forms share: each holds a batch, and answers for it."""

from typing import Any

from ra_gym.envs.batch import BatchEnv
from ra_gym.envs.config import Keywords

SETTINGS = {*Keywords.__annotations__, "control", "render_mode"}
_SHOWN = {"scenarios", "observation_layout", "observation_layouts", "snapshot", "final_snapshot"}


class BatchHolder:
    """The batch's settings, its `scenarios`, `observation_layout` and snapshots are attributes here too."""

    batch: BatchEnv

    def __setattr__(self, name: str, value: Any) -> None:
        """A property would not do: PyTorch's __setattr__ skips it when the value is a network."""
        if name in SETTINGS:
            setattr(self.batch, name, value)
        else:
            super().__setattr__(name, value)


for _name in SETTINGS | _SHOWN:
    setattr(BatchHolder, _name, property(lambda env, name=_name: getattr(env.batch, name)))  # type: ignore[misc]
