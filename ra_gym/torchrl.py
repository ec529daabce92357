"""A native TorchRL environment: one batch of games, with a group of agents for each side."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from gymnasium.spaces import Discrete
from numpy.typing import NDArray

from ra_gym.envs.batch import Arrays, BatchEnv, Infos, batch_env
from ra_gym.envs.config import Keywords, shows_keywords
from ra_gym.envs.holder import BatchHolder
from ra_gym.errors import import_extra
from ra_gym.sim import checks
from ra_gym.sim.reset_options import games_of
from ra_gym.sim.snapshot import Snapshot

if not TYPE_CHECKING:
    import_extra("torchrl", "clients")

import torch
from tensordict import TensorDict
from torchrl.data import Binary, Bounded, Categorical, Composite, TensorSpec, Unbounded
from torchrl.envs import EnvBase

__all__ = ["TeamEnv", "make_env"]

ENDINGS = ("done", "terminated", "truncated")
_AGENT_KEYS = ("active", "overridden", "played_action")  # The rest of `info` has one value a game.


class TeamEnv(BatchHolder, EnvBase):
    """What `make_env` gives. Its batch size is (games,), and that of a side's group (games, agents).

    A game's agents end together, so an evader that has left is paid for later arrivals.

    Keys:
        (side, "observation"), (side, "action"), (side, "reward"): Each agent's own.
        (side, "info", key): The side's `info`, for each agent. Its keys are fixed when it is made.
        "state": The whole game, for a central critic.
        "done", "terminated", "truncated": One for each game.

    Attributes:
        batch: The `batch_env` inside.
        group_map: For each side, its agents' names, as in PettingZoo.
    """

    def __init__(self, batch: BatchEnv, device: Any = None):
        super().__init__(device=device, batch_size=[batch.num_games])
        self.batch = batch
        self.group_map = {
            side: [f"{side[:-1]}_{index}" for index in range(agents)]
            for side, agents in batch.num_agents.items()
        }
        self._next_seeds = np.full(batch.num_games, None)
        self._as_ended: Snapshot | None = None
        # Not from a reset, after which every copy of this environment would play the same games.
        self._blank_infos = batch._infos(batch._simulation.report)
        self._declare_specs()

    def _declare_specs(self) -> None:
        batch, games = self.batch, self.batch.num_games
        # With no device: TorchRL moves each to the environment's.
        observations, actions, rewards, endings = (Composite(shape=(games,)) for _ in range(4))
        observations["state"] = self._spec_of(batch.state_space, (games,))
        for side, agents in batch.num_agents.items():
            shape = (games, agents)
            info = {key: _spec_like(value) for key, value in self._info(side, {}).items()}
            observations[side] = Composite(
                observation=self._spec_of(batch.observation_spaces[side], shape),
                info=Composite(info, shape=shape),
                shape=shape,
            )
            actions[side] = Composite(action=self._spec_of(batch.action_spaces[side], shape), shape=shape)
            rewards[side] = Composite(reward=Unbounded((*shape, 1), dtype=torch.float32), shape=shape)
        for key in ENDINGS:
            endings[key] = Categorical(2, (games, 1), dtype=torch.bool)
        self.full_observation_spec, self.full_action_spec = observations, actions
        self.full_reward_spec, self.full_done_spec = rewards, endings

    def _spec_of(self, space: Any, leading: tuple[int, ...]) -> TensorSpec:
        """Users' own blocks have no bounds, and the device "meta" cannot hold any."""
        if isinstance(space, Discrete):
            return Categorical(int(space.n), leading)
        if not space.is_bounded() or self.device == torch.device("meta"):
            return Unbounded((*leading, *space.shape), dtype=torch.float32)
        return Bounded(-1.0, 1.0, (*leading, *space.shape), dtype=torch.float32)

    def _set_seed(self, seed: int | None) -> None:
        """Each game takes its seed at its own next reset."""
        self._next_seeds = self._seeds_from(seed)

    def _seeds_from(self, seed: int | None) -> NDArray[Any]:
        games = np.arange(self.batch.num_games, dtype=object)
        return np.full_like(games, None) if seed is None else checks.seed(seed) + games

    def _reset(
        self,
        tensordict: TensorDict | None = None,
        options: Mapping[str, Any] | None = None,
        seed: int | None = None,
    ) -> TensorDict:
        """`seed` and `options` are those of `batch.reset`. The key "_reset" says which games begin anew."""
        mask = None if tensordict is None else tensordict.get("_reset", None)
        if mask is not None:
            options = {**(options or {}), "reset_mask": _array(mask).ravel()}
        seeds = self._next_seeds if seed is None else self._seeds_from(seed)
        observations, infos = self.batch.reset(seeds.tolist(), options)
        self._next_seeds[games_of((options or {}).get("reset_mask"), len(seeds))] = None
        self._as_ended = None if mask is None else self._as_ended
        return self._tensordict(observations, infos, *np.zeros((2, len(seeds), 1), bool))

    def restore(self, snapshot: Snapshot) -> TensorDict:
        """Resume exactly from a batched snapshot, or from a single one in every game."""
        observations, infos = self.batch.restore(snapshot)
        games, self._as_ended = self.batch._simulation, None
        endings = ((games.report[key] & games.over)[:, None] for key in ("terminated", "truncated"))
        return self._tensordict(observations, infos, *endings)

    def final_snapshot(self) -> Snapshot:
        """The games as the last step left them, though TorchRL has since reset those that ended."""
        return self.batch.snapshot() if self._as_ended is None else self._as_ended

    def set_options(self, **changes: Any) -> None:
        """As `batch.set_options`."""
        self.batch.set_options(**changes)

    def _step(self, tensordict: TensorDict) -> TensorDict:
        mask = tensordict.get("_step", None)
        if mask is not None and not (_array(mask).ravel() | self.batch._simulation.over).all():
            raise ValueError('the games step together, so "_step" can leave out only those that are over')
        actions = {side: _array(tensordict[side, "action"]) for side in self.batch.sides}
        observations, rewards, terminated, truncated, infos = self.batch.step(actions)
        self._as_ended = self.batch.snapshot() if self.batch._simulation.over.any() else None
        endings = (by_side[self.batch.sides[0]][:, :1].copy() for by_side in (terminated, truncated))
        result = self._tensordict(observations, infos, *endings)
        for side, reward in rewards.items():
            result[side, "reward"] = torch.from_numpy(reward[..., None].astype(np.float32))
        return result

    def _tensordict(
        self, observations: Arrays, infos: Infos, terminated: NDArray[np.bool_], truncated: NDArray[np.bool_]
    ) -> TensorDict:
        entries = {
            "state": torch.from_numpy(self.batch.state()),
            "done": torch.from_numpy(terminated | truncated),
            "terminated": torch.from_numpy(terminated),
            "truncated": torch.from_numpy(truncated),
        }
        for side, seen in observations.items():
            group = {"observation": torch.from_numpy(seen), "info": self._info(side, infos[side])}
            entries[side] = TensorDict(group, seen.shape[:2], device=self.device)
        return TensorDict(entries, self.batch_size, device=self.device)

    def _info(self, side: str, info: Mapping[str, NDArray[Any]]) -> dict[str, torch.Tensor]:
        """Shape (games, agents, size) for each key, even for one that a change of opponent has removed."""
        games, agents, tensors = self.batch.num_games, self.batch.num_agents[side], {}
        for key, blank in self._blank_infos[side].items():
            values = info[key] if key in info else np.full_like(blank, -1 if key == "opponent_index" else 0)
            values = values if key in _AGENT_KEYS else values.repeat(agents)
            values = values.astype(np.float32) if values.dtype.kind == "f" else values
            tensors[key] = torch.from_numpy(values.reshape(games, agents, -1))
        return tensors

    def render(self) -> NDArray[np.uint8] | None:
        """A picture of each game, of shape (games, height, width, 3), if `render_mode` is "rgb_array"."""
        frames = self.batch.render()
        return None if frames is None else np.stack(frames)

    def close(self, *, raise_if_closed: bool = True) -> None:
        self.batch.close()
        super().close(raise_if_closed=raise_if_closed)


def _array(tensor: torch.Tensor) -> NDArray[Any]:
    return tensor.detach().cpu().numpy()


def _spec_like(tensor: torch.Tensor) -> TensorSpec:
    kind = Binary if tensor.dtype == torch.bool else Unbounded
    return kind(shape=tensor.shape, dtype=tensor.dtype)


@shows_keywords
def make_env(
    num_games: int = 96,
    seed: int | None = None,
    *,
    control: str = "evaders",
    device: Any = None,
    render_mode: str | None = None,
    **keywords: Unpack[Keywords],
) -> TeamEnv:
    """A TorchRL `EnvBase` whose games are all stepped in one compiled call.

    Args:
        num_games: How many games are played side by side.
        seed: Game i is seeded `seed` + i at the first reset, as after `set_seed(seed)`.
        control: "evaders", "pursuers" or "all".
        device: Where the tensors are put. The games run on the CPU.
    """
    env = TeamEnv(
        batch_env(num_games, control, autoreset_mode="disabled", render_mode=render_mode, **keywords), device
    )
    env.set_seed(seed)
    return env
