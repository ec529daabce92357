"""What every form of the environment has, whichever library's interface it wears."""

import warnings
from collections.abc import Mapping
from functools import cached_property, wraps
from typing import Any, cast

import numpy as np
from gymnasium import logger
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space
from numpy.typing import NDArray

from ra_gym.choices import one_of, suggestion
from ra_gym.envs.config import Function, Keywords
from ra_gym.envs.outcomes import Outcomes
from ra_gym.envs.runner import OPTIONS, Runner
from ra_gym.render.renderer import MODES, Renderer
from ra_gym.render.sizes import FPS
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim import checks
from ra_gym.sim.actions import MOVES, moves_of

RESET_OPTIONS = ("pursuers", "evaders", "scenario_index", "reset_mask", "opponent_index")
_OTHER_NAMES = {"mask": "reset_mask", "positions": "evaders", "map_index": "scenario_index"}
METADATA: dict[str, Any] = {"render_modes": list(MODES), "render_fps": FPS}


def locked(method: Function) -> Function:
    """Have Python threads take turns in a method of an environment."""

    @wraps(method)
    def in_turn(env: "BaseEnv", *arguments: Any, **keywords: Any) -> Any:
        with env._simulation.lock:
            return method(env, *arguments, **keywords)

    return cast(Function, in_turn)


def _keyword(name: str) -> property:
    """Gymnasium's and Stable-Baselines3's `set_attr` assign to these, and would otherwise do nothing."""

    def change(env: "BaseEnv", value: Any) -> None:
        if name not in OPTIONS:
            raise AttributeError(f"{name} is fixed once the environment is made: give it as a keyword")
        env.set_options(**{name: value})

    return property(lambda env: getattr(env._runner.config, name), change)


class BaseEnv:
    """The options, the scenario, the observation's layout and the picture of a `Runner`."""

    render_mode: str | None

    def __init__(self, runner: Runner, render_mode: str | None):
        if render_mode is not None:
            one_of("render_mode", render_mode, MODES)
        self.render_mode = render_mode
        self._runner = runner
        self._simulation = runner.simulation
        self._is_continuous = runner.config.continuous_actions
        self._renderers: dict[int, Renderer] = {}
        self._outcomes = {side: Outcomes(runner, side) for side in runner.sides}

    def set_options(self, **changes: Any) -> None:
        """Change `shaping`, `starts`, `opponent` or `scenario_weights`, for a curriculum.

        Each game takes them up at its next reset. An error changes nothing.
        """
        with self._simulation.lock:
            self._runner.set_options(**changes)
            self._outcomes = {side: Outcomes(self._runner, side) for side in self._runner.sides}

    @property
    def control(self) -> str:
        """The side that the caller plays, or "all"."""
        return self._runner.sides[0] if len(self._runner.sides) == 1 else "all"

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """Every scenario that a reset may draw."""
        return self._runner.scenarios

    @property
    def scenario(self) -> Scenario:
        """The scenario being played; in a batch, that of the first game."""
        return self.scenarios[self._simulation.report["scenario_index"][0]]

    @property
    def observation_layouts(self) -> dict[str, dict[str, slice]]:
        """For each side that is controlled, each block's slice of one player's observation."""
        return {side: dict(self._simulation.layout[side]) for side in self._runner.sides}

    @property
    def observation_layout(self) -> dict[str, slice]:
        """Each block's slice of one player's observation; of an evader's, if both sides are controlled."""
        return self.observation_layouts[self._runner.sides[-1]]

    def _action_space(self, *players: int) -> Space[Any]:
        """For one player, or for an array of them, whose last axis then holds x and y in turn."""
        if self._is_continuous:
            return unit_box(*players[:-1], 2 * players[-1]) if players else unit_box(2)
        return MultiDiscrete(np.full(players, len(MOVES))) if players else Discrete(len(MOVES))

    def _velocities(self, name: str, actions: Any, shape: tuple[int, ...]) -> NDArray[Any]:
        """Check the actions for some players, which have this shape apart from x and y."""
        if self._is_continuous:
            return checks.finite_numbers(name, actions, (*shape, 2))
        return moves_of(name, actions, shape)

    def _observation_space(self, side: str, *leading: int, players: int = 1) -> Box:
        """For some players in a row. Users' own blocks have no bounds."""
        memory = self._simulation.memories[side]
        high = np.ones(memory.observations.shape[-1], np.float32)
        for block in memory.blocks:
            high[memory.layout[block.name]] = np.inf
        high = np.tile(high, (*leading, players))
        space = Box(-high, high, dtype=np.float32)
        # Stable-Baselines3 saves the space with a model, so `as_policy` can tell an environment unlike this.
        vars(space)["made_with"] = self._made_with(side)
        return space

    def _made_with(self, side: str) -> dict[str, Any]:
        """The keywords that change what a side's numbers mean, and may leave their shape as it is."""
        plain = {
            name: getattr(self._runner.config, name) for name in ("frame", "held_flags", "action_repeat")
        }
        return {"control": side, "observation": list(self._simulation.layout[side]), **plain}

    def _state_space(self) -> Box:
        return unit_box(4 * self._simulation.players["evaders"] + 2 * self._simulation.players["pursuers"])

    def _states(self) -> NDArray[np.float32]:
        games = self._runner.snapshot()
        centre, diameter = (part[games.scenario_index] for part in self._goal_frames)
        evaders = np.dstack([(games.evaders - centre) / diameter, games.active, games.held])
        parts = [part.reshape(len(games), -1) for part in (evaders, (games.pursuers - centre) / diameter)]
        return np.concatenate(parts, axis=1, dtype=np.float32)

    @cached_property
    def _goal_frames(self) -> tuple[NDArray[np.float64], ...]:
        centres = np.array([scenario.goal.centroid.coords for scenario in self.scenarios])
        return centres, np.array([[[scenario.arena.diameter]] for scenario in self.scenarios])

    def _reset(self, seed: Any, options: Mapping[str, Any] | None) -> None:
        """Unknown options are ignored, as PettingZoo requires."""
        if not isinstance(options, Mapping | None):
            raise ValueError(f"options must be a dict, but got {options!r:.80}")
        for name in [name for name in options or () if name not in RESET_OPTIONS]:
            if hint := suggestion(_OTHER_NAMES.get(name, name), RESET_OPTIONS):
                warnings.warn(f"reset ignores the unknown option {name!r}.{hint}", stacklevel=4)
        self._runner.reset(seed, *map((options or {}).get, RESET_OPTIONS))

    def _frames(self) -> tuple[NDArray[np.uint8], ...] | None:
        """A picture of each game. In "human" mode the first game is shown in a window instead."""
        if self.render_mode is None:
            logger.warn(
                'render() draws nothing: make the environment with render_mode="rgb_array" or "human"'
            )
            return None
        games = self._runner.snapshot()
        if self.render_mode == "human":
            self._renderer(0).render(games[0])
            return None
        return tuple(self._renderer(game).render(games[game]) for game in range(len(games)))

    def _renderer(self, game: int) -> Any:
        """Each game has its own, which remembers the trails."""
        if game not in self._renderers:
            side, *others = self._runner.sides
            self._renderers[game] = Renderer(str(self.render_mode), follow="auto" if others else side)
        return self._renderers[game]

    def close(self, **_: Any) -> None:
        """Close the window, if there is one."""
        # Gymnasium 1.2 also closes a vector environment whose keywords were refused.
        renderers = getattr(self, "_renderers", {})
        while renderers:
            renderers.popitem()[1].close()


for _name in Keywords.__annotations__.keys() - {"scenario"}:
    setattr(BaseEnv, _name, _keyword(_name))


def unit_box(*shape: int) -> Box:
    return Box(-1.0, 1.0, shape, np.float32)
