"""Runs a batch of games between two sides: built-in teams, policies in Python, or the caller."""

from typing import Any, Self, Unpack

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from ra_gym.choices import one_of
from ra_gym.envs.config import Config, Keywords
from ra_gym.policies.loading import load_policy, load_scenarios
from ra_gym.policies.policy import other_side
from ra_gym.policies.python_side import PythonSide
from ra_gym.policies.scripts import Script
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim import checks
from ra_gym.sim.simulation import SideConfig, Simulation
from ra_gym.sim.snapshot import Snapshot
from ra_gym.teams.table import DEFAULT_TEAM, PLANNED


class Runner:
    """Built-in teams play inside the kernel. The runner stops the step wherever Python has to choose.

    Args:
        pursuers, evaders: Anything that `load_policy` takes, or a `SideConfig` if the caller writes actions.

    Attributes:
        sides: Those that the caller plays.
        report: The simulation's live record of each game.
    """

    def __init__(
        self,
        config: Config,
        num_games: int,
        pursuers: Any,
        evaders: Any,
        autoreset_mode: AutoresetMode | str = "disabled",
    ):
        self.config, self.autoreset_mode = config, _autoreset_mode(autoreset_mode)
        self._autoreset = self.autoreset_mode.name.lower()
        self.scenarios = load_scenarios(config.scenario)
        self.num_games = checks.whole_number("the number of games", num_games)
        specs = dict(zip(SIDES, (pursuers, evaders), strict=True))
        self.sides = tuple(side for side in SIDES if isinstance(specs[side], SideConfig))
        self.python_sides: list[PythonSide] = []
        self.simulation = Simulation(
            self.scenarios,
            self.num_games,
            pursuers=self._side(pursuers, "pursuers"),
            evaders=self._side(evaders, "evaders"),
            starts=config.starts,
            shaping=float(config.shaping) if config.reward == "shaped" else 0.0,
            end_when_decided=config.end_when_decided,
            max_steps=config.max_cycles and config.max_cycles * config.action_repeat,
            pool=config.pool,
            threads=config.threads,
        )

    @classmethod
    def controlled(
        cls, control: str, config: Config, num_games: int = 1, autoreset: AutoresetMode | str = "disabled"
    ) -> Self:
        """An environment's games, in which the caller plays one side or "all"."""
        sides = SIDES if one_of("control", control, (*SIDES, "all")) == "all" else (control,)
        specs: dict[str, Any] = DEFAULT_TEAM | dict.fromkeys(
            sides, SideConfig(observation=config.observation or (), frame=config.frame)
        )
        if config.opponent is not None:
            if control == "all":
                raise ValueError("with control='all' you play both sides, so there is no opponent to choose")
            specs[other_side(control)] = load_policy(config.opponent, other_side(control))
        runner = cls(config, num_games, specs["pursuers"], specs["evaders"], autoreset)
        for side in [side for side in sides if not runner.simulation.observations[side].size]:
            raise ValueError(
                f"observation={list(config.observation or ())} leaves the {side} nothing to observe"
            )
        return runner

    @classmethod
    def between(
        cls,
        source: Any,
        num_games: int,
        /,
        pursuers: Any = "mocg",
        evaders: Any = "shortest-path",
        **keywords: Unpack[Keywords],
    ) -> Self:
        """Games between two policies on a scenario, or a list of them. Starts are drawn afresh."""
        return cls(Config.of({"scenario": source, "pool": False, **keywords}), num_games, pursuers, evaders)

    def _side(self, spec: Any, side: str) -> SideConfig:
        if isinstance(spec, SideConfig):
            return spec
        if side == "evaders" and spec == PLANNED:
            return SideConfig(PLANNED)
        policy = load_policy(spec, side, scenario=self.scenarios)
        if type(policy) is Script:
            return SideConfig(policy.name)
        self.python_sides.append(PythonSide(policy, side, self.scenarios[0]))
        return self.python_sides[-1].config

    @property
    def report(self) -> NDArray[np.void]:
        return self.simulation.report

    @property
    def over(self) -> NDArray[np.bool_]:
        return self.simulation.over

    def reset(self, *arguments: Any, **keywords: Any) -> None:
        """As `Simulation.reset`."""
        self.simulation.reset(*arguments, **keywords)

    def snapshot(self) -> Snapshot:
        return self.simulation.snapshot()

    def step(self, steps: int | None = None) -> NDArray[np.void]:
        """Play one action, or this many game steps, and give the live report. A failure changes nothing."""
        simulation, steps, reward = self.simulation, steps or self.config.action_repeat, self.config.reward
        if not self.python_sides and not callable(reward):
            simulation.step(steps, self._autoreset)
            return simulation.report
        before, was_over = simulation.snapshot(), simulation.over
        try:
            self._play_in_parts(steps, before)
            if callable(reward):
                given = np.atleast_1d(reward(before, simulation.snapshot()))
                given = np.where(
                    was_over, 0.0, checks.numbers("the reward function's result", given, was_over.shape)
                )
                self.report["reward"] = checks.finite_numbers("the reward", given, was_over.shape)
        except BaseException:
            simulation.restore(before)
            raise
        simulation.finish_step(was_over, self._autoreset)
        return simulation.report

    def run(self) -> NDArray[np.void]:
        """Play every game to its end, and give the report."""
        return self.step(checks.MAX_STEPS)

    def _play_in_parts(self, steps: int, games: Snapshot | None) -> None:
        reward, sparse_reward = np.zeros((2, self.num_games))
        while steps:
            part = min([steps, *self._ask_policies(games)])
            self.simulation.step(part)
            reward += self.report["reward"]
            sparse_reward += self.report["sparse_reward"]
            steps, games = 0 if self.over.all() else steps - part, None
        self.report["reward"], self.report["sparse_reward"] = reward, sparse_reward

    def _ask_policies(self, games: Snapshot | None) -> list[int]:
        """Have each policy choose where it is due to. Gives the steps until each is due again."""
        playing, steps = ~self.over, self.report["steps"]
        if not playing.any():
            return []
        for side in self.python_sides:
            due = playing & (steps % side.action_repeat == 0)
            if due.any():
                games = games or self.snapshot()
                side.choose(self.simulation, games, due)
        repeats = [side.action_repeat for side in self.python_sides]
        return [repeat - int((steps[playing] % repeat).max()) for repeat in repeats]


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """Gymnasium's mode, from itself, its value ("NextStep") or its name ("next_step")."""
    for known in AutoresetMode:
        if mode in (known, known.value):
            return known
    names = [known.name.lower() for known in AutoresetMode]
    return AutoresetMode[one_of("autoreset_mode", mode, names).upper()]
