"""A side that a policy plays: what it declares, and asking it for its actions."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.choices import one_of
from ra_gym.policies.foreign import advice_on
from ra_gym.policies.policy import ACCESS, Policy, PolicyError, TeamSizeError, claimed, declared
from ra_gym.scenarios.scenario import SIDES, Scenario
from ra_gym.sim import checks
from ra_gym.sim.actions import moves_of
from ra_gym.sim.sides import FRAMES, SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot


def check_team_sizes(policy: Policy, side: str, scenario: Scenario) -> None:
    for team in SIDES:
        needed, present = declared(policy, f"num_{team}"), getattr(scenario, f"num_{team}")
        if needed not in (None, present):
            raise TeamSizeError(
                f"the {side}' policy is made for {needed} {team}, but the scenario has {present}"
            )


def declared_config(policy: Policy) -> SideConfig:
    one_of("a policy's access", declared(policy, "access"), ACCESS)
    return SideConfig(
        observation=checks.observation_blocks(declared(policy, "observation")),
        slots=checks.slots(declared(policy, "slots")),
        has_held_flags=checks.flag("a policy's held_flags", declared(policy, "held_flags")),
        frame=one_of("a policy's frame", declared(policy, "frame"), FRAMES),
        is_shielded=checks.flag("a policy's shield", declared(policy, "shield")),
        action_repeat=checks.whole_number("a policy's action_repeat", declared(policy, "action_repeat")),
    )


def config_of(policy: Policy, action_repeat: int = 1) -> SideConfig:
    """How a policy plays in games whose actions last so many steps: inside the step if it can."""
    kernel_config = claimed(policy, "kernel_config")
    return (kernel_config and kernel_config(action_repeat)) or declared_config(policy)


def needs_python(config: SideConfig) -> bool:
    return config.team is None and not config.layers


def ask(policy: Policy, needed: NDArray[np.bool_], *shown: Any) -> ArrayLike:
    """A policy's actions. Only those in `needed`, of shape (games, players), will be played."""
    act_for = claimed(policy, "act_for")
    return act_for(needed, *shown) if act_for else policy.act(*shown)


def copy_of(policy: Any) -> Any:
    """One whose memory is its own. What cannot be copied has to serve itself, and plays in order."""
    with suppress(Exception):
        return cloudpickle.loads(cloudpickle.dumps(policy))
    return policy


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators that a policy may draw from, and put them back afterwards."""
    legacy: Any = np.random
    generators = [(random.getstate, random.setstate, random.seed)]
    generators.append((legacy.get_state, legacy.set_state, legacy.seed))
    if torch := sys.modules.get("torch"):
        generators.append((torch.get_rng_state, torch.set_rng_state, torch.default_generator.manual_seed))
    states = [get_state() for get_state, _, _ in generators]
    try:
        for _, _, reseed in generators:
            reseed(seed % 2**32)
        yield
    finally:
        for (_, set_state, _), state in zip(generators, states, strict=True):
            set_state(state)


@dataclass(frozen=True)
class PythonSide:
    """A policy that runs in Python, in those games of a simulation that have its config."""

    policy: Policy
    side: str
    config: SideConfig

    def choose(self, simulation: Simulation, games: Snapshot, due: NDArray[np.bool_]) -> None:
        """Write the policy's actions for the games in `due`. The other games keep the ones they have."""
        actions = simulation.actions[self.side]
        observations = simulation.matchups.memories[self.side][self.config].observations
        first = simulation.report["steps"] == 0
        only_game = 0 if len(due) == 1 else None
        is_in = simulation.active if self.side == "evaders" else np.ones(actions.shape[:2], bool)
        try:
            chosen = ask(self.policy, due[:, None] & is_in, observations.copy(), games, first & due)
        except PolicyError as error:
            raise self._failure(str(error), error.game) from error
        except Exception as error:
            raise self._failure(
                f"it raised {type(error).__name__}: {error}{advice_on(error)}", only_game
            ) from error
        try:
            if not declared(self.policy, "continuous_actions"):
                chosen = moves_of("its actions (games, players)", chosen, actions.shape[:2])
            chosen = checks.numbers("its actions (games, players, 2)", chosen, actions.shape)
        except ValueError as error:
            raise self._failure(str(error), only_game) from None
        broken = np.flatnonzero(due & ~np.isfinite(chosen).all(axis=(1, 2)))
        if len(broken):
            raise self._failure("it returned NaN or infinity", int(broken[0]))
        np.copyto(actions, chosen, where=due[:, None, None])

    def _failure(self, cause: str, game: int | None) -> PolicyError:
        return PolicyError(f"the {self.side}' policy failed: {cause}", game)
