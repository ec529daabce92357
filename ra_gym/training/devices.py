"""Where a network's arrays live, and the few operations that numpy and PyTorch spell differently.

On the processor numpy trains these small networks faster than PyTorch, and starts two seconds sooner.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.errors import import_extra
from ra_gym.policies.set_network import sums_of

Array = Any  # A float32 array of a device's own kind.


class Device:
    """The processor, through numpy. Counts are always numpy's."""

    def put(self, values: NDArray[Any]) -> Array:
        return np.asarray(values, np.float32)

    def get(self, values: Array) -> NDArray[np.float32]:
        return values

    def dot(self, left: Array, right: Array) -> Array:
        return np.dot(left, right)

    def rectify(self, values: Array) -> Array:
        """ReLU, in place."""
        return values.clip(0, np.inf, out=values)  # Three times as fast as np.maximum.

    def total(self, rows: Array) -> Array:
        return np.ones(len(rows), np.float32) @ rows

    def join(self, parts: Sequence[Array], axis: int) -> Array:
        return np.concatenate(parts, axis)

    def repeat(self, rows: Array, counts: NDArray[np.int64]) -> Array:
        return rows.repeat(counts, axis=0)

    def sums(self, rows: Array, counts: NDArray[np.int64]) -> Array:
        return sums_of(rows, counts)


class TorchDevice(Device):
    """Any device that PyTorch knows."""

    def __init__(self, name: str):
        self._torch = torch = import_extra("torch", "train")
        try:
            self._device = torch.device(name)
            torch.zeros(1, device=self._device).cpu()
        except (AssertionError, ImportError, RuntimeError) as error:
            cause = str(error).splitlines()[0][:200]
            raise ValueError(f"device: PyTorch cannot use {name!r} here: {cause}") from None

    def put(self, values: NDArray[Any]) -> Array:
        return self._torch.tensor(super().put(values), device=self._device)

    def get(self, values: Array) -> NDArray[np.float32]:
        return values.cpu().numpy()

    def dot(self, left: Array, right: Array) -> Array:
        return left @ right

    def rectify(self, values: Array) -> Array:
        return values.relu_()

    def total(self, rows: Array) -> Array:
        return rows.sum(0)

    def join(self, parts: Sequence[Array], axis: int) -> Array:
        return self._torch.cat(list(parts), axis)

    def repeat(self, rows: Array, counts: NDArray[np.int64]) -> Array:
        return rows[self._owners(counts)]

    def sums(self, rows: Array, counts: NDArray[np.int64]) -> Array:
        sums = rows.new_zeros(len(counts), rows.shape[1])
        return sums.index_put_((self._owners(counts),), rows, accumulate=True)

    def _owners(self, counts: NDArray[np.int64]) -> Any:
        return self._torch.tensor(np.repeat(np.arange(len(counts)), counts), device=self._device)


def open_device(name: str) -> Device:
    return Device() if name == "cpu" else TorchDevice(name)
