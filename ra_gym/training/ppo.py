"""Stable-Baselines3's PPO, fed with whole arrays from a batch of games.

The update is the library's own. The rollout builds no `info` for each slot, and leaves evaders that have
left the game out of the update: their actions do nothing, so their gradients are pure noise.
"""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.type_aliases import RolloutBufferSamples

from ra_gym.policies.network import Layer
from ra_gym.sb3 import TeamVecEnv
from ra_gym.training.curve import RoundTotals
from ra_gym.training.recipe import Settings

CALIBRATION_ACTIONS = 64
LEAST_SPREAD = 0.05  # An input that barely varied in calibration must not be blown up.
_ADAM_STATE = ("step", "exp_avg", "exp_avg_sq")


@dataclass
class Match:
    """Games in progress against one opponent."""

    venv: TeamVecEnv
    observations: NDArray[np.float32]  # (games, players, size)
    active: NDArray[np.bool_]  # (games, players)

    @classmethod
    def begin(cls, venv: TeamVecEnv, seed: int) -> "Match":
        observations, infos = venv.batch.reset(seed)
        return cls(venv, observations[venv.side], infos[venv.side]["active"])

    def play(self, actions: NDArray[np.floating]) -> list[Any]:
        """Gives the rewards, terminations and truncations, each of shape (games, players), and the info."""
        side = self.venv.side
        parts: tuple[dict[str, Any], ...] = self.venv.batch.step({side: actions})
        self.observations, *outcome = (part[side] for part in parts)
        self.active = outcome[-1]["active"]
        return outcome


class _ActiveBuffer(RolloutBuffer):
    """Hands out only the samples of players that were in the game, in batches of nearly equal size."""

    active: NDArray[np.bool_]
    random: np.random.Generator

    def get(self, batch_size: int | None = None) -> Iterator[RolloutBufferSamples]:  # type: ignore[override]
        order = self.random.permutation(np.flatnonzero(self.active))
        vectors = [array.reshape(self.active.size, -1) for array in (self.observations, self.actions)]
        numbers = [array.ravel() for array in (self.values, self.log_probs, self.advantages, self.returns)]
        for batch in np.array_split(order, max(1, round(len(order) / (batch_size or len(order))))):
            yield RolloutBufferSamples(*(torch.from_numpy(a.take(batch, axis=0)) for a in vectors + numbers))


class Learner:
    """One side's network and optimiser. Its inputs are standardised, by figures that `calibrate` fixes."""

    def __init__(self, venv: TeamVecEnv, settings: Settings, seed: int):
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "You have specified a mini-batch size"
            )  # _ActiveBuffer evens them.
            self.model = PPO(
                "MlpPolicy",
                venv,
                learning_rate=lambda remaining: settings.learning_rate * remaining,
                n_steps=settings.rollout,
                batch_size=settings.batch_size,
                n_epochs=settings.epochs,
                gamma=settings.gamma,
                gae_lambda=settings.gae_lambda,
                clip_range=settings.clip_range,
                ent_coef=settings.entropy,
                rollout_buffer_class=_ActiveBuffer,
                policy_kwargs={
                    "net_arch": settings.layers,
                    "activation_fn": torch.nn.ReLU,
                    "log_std_init": settings.log_std,
                    "optimizer_kwargs": {"eps": 1e-5, "fused": True},
                },
                seed=seed,
                device="cpu",
            )
        self.model.set_logger(Logger(None, []))
        self._network = network = self.model.policy
        self._actor = torch.nn.Sequential(*network.mlp_extractor.policy_net, network.action_net)
        self._critic = torch.nn.Sequential(*network.mlp_extractor.value_net, network.value_net)
        # From a random walk nobody arrives, which would leave only the shaping to learn from.
        network.action_net.bias.data[0] = settings.forward
        size = self._actor[0].in_features
        self._mean, self._spread = np.zeros(size, np.float32), np.ones(size, np.float32)

    def calibrate(self, match: Match, random: np.random.Generator) -> None:
        """Measure each input's mean and spread in a little random play."""
        seen = []
        for _ in range(CALIBRATION_ACTIONS):
            seen.append(match.observations[match.active])
            match.play(random.normal(size=(*match.active.shape, 2)))
        inputs = np.concatenate(seen)
        self._mean, self._spread = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), LEAST_SPREAD)

    def improve(
        self, match: Match, random: np.random.Generator, remaining: float, tally: RoundTotals
    ) -> None:
        """Play one rollout and learn from it. `remaining` is the share of the run that is still to come."""
        self._collect(match, random, tally)
        self.model._current_progress_remaining = remaining
        self.model.train()

    def diagnostics(self) -> dict[str, float]:
        """PPO's losses and the like, from the last update."""
        return {name: float(value) for name, value in self.model.logger.name_to_value.items()}

    @torch.no_grad()
    def _collect(self, match: Match, random: np.random.Generator, tally: RoundTotals) -> None:
        buffer: Any = self.model.rollout_buffer
        buffer.random, buffer.active = random, np.empty(buffer.rewards.shape, bool)
        log_std = self._network.log_std.numpy()
        noise = random.standard_normal(buffer.actions.shape, np.float32)
        buffer.log_probs[:] = -(0.5 * noise**2 + log_std + 0.5 * np.log(2 * np.pi)).sum(axis=-1)
        buffer.actions[:] = noise * np.exp(log_std)
        ended = np.zeros(match.active.shape, bool)
        for step in range(buffer.buffer_size):
            inputs, active = self._standardised(match.observations), match.active
            buffer.observations[step], buffer.active[step] = inputs, active.ravel()
            buffer.episode_starts[step] = ended.ravel()
            buffer.values[step] = self._values(inputs, active).ravel()
            buffer.actions[step] += self._actor(torch.from_numpy(inputs)).numpy()
            rewards, terminated, truncated, info = match.play(buffer.actions[step].reshape(*active.shape, 2))
            ended = terminated | truncated
            tally.add(rewards[:, 0], ended[:, 0], info.get("final_info"))
            timed_out = (truncated & ~terminated)[:, 0]
            if timed_out.any():
                last = self._standardised(info["final_obs"][timed_out])
                rewards[timed_out] += buffer.gamma * self._values(last, active[timed_out])
            buffer.rewards[step] = rewards.ravel()
        values = self._values(self._standardised(match.observations), match.active)
        buffer.compute_returns_and_advantage(torch.from_numpy(values), ended.ravel())

    def _standardised(self, observations: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.divide(observations.reshape(-1, len(self._mean)) - self._mean, self._spread)

    def _values(self, inputs: NDArray[np.float32], active: NDArray[np.bool_]) -> NDArray[np.float32]:
        """The return is the team's, so an evader that has left takes the mean estimate of those still in."""
        values = self._critic(torch.from_numpy(inputs)).numpy().reshape(active.shape)
        still_in = np.maximum(active.sum(axis=1, keepdims=True, dtype=np.float32), 1)
        return np.where(active, values, (values * active).sum(axis=1, keepdims=True) / still_in)

    def layers(self) -> list[Layer]:
        """The actor's layers for raw observations: the first takes in the standardisation."""
        (weight, bias), *rest = (
            (layer.weight.detach().double().numpy(), layer.bias.detach().double().numpy())
            for layer in self._actor[::2]
        )
        weight = weight / self._spread
        return [(weight, bias - weight @ self._mean), *rest]

    def state(self) -> dict[str, NDArray[Any]]:
        """All that `restore` needs to go on exactly."""
        arrays = {"mean": self._mean, "spread": self._spread}
        for name, parameter in self._network.named_parameters():
            arrays[name] = parameter.detach().numpy()
            arrays |= {
                f"{name}.{key}": self._network.optimizer.state[parameter][key].numpy() for key in _ADAM_STATE
            }
        return arrays

    def restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        def tensor(name: str, shape: tuple[int, ...]) -> torch.Tensor:
            if name not in arrays or arrays[name].shape != shape:
                raise ValueError(f"its array {name!r} does not fit the recipe's network")
            return torch.tensor(arrays[name], dtype=torch.float32)

        self._mean, self._spread = (tensor(name, self._mean.shape).numpy() for name in ("mean", "spread"))
        for name, parameter in self._network.named_parameters():
            parameter.data = tensor(name, parameter.shape)
            self._network.optimizer.state[parameter] = {
                key: tensor(f"{name}.{key}", () if key == "step" else parameter.shape) for key in _ADAM_STATE
            }
