"""The optimisers that a recipe can name, with their settings for PPO."""

from typing import Any

import torch
from pytorch_optimizer import SOAP, Muon
from pytorch_optimizer.optimizer.utils import zero_power_via_newton_schulz_5
from torch import Tensor

from ra_gym.training.models import Model

DECAYS = (0.9, 0.99)
REFRESH = 20  # SOAP's steps between two searches for the axes, which are dear.
MUON_RATE = 4.0  # Muon's steps have other units than Adam's. This many of the recipe's rate suit them.


class _Float32Muon(Muon):
    """The library works in bfloat16, which many processors only emulate, at ten times the cost."""

    @staticmethod
    def _orthogonalize(group: Any, updates: list[Tensor]) -> list[Tensor]:
        return [zero_power_via_newton_schulz_5(update, dtype=torch.float32) for update in updates]


def make_optimizer(name: str, model: Model) -> torch.optim.Optimizer:
    """Each group's `share` is its rate over the recipe's."""
    learnt = [part for part in model.parameters() if part.requires_grad]
    whole = [{"params": learnt, "share": 1.0}]
    if name == "adam":
        return torch.optim.Adam(whole, eps=1e-5, fused=True)
    if name == "soap":
        return SOAP(whole, betas=DECAYS, eps=1e-6, weight_decay=0.0, precondition_frequency=REFRESH)
    groups = [
        {"params": [part for part in learnt if _is_hidden(part)], "use_muon": True, "share": MUON_RATE},
        {"params": [part for part in learnt if not _is_hidden(part)], "use_muon": False, "share": 1.0},
    ]
    return _Float32Muon(groups, momentum=DECAYS[0], adamw_betas=DECAYS, adamw_eps=1e-6, foreach=True)


def _is_hidden(weights: Tensor) -> bool:
    """Muon leaves biases and outputs to Adam."""
    return weights.ndim == 2 and min(weights.shape) > 2
