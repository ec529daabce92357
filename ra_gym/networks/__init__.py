"""PyTorch modules for our trainer: the base of your own network, parts to build it from, and ours."""

from ra_gym.errors import import_extra

import_extra("torch", "train")

from ra_gym.networks.base import Network, Standardiser  # noqa: E402
from ra_gym.networks.built_in import MessageNetwork, PlainNetwork, RecurrentNetwork, SetNetwork  # noqa: E402
from ra_gym.networks.set_encoder import SetEncoder  # noqa: E402

__all__ = [
    "MessageNetwork",
    "Network",
    "PlainNetwork",
    "RecurrentNetwork",
    "SetEncoder",
    "SetNetwork",
    "Standardiser",
]
