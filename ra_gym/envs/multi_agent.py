"""The PettingZoo environments, in which each player is an agent."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import ArrayLike, NDArray
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from ra_gym.choices import one_of
from ra_gym.envs.base import METADATA, BaseEnv, locked
from ra_gym.envs.config import Config, Keywords, shows_keywords
from ra_gym.envs.runner import Runner
from ra_gym.sim import checks
from ra_gym.sim.snapshot import Snapshot

Observations = dict[str, NDArray[np.float32]]
Infos = dict[str, dict[str, Any]]
Step = tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]


class ReachAvoidParallelEnv(BaseEnv, ParallelEnv):
    """What `parallel_env` gives."""

    metadata = {**METADATA, "name": "reach_avoid_v0", "is_parallelizable": True}  # noqa: RUF012

    def __init__(self, runner: Runner, remove_finished: bool, render_mode: str | None):
        self._remove_finished = checks.flag("remove_finished", remove_finished)
        super().__init__(runner, render_mode)
        players = self._simulation.players
        sides = self._runner.sides[::-1]
        self._teams = {side: [f"{side[:-1]}_{index}" for index in range(players[side])] for side in sides}
        self.observation_spaces = {
            agent: self._observation_space(side) for side in sides for agent in self._teams[side]
        }
        self.possible_agents = list(self.observation_spaces)
        self.action_spaces = {agent: self._action_space() for agent in self.possible_agents}
        self.state_space = self._state_space()
        self.agents: list[str] = []
        self._max_cycles = runner.config.max_cycles

    @property
    def max_cycles(self) -> int | None:
        """PettingZoo's convention is to assign it. It acts from the next reset on."""
        return self._max_cycles

    @max_cycles.setter
    def max_cycles(self, limit: int | None) -> None:
        self._max_cycles = replace(self._runner.config, max_cycles=limit).max_cycles

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    @locked
    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Options: the positions `pursuers` and `evaders`, `scenario_index`, `opponent_index`."""
        if self._max_cycles != (before := self._runner.config.max_cycles):
            self._runner.set_limit(self._max_cycles)
        try:
            self._reset(seed, options)
        except ValueError:
            self._runner.set_limit(before)
            raise
        self.agents = self.possible_agents.copy()
        observations, *_, infos = self._show(self._simulation.report)
        return observations, infos

    @locked
    def step(self, actions: Mapping[str, ArrayLike]) -> Step:
        """Play an action for each agent. That of an evader which has left is ignored, and may be left out."""
        self._simulation.check_begun()
        if not self.agents:
            return {}, {}, {}, {}, {}
        checked = self._checked(actions)
        for side, team in self._teams.items():
            self._simulation.actions[side][0], checked = checked[: len(team)], checked[len(team) :]
        step = self._show(self._runner.step())
        self._dismiss(step)
        return step

    def state(self) -> NDArray[np.float32]:
        """Each evader's x, y, active and held, then each pursuer's x and y: from the goal, in diameters."""
        return self._states()[0]

    def snapshot(self) -> Snapshot:
        """A frozen copy of the game."""
        return self._runner.snapshot()[0]

    @locked
    def restore(self, snapshot: Snapshot) -> tuple[Observations, Infos]:
        """Resume exactly from a snapshot, and give its observations and infos."""
        self._runner.restore(snapshot)
        self.agents = self.possible_agents.copy()
        step = observations, *_, infos = self._show(self._simulation.report)
        if self._simulation.report["steps"][0]:
            self._dismiss(step)
        return {agent: observations[agent] for agent in self.agents}, {
            agent: infos[agent] for agent in self.agents
        }

    @locked
    def render(self) -> NDArray[np.uint8] | None:
        frames = self._frames()
        return frames[0] if frames else None

    def _checked(self, actions: Mapping[str, ArrayLike]) -> NDArray[Any]:
        """Every possible agent's action, shape (agents, 2). Only unusual input is checked agent by agent."""
        agents = self.possible_agents
        try:
            if len(actions) == len(agents):
                return self._velocities("actions", [actions[agent] for agent in agents], (len(agents),))
        except (LookupError, TypeError, ValueError):
            pass
        if not isinstance(actions, Mapping):
            raise ValueError(f"the actions must be a dict by agent, but got {type(actions).__name__}")
        for agent in actions:
            one_of("each agent", agent, agents)
        return np.array([self._checked_action(agent, actions.get(agent)) for agent in agents])

    def _checked_action(self, agent: str, action: ArrayLike | None) -> NDArray[Any]:
        if action is not None:
            return self._velocities(f"the action of {agent}", action, ())
        evaders = self._teams.get("evaders", [])
        if agent not in evaders or self._simulation.active[0, evaders.index(agent)]:
            raise ValueError(f"{agent} is in play and needs an action")
        return np.zeros(2)

    def _show(self, report: NDArray[np.void]) -> Step:
        if self.render_mode == "human":
            self.render()
        observations, rewards, terminations, truncations, infos = {}, {}, {}, {}, {}
        for side, team in self._teams.items():
            reward, terminated, truncated, info = self._outcomes[side].of_one(report)
            rows = self._simulation.observations[side][0].copy()
            active = self._simulation.active.tolist()[0] if side == "evaders" else [True] * len(team)
            own_rewards = self._runner.evader_rewards if side == "evaders" else None
            for index, agent in enumerate(team):
                is_removed = self._remove_finished and not active[index]
                if is_removed and agent not in self.agents:
                    continue
                observations[agent] = rows[index]
                rewards[agent] = reward if own_rewards is None else float(own_rewards[0, index])
                terminations[agent] = terminated or is_removed
                truncations[agent] = truncated and not is_removed
                infos[agent] = {**info, "active": active[index]}
                if side == "pursuers" and "overrides" in info:
                    infos[agent]["overridden"] = bool(self._simulation.overridden[0, index])
                    infos[agent]["played_action"] = self._simulation.played_actions[0, index].copy()
        return observations, rewards, terminations, truncations, infos

    def _dismiss(self, step: Step) -> None:
        _, _, terminations, truncations, _ = step
        if True in terminations.values() or True in truncations.values():
            self.agents = [agent for agent in self.agents if not (terminations[agent] or truncations[agent])]


class ReachAvoidTurnEnv(BaseEnv, AECEnv):
    """The turn-based form: agents choose one after another, unseen by the rest, and then all move at once.

    PettingZoo's own conversion would refuse a bad action only at the last agent's turn, and cannot restore.
    """

    metadata = ReachAvoidParallelEnv.metadata
    agents: list[str]
    agent_selection: str
    terminations: dict[str, bool]
    truncations: dict[str, bool]
    _cumulative_rewards: dict[str, float]
    _chosen: dict[str, Any]  # the actions of this round so far

    def __init__(self, parallel: ReachAvoidParallelEnv):
        self._parallel = parallel
        super().__init__(parallel._runner, parallel.render_mode)
        self.possible_agents = parallel.possible_agents
        self.observation_spaces, self.action_spaces = parallel.observation_spaces, parallel.action_spaces
        self.state_space = parallel.state_space

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    @locked
    def reset(self, seed: int | None = None, options: Mapping[str, Any] | None = None) -> None:
        self._begin(*self._parallel.reset(seed, options))

    def observe(self, agent: str) -> NDArray[np.float32]:
        return self._observations[agent].copy()

    @locked
    def step(self, action: ArrayLike | None) -> None:
        self._simulation.check_begun()
        if not self.agents:
            return
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            self._was_dead_step(action)
            return
        self._parallel._checked_action(agent, action)
        chosen = {**self._chosen, agent: None if action is None else np.array(action)}
        if len(chosen) < len(self.agents):
            self._chosen = chosen
            self._cumulative_rewards[agent] = 0.0
            self._clear_rewards()
            self.agent_selection = self.agents[len(chosen)]
            return
        observations, self.rewards, self.terminations, self.truncations, self.infos = self._parallel.step(
            chosen
        )
        self._observations.update(observations)
        self._cumulative_rewards = self.rewards.copy()
        self._chosen = {}
        self.agent_selection = (self._parallel.agents or self.agents)[0]
        self._deads_step_first()

    def state(self) -> NDArray[np.float32]:
        return self._parallel.state()

    def snapshot(self) -> Snapshot:
        """A frozen copy of the game, as it was before this round's turns."""
        return self._parallel.snapshot()

    @locked
    def restore(self, snapshot: Snapshot) -> None:
        """Resume exactly from a snapshot, at the first agent's turn."""
        self._begin(*self._parallel.restore(snapshot))

    @locked
    def render(self) -> NDArray[np.uint8] | None:
        return self._parallel.render()

    def set_options(self, **changes: Any) -> None:
        self._parallel.set_options(**changes)

    max_cycles = property(
        lambda env: env._parallel.max_cycles, lambda env, limit: setattr(env._parallel, "max_cycles", limit)
    )

    def close(self, **_: Any) -> None:
        self._parallel.close()

    def _begin(self, observations: Observations, infos: Infos) -> None:
        self._observations, self.infos = observations, infos
        self._chosen = {}
        self.agents = self._parallel.agents.copy()
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.agent_selection = (self.agents or self.possible_agents)[0]
        self._skip_agent_selection = None


@shows_keywords
def parallel_env(
    control: str = "evaders",
    *,
    remove_finished: bool = False,
    render_mode: str | None = None,
    **keywords: Unpack[Keywords],
) -> ReachAvoidParallelEnv:
    """The PettingZoo parallel environment, with agents `evader_0`, ... and `pursuer_0`, ...

    Args:
        control: "evaders", "pursuers" or "all".
        remove_finished: Whether an evader that has left terminates at once, and so misses later arrivals.
    """
    return ReachAvoidParallelEnv(
        Runner.controlled(control, Config.of(keywords)), remove_finished, render_mode
    )


@shows_keywords
def raw_env(
    control: str = "evaders",
    *,
    remove_finished: bool = False,
    render_mode: str | None = None,
    **keywords: Unpack[Keywords],
) -> ReachAvoidTurnEnv:
    """The turn-based environment with no wrapper. It takes what `parallel_env` takes."""
    parallel = parallel_env(control, remove_finished=remove_finished, render_mode=render_mode, **keywords)
    return ReachAvoidTurnEnv(parallel)


@shows_keywords
def env(
    control: str = "evaders",
    *,
    remove_finished: bool = False,
    render_mode: str | None = None,
    **keywords: Unpack[Keywords],
) -> AECEnv:
    """The PettingZoo turn-based environment. It takes what `parallel_env` takes."""
    raw = raw_env(control, remove_finished=remove_finished, render_mode=render_mode, **keywords)
    return OrderEnforcingWrapper(raw)
