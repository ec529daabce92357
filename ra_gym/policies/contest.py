"""Any two policies playing a batch of games."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.choices import one_of
from ra_gym.policies import checks
from ra_gym.policies.loading import load_policy, load_scenarios
from ra_gym.policies.policy import ACCESS, Policy, PolicyError, TeamSizeError, declared
from ra_gym.policies.scripts import PLANNED, Script
from ra_gym.scenarios.scenario import SIDES, Scenario
from ra_gym.sim.batch import STARTS
from ra_gym.sim.simulation import FRAMES, SideConfig, Simulation
from ra_gym.sim.snapshot import Snapshot

SEEDS = 2**63


class Contest:
    """A batch of games between two sides. Built-in policies play inside the kernel.

    Args:
        scenario: A scenario in any form, or a list of them.
        pursuers, evaders: Anything that `load_policy` takes, or a `SideConfig` whose actions the caller writes.
        pool: Whether rare starts may come from a seeded pool.
        settings: `shaping` and `max_steps`, for the `Simulation`.
    """

    def __init__(
        self,
        scenario: Any,
        num_games: int,
        pursuers: Any = "mocg",
        evaders: Any = "shortest-path",
        *,
        starts: str = "contested",
        end_when_decided: bool = False,
        pool: bool = False,
        threads: int = 1,
        **settings: Any,
    ):
        self.scenarios = load_scenarios(scenario)
        self.num_games = checks.whole_number("the number of games", num_games)
        self.teams: list[_Team] = []  # The sides that Python plays.
        self.simulation = Simulation(
            self.scenarios,
            self.num_games,
            pursuers=self._seat(pursuers, "pursuers"),
            evaders=self._seat(evaders, "evaders"),
            starts=one_of("starts", starts, STARTS),
            end_when_decided=checks.flag("end_when_decided", end_when_decided),
            pool=checks.flag("pool", pool),
            threads=checks.whole_number("threads", threads),
            **settings,
        )
        self.has_begun = False

    def _seat(self, spec: Any, side: str) -> SideConfig:
        if isinstance(spec, SideConfig):
            return spec
        if side == "evaders" and spec == PLANNED:
            return SideConfig(PLANNED)
        policy = load_policy(spec, side, scenario=self.scenarios)
        if type(policy) is Script:
            return SideConfig(policy.name)
        _check_team_sizes(policy, side, self.scenarios[0])
        self.teams.append(_Team(policy, side))
        return self.teams[-1].seat

    @property
    def report(self) -> NDArray[np.void]:
        """The simulation's live record of each game."""
        return self.simulation.report

    @property
    def over(self) -> NDArray[np.bool_]:
        return (self.report["terminated"] | self.report["truncated"]) & ~self.report["first"]

    def reset(
        self,
        seeds: Any = None,
        pursuers: ArrayLike | None = None,
        evaders: ArrayLike | None = None,
        scenario_index: ArrayLike | None = None,
        mask: NDArray[np.bool_] | None = None,
    ) -> None:
        """Begin every game, or those in `mask`. An error changes nothing.

        Args:
            seeds: One a game, or a number s that gives game i the seed s + i. None goes on from the last.
            pursuers, evaders: Positions, of shape (players, 2) or (games, players, 2).
        """
        may_be_refused = any(option is not None for option in (pursuers, evaders, scenario_index))
        before = self.snapshot() if self.has_begun and seeds is not None and may_be_refused else None
        if seeds is not None:
            self._seed(seeds, mask)
        try:
            self.simulation.reset(mask, pursuers, evaders, scenario_index)
        except ValueError:
            if before is not None:
                self.restore(before)
            raise
        self.has_begun = True

    def _seed(self, seeds: Any, mask: NDArray[np.bool_] | None) -> None:
        values = self._seeds(seeds)
        if np.ndim(seeds):
            given = np.array([seed is not None for seed in seeds])
            mask = given if mask is None else mask & given
        self.simulation.seed(values, mask)

    def _seeds(self, seeds: Any) -> NDArray[np.int64]:
        if np.ndim(seeds) == 0:
            lowest = checks.seed(seeds)
            return np.array([seed % SEEDS for seed in range(lowest, lowest + self.num_games)])
        if len(seeds) != self.num_games:
            raise ValueError(f"{self.num_games} games need as many seeds, but got {len(seeds)}")
        return np.array([0 if s is None else checks.seed(s) % SEEDS for s in seeds])

    def step(self, steps: int = 1) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Play game steps, and give the evaders' reward and sparse reward over them. Ended games wait."""
        if not self.has_begun:
            raise RuntimeError("call reset() before the first step")
        reward, sparse_reward = np.zeros((2, self.num_games))
        while steps:
            stride = min([steps, *self._ask_teams()])
            self.simulation.step(stride)
            reward += self.report["reward"]
            sparse_reward += self.report["sparse_reward"]
            steps = 0 if self.over.all() else steps - stride
        return reward, sparse_reward

    def _ask_teams(self) -> list[int]:
        """Have each team choose where it is due to. Gives the steps until each is due again."""
        playing = ~self.over
        if not self.teams or not playing.any():
            return []
        steps = self.report["steps"]
        games = None
        for team in self.teams:
            due = playing & (steps % team.action_repeat == 0)
            if due.any():
                games = self.snapshot() if games is None else games
                team.choose(self.simulation, games, due)
        return [team.action_repeat - int((steps[playing] % team.action_repeat).max()) for team in self.teams]

    def run(self) -> NDArray[np.void]:
        """Play every game to its end, and give the report."""
        self.step(checks.MAX_STEPS)
        return self.report

    def snapshot(self) -> Snapshot:
        return self.simulation.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        """Resume from a batched snapshot, or from a single one in every game."""
        self.simulation.restore(snapshot)
        self.has_begun = True

    def plan(self, waypoints: ArrayLike, until_steps: ArrayLike) -> None:
        """Give the "planned" evaders their waypoints: see `Simulation.plan`."""
        self.simulation.plan(waypoints, until_steps)


def _check_team_sizes(policy: Policy, side: str, scenario: Scenario) -> None:
    for team in SIDES:
        needed, present = declared(policy, f"num_{team}"), getattr(scenario, f"num_{team}")
        if needed not in (None, present):
            raise TeamSizeError(
                f"the {side}' policy is made for {needed} {team}, but the scenario has {present}"
            )


class _Team:
    """A policy that Python plays, seated as it declares."""

    def __init__(self, policy: Policy, side: str):
        self.policy = policy
        self.side = side
        self.action_repeat = checks.whole_number(
            "a policy's action_repeat", declared(policy, "action_repeat")
        )
        one_of("a policy's access", declared(policy, "access"), ACCESS)
        self.seat = SideConfig(
            observation=checks.observation_blocks(declared(policy, "observation")),
            frame=one_of("a policy's frame", declared(policy, "frame"), FRAMES),
        )

    def choose(self, simulation: Simulation, games: Snapshot, due: NDArray[np.bool_]) -> None:
        """Write the policy's actions for the games in `due`. The other games keep the ones they have."""
        actions = simulation.actions[self.side]
        first = simulation.report["steps"] == 0
        only_game = 0 if len(due) == 1 else None
        try:
            chosen = self.policy.act(simulation.observations[self.side].copy(), games, first & due)
        except PolicyError as error:
            raise self._failure(str(error), error.game) from error
        except Exception as error:
            raise self._failure(f"it raised {type(error).__name__}: {error}", only_game) from error
        try:
            chosen = checks.numbers("its actions (games, players, 2)", chosen, actions.shape)
        except ValueError as error:
            raise self._failure(str(error), only_game) from None
        broken = np.flatnonzero(due & ~np.isfinite(chosen).all(axis=(1, 2)))
        if len(broken):
            raise self._failure("it returned NaN or infinity", int(broken[0]))
        np.copyto(actions, chosen, where=due[:, None, None])

    def _failure(self, cause: str, game: int | None) -> PolicyError:
        return PolicyError(f"the {self.side}' policy failed: {cause}", game)
