"""Users' own functions as policies: plain callables, and the `module:function` that makes one."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym import ENVIRONMENT
from ra_gym.policies.foreign import USE_AS_POLICY, advice_on
from ra_gym.policies.hidden import HiddenGames, refuse_snapshot
from ra_gym.policies.importing import find_function
from ra_gym.policies.policy import MANNER, Policy, PolicyError, declared, take_declarations
from ra_gym.policies.python_side import ask
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim import checks
from ra_gym.sim.snapshot import Snapshot

Function = Callable[[NDArray[np.float32]], ArrayLike]


class CallablePolicy(Policy):
    """Plays a callable from the Gymnasium observation to the Gymnasium action, game by game.

    A callable with a `reset()` has a memory, so each game of a batch gets one of its own from `another`.
    `env`, the environment that the callable was made for, is set to each game before the call.
    """

    def __init__(self, function: Function, another: Callable[[], Function] | None = None, env: Any = None):
        take_declarations(self, function)
        self.side = declared(function, "side")
        self.access = getattr(function, "access", "observation")
        self._has_memory = callable(getattr(function, "reset", None))
        self.batched = not self._has_memory
        self._function, self._another, self._env = function, another, env
        self._by_game: dict[int, Any] = {}  # Those with a memory, once they have been reset.

    def act(self, observations: NDArray[np.float32], games: Snapshot, first: NDArray[np.bool_]) -> ArrayLike:
        is_playing = games.is_playing if isinstance(games, HiddenGames) else games.active.any(axis=1)
        is_due = is_playing & (games.steps % self.action_repeat == 0)
        return self.act_for(is_due[:, None], observations, games, first)

    def act_for(
        self, needed: NDArray[np.bool_], observations: NDArray[np.float32], games: Any, first: Any
    ) -> NDArray[np.float64]:
        players = observations.shape[:2]
        actions = np.zeros((*players, 2) if self.continuous_actions else players)
        for game in np.flatnonzero(first | needed.any(axis=1)).tolist():
            function = self._function_for(game)
            if self._env is not None and isinstance(games, HiddenGames):
                self._env.unwrapped.snapshot = refuse_snapshot  # It would show some other game.
            elif self._env is not None:
                self._env.unwrapped.restore(games[game])
            try:
                if self._has_memory and (first[game] or game not in self._by_game):  # as after a restore
                    function.reset()
                    self._by_game[game] = function
                action = function(observations[game].ravel())
            except Exception as error:
                raise PolicyError(
                    f"it raised {type(error).__name__}: {error}{advice_on(error)}", game
                ) from error
            try:
                actions[game].flat = checks.numbers("its action", action, (actions[game].size,))
            except ValueError as error:
                raise PolicyError(f"{error}. {USE_AS_POLICY}", game) from None
        return actions

    def use_simulator(self, simulator: Any) -> None:
        if hasattr(self._function, "use_simulator"):
            self._function.use_simulator(simulator)

    def _function_for(self, game: int) -> Any:
        if game == 0 or not self._has_memory:
            return self._function
        if game in self._by_game:
            return self._by_game[game]
        function = self._another() if self._another else copy.deepcopy(self._function)
        if function is self._function:
            raise PolicyError(
                "it has a reset(), so each game of a batch needs a copy of its own, and none can be "
                "made: keep its memory in a new instance of a class"
            )
        return function


class ModulePolicy(Policy):
    """What `module:function` returns for the Gymnasium environment of the scenarios that it plays.

    The function is called once those are known, and again for others, so that it sees the right team sizes.
    """

    def __init__(self, spec: str, side: str):
        self.spec = spec
        self.side = side
        self._folder = Path.cwd()
        self._function = find_function(spec, self._folder)
        self._scenarios: tuple[Scenario, ...] = ()
        self._policy: Any = None

    def __repr__(self) -> str:
        return f"<policy {self.spec!r}>"

    def __getattribute__(self, name: str) -> Any:
        """If what it declares is read before any game, the default scenario has to serve."""
        if name in (*MANNER, "access", "execution") and name not in vars(self):
            self.prepare([load_scenario("default")])
        return super().__getattribute__(name)

    def __getstate__(self) -> tuple[str, Path, bytes]:
        return self.spec, self._folder, cloudpickle.dumps(vars(self))  # Such functions often return closures.

    def __setstate__(self, state: tuple[str, Path, bytes]) -> None:
        spec, folder, attributes = state
        find_function(spec, folder)  # Another process has yet to import the module.
        vars(self).update(cloudpickle.loads(attributes))

    def prepare(self, scenarios: Sequence[Scenario]) -> None:
        """Make the policy for these scenarios, unless it is made already, and take on what it declares."""
        if tuple(scenarios) == self._scenarios:
            return
        scenario = list(scenarios) if len(scenarios) > 1 else scenarios[0]
        self._make_for(scenario=scenario, control=self.side, starts="uniform")
        self._scenarios = tuple(scenarios)

    def use_simulator(self, simulator: Any) -> None:
        """Where copies are fair, the policy is made again, for an environment that has the real opponent."""
        if simulator.hides_randomness:
            self._make_for(**simulator.keywords)
        if hasattr(self._policy, "use_simulator"):
            self._policy.use_simulator(simulator)

    def _make_for(self, **keywords: Any) -> None:
        env = gymnasium.make(ENVIRONMENT, **keywords)
        env.reset(seed=0)
        env.action_space.seed(0)  # A policy that samples from it can then be repeated.
        make = partial(_make, self.spec, self._function, env)
        made = make()
        if not hasattr(made, "act"):
            made = CallablePolicy(made, make, env)
        if declared(made, "side") not in (None, self.side):
            raise PolicyError(f"{self.spec} plays the {made.side}, not the {self.side}")
        take_declarations(self, made)
        self._policy = made

    def act(self, observations: NDArray[np.float32], games: Snapshot, first: NDArray[np.bool_]) -> ArrayLike:
        self.prepare(games.scenarios)
        return self._policy.act(observations, games, first)

    def act_for(self, needed: NDArray[np.bool_], observations: Any, games: Any, first: Any) -> ArrayLike:
        self.prepare(games.scenarios)
        return ask(self._policy, needed, observations, games, first)


def _make(spec: str, function: Callable[[gymnasium.Env], Any], env: gymnasium.Env) -> Any:
    try:
        made = function(env)
    except Exception as error:
        raise PolicyError(
            f"{spec}, called with the environment, raised {type(error).__name__}: {error}{advice_on(error)}"
        ) from error
    if not hasattr(made, "act") and not callable(made):
        raise PolicyError(
            f"{spec} must return a policy, or a callable from observation to action, "
            f"but returned {made!r:.80}. {USE_AS_POLICY}"
        )
    return made
