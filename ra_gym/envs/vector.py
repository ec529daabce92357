"""Gymnasium's vector environment, as one native batch."""

from typing import Any, Unpack

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from numpy.typing import ArrayLike, NDArray

from ra_gym.choices import one_of
from ra_gym.envs.base import METADATA, locked
from ra_gym.envs.config import Config, Keywords, shows_keywords
from ra_gym.envs.gymnasium_base import GymnasiumBase
from ra_gym.envs.outcomes import clear_last_step
from ra_gym.envs.runner import Runner
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim import checks
from ra_gym.sim.actions import moves_of
from ra_gym.sim.snapshot import Snapshot

Observations = NDArray[np.float32]
Flags = NDArray[np.bool_]


class ReachAvoidVectorEnv(GymnasiumBase, VectorEnv):
    """What `gym.make_vec("ReachAvoidPolygon-v0")` gives. Seeded s, game i is a single game seeded s + i."""

    metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    @shows_keywords
    def __init__(
        self,
        num_envs: int = 1,
        *,
        control: str = "evaders",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **keywords: Unpack[Keywords],
    ):
        self._side = one_of("control", control, SIDES)
        has_limit = max_episode_steps not in (None, -1)
        limit = checks.step_count("max_episode_steps", max_episode_steps) if has_limit else None
        super().__init__(
            Runner.controlled(control, Config.of(keywords), num_envs, autoreset_mode, limit), render_mode
        )
        self._limit = limit
        self.autoreset_mode = self._runner.autoreset_mode
        self.metadata = {**METADATA, "autoreset_mode": self.autoreset_mode}
        self.num_envs, players, _ = self._simulation.observations[control].shape
        self._every_game = np.ones(self.num_envs, dtype=bool)
        self.single_action_space = self._action_space(players)
        self.single_observation_space = self._observation_space(control, players=players)
        self.action_space = self._action_space(self.num_envs, players)
        self._action_shape = self.action_space.shape or ()
        self._check_actions = checks.finite_numbers if self._is_continuous else moves_of
        self.observation_space = self._observation_space(control, self.num_envs, players=players)

    @locked
    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Begin the games. The options are those of a single game, and `reset_mask`."""
        self._reset(seed, options)
        if seed is not None and np.ndim(seed) == 0:
            super().reset(seed=int(seed))
        elif seed is not None:
            self._np_random_seed = tuple(seed)  # type: ignore[assignment]
        mask = (options or {}).get("reset_mask")
        return self._show(self._simulation.report, None if mask is None else np.array(mask))

    @locked
    def step(
        self, actions: ArrayLike
    ) -> tuple[Observations, NDArray[np.float64], Flags, Flags, dict[str, Any]]:
        checked = self._check_actions("the actions", actions, self._action_shape)
        self._simulation.actions[self._side][...] = checked.reshape(self.num_envs, -1, 2)
        report = self._runner.step()
        terminated, truncated = report["terminated"].copy(), report["truncated"].copy()
        if self._limit is not None:
            truncated |= terminated & self._was_last_action(self._limit)
        observations, info = self._show(report)
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            self._add_endings(info, terminated | truncated)
        return observations, self._outcomes[self._side].rewards(report), terminated, truncated, info

    def snapshot(self) -> Snapshot:
        """A frozen copy of the games, with a leading axis."""
        return self._runner.snapshot()

    def final_snapshot(self) -> Snapshot:
        """The games as they ended, before a reset in the same step. The others are as they are now."""
        return self._simulation.final_snapshot()

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """The batch's attribute, once for each game, as Gymnasium's own vector environments give it."""
        if name == "scenario":
            return tuple(self.scenarios[index] for index in self._simulation.report["scenario_index"])
        return (getattr(self, name),) * self.num_envs

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute that all the games share. A list or a tuple has a value for each game."""
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or any(not np.array_equal(each, values[0]) for each in values):
                raise ValueError(
                    f"the games share {name}, so give one value, or the same for all {self.num_envs}. "
                    "To give a list as that value, use set_options"
                )
            values = values[0]
        setattr(self, name, values)

    @locked
    def restore(self, snapshot: Snapshot) -> tuple[Observations, dict[str, Any]]:
        """Resume exactly from a batched snapshot, or from a single one in every game."""
        self._runner.restore(snapshot)
        return self._show(self._simulation.report)

    @locked
    def render(self) -> Any:
        return self._frames()

    def close(self, **_: Any) -> None:
        super().close()
        self.closed = True

    def _was_last_action(self, limit: int) -> Flags:
        """Gymnasium's `TimeLimit` also truncates a game that ends by itself in the last action allowed."""
        is_replaced = self.autoreset_mode is AutoresetMode.SAME_STEP
        steps = (self._simulation.final_report if is_replaced else self._simulation.report)["steps"]
        return steps > (limit - 1) * self._runner.config.action_repeat

    def _show(
        self, report: NDArray[np.void], mask: Flags | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        observations = self._simulation.observations[self._side].copy().reshape(self.num_envs, -1)
        return observations, _masked(
            self._outcomes[self._side].info(report), self._every_game if mask is None else mask
        )

    def _add_endings(self, info: dict[str, Any], ended: Flags) -> None:
        """Move what the ended games last showed to `final_obs` and `final_info`, as Gymnasium's own do."""
        if not ended.any():
            return
        final_observations = np.full(self.num_envs, None)
        for game in np.flatnonzero(ended):
            final_observations[game] = self._simulation.final_observations[self._side][game].flatten()
        final_info = _masked(
            self._outcomes[self._side].final_info(self._simulation.final_report, ended), ended
        )
        clear_last_step(info, ended)
        info.update(_masked({"final_obs": final_observations, "final_info": final_info}, ended))


def _masked(info: dict[str, Any], mask: Flags) -> dict[str, Any]:
    """`info` with Gymnasium's `_key` beside each key, which says which games have it."""
    return {**info, **{f"_{key}": mask.copy() for key in info}}
