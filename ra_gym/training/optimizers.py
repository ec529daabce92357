"""The optimisers that a recipe can name, with their settings for PPO."""

import torch

from ra_gym.errors import import_extra
from ra_gym.training.models import Model

DECAYS = (0.9, 0.99)
REFRESH = 20  # SOAP's steps between two searches for the axes, which are dear.
MUON_RATE = 4.0  # Muon's steps have other units than Adam's. This many of the recipe's rate suit them.


def make_optimizer(name: str, model: Model) -> torch.optim.Optimizer:
    """Each group's `share` is its rate over the recipe's."""
    learnt = [part for part in model.parameters() if part.requires_grad]
    if name == "adam":
        return torch.optim.Adam([{"params": learnt, "share": 1.0}], eps=1e-5, fused=True)
    library = import_extra("pytorch_optimizer", "train")
    if name == "soap":
        group = {"params": learnt, "share": 1.0}
        return library.SOAP([group], betas=DECAYS, eps=1e-6, weight_decay=0.0, precondition_frequency=REFRESH)
    is_hidden = [part.ndim == 2 and min(part.shape) > 2 for part in learnt]  # The outputs are left to Adam.
    groups = [
        {
            "params": [part for part, kind in zip(learnt, is_hidden, strict=True) if kind == uses],
            "use_muon": uses,
            "share": share,
        }
        for uses, share in ((True, MUON_RATE), (False, 1.0))
    ]
    return library.Muon(groups, momentum=DECAYS[0], adamw_betas=DECAYS, adamw_eps=1e-6)
