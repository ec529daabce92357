"""Proximal policy optimisation for a team, all of whose members one network plays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ra_gym.networks.actor import arrays_of, fill
from ra_gym.networks.base import measuring
from ra_gym.training.curve import RoundTotals
from ra_gym.training.matches import Match, View
from ra_gym.training.models import Model
from ra_gym.training.optimizers import make_optimizer
from ra_gym.training.recipe import Settings
from ra_gym.training.rollout import Samples, collect, first_memory, log_probs, stretch_length, tensors_of
from ra_gym.training.trees import map_leaves

CALIBRATION_ACTIONS, CALIBRATED_EVERY = 64, 4
VALUE_WEIGHT = 0.5
MAX_GRADIENT = 0.5
MAX_LOG_RATIO = 20  # Keeps the square of a gradient within float32.


class Learner:
    """One side's model and its optimiser. Making one tries the network out on the match's games.

    Attributes:
        diagnostics: PPO's losses and the like, from the latest batch.
        updates: How many steps the optimiser has taken.
    """

    def __init__(self, network: type, match: Match, settings: Settings, device: str = "cpu"):
        layout = match.batches[0].observation_layouts[match.side]
        self._device, self._settings = _usable(device), settings
        self.model = Model(network, layout, settings, match.pays_each).to(self._device).eval()
        self._try_out(match.view())
        self._optimizer = make_optimizer(settings.optimizer, self.model)
        self.diagnostics: dict[str, float] = {}
        self.updates = 0

    def _try_out(self, shown: View) -> None:
        """On one game and on several, with an agent that has left and others that hear nobody."""
        for games in (1, len(shown.is_in)):
            view = tensors_of(View(*(part[:games] for part in shown)), self._device)
            if games > 1:
                view.links[0] = False
                view.observations[0, 1:2], view.is_in[0, 1:2] = 0, False
            memory = first_memory(self.model, view)
            given = {"observations": view.observations, "memory": memory, "links": view.links}
            before = {name: tensor.clone() for name, tensor in given.items()}
            with torch.no_grad():
                means, _, memory = self.model(view, memory)
            self.model.actor.check_finite(means, memory)
            for name in [name for name in given if not torch.equal(given[name], before[name])]:
                raise ValueError(
                    f"{self.model.actor.label} changes its {name} in place, which would spoil the rollout "
                    "that it learns from: make a new tensor"
                )

    def calibrate(self, match: Match, random: np.random.Generator) -> None:
        """Measure each input's mean and spread in a little random play."""
        match.begin(random)
        with measuring(self.model):
            for step in range(CALIBRATION_ACTIONS):
                if step % CALIBRATED_EVERY == 0:
                    view = tensors_of(match.view(), self._device)
                    self.model.actor(
                        view.observations, first_memory(self.model, view), view.links, view.is_in
                    )
                match.play(random.normal(size=(*view.is_in.shape, 2)), RoundTotals())

    def improve(
        self,
        match: Match,
        random: np.random.Generator,
        remaining: float,
        totals: RoundTotals,
        is_cloning: bool = False,
    ) -> None:
        """Play one rollout and learn from it, or in cloning from what the teacher would have played in it.

        `remaining` is the share of the run that is still to come.
        """
        settings, model = self._settings, self.model
        samples = collect(model, match, settings, random, totals, is_cloning)
        games, length = len(samples.actions) // settings.rollout, stretch_length(model, settings)
        model.train()
        for _ in range(settings.epochs):
            for batch in samples.batches(games, length, settings.batch_size, random):
                warmth = min((self.updates + 1) / max(settings.warmup, 1), 1)
                self._descend(self.loss(batch, is_cloning), settings.learning_rate * remaining * warmth)
        model.eval()

    def loss(self, batch: Samples, is_cloning: bool = False) -> Tensor:
        """The values' squared error, and PPO's objective or else the actions' squared error."""
        means, values, _ = self.model(batch.view, batch.memory, batch.goes_on)
        value_loss = (values - batch.returns).square().mean()
        shares = batch.view.is_in / batch.view.is_in.sum()  # What one that has left plays does nothing.
        loss, figures = (self._imitation if is_cloning else self._clipped_objective)(batch, means, shares)
        explained = 1 - value_loss / (batch.returns.var(correction=0) + 1e-8)
        figures |= {"value_loss": value_loss, "explained_variance": explained}
        self.diagnostics = {name: figure.item() for name, figure in figures.items()}
        return loss + VALUE_WEIGHT * value_loss

    def _imitation(self, batch: Samples, means: Tensor, shares: Tensor) -> tuple[Tensor, dict[str, Tensor]]:
        loss = ((means - batch.actions).square().mean(-1) * shares).sum()
        # SOAP and Adam count their steps for all weights at once, so the noise needs a gradient too.
        return loss + 0 * self.model.log_std.sum(), {"cloning_loss": loss}

    def _clipped_objective(
        self, batch: Samples, means: Tensor, shares: Tensor
    ) -> tuple[Tensor, dict[str, Tensor]]:
        log_std, clip = self.model.log_std, self._settings.clip_range
        noise = (batch.actions - means) / log_std.exp()
        log_ratios = (log_probs(noise, log_std) - batch.log_probs).clamp(max=MAX_LOG_RATIO)
        ratios = log_ratios.exp()
        with torch.no_grad():
            # The others' clipped terms are constant.
            is_free = (ratios - 1) * batch.advantages.sign() <= clip
            figures = {
                "approx_kl": ((ratios - 1 - log_ratios) * shares).sum(),
                "clip_fraction": (((ratios - 1).abs() > clip) * shares).sum(),
                "std": log_std.exp().mean(),
            }
        objective = (ratios * (batch.advantages * is_free * shares)).sum()
        return -objective - self._settings.entropy * log_std.sum(), figures

    def _descend(self, loss: Tensor, rate: float) -> None:
        label, groups = self.model.actor.label, self._optimizer.param_groups
        self._optimizer.zero_grad()
        try:
            loss.backward()
        except RuntimeError as error:
            raise ValueError(f"PyTorch cannot find the gradients of {label}: {error}") from error
        learnt = [part for group in groups for part in group["params"]]
        if not torch.nn.utils.clip_grad_norm_(learnt, MAX_GRADIENT, foreach=True).isfinite():
            raise ValueError(
                f"update {self.updates + 1} of {label} has NaN or infinity in its gradients, so training "
                "stops and nothing of this round is saved. Look for a root or a division at zero, or lower "
                "ppo.learning_rate"
            )
        for group in groups:
            group["lr"] = rate * group["share"]
        self._optimizer.step()
        self.updates += 1

    def state(self) -> dict[str, Any]:
        """All that `restore` needs to go on exactly, as plain data and arrays."""
        names = {part: name for name, part in self.model.named_parameters()}
        moments = {names[part]: state for part, state in self._optimizer.state.items()}
        return {
            "weights": arrays_of(self.model),
            "moments": map_leaves(moments, Tensor, lambda tensor: tensor.cpu().numpy().copy()),
            "updates": self.updates,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        fill(self.model, state["weights"], self.model.actor.label)
        parts, self.updates = dict(self.model.named_parameters()), state["updates"]
        moments = map_leaves(
            state["moments"], np.ndarray, lambda array: torch.tensor(array, device=self._device)
        )
        self._optimizer.state.update({parts[name]: each for name, each in moments.items()})
        for group in self._optimizer.param_groups:
            group["step"] = self.updates


def _usable(name: str) -> torch.device:
    try:
        torch.zeros(1, device=torch.device(name)).cpu()
    except (AssertionError, ImportError, RuntimeError) as error:
        cause = str(error).splitlines()[0][:200]
        raise ValueError(f"device: PyTorch cannot use {name!r} here: {cause}") from None
    return torch.device(name)
