"""Runs a batch of games between two sides: built-in teams, policies in Python, or the caller."""

from dataclasses import replace
from typing import Any, Self, Unpack

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from ra_gym.choices import one_of
from ra_gym.envs.config import Config, Keywords
from ra_gym.policies.loading import listed, load_policy, load_scenarios
from ra_gym.policies.policy import other_side
from ra_gym.policies.python_side import PythonSide, check_team_sizes, config_of, needs_python
from ra_gym.scenarios.scenario import SIDES, Scenario
from ra_gym.sim import checks
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot
from ra_gym.teams.table import DEFAULT_TEAM, PLANNED

OPTIONS = ("shaping", "starts", "opponent", "scenario_weights")  # what `set_options` can change


class Runner:
    """Built-in teams play inside the kernel. The runner stops the step wherever Python has to choose.

    Whoever shares a runner between threads holds `simulation.lock` round each call, as the environments do.

    Args:
        pursuers, evaders: What the keyword `opponent` takes, or a `SideConfig` if the caller writes actions.
        at_most: A limit in actions that can only shorten a game, as Gymnasium's `TimeLimit` does.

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
        at_most: int | None = None,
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
            pursuers=self._configs(pursuers, "pursuers"),
            evaders=self._configs(evaders, "evaders"),
            starts=config.starts,
            shaping=_shaping(config),
            scenario_weights=config.scenario_weights,
            end_when_decided=config.end_when_decided,
            max_steps=[self._step_limit(scenario, at_most) for scenario in self.scenarios],
            pool=config.pool,
            threads=config.threads,
        )

    @classmethod
    def controlled(
        cls,
        control: str,
        config: Config,
        num_games: int = 1,
        autoreset: AutoresetMode | str = "disabled",
        at_most: int | None = None,
    ) -> Self:
        """An environment's games, in which the caller plays one side or "all"."""
        sides = SIDES if one_of("control", control, (*SIDES, "all")) == "all" else (control,)
        specs: dict[str, Any] = DEFAULT_TEAM | dict.fromkeys(
            sides, SideConfig(observation=config.observation or (), frame=config.frame, slots=config.slots)
        )
        if config.opponent is not None:
            _check_has_opponent(sides)
            specs[other_side(control)] = _loaded(config.opponent, other_side(control))
        runner = cls(config, num_games, specs["pursuers"], specs["evaders"], autoreset, at_most)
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

    def _step_limit(self, scenario: Scenario, at_most: int | None) -> int:
        cycles, repeat = self.config.max_cycles, self.config.action_repeat
        limit = cycles * repeat if cycles else scenario.max_steps
        return min(limit, at_most * repeat) if at_most else limit

    def _configs(self, spec: Any, side: str) -> SideConfig | list[SideConfig]:
        entries = listed(spec, side)
        return [self._config(each, side) for each in entries] if entries else self._config(spec, side)

    def _config(self, spec: Any, side: str) -> SideConfig:
        if side == "evaders" and spec == PLANNED:
            return SideConfig(PLANNED)
        if isinstance(spec, SideConfig):
            return self._with_keywords(spec, side)
        policy = load_policy(spec, side, scenario=self.scenarios)
        config = self._with_keywords(config_of(policy, self.config.action_repeat), side)
        check_team_sizes(policy, side, self.scenarios[0])
        if needs_python(config):
            for known in self.python_sides:  # However often it is given, it is asked once for each action.
                if known.policy is policy and (known.side, vars(known.config)) == (side, vars(config)):
                    return known.config
            self.python_sides.append(PythonSide(policy, side, config))
        return config

    def _with_keywords(self, config: SideConfig, side: str) -> SideConfig:
        return replace(
            config,
            is_shielded=side == "pursuers" and (config.is_shielded or self.config.shield),
            has_held_flags=config.has_held_flags and (self.config.held_flags or config.sees_everything),
        )

    def set_options(self, **changes: Any) -> None:
        """Change some of `OPTIONS`, for each game from its next reset on. An error changes nothing."""
        for name in [name for name in changes if name not in OPTIONS]:
            raise TypeError(f"set_options can change {', '.join(OPTIONS)}, but not {name!r}")
        with self.simulation.lock:
            config = replace(self.config, **changes)
            if "shaping" in changes and config.reward != "shaped":
                raise ValueError('shaping acts only with reward="shaped"')
            options = {name: getattr(config, name) for name in changes.keys() - {"opponent"}}
            try:
                if "opponent" in changes:
                    _check_has_opponent(self.sides)
                    side = other_side(self.sides[0])
                    spec = DEFAULT_TEAM[side] if config.opponent is None else _loaded(config.opponent, side)
                    options[side] = self._configs(spec, side)
                self.simulation.set_options(**options)
                self.config = config
            finally:
                memories = self.simulation.matchups.memories
                self.python_sides = [each for each in self.python_sides if each.config in memories[each.side]]

    @property
    def has_ceiling(self) -> bool:
        """Whether every pursuit team on offer has the proved ceiling."""
        return all(config.is_tracked for config in self.simulation.matchups.offered["pursuers"])

    @property
    def is_shielded(self) -> bool:
        return any(config.is_shielded for config in self.simulation.matchups.offered["pursuers"])

    @property
    def draws_opponent(self) -> bool:
        return any(listed(self.config.opponent, other_side(side)) for side in self.sides)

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
            simulation.step_unlocked(steps, self._autoreset)
            return simulation.report
        with simulation.lock:
            before, was_over = simulation.snapshot(), simulation.over
            try:
                self._play_in_parts(steps, before)
                if callable(reward):
                    self.report["reward"] = _checked_reward(reward(before, simulation.snapshot()), was_over)
            except BaseException:
                simulation.restore(before, is_undo=True)
                raise
            simulation.finish_step(was_over, self._autoreset)
        return simulation.report

    def run(self) -> NDArray[np.void]:
        """Play every game to its end, and give the report."""
        return self.step(checks.MAX_STEPS)

    def _play_in_parts(self, steps: int, games: Snapshot | None) -> None:
        simulation, report = self.simulation, self.report
        reward, sparse_reward = np.zeros((2, self.num_games))
        overridden, played = np.zeros_like(simulation.overridden), np.zeros_like(simulation.played_actions)
        while steps:
            playing = ~self.over
            part = min([steps, *self._ask_policies(playing, games)])
            simulation.step(part)
            reward += report["reward"]
            sparse_reward += report["sparse_reward"]
            overridden |= simulation.overridden
            played[playing] = simulation.played_actions[playing]
            steps, games = 0 if self.over.all() else steps - part, None
        report["reward"], report["sparse_reward"], report["overrides"] = (
            reward,
            sparse_reward,
            overridden.sum(1),
        )
        simulation.overridden[...], simulation.played_actions[...] = overridden, played

    def _ask_policies(self, playing: NDArray[np.bool_], games: Snapshot | None) -> list[int]:
        """Have each policy choose where it is due to. Gives the steps until each is due again."""
        waits = []
        for side in self.python_sides:
            its_games = playing & self.simulation.matchups.played_by(side.side, side.config)
            phase = self.report["steps"] % side.config.action_repeat
            if (due := its_games & (phase == 0)).any():
                games = games or self.snapshot()
                side.choose(self.simulation, games, due)
            if its_games.any():
                waits.append(side.config.action_repeat - int(phase[its_games].max()))
        return waits


def _loaded(spec: Any, side: str) -> Any:
    entries = listed(spec, side)
    return [load_policy(each, side) for each in entries] if entries else load_policy(spec, side)


def _check_has_opponent(sides: tuple[str, ...]) -> None:
    if sides == SIDES:
        raise ValueError("with control='all' you play both sides, so there is no opponent to choose")


def _shaping(config: Config) -> float:
    return float(config.shaping) if config.reward == "shaped" else 0.0


def _checked_reward(given: Any, was_over: NDArray[np.bool_]) -> NDArray[Any]:
    given = checks.numbers("the reward function's result", np.atleast_1d(given), was_over.shape)
    return checks.finite_numbers("the reward", np.where(was_over, 0.0, given), was_over.shape)


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """Gymnasium's mode, from itself, its value ("NextStep") or its name ("next_step")."""
    for known in AutoresetMode:
        if mode in (known, known.value):
            return known
    names = [known.name.lower() for known in AutoresetMode]
    return AutoresetMode[one_of("autoreset_mode", mode, names).upper()]
