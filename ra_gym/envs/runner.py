"""Runs a batch of games between two sides: built-in teams, policies in Python, or the caller."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Self, Unpack

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from ra_gym.choices import one_of
from ra_gym.envs.config import Config, Keywords, RewardFunction
from ra_gym.policies.loading import listed, load_policy
from ra_gym.policies.policy import claimed, other_side
from ra_gym.policies.python_side import PythonSide, check_team_sizes, config_of, needs_python
from ra_gym.scenarios.loading import load_scenarios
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
        evader_rewards: The last step's, of shape (games, evaders), if the reward function gave one for each.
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
        self._policies_met = 0
        self.evader_rewards: NDArray[np.float64] | None = None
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
            keeps_endings=self._autoreset == "same_step",
        )
        self._with_blocks = [side for side in self.sides if self.simulation.memories[side].blocks]
        self._list_python_sides()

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
            specs[other_side(control)] = _for_users(config.opponent, other_side(control))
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
        name = spec if isinstance(spec, str) else f"object {id(spec)}"
        config = replace(config, identity=claimed(policy, "digest") or name)
        if not needs_python(config):
            return config
        for known in self.python_sides:  # However often it is given, it is asked once for each action.
            if known.policy is policy and (known.side, known.config.key) == (side, config.key):
                return known.config
        self._policies_met += 1
        config = replace(config, policy=policy, serial=self._policies_met)
        self.python_sides.append(PythonSide(policy, side, config))
        return config

    def _list_python_sides(self) -> None:
        memories = self.simulation.matchups.memories
        self.python_sides = [
            PythonSide(config.policy, side, config)
            for side in SIDES
            for config in memories[side]
            if config.policy is not None
        ]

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
                    spec = (
                        DEFAULT_TEAM[side] if config.opponent is None else _for_users(config.opponent, side)
                    )
                    options[side] = self._configs(spec, side)
                self.simulation.set_options(**options)
                self.config = config
            finally:
                self._list_python_sides()

    def set_limit(self, max_cycles: int | None) -> None:
        """Only just before a reset of every game, since a floor rests on the limit."""
        self.config = replace(self.config, max_cycles=max_cycles)
        self.simulation.set_options(max_steps=[self._step_limit(each, None) for each in self.scenarios])

    @property
    def has_ceiling(self) -> bool:
        """Whether every pursuit team on offer has the proved ceiling."""
        return all(pairing.pursuers.is_tracked for pairing in self.simulation.matchups.offered)

    @property
    def is_shielded(self) -> bool:
        return any(pairing.pursuers.is_shielded for pairing in self.simulation.matchups.offered)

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
        self._begin(partial(self.simulation.reset, *arguments, **keywords))

    def restore(self, snapshot: Snapshot) -> None:
        """As `Simulation.restore`. The floor and the ceiling are true of the games that go on."""
        self._begin(partial(self.simulation.restore, snapshot, certifies=True))
        self._list_python_sides()

    def _begin(self, begin: Callable[[], None]) -> None:
        simulation, self.evader_rewards = self.simulation, None
        with simulation.lock:
            before = simulation.snapshot() if self._with_blocks and simulation.has_begun else None
            begin()
            try:
                self._show(self._own_blocks())
            except BaseException:
                simulation.has_begun = False
                if before:
                    simulation.restore(before)
                raise

    def _own_blocks(self, games: Snapshot | None = None) -> dict[str, Any]:
        memories = self.simulation.memories
        return {side: memories[side].own_blocks(games or self.snapshot()) for side in self._with_blocks}

    def _show(self, values: dict[str, Any], is_final: bool = False) -> None:
        for side in values:
            self.simulation.memories[side].show(values[side], is_final)

    def snapshot(self) -> Snapshot:
        return self.simulation.snapshot()

    def step(self, steps: int | None = None) -> NDArray[np.void]:
        """Play one action, or this many game steps, and give the live report. A failure changes nothing."""
        simulation, steps, reward = self.simulation, steps or self.config.action_repeat, self.config.reward
        if not (self.python_sides or self._with_blocks or callable(reward)):
            simulation.step_unlocked(steps, self._autoreset)
            return simulation.report
        with simulation.lock:
            before, was_over = simulation.snapshot(), simulation.over
            try:
                self._play_in_parts(steps, before)
                after = simulation.snapshot() if callable(reward) or self._with_blocks else before
                if callable(reward):
                    self._pay(reward, before, after, was_over)
                last = shown = self._own_blocks(after)
                if simulation.finish_step(was_over, self._autoreset):
                    shown = self._own_blocks()
            except BaseException:
                simulation.restore(before)
                raise
            self._show(last, is_final=True)
            self._show(shown)
        return simulation.report

    def _pay(
        self, reward: RewardFunction, before: Snapshot, after: Snapshot, was_over: NDArray[np.bool_]
    ) -> None:
        name = f"the reward function {getattr(reward, '__name__', type(reward).__name__)}"
        try:
            given = reward(before, after)
        except Exception as error:  # Programs catch it by its own type.
            error.add_note(f"It was raised by {name}, and the step was undone.")
            raise
        shape = self.simulation.active.shape[: 2 if _axes_of(given) > 1 else 1]
        given = checks.numbers(f"the result of {name}", given if _axes_of(given) else [given], shape)
        paid = checks.finite_numbers(f"the result of {name}", np.where(was_over, 0.0, given.T).T, shape)
        self.evader_rewards = paid if paid.ndim > 1 else None
        self.report["reward"] = paid.sum(axis=1) if paid.ndim > 1 else paid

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
                memory = self.simulation.matchups.memories[side.side][side.config]
                memory.show(memory.own_blocks(games))
                side.choose(self.simulation, games, due)
            if its_games.any():
                waits.append(side.config.action_repeat - int(phase[its_games].max()))
        return waits


def _for_users(spec: Any, side: str) -> Any:
    """The evaders that follow a planner are no policy by themselves, as loading them will say."""
    for entry in listed(spec, side) or [spec]:
        if isinstance(entry, str) and entry == PLANNED:
            load_policy(entry, side)
    return spec


def _check_has_opponent(sides: tuple[str, ...]) -> None:
    if sides == SIDES:
        raise ValueError("with control='all' you play both sides, so there is no opponent to choose")


def _shaping(config: Config) -> float:
    return float(config.shaping) if config.reward == "shaped" else 0.0


def _axes_of(given: Any) -> int:
    try:
        return np.ndim(given)
    except ValueError:  # It is ragged, as the check of its shape will say.
        return 1


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """Gymnasium's mode, from itself, its value ("NextStep") or its name ("next_step")."""
    for known in AutoresetMode:
        if mode in (known, known.value):
            return known
    names = [known.name.lower() for known in AutoresetMode]
    return AutoresetMode[one_of("autoreset_mode", mode, names).upper()]
