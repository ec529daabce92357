"""Two ways to make recordings: watch an environment, or play a game between two policies."""

from typing import Any

import numpy as np

from ra_gym.envs.runner import Runner
from ra_gym.render.frame import Frame
from ra_gym.render.recording import Recording
from ra_gym.scenarios.scenario import Scenario


class Recorder:
    """Records the games of any form of the environment, wrapped or not.

    Call `capture()` after each reset and each step. It notices when a new game has begun.

    Args:
        env: A Gymnasium, PettingZoo, batch or Stable-Baselines3 environment of this package.
        game: Which game of a batch to follow.
    """

    def __init__(self, env: Any, game: int = 0):
        env = getattr(env, "unwrapped", env)
        self._env = getattr(env, "batch", env)  # The Stable-Baselines3 VecEnv keeps its games there.
        if not hasattr(self._env, "snapshot"):
            raise ValueError(
                f"a {type(self._env).__name__} has no snapshot(): record one of ra_gym's environments"
            )
        self._game = game
        self._games: list[tuple[Scenario, list[Frame]]] = []

    def capture(self) -> None:
        """Keep the present moment, unless nothing has changed since the last."""
        snapshot = self._env.snapshot()
        if np.ndim(snapshot.steps):
            snapshot = snapshot[self._game]
        frame = Frame.of(snapshot)
        if self._games and self._games[-1][0] == snapshot.scenario:
            frames = self._games[-1][1]
            if (frame.steps, frame.positions) == (frames[-1].steps, frames[-1].positions):
                return
            if frame.can_follow(frames[-1], snapshot.scenario):
                frames.append(frame)
                return
        self._games.append((snapshot.scenario, [frame]))

    @property
    def recordings(self) -> list[Recording]:
        """One for each game so far, the unfinished one included."""
        return [Recording(scenario, frames) for scenario, frames in self._games]


def record_game(
    scenario: Any = "default",
    *,
    pursuers: Any = "mocg",
    evaders: Any = "best-margin",
    seed: int = 0,
    starts: str = "contested",
    shield: bool = False,
) -> Recording:
    """Play one game to its end, and record every step.

    Args:
        scenario: Anything that `load_scenario` takes.
        pursuers, evaders: A policy, or anything that `load_policy` takes.
        seed: It draws the start, which is the one that `env.reset(seed=seed)` gives.
        starts: Which starts may be drawn, as for the environment.
        shield: Whether the pursuers wear the shield.
    """
    runner = Runner.between(scenario, 1, pursuers, evaders, starts=starts, shield=shield, pool=True)
    recorder = Recorder(runner)
    runner.reset(seeds=[seed])
    recorder.capture()
    while not runner.over[0]:
        runner.step()
        recorder.capture()
    return recorder.recordings[0]
