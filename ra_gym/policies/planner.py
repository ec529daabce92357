"""The rollout planner: it tries plans on copies of the game, and plays the best."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.policies.policy import Policy, digest_of
from ra_gym.policies.replanning import Replanner
from ra_gym.policies.waypoints import SCRIPTS, Plans, Proposer, worth_of
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.script_player import ScriptPlayer
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot

PLANS_A_ROUND = 8
LEGS, LONGEST_LEG = 2, 0.3


class Planner(Policy):
    """Searches once against MOCG, as a game begins, and then plays the moves of the best rollout.

    MOCG is deterministic, so against it the game goes as the rollout did. Against another team, an evader
    that outlives its rollout takes the shortest path. Where `evaluate` gives it a shielded team or a league
    suite, it plans against the real opponent, and plans again as it goes.

    Args:
        plans: The most rollouts for a game against MOCG. A search stops once it reaches the ceiling.
    """

    observation = ()
    access = "simulator"
    execution = "central"
    side = "evaders"
    training_steps = 0

    def __init__(self, plans: int = 512):
        self.plans = plans
        self._replanner: Replanner | None = None
        self._moves: dict[int, tuple[int, NDArray[np.float64]]] = {}  # By game: the first step, the moves.
        self._copies: dict[tuple, Simulation] = {}
        self._runner = ScriptPlayer("evaders", SideConfig("shortest-path"))

    @property
    def digest(self) -> str:
        return digest_of(self, ["planner", self.plans])

    def use_simulator(self, simulator: Any) -> None:
        self._replanner = Replanner(simulator, self.plans) if simulator.hides_randomness else None

    def act(
        self, observations: NDArray[np.float32], games: Snapshot, first: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
        if self._replanner:
            return self._replanner.actions(games, first)
        actions = self._runner.actions(games, first).copy()
        for game, step in enumerate(games.steps.tolist()):
            if first[game] or game not in self._moves:
                self._moves[game] = step, self._search(games[game], tuple(games.scenarios))
            began, moves = self._moves[game]
            if 0 <= step - began < len(moves):
                np.copyto(actions[game], moves[step - began], where=~np.isnan(moves[step - began]))
        return actions

    def _search(self, game: Snapshot, scenarios: tuple[Scenario, ...]) -> NDArray[np.float64]:
        """Climb from plan to plan. Gives the best moves: shape (steps, evaders, 2), NaN for one that left."""
        attainable = len(game.evaders) - game.defeated_bound
        most_arrivals, best_script = -1, SCRIPTS[0]
        for script in SCRIPTS:
            arrivals = int(_roll_out(self._copy(game, scenarios, script, 1), game)[0])
            if arrivals > most_arrivals:
                most_arrivals, best_script = arrivals, script
            if arrivals >= attainable:
                return _moves_of(self._copy(game, scenarios, script, 1))

        # Seeded by the position, so that a game goes the same way in any batch.
        proposer = Proposer(
            game, np.random.default_rng(zlib.crc32(game.evaders.tobytes())), PLANS_A_ROUND, LEGS, LONGEST_LEG
        )
        best, best_worth = proposer.fresh(), -np.inf
        for _ in range(self.plans // PLANS_A_ROUND):
            plans = proposer.fresh() if best_worth < 0 else proposer.varied(best)
            worth = _roll_out(self._copy(game, scenarios, "planned", PLANS_A_ROUND, plans), game)
            if worth.max() >= best_worth:
                best, best_worth = plans.repeated(int(worth.argmax()), PLANS_A_ROUND), worth.max()
            if best_worth >= attainable:
                break
        if int(best_worth) > most_arrivals:
            return _moves_of(self._copy(game, scenarios, "planned", 1, best.repeated(0, 1)))
        return _moves_of(self._copy(game, scenarios, best_script, 1))

    def _copy(
        self,
        game: Snapshot,
        scenarios: tuple[Scenario, ...],
        script: str,
        count: int,
        plans: Plans | None = None,
    ) -> Simulation:
        """`count` copies of the game, in which `script` plays the evaders."""
        key = scenarios, script, count
        if key not in self._copies:
            self._copies[key] = Simulation(
                scenarios,
                count,
                evaders=SideConfig(script),
                starts="uniform",
                end_when_decided=True,
                pool=False,
            )
        copies = self._copies[key]
        copies.restore(game)
        if plans is not None:
            plans.give_to(copies)
        return copies


def _roll_out(copies: Simulation, game: Snapshot) -> NDArray[np.float64]:
    copies.step(game.scenario.max_steps)
    return worth_of(copies.snapshot(), game.scenario)


def _moves_of(copy: Simulation) -> NDArray[np.float64]:
    moves = []
    while not (copy.report["terminated"][0] or copy.report["truncated"][0]):
        is_active = copy.active[0, :, None].copy()
        copy.step()
        moves.append(np.where(is_active, copy.actions["evaders"][0], np.nan))
    return np.array(moves)
