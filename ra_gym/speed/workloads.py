"""Rounds of our own environment, through its public forms and with its default keywords.

A round resets with a fixed seed and then makes a fixed number of steps, starting new games as old ones end.
The evaders' actions are made beforehand, since a user's policy is no part of the environment's cost.
"""

import zlib
from collections.abc import Iterator
from typing import Any, cast

import gymnasium
import numpy as np
from numpy.typing import NDArray

from ra_gym import ENVIRONMENT
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.script_player import ScriptPlayer
from ra_gym.sim.sides import SideConfig
from ra_gym.speed.timing import Round

SEED = 0
STEPS = 400  # the longest game of the default scenario
SINGLE_STEPS = 4000


def teams(pursuers: int, evaders: int, speed_ratio: float) -> Scenario:
    """The default scenario with other teams."""
    default = load_scenario("default")
    speed = speed_ratio * float(default.evader_speeds[0])
    return default.replace(pursuers={"count": pursuers, "speed": speed}, evaders={"count": evaders})


class Workload:
    """Games through `gym.make_vec`. `evaders` is "random", "shortest-path" or "decoy"."""

    def __init__(self, games: int, evaders: str, steps: int = STEPS, **keywords: Any):
        frame = "path" if evaders == "shortest-path" else "map"
        self.envs = cast(Any, gymnasium.make_vec(ENVIRONMENT, games, frame=frame, **keywords))
        self.envs.reset(seed=SEED)
        shape = (steps, *self.envs.action_space.shape)
        if evaders == "shortest-path":
            # Straight ahead in the path's frame, so even a huge batch needs no recording.
            ahead = np.tile(np.array([1, 0], np.float32), (games, shape[-1] // 2))
            self.tape = np.broadcast_to(ahead, shape)
        elif evaders == "random":
            self.tape = np.random.default_rng(SEED).uniform(-1, 1, shape).astype(np.float32)
        else:
            self.tape = np.stack(list(self._advised(evaders, steps)))

    def play(self) -> int:
        """One round. A call that only resets a game costs time, but does not count as a step of it."""
        self.envs.reset(seed=SEED)
        steps, resetting = 0, 0
        for actions in self.tape:
            _, _, terminated, truncated, _ = self.envs.step(actions)
            steps += len(actions) - resetting
            resetting = int(np.count_nonzero(terminated | truncated))
        return steps

    def checksum(self) -> int:
        """Of every observation, reward and ending in a round."""
        self.envs.reset(seed=SEED)
        checksum = 0
        for actions in self.tape:
            for array in self.envs.step(actions)[:4]:
                checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
        return checksum

    def _advised(self, script: str, steps: int) -> Iterator[NDArray[np.float32]]:
        player = ScriptPlayer("evaders", SideConfig(script))
        for _ in range(steps):
            games = self.envs.snapshot()
            actions = player.actions(games, games.steps == 0).reshape(len(games), -1).astype(np.float32)
            self.envs.step(actions)
            yield actions


def single_tape(evaders: str, steps: int) -> list[NDArray[np.float32]]:
    return list(Workload(1, evaders, steps, autoreset_mode="same_step").tape[:, 0])


def single_game(env: gymnasium.Env, evaders: str, steps: int = SINGLE_STEPS) -> Round:
    tape = single_tape(evaders, steps)

    def play() -> int:
        env.reset(seed=SEED)
        for action in tape:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    return play


def parallel_game(env: Any, evaders: str, steps: int = SINGLE_STEPS) -> Round:
    agents = env.possible_agents
    tape = [dict(zip(agents, action.reshape(-1, 2), strict=True)) for action in single_tape(evaders, steps)]

    def play() -> int:
        env.reset(seed=SEED)
        for actions in tape:
            env.step(actions)
            if not env.agents:
                env.reset()
        return steps

    return play
