"""A network with its action head, as training and play both call it, and the checks on a user's code."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ra_gym.networks.base import Layout, Network, Stack

ACTION_GAIN = 0.01


class Actor(nn.Module):
    """Whatever goes wrong in the network raises a ValueError that names its class."""

    def __init__(self, kind: Callable[..., Network], layout: Layout, **widths: Any):
        super().__init__()
        self.label = f"the network {kind.__name__}"
        try:
            self.network = kind(dict(layout), **widths)
        except Exception as error:
            raise ValueError(
                f"{self.label}, made with the observation's layout, raised {type(error).__name__}: {error}"
            ) from error
        if not hasattr(self.network, "memory_size"):
            raise ValueError(f"{self.label} must call super().__init__(width=..., memory_size=...)")
        self.head = Stack([self.network.width, 2], ACTION_GAIN)

    def forward(
        self, observations: Tensor, memory: Tensor, links: Tensor, is_in: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The codes and the next memory, of which agents that have left keep none."""
        try:
            given = self.network(observations, memory, links)
        except Exception as error:
            raise ValueError(
                f"{self.label} raised {type(error).__name__}: {error}. It was given observations of shape "
                f"{tuple(observations.shape)} and a memory of shape {tuple(memory.shape)}"
            ) from error
        if not (isinstance(given, tuple | list) and len(given) == 2):
            raise ValueError(f"{self.label} must return a pair, the codes and the next memory")
        codes = self._checked("codes", given[0], is_in, "width")
        if not self.network.memory_size:
            return codes, memory
        return codes, self._checked("a memory", given[1], is_in, "memory_size") * is_in[..., None]

    def actions(self, codes: Tensor, observations: Tensor) -> Tensor:
        """Each agent's mean action."""
        means = self.head(codes.flatten(0, -2)).view(*codes.shape[:-1], 2)
        return self.network._oriented(means, observations)

    def check_finite(self, actions: Tensor, memory: Tensor) -> None:
        for name, numbers in {"memory": memory, "codes": actions}.items():
            if not numbers.sum().isfinite():
                raise ValueError(
                    f"{self.label} gave NaN or infinity in its {name}. Mind that an agent may have no links, "
                    "and that one that has left observes only zeros"
                )

    def _checked(self, what: str, given: Any, is_in: Tensor, length: str) -> Tensor:
        shape = (*is_in.shape, getattr(self.network, length))
        if not isinstance(given, Tensor) or given.shape != shape:
            found = tuple(given.shape) if isinstance(given, Tensor) else type(given).__name__
            raise ValueError(
                f"{self.label} must return {what} of shape (games, agents, {length}), here {shape}, "
                f"but returned {found}"
            )
        return given.float()


def arrays_of(module: nn.Module) -> dict[str, NDArray[Any]]:
    return {name: tensor.detach().cpu().numpy().copy() for name, tensor in module.state_dict().items()}


def fill(module: nn.Module, arrays: Mapping[str, NDArray[Any]], label: str) -> None:
    """Give a module its stored weights, or say how it differs from the one that they were trained in."""
    try:
        module.load_state_dict({name: torch.tensor(array) for name, array in arrays.items()})
    except RuntimeError as error:
        causes = " ".join(str(error).split("\n", 1)[-1].split())
        raise ValueError(f"the weights do not fit {label} as it is now: {causes:.400}") from None


@contextmanager
def one_thread() -> Iterator[None]:
    """More threads would change the order of the sums, and these networks are too small to gain by them."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
