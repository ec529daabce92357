"""The Gymnasium environment: one game, with one policy for a whole team."""

from typing import Any, Unpack

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.choices import one_of
from ra_gym.envs.base import METADATA, locked
from ra_gym.envs.config import Config, Keywords, shows_keywords
from ra_gym.envs.gymnasium_base import GymnasiumBase
from ra_gym.envs.runner import Runner
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim import checks
from ra_gym.sim.actions import moves_of
from ra_gym.sim.snapshot import Snapshot

Observation = NDArray[np.float32]


class ReachAvoidEnv(GymnasiumBase, gymnasium.Env):
    """`ReachAvoidPolygon-v0`.

    The action is x and y, or one of nine moves, for each player of the controlled team in turn. The
    observation is each player's own in turn.
    """

    metadata = METADATA

    @shows_keywords
    def __init__(
        self, *, control: str = "evaders", render_mode: str | None = None, **keywords: Unpack[Keywords]
    ):
        self._side = one_of("control", control, SIDES)
        super().__init__(Runner.controlled(control, Config.of(keywords)), render_mode)
        self.action_space = self._action_space(self._simulation.players[control])
        self._action_shape = self.action_space.shape or ()
        self.observation_space = self._observation_space(control, players=self._simulation.players[control])

    @locked
    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Options: the positions `pursuers` and `evaders`, `scenario_index`, `opponent_index`."""
        seed = None if seed is None else checks.seed(seed)
        self._reset(seed, options)
        super().reset(seed=seed)
        return self._show()

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        simulation, side = self._simulation, self._side
        with simulation.lock:  # `locked` would cost a twentieth of the step.
            if self._is_continuous:
                moves = checks.finite_numbers("the action", action, self._action_shape)
            else:
                moves = moves_of("the action", action, self._action_shape).ravel()
            actions, observations = simulation.flat[side]
            actions[...] = moves
            reward, terminated, truncated, info = self._outcomes[side].of_one(self._runner.step())
            if self.render_mode == "human":
                self.render()
            return observations.copy(), reward, terminated, truncated, info

    def snapshot(self) -> Snapshot:
        """A frozen copy of the game."""
        return self._runner.snapshot()[0]

    @locked
    def restore(self, snapshot: Snapshot) -> tuple[Observation, dict[str, Any]]:
        """Resume exactly from a snapshot, and give its observation and info."""
        self._runner.restore(snapshot)
        return self._show()

    @locked
    def render(self) -> Any:
        frames = self._frames()
        return frames[0] if frames else None

    def _show(self) -> tuple[Observation, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        *_, info = self._outcomes[self._side].of_one(self._simulation.report)
        return self._simulation.observations[self._side].flatten(), info
