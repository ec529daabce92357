"""Proximal policy optimisation for a team: one network plays every member, and all share one advantage."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.training.curve import RoundTotals
from ra_gym.training.matches import Match
from ra_gym.training.networks import ActorCritic, Floats
from ra_gym.training.recipe import Settings
from ra_gym.training.rollout import Samples, collect, log_probs

CALIBRATION_ACTIONS = 64
VALUE_WEIGHT = 0.5
MAX_LOG_RATIO = 20  # Keeps the square of a gradient within float32.


class Learner:
    """One side's network. `diagnostics` has PPO's losses and the like, from the latest batch."""

    def __init__(self, network: ActorCritic, settings: Settings):
        self.network = network
        self._settings = settings
        self.diagnostics: dict[str, float] = {}

    def calibrate(self, match: Match, random: np.random.Generator) -> None:
        """Measure each input's mean and spread in a little random play."""
        match.begin(random)
        seen = []
        for _ in range(CALIBRATION_ACTIONS):
            seen.append(match.view().observations)
            match.play(random.normal(size=(len(seen[-1]), 2)), RoundTotals())
        self.network.calibrate(np.concatenate(seen))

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
        settings, parameters = self._settings, self.network.parameters
        samples = collect(self.network, match, settings, random, totals, is_cloning)
        for _ in range(settings.epochs):
            for batch in samples.batches(settings.batch_size, random):
                self.find_gradients(batch, is_cloning)
                warmth = min((parameters.steps + 1) / max(settings.warmup, 1), 1)
                parameters.step(settings.learning_rate * remaining * warmth)

    def find_gradients(self, batch: Samples, is_cloning: bool = False) -> None:
        """Of the value's squared error, and of PPO's objective or else the actions' squared error."""
        means, values = self.network.forward(batch.view)
        errors = values - batch.returns
        value_loss = float(errors @ errors) / len(errors)
        explained = 1 - value_loss / (float(batch.returns.var()) + 1e-8)
        self.diagnostics = {"value_loss": value_loss, "explained_variance": explained}
        at_means = (self._imitation if is_cloning else self._clipped_objective)(batch, means)
        self.network.backward(batch.view, at_means, 2 * VALUE_WEIGHT / len(errors) * errors)

    def _imitation(self, batch: Samples, means: Floats) -> Floats:
        errors = means - batch.actions
        self.diagnostics["cloning_loss"] = float(np.mean(errors**2))
        return errors / len(errors)

    def _clipped_objective(self, batch: Samples, means: Floats) -> Floats:
        """Gives its gradient at the means, and fills in that of `log_std`, with the entropy bonus."""
        network, clip, std = self.network, self._settings.clip_range, np.exp(self.network.log_std)
        noise = (batch.actions - means) / std
        log_ratios = (log_probs(noise, network.log_std) - batch.log_probs).clip(None, MAX_LOG_RATIO)
        ratios = np.exp(log_ratios)
        is_free = (ratios - 1) * np.sign(batch.advantages) <= clip
        at_log_probs = ratios * batch.advantages * is_free / -len(ratios)
        at_log_std = at_log_probs @ (noise**2 - 1) - self._settings.entropy
        network.parameters.gradients["log_std"] = network.device.put(at_log_std)
        self.diagnostics |= {
            "approx_kl": float(np.mean(ratios - 1 - log_ratios)),
            "clip_fraction": np.count_nonzero(np.abs(ratios - 1) > clip) / len(ratios),
            "std": float(std.mean()),
        }
        return at_log_probs[:, None] * noise / std

    def state(self) -> dict[str, NDArray[Any]]:
        """All that `restore` needs to go on exactly."""
        return self.network.scaling | self.network.parameters.state()

    def restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        if "log_std.step" in arrays:
            arrays = _from_version_1(arrays, len(self._settings.layers))
        for name, ours in self.state().items():
            if name not in arrays or arrays[name].shape != ours.shape:
                raise ValueError(f"its array {name!r} does not fit the recipe's network")
        self.network.scaling = {name: arrays[name].astype(np.float32) for name in self.network.scaling}
        self.network.parameters.restore(arrays)


def _from_version_1(arrays: Mapping[str, NDArray[Any]], depth: int) -> dict[str, NDArray[Any]]:
    """Version 1 holds the same networks and moments, under Stable-Baselines3's names."""
    stacks = {"policy_net": "actor", "action_net": "actor", "value_net": "critic"}

    def renamed(name: re.Match[str]) -> str:
        return f"{stacks[name[1]]}.{depth if name[2] is None else int(name[2]) // 2}"

    pattern = re.compile(rf"^(?:mlp_extractor\.)?({'|'.join(stacks)})(?:\.(\d+))?")
    return {"steps": arrays["log_std.step"]} | {pattern.sub(renamed, name): arrays[name] for name in arrays}
