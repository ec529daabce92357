"""The planner's way against a team whose random numbers it cannot know: it plans again as the game goes."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.policies.waypoints import SCRIPTS, Plans, Proposer, worth_of
from ra_gym.sim.script_player import ScriptPlayer
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot
from ra_gym.teams.table import PLANNED

INTERVAL = 12  # Steps between two searches.
PLANS_A_ROUND = 128
LEGS, LONGEST_LEG = 4, 0.45
FINALISTS = 3  # A round's best plans, which are tried again.
TRIALS = 4  # Copies, each with other random numbers, by whose mean a plan is judged.
FIRST_EFFORT, LATER_EFFORT = 4, 0.5  # The most plans in a search, as multiples of `plans`.

Choice = str | Plans  # A script's name, or one plan.


class Replanner:
    """Every few steps it tries its plan on copies of the game, and searches for a better one if that fails.

    Args:
        simulator: Its `runner(count, policy)` gives games against the real opponent.
        plans: Scales every search.
    """

    def __init__(self, simulator: Any, plans: int):
        self._simulator, self._plans = simulator, plans
        self._runners: dict[tuple[str, int], Any] = {}
        self._scripts = {name: ScriptPlayer("evaders", SideConfig(name)) for name in SCRIPTS}
        self._choices: dict[int, Choice] = {}  # By game.
        self._shadow: Simulation | None = None

    def actions(self, games: Snapshot, first: NDArray[np.bool_]) -> NDArray[np.float64]:
        is_playing = games.active.sum(axis=1) > 0
        for game in range(len(games)):
            if first[game] or game not in self._choices:
                self._choices[game] = self._search(games[game], None)
            elif is_playing[game] and games.steps[game] % INTERVAL == 0:
                self._choices[game] = self._search(games[game], self._choices[game])
        choices = [self._choices[game] for game in range(len(games))]
        actions = self._planned_moves(games, choices)
        for name, player in self._scripts.items():
            if chosen := [game for game, choice in enumerate(choices) if choice == name]:
                actions[chosen] = player.actions(games, first)[chosen]
        return actions

    def _search(self, game: Snapshot, so_far: Choice | None) -> Choice:
        attainable = len(game.evaders) - game.defeated_bound
        if attainable == game.arrived:
            return so_far or SCRIPTS[0]
        # Seeded by the position, so that a game goes the same way in any batch.
        random = np.random.default_rng([zlib.crc32(game.evaders.tobytes()), game.steps])
        trials = int(random.integers(2**62))
        best: Choice = SCRIPTS[0]
        best_worth = -np.inf
        for choice in dict.fromkeys([so_far or SCRIPTS[0], *SCRIPTS]):
            if (worth := self._roll_out(game, choice, TRIALS, trials).mean()) > best_worth:
                best, best_worth = choice, worth
            if best_worth >= attainable:
                return best

        proposer = Proposer(game, random, PLANS_A_ROUND, LEGS, LONGEST_LEG)
        parent, parent_worth = (best, best_worth) if isinstance(best, Plans) else (None, -np.inf)
        budget = self._plans * (FIRST_EFFORT if so_far is None else LATER_EFFORT)
        for _ in range(max(round(budget / PLANS_A_ROUND), 1)):
            plans = proposer.fresh() if parent is None else proposer.varied(parent.as_of(game.steps))
            once = self._roll_out(game, plans, PLANS_A_ROUND, int(random.integers(2**62)))
            for finalist in np.argsort(-once, kind="stable")[:FINALISTS].tolist():
                if once[finalist] < parent_worth:
                    break
                plan = plans.repeated(finalist, 1)
                if (worth := self._roll_out(game, plan, TRIALS, trials).mean()) >= parent_worth:
                    parent, parent_worth = plan, worth
            if parent_worth >= attainable:
                break
        return parent if parent is not None and parent_worth > best_worth else best

    def _roll_out(self, game: Snapshot, choice: Choice, count: int, seed: int) -> NDArray[np.float64]:
        """The worth of `count` copies, whose random numbers come from `seed`."""
        key = choice if isinstance(choice, str) else PLANNED, count
        if key not in self._runners:
            self._runners[key] = self._simulator.runner(count, key[0])
        runner = self._runners[key]
        runner.simulation.restore(game)
        runner.simulation.restore(runner.snapshot().reseeded(seed))
        if isinstance(choice, Plans):
            (choice if len(choice.waypoints) == count else choice.repeated(0, count)).give_to(
                runner.simulation
            )
        runner.run()
        ends = runner.snapshot()
        # A team that hunts must be lured away, and a plan that keeps the game open is nearer to that.
        endurance = ends.steps / game.scenario.max_steps
        return (worth_of(ends, game.scenario) + ends.arrived + endurance) / 2

    def _planned_moves(self, games: Snapshot, choices: list[Choice]) -> NDArray[np.float64]:
        if self._shadow is None or self._shadow.num_games != len(games):
            self._shadow = Simulation(
                games.scenarios, len(games), pursuers=SideConfig(), evaders=SideConfig(PLANNED)
            )
        shadow, no_plan = self._shadow, Plans.none(games.evaders.shape[1], LEGS)
        plans = [choice if isinstance(choice, Plans) else no_plan for choice in choices]
        shadow.restore(games)
        shadow.plan(
            *(
                np.concatenate([getattr(plan, name) for plan in plans])
                for name in ("waypoints", "until_steps")
            )
        )
        shadow.step()
        return shadow.actions["evaders"].clip(-1, 1)
