"""The games behind every form of the environment, and the keywords that all forms take."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike, NDArray

from ra_gym.choices import one_of, suggestion
from ra_gym.policies import checks
from ra_gym.policies.contest import Contest
from ra_gym.policies.loading import load_policy
from ra_gym.policies.policy import other_side
from ra_gym.policies.scripts import DEFAULT_SCRIPT
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim.simulation import FRAMES, SideConfig, Simulation
from ra_gym.sim.snapshot import Snapshot

RewardFunction = Callable[[Snapshot, Snapshot], ArrayLike]
_STEP_FIELDS = ("reward", "sparse_reward", "terminated", "truncated")


class NotResetError(ResetNeeded, RuntimeError):
    """An environment was used before its first reset."""

    def __init__(self, message: str = "call reset() first: no game has begun"):
        super().__init__(message)


class Games:
    """A batch of games in which the caller plays `sides`. docs/environment.md explains each keyword."""

    contest: Contest
    simulation: Simulation
    num_games: int
    _is_compiled: bool

    def __init__(
        self,
        num_games: int,
        control: str,
        autoreset_mode: AutoresetMode | str,
        /,
        *,
        scenario: Any = "default",
        starts: str = "contested",
        opponent: Any = None,
        observation: Sequence[str] | None = None,
        reward: str | RewardFunction = "shaped",
        shaping: float = 0.5,
        frame: str = "map",
        action_repeat: int = 1,
        end_when_decided: bool = False,
        max_cycles: int | None = None,
        pool: bool = True,
        threads: int = 1,
        **unknown: Any,
    ):
        _refuse(unknown)
        self.sides = SIDES if one_of("control", control, (*SIDES, "all")) == "all" else (control,)
        if control == "all" and opponent is not None:
            raise ValueError("with control='all' you play both sides, so there is no opponent to choose")
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self._autoreset = self.autoreset_mode.name.lower()
        self.action_repeat = checks.step_count("action_repeat", action_repeat)
        self.draws_scenario = isinstance(scenario, list | tuple)
        self._reward_function = reward if callable(reward) else None
        if not callable(reward):
            one_of("reward, unless it is a function,", reward, ("shaped", "sparse"))
        if not isinstance(shaping, Real) or not math.isfinite(shaping):
            raise ValueError(f"shaping must be a finite number, but got {shaping!r}")
        if max_cycles is not None:
            max_cycles = checks.step_count("max_cycles", max_cycles)

        seat = SideConfig(
            observation=checks.observation_blocks(observation), frame=one_of("frame", frame, FRAMES)
        )
        seats: dict[str, Any] = DEFAULT_SCRIPT | dict.fromkeys(self.sides, seat)
        if opponent is not None:
            seats[other_side(control)] = load_policy(opponent, other_side(control))
        self.contest = Contest(
            scenario,
            num_games,
            seats["pursuers"],
            seats["evaders"],
            starts=starts,
            end_when_decided=end_when_decided,
            pool=pool,
            threads=threads,
            shaping=float(shaping) if reward == "shaped" else 0.0,
            max_steps=None if max_cycles is None else max_cycles * self.action_repeat,
        )
        self.simulation = self.contest.simulation
        self.num_games = self.contest.num_games
        self._is_compiled = not self.contest.teams and self._reward_function is None
        for side in self.sides:
            if not self.simulation.observations[side].size:
                raise ValueError(f"observation={list(seat.observation)} leaves the {side} nothing to observe")

    def reset(self, seed: Any, options: Mapping[str, Any] | None) -> NDArray[np.bool_] | None:
        """Begin the games, and give the `reset_mask` if there is one. Unknown options are ignored."""
        if options is None:
            options = {}
        if not isinstance(options, Mapping):
            raise ValueError(f"options must be a dict, but got {options!r:.80}")
        mask = options.get("reset_mask")
        if mask is not None:
            mask = np.array(mask)
            if mask.dtype != bool or mask.shape != (self.num_games,):
                raise ValueError(
                    f"reset_mask must be {self.num_games} booleans, but got {mask.dtype} {mask.shape}"
                )
            if not self.contest.has_begun and not mask.all():
                raise NotResetError("the first reset must begin every game, so it takes no reset_mask")
        pursuers, evaders, index = map(options.get, ("pursuers", "evaders", "scenario_index"))
        self.contest.reset(seed, pursuers, evaders, index, mask)
        return mask

    def step(self) -> NDArray[np.void]:
        """Play the actions written in the simulation, and give each game's report. Copy what is kept."""
        if not self.contest.has_begun:
            raise NotResetError
        if self._is_compiled:
            self.simulation.step(self.action_repeat, self._autoreset)
            return self.simulation.report
        return self._step_through_python()

    def snapshot(self) -> Snapshot:
        if not self.contest.has_begun:
            raise NotResetError
        return self.simulation.snapshot()

    def _step_through_python(self) -> NDArray[np.void]:
        """The same step as the kernel's, in parts, for an opponent or a reward that Python computes."""
        simulation = self.simulation
        before, was_over = simulation.snapshot(), self.contest.over
        try:
            reward, sparse_reward = self.contest.step(self.action_repeat)
            if self._reward_function is not None:
                given = np.atleast_1d(self._reward_function(before, simulation.snapshot()))
                given = checks.numbers("the reward function's result", given, was_over.shape)
                reward = checks.finite_numbers("the reward", np.where(was_over, 0.0, given), was_over.shape)
        except BaseException:
            simulation.restore(before)
            raise
        played = simulation.report.copy()
        played["reward"], played["sparse_reward"] = reward, sparse_reward
        if self.autoreset_mode is AutoresetMode.NEXT_STEP and was_over.any():
            simulation.reset(was_over)
            played[was_over] = simulation.report[was_over]
        elif self.autoreset_mode is AutoresetMode.SAME_STEP and self.contest.over.any():
            return self._begin_again(played)
        return played

    def _begin_again(self, played: NDArray[np.void]) -> NDArray[np.void]:
        """Keep what the ended games last showed, and report the step's outcome with the new games' counts."""
        simulation, ended = self.simulation, self.contest.over
        simulation.final_report[ended] = played[ended]
        for side in self.sides:
            simulation.final_observations[side][ended] = simulation.observations[side][ended]
        simulation.reset(ended)
        report = simulation.report.copy()
        for field in _STEP_FIELDS:
            report[field] = played[field]
        return report


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """Gymnasium's mode, from itself, its value ("NextStep") or its name ("next_step")."""
    for known in AutoresetMode:
        if mode in (known, known.value):
            return known
    names = [known.name.lower() for known in AutoresetMode]
    return AutoresetMode[one_of("autoreset_mode", mode, names).upper()]


def _refuse(unknown: Mapping[str, Any]) -> None:
    for name in unknown:
        keywords = inspect.signature(Games).parameters.values()
        known = [
            *(each.name for each in keywords if each.kind is each.KEYWORD_ONLY),
            "control",
            "render_mode",
        ]
        raise TypeError(f"the environment has no keyword {name!r}.{suggestion(name, known)}")
