"""Play between two updates. It holds no evader that has left, whose action would do nothing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ra_gym.training.curve import RoundTotals
from ra_gym.training.matches import Match, Moments
from ra_gym.training.networks import ActorCritic, Floats
from ra_gym.training.recipe import Settings


class Samples(NamedTuple):
    """A view, prepared for the network, with what was done in it and what came of that."""

    view: Moments
    actions: Floats  # for each player
    log_probs: Floats  # but for a constant
    advantages: Floats
    returns: Floats  # for each moment

    def batches(self, size: int, random: np.random.Generator) -> Iterator["Samples"]:
        """Shuffled batches of about `size` players. A team stays together: the critic judges it whole."""
        sizes = self.view.team_sizes
        stops = np.cumsum(sizes)
        count = min(max(1, round(len(self.actions) / size)), len(sizes))
        for moments in np.array_split(random.permutation(len(sizes)), count):
            taken = sizes[moments]
            players = np.arange(taken.sum()) + np.repeat(stops[moments] - np.cumsum(taken), taken)
            yield Samples(
                Moments(self.view.observations.take(players, axis=0), taken, self.view.hints[moments]),
                self.actions.take(players, axis=0),
                self.log_probs[players],
                self.advantages[players],
                self.returns[moments],
            )


def log_probs(noise: Floats, log_std: Floats) -> Floats:
    """Of actions that lie `noise` standard deviations from their means, but for a constant."""
    return -0.5 * (noise[:, 0] ** 2 + noise[:, 1] ** 2) - log_std.sum()


def collect(
    network: ActorCritic,
    match: Match,
    settings: Settings,
    random: np.random.Generator,
    totals: RoundTotals,
    is_cloning: bool = False,
) -> Samples:
    """Play one rollout. In cloning the learner still plays, but the samples hold the teacher's actions."""

    def values_of(view: Moments) -> Floats:
        return network.forward(network.prepare(view))[1]

    std, views, choices, steps = np.exp(network.log_std), [], [], []
    for _ in range(settings.rollout):
        views.append(network.prepare(match.view()))
        means, values = network.forward(views[-1])
        noise = random.standard_normal(means.shape, np.float32)
        actions = means + noise * std
        choices.append((match.advice() if is_cloning else actions, noise))
        rewards, ended, timed_out, last_views = match.play(actions, totals)
        if last_views:
            rewards[timed_out] += settings.gamma * values_of(Moments.joined(last_views))
        steps.append((values, rewards, ended))
    view = Moments.joined(views)
    actions, noise = map(np.concatenate, zip(*choices, strict=True))
    values, rewards, ended = map(np.stack, zip(*steps, strict=True))
    advantages = _advantages(values, rewards, ended, values_of(match.view()), settings)
    of_players = advantages.repeat(view.team_sizes)
    standardised = (of_players - of_players.mean()) / (of_players.std() + 1e-8)
    return Samples(
        view, actions, log_probs(noise, network.log_std), standardised, (advantages + values).ravel()
    )


def _advantages(
    values: Floats,
    rewards: NDArray[np.float64],
    ended: NDArray[np.bool_],
    next_values: Floats,
    settings: Settings,
) -> Floats:
    """Generalised advantage estimation, for arrays of shape (steps, games)."""
    discounts = settings.gamma * ~ended
    advantages = rewards + discounts * np.vstack([values[1:], next_values]) - values
    for step in reversed(range(len(values) - 1)):
        advantages[step] += settings.gae_lambda * discounts[step] * advantages[step + 1]
    return advantages.astype(np.float32)
