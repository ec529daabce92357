"""Many games and many agents at once, as plain arrays for each side."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike, NDArray

from ra_gym.envs.base import METADATA, BaseEnv, locked
from ra_gym.envs.config import Config, Keywords, shows_keywords
from ra_gym.envs.outcomes import SHIELD_KEYS, clear_last_step
from ra_gym.envs.runner import Runner
from ra_gym.sim.snapshot import Snapshot

Arrays = dict[str, NDArray[Any]]
Infos = dict[str, dict[str, Any]]


class BatchEnv(BaseEnv):
    """What `batch_env` gives. Everything in and out is a dict with an entry for each controlled side.

    Attributes:
        sides: The controlled sides.
        num_games: The length of every array's first axis.
        num_agents: For each side, the length of the second.
        observation_spaces, action_spaces: For each side, the space of one agent.
        state_space: That of one game's `state()`.
    """

    def __init__(self, runner: Runner, render_mode: str | None):
        super().__init__(runner, render_mode)
        self.metadata = {**METADATA, "autoreset_mode": runner.autoreset_mode}
        self.sides = runner.sides
        self.num_games = runner.num_games
        self.num_agents = {side: self._simulation.players[side] for side in self.sides}
        self.observation_spaces = {side: self._observation_space(side) for side in self.sides}
        self.action_spaces = {side: self._action_space() for side in self.sides}
        self.state_space = self._state_space()

    @property
    def unwrapped(self) -> "BatchEnv":
        return self

    @locked
    def reset(self, seed: Any = None, options: Mapping[str, Any] | None = None) -> tuple[Arrays, Infos]:
        """Begin the games. The options are those of a single game, and `reset_mask`."""
        self._reset(seed, options)
        return self._show(self._simulation.report)

    @locked
    def step(self, actions: Mapping[str, ArrayLike]) -> tuple[Arrays, Arrays, Arrays, Arrays, Infos]:
        """Play actions of shape (games, agents, 2), or (games, agents) if they are discrete.

        Returns:
            Observations, of shape (games, agents, size); rewards, terminations and truncations, of shape
            (games, agents); and infos, whose entries have shape (games,), or (games, agents) for `active`.
        """
        for side, checked in self._checked(actions).items():
            self._simulation.actions[side][...] = checked
        report = self._runner.step()
        observations, infos = self._show(report)
        if self._runner.autoreset_mode is AutoresetMode.SAME_STEP:
            self._add_endings(infos, report["terminated"] | report["truncated"])
        return (
            observations,
            {side: self._rewards(report, side) for side in self.sides},
            {side: self._for_agents(report["terminated"], side) for side in self.sides},
            {side: self._for_agents(report["truncated"], side) for side in self.sides},
            infos,
        )

    def state(self) -> NDArray[np.float32]:
        """PettingZoo's `state()` of each game, for a central critic. Shape (games, size)."""
        return self._states()

    def snapshot(self) -> Snapshot:
        """A frozen copy of the games, with a leading axis."""
        return self._runner.snapshot()

    def final_snapshot(self) -> Snapshot:
        """The games as they ended, before a reset in the same step. The others are as they are now."""
        return self._simulation.final_snapshot()

    @locked
    def restore(self, snapshot: Snapshot) -> tuple[Arrays, Infos]:
        """Resume exactly from a batched snapshot, or from a single one in every game."""
        self._runner.restore(snapshot)
        return self._show(self._simulation.report)

    @locked
    def render(self) -> tuple[NDArray[np.uint8], ...] | None:
        """A picture of each game, or in "human" mode the first game in a window."""
        return self._frames()

    def _checked(self, actions: Mapping[str, ArrayLike]) -> Arrays:
        if not isinstance(actions, Mapping) or actions.keys() != self.num_agents.keys():
            given = list(actions) if isinstance(actions, Mapping) else type(actions).__name__
            raise ValueError(f"the actions must be a dict with the keys {list(self.sides)}, but got {given}")
        return {
            side: self._velocities(f"the {side}' actions", actions[side], (self.num_games, agents))
            for side, agents in self.num_agents.items()
        }

    def _rewards(self, report: NDArray[np.void], side: str) -> NDArray[np.float64]:
        if side == "evaders" and self._runner.evader_rewards is not None:
            return self._runner.evader_rewards.copy()
        return self._for_agents(self._outcomes[side].rewards(report), side)

    def _for_agents(self, values: NDArray[Any], side: str) -> NDArray[Any]:
        return values[:, None].repeat(self.num_agents[side], axis=1)

    def _show(self, report: NDArray[np.void]) -> tuple[Arrays, Infos]:
        if self.render_mode == "human":
            self.render()
        return {side: self._simulation.observations[side].copy() for side in self.sides}, self._infos(report)

    def _infos(self, report: NDArray[np.void]) -> Infos:
        infos = {
            side: self._outcomes[side].info(report) | {"active": self._active(side)} for side in self.sides
        }
        if "pursuers" in infos and self._runner.is_shielded:
            verdicts = self._simulation.overridden.copy(), self._simulation.played_actions.copy()
            infos["pursuers"].update(zip(SHIELD_KEYS, verdicts, strict=True))
        return infos

    def _active(self, side: str) -> NDArray[np.bool_]:
        if side == "evaders":
            return self._simulation.active.copy()
        return np.ones((self.num_games, self.num_agents[side]), dtype=bool)

    def _add_endings(self, infos: Infos, ended: NDArray[np.bool_]) -> None:
        if not ended.any():
            return
        for side, info in infos.items():
            final = self._simulation.final_observations[side]
            info["final_obs"] = np.zeros(final.shape, final.dtype)
            info["final_obs"][ended] = final[ended]
            info["final_info"] = self._outcomes[side].final_info(self._simulation.final_report, ended)
            was_active = self._simulation.final_active if side == "evaders" else info["active"]
            info["final_info"]["active"] = was_active & ended[:, None]
            for key in info.keys() & SHIELD_KEYS:
                info["final_info"][key] = np.zeros_like(info[key])
                info["final_info"][key][ended] = info[key][ended]
            clear_last_step(info, ended)


@shows_keywords
def batch_env(
    num_games: int,
    control: str = "evaders",
    *,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    render_mode: str | None = None,
    **keywords: Unpack[Keywords],
) -> BatchEnv:
    """A batch of games as arrays of (games, agents, ...) for each side.

    Args:
        num_games: How many games are played side by side.
        control: "evaders", "pursuers" or "all".
        autoreset_mode: "next_step", "same_step" or "disabled", or Gymnasium's `AutoresetMode`.
    """
    return BatchEnv(Runner.controlled(control, Config.of(keywords), num_games, autoreset_mode), render_mode)
