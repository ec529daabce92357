"""Play between two updates, kept as tensors of (time, games, agents)."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ra_gym.training.curve import RoundTotals
from ra_gym.training.matches import Match, View
from ra_gym.training.models import Model
from ra_gym.training.recipe import Settings

MOST_REWARD = 1e15  # The square of a return must fit in float32.


class Samples(NamedTuple):
    """What was seen and done, and what came of it: a row for each game at one moment, then at the next."""

    view: View
    memory: Tensor  # as each moment found it
    goes_on: Tensor  # whether the game lasted to the next moment
    actions: Tensor
    log_probs: Tensor  # but for a constant
    advantages: Tensor
    returns: Tensor

    def batches(self, games: int, length: int, size: int, random: np.random.Generator) -> Iterator["Samples"]:
        """Shuffled batches of about `size` actions, in stretches of one game that last `length` moments.

        A team stays together, since the critic judges it whole. The memory is that of each stretch's start.
        """
        stretches = np.arange(len(self.actions)).reshape(-1, length, games).swapaxes(0, 1).reshape(length, -1)
        count = min(max(1, round(int(self.view.is_in.sum()) / size)), stretches.shape[1])
        for chosen in np.array_split(random.permuted(np.arange(stretches.shape[1])), count):
            rows = torch.tensor(stretches[:, chosen].ravel(), device=self.actions.device)
            yield Samples(
                View(*(part.index_select(0, rows) for part in self.view)),
                self.memory.index_select(0, rows[: len(chosen)]),
                *(part.index_select(0, rows) for part in self[2:]),
            )


def log_probs(noise: Tensor, log_std: Tensor) -> Tensor:
    """Of actions that lie `noise` standard deviations from their means, but for a constant."""
    return -0.5 * (noise[..., 0] ** 2 + noise[..., 1] ** 2) - log_std.sum()


def tensors_of(view: View, device: Any) -> View:
    return View(*(torch.tensor(part, device=device) for part in view))


def first_memory(model: Model, view: View) -> Tensor:
    return view.hints.new_zeros(*view.is_in.shape, model.actor.network.memory_size)


@torch.no_grad()
def collect(
    model: Model,
    match: Match,
    settings: Settings,
    random: np.random.Generator,
    totals: RoundTotals,
    is_cloning: bool = False,
) -> Samples:
    """Play one rollout. In cloning the learner still plays, but the samples hold the teacher's actions."""
    device, std, shown = model.log_std.device, model.log_std.exp(), match.view()
    views = View(*(part.new_empty(settings.rollout + 1, *part.shape) for part in tensors_of(shown, device)))

    def keep(step: int, shown: View) -> View:
        return View(
            *(kept[step].copy_(torch.from_numpy(part)) for kept, part in zip(views, shown, strict=True))
        )

    view, steps = keep(0, shown), []
    memory = first_memory(model, view) if match.memory is None else torch.tensor(match.memory, device=device)
    for step in range(settings.rollout):
        means, values, after = model(view, memory)
        model.actor.check_finite(means, after)
        noise = torch.tensor(random.standard_normal(means.shape, np.float32), device=device)
        actions = means + noise * std
        taught = torch.tensor(match.advice(), device=device) if is_cloning else actions
        outcome = match.play(actions.cpu().numpy(), totals)
        rewards = _rewards_of(outcome.rewards, values)
        if outcome.last_view is not None:
            cut = torch.tensor(outcome.timed_out, device=device)
            rewards[cut] += settings.gamma * model(tensors_of(outcome.last_view, device), after[cut])[1]
        goes_on = torch.tensor(~outcome.ended, device=device)
        steps.append((memory, goes_on, taught, noise, values, rewards))
        view, memory = keep(step + 1, match.view()), after * goes_on[:, None, None]
    match.memory = memory.cpu().numpy()
    memories, goes_on, actions, noise, values, rewards = map(torch.stack, zip(*steps, strict=True))
    advantages = _advantages(values, rewards, goes_on, model(view, memory)[1], settings)
    of_agents = advantages.expand(noise.shape[:3])
    counted = of_agents[views.is_in[:-1]]
    standardised = (of_agents - counted.mean()) / (counted.std(correction=0) + 1e-8)
    parts = memories, goes_on, actions, log_probs(noise, model.log_std), standardised, advantages + values
    return Samples(
        View(*(part[:-1].flatten(0, 1) for part in views)), *(part.flatten(0, 1) for part in parts)
    )


def stretch_length(model: Model, settings: Settings) -> int:
    """The moments through which gradients flow. Stretches must divide a rollout."""
    if not model.actor.network.memory_size:
        return 1
    return max(length for length in range(1, settings.sequence + 1) if settings.rollout % length == 0)


def _rewards_of(rewards: Any, values: Tensor) -> Tensor:
    largest = float(np.abs(rewards).max())
    if largest > MOST_REWARD or math.isnan(largest):
        raise ValueError(
            f"a reward of {largest:.3g} is too large to learn from: lower shaping, or scale the reward"
        )
    return values.new_tensor(rewards[:, : values.shape[1]])


def _advantages(values: Tensor, rewards: Tensor, goes_on: Tensor, last: Tensor, settings: Settings) -> Tensor:
    """Generalised advantage estimation, along the first axis."""
    discounts = settings.gamma * goes_on[..., None]
    advantages = rewards + discounts * torch.cat([values[1:], last[None]]) - values
    for step in reversed(range(len(values) - 1)):
        advantages[step] += settings.gae_lambda * discounts[step] * advantages[step + 1]
    return advantages
