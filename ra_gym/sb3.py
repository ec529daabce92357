"""A native Stable-Baselines3 `VecEnv`, in which one shared policy trains a whole team."""

import time
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from ra_gym.choices import one_of
from ra_gym.envs.base import RESET_OPTIONS
from ra_gym.envs.batch import Arrays, BatchEnv, Infos, batch_env
from ra_gym.envs.config import Keywords, shows_keywords
from ra_gym.envs.holder import SETTINGS, BatchHolder
from ra_gym.envs.outcomes import SHIELD_KEYS
from ra_gym.envs.runner import OPTIONS
from ra_gym.errors import import_extra
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim import checks
from ra_gym.sim.snapshot import Snapshot

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv
else:
    VecEnv = import_extra("stable_baselines3.common.vec_env", "train").VecEnv

__all__ = ["TeamVecEnv", "make_vec_env"]

_GAME_KEYS_LEFT_OUT = ("active", "final_obs", "final_info", *SHIELD_KEYS)
_FIXED_KEYWORDS = {*Keywords.__annotations__, "control", "num_games", "autoreset_mode"} - set(OPTIONS)
_READING_METHODS = ("snapshot", "final_snapshot", "state", "render")


class TeamVecEnv(BatchHolder, VecEnv):
    """What `make_vec_env` gives: a slot for each agent of each game, game by game.

    A game's slots end together, so an evader that has left is paid for later arrivals.

    Attributes:
        batch: The `batch_env` inside.
        side: The side that is trained.
        num_games, num_agents: Their product is `num_envs`.
    """

    def __init__(self, batch: BatchEnv):
        self.batch = batch
        (self.side,) = batch.num_agents
        self.num_games = batch.num_games
        self.num_agents = batch.num_agents[self.side]
        super().__init__(
            self.num_games * self.num_agents,
            batch.observation_spaces[self.side],
            batch.action_spaces[self.side],
        )
        self.metadata["render_fps"] = batch.metadata["render_fps"]
        self._actions: NDArray[Any] | None = None
        self._returns = np.zeros((self.num_games, self.num_agents))
        self._lengths = np.zeros(self.num_games, dtype=int)
        self._began = time.time()

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """From the next reset, game i has the seed `seed` + i. Gives each slot its game's seed."""
        if seed is not None:
            seed = checks.whole_number("the seed", seed, 0)
        game_seeds = super().seed(seed)[: self.num_games]
        self._seeds = [game_seed for game_seed in game_seeds for _ in range(self.num_agents)]
        return self._seeds

    def reset(self) -> NDArray[np.float32]:
        options = self._options_of_batch(self._options)
        self._reset_options()  # Even if they are refused, or no later reset could succeed.
        shown = self.batch.reset(self._seeds[0], options)
        self._reset_seeds()
        return self._begin(*shown)

    def restore(self, snapshot: Snapshot) -> NDArray[np.float32]:
        """Resume exactly from a batched snapshot, or a single one in every game. Episodes count from here."""
        return self._begin(*self.batch.restore(snapshot))

    def _begin(self, observations: Arrays, infos: Infos) -> NDArray[np.float32]:
        self._actions = None
        self._returns[:] = self._lengths[:] = 0
        self.reset_infos = self._slot_infos(infos[self.side])
        return observations[self.side].reshape(self.num_envs, -1)

    def set_options(self, options: list[dict] | dict | None = None, **changes: Any) -> None:
        """`options` are for the next `reset`, as in any `VecEnv`. Keywords go to `batch.set_options`."""
        self._options_of_batch(options if isinstance(options, list | tuple) else [options] * self.num_envs)
        if changes:
            self.batch.set_options(**changes)
        if options is not None or not changes:
            super().set_options(options)

    def _options_of_batch(self, slots: Sequence[Any]) -> dict[str, Any]:
        """Each game takes the options that any of its slots was given."""
        if len(slots) != self.num_envs or not all(isinstance(slot, dict | None) for slot in slots):
            raise ValueError(f"the options must be a dict, or one for each of the {self.num_envs} slots")
        options: dict[str, Any] = {key: None for slot in slots for key in slot or ()}
        for key in options.keys() & {*SETTINGS - {"scenario"}, "reset_mask"}:
            advice = f": call set_options({key}=...) or set_attr" * (key in OPTIONS)
            raise ValueError(f"{key} is no option of a VecEnv's reset{advice}")
        for key in options.keys() & RESET_OPTIONS:  # The batch warns of near misses among the others.
            games: dict[int, Any] = {}
            for index, slot in enumerate(slots):
                game, given = index // self.num_agents, (slot or {}).get(key)
                if given is not None and not np.array_equal(games.setdefault(game, given), given):
                    raise ValueError(f"the slots of game {game} differ in the reset option {key!r}")
            if 0 < len(games) < self.num_games:
                raise ValueError(f"the reset option {key!r} must be given for every game, or for none")
            options[key] = list(games.values()) or None
        return options

    def step_async(self, actions: NDArray[Any]) -> None:
        shape = (self.num_envs, *(self.action_space.shape or ()))
        self._actions = checks.finite_numbers("the actions", actions, shape)

    def step_wait(self) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.bool_], list[dict]]:
        if self._actions is None:
            raise RuntimeError("call step_async(actions) before step_wait()")
        shape = (self.num_games, self.num_agents, *self._actions.shape[1:])
        actions, self._actions = self._actions.reshape(shape), None
        *arrays, info_by_side = self.batch.step({self.side: actions})
        observations, rewards, terminated, truncated = (by_side[self.side] for by_side in arrays)
        info = info_by_side[self.side]
        ended = terminated | truncated
        self._returns += rewards
        self._lengths += 1
        infos = self._slot_infos(info)
        for game in np.flatnonzero(ended[:, 0]).tolist():
            self._end(game, infos, info, timed_out=not terminated[game, 0])
        return (
            observations.reshape(self.num_envs, -1),
            rewards.ravel().astype(np.float32),
            ended.ravel(),
            infos,
        )

    def _slot_infos(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        columns = {key: values.tolist() for key, values in info.items() if key not in _GAME_KEYS_LEFT_OUT}
        games = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        slots = [
            {**game, "active": active, "TimeLimit.truncated": False}
            for game, team in zip(games, info["active"].tolist(), strict=True)
            for active in team
        ]
        for key in info.keys() & SHIELD_KEYS:
            for slot, value in zip(slots, np.concatenate(info[key]), strict=True):
                slot[key] = value
        return slots

    def _end(self, game: int, infos: list[dict[str, Any]], info: dict[str, Any], timed_out: bool) -> None:
        """Move the new game's infos to `reset_infos`, and put the ended game's in their place."""
        ending = info["final_info"]
        final = {key: values[game].item() for key, values in ending.items() if values.ndim == 1}
        length_and_time = {"l": int(self._lengths[game]), "t": time.time() - self._began}
        for agent, earned in enumerate(self._returns[game].tolist()):
            slot = game * self.num_agents + agent
            self.reset_infos[slot] = infos[slot]
            infos[slot] = {
                **final,
                **{key: ending[key][game, agent] for key in info.keys() & SHIELD_KEYS},
                "active": bool(ending["active"][game, agent]),
                "TimeLimit.truncated": timed_out,
                "terminal_observation": info["final_obs"][game, agent],
                "episode": {"r": earned, **length_and_time},
            }
        self._returns[game] = self._lengths[game] = 0

    def get_images(self) -> Sequence[NDArray[np.uint8] | None]:
        """A picture of each game."""
        return self.batch.render() or [None] * self.num_games

    def close(self) -> None:
        self.batch.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """Each slot has its game's `scenario` and its own spaces. The rest is the batch's."""
        slots = self._get_indices(indices)
        if attr_name == "scenario":
            played = self.batch._simulation.report["scenario_index"]
            return [self.batch.scenarios[played[slot // self.num_agents]] for slot in slots]
        owner = self if attr_name in ("observation_space", "action_space") else self.batch
        return [getattr(owner, attr_name)] * len(slots)

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set an attribute of the batch, which every slot shares. Those of `set_options` act as it does."""
        if attr_name in _FIXED_KEYWORDS:
            raise AttributeError(
                f"{attr_name} is fixed once the environment is made: give it to make_vec_env"
            )
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise ValueError(f"every slot shares {attr_name}, so it cannot be set for some of them")
        setattr(self.batch, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **keywords: Any) -> list[Any]:
        """Call a method of the batch once, or a `..._wrapper_attr`, and give its result for each slot."""
        slots = self._get_indices(indices)
        if method_name == "get_wrapper_attr":
            return self.get_attr(args[0], slots)
        if method_name == "has_wrapper_attr":
            return [self.has_attr(*args)] * len(slots)
        if method_name == "set_wrapper_attr":
            if is_set := keywords.get("force", True) or self.has_attr(args[0]):
                self.set_attr(args[0], args[1], slots)
            return [is_set] * len(slots)
        method = getattr(self.batch, method_name)
        if method_name not in _READING_METHODS and len(set(slots)) < self.num_envs:
            raise ValueError(f"{method_name} acts on every slot, so it cannot be called for some of them")
        result = method(*args, **keywords)
        if method_name in ("reset", "restore"):
            self._begin(*result)
        return [result] * len(slots)

    def _get_indices(self, indices: Any) -> list[int]:
        slots = range(self.num_envs)
        chosen = slots if indices is None else indices if isinstance(indices, Iterable) else [indices]
        return [slots[index] for index in chosen]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """It fills `info["episode"]`, so it answers for the `Monitor` that `evaluate_policy` asks for."""
        from stable_baselines3.common.monitor import Monitor

        return [wrapper_class is Monitor for _ in self._get_indices(indices)]


@shows_keywords
def make_vec_env(
    num_games: int = 96,
    seed: int | None = None,
    *,
    control: str = "evaders",
    render_mode: str | None = None,
    **keywords: Unpack[Keywords],
) -> TeamVecEnv:
    """A `VecEnv` of games × agents slots, for one side.

    `evaluate_policy` and `EvalCallback` count each game once for every agent, so 10 episodes may be 4 games.
    Ask for a multiple of `num_envs` episodes and keep every `num_agents`-th, or use `ra_gym.evaluate`.

    Args:
        num_games: How many games are played side by side.
        seed: Game i is seeded `seed` + i at the first reset.
        control: "evaders" or "pursuers".
    """
    one_of("control", control, SIDES)
    venv = TeamVecEnv(
        batch_env(num_games, control, autoreset_mode="same_step", render_mode=render_mode, **keywords)
    )
    if seed is not None:
        venv.seed(seed)
    return venv
