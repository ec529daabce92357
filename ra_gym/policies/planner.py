"""The rollout planner: it tries plans against MOCG on copies of the game, and plays the best."""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.policies.policy import Policy
from ra_gym.scenarios.rules import part_with
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.script_player import ScriptPlayer
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot

SCRIPTS = ("best-margin", "shortest-path", "decoy")  # Tried first, so that it is never worse than these.
PLANS_A_ROUND = 8
LEGS = 2  # The waypoints of one evader's plan.
PLACES = 1024  # The points of a map from which waypoints are chosen.
NEIGHBOURS = 24  # A waypoint is nudged to one of this many nearest places.
LONGEST_LEG = 0.3  # In the steps that an evader needs to cross the map.


@dataclass(frozen=True)
class _Plans:
    """An evader heads for waypoint j, and waits there, for durations[j] steps. Then it runs for the goal."""

    waypoints: NDArray[np.float64]  # (plans, evaders, LEGS, 2)
    durations: NDArray[np.int64]  # (plans, evaders, LEGS)

    def repeated(self, plan: int, times: int) -> "_Plans":
        return _Plans(self.waypoints[[plan] * times], self.durations[[plan] * times])


class Planner(Policy):
    """Searches once, as a game begins, and then plays the moves of the best rollout.

    MOCG is deterministic, so against it the game goes as the rollout did. Against another team, an evader
    that outlives its rollout takes the shortest path.

    Args:
        plans: The most rollouts for a game. The search stops early once it reaches the ceiling.
    """

    observation = ()
    access = "simulator"
    side = "evaders"
    training_steps = 0

    def __init__(self, plans: int = 512):
        self.plans = plans
        self._moves: dict[
            int, tuple[int, NDArray[np.float64]]
        ] = {}  # By game: the first step, and the moves.
        self._copies: dict[tuple, Simulation] = {}
        self._runner = ScriptPlayer("evaders", SideConfig("shortest-path"))

    def act(
        self, observations: NDArray[np.float32], games: Snapshot, first: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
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
        proposer = _Proposer(game, np.random.default_rng(zlib.crc32(game.evaders.tobytes())))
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
        plans: _Plans | None = None,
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
            copies.plan(plans.waypoints, game.steps + plans.durations.cumsum(axis=-1))
        return copies


class _Proposer:
    """Draws a round of plans for one game."""

    def __init__(self, game: Snapshot, random: np.random.Generator):
        scenario = game.scenario
        self._random = random
        self._starts = game.evaders[:, None]
        self._places = _places(scenario)
        self._shape = (PLANS_A_ROUND, scenario.num_evaders, LEGS)
        self._longest = LONGEST_LEG * scenario.arena.diameter / (scenario.evader_speeds.min() * scenario.dt)

    def fresh(self) -> _Plans:
        """Some legs wait at the start, some go to any place, and some are left out."""
        anywhere = self._random.choice(self._places, self._shape)
        waypoints = np.where(self._happens(0.25)[..., None], self._starts, anywhere)
        durations = self._longest * self._random.random(self._shape) ** 2
        return _Plans(waypoints, np.where(self._happens(0.35), 0, durations).astype(np.int64))

    def varied(self, best: _Plans) -> _Plans:
        """The best plan so far, with some legs nudged, and some evaders' plans drawn afresh."""
        is_nudged = self._happens(0.3)
        distances = np.linalg.norm(best.waypoints[0, ..., None, :] - self._places, axis=-1)
        nearest = np.argsort(distances, axis=-1, kind="stable")[None]
        picks = np.take_along_axis(
            nearest, self._random.integers(NEIGHBOURS, size=(*self._shape, 1)), axis=-1
        )
        waypoints = np.where(is_nudged[..., None], self._places[picks[..., 0]], best.waypoints)
        shifts = self._random.normal(0, self._longest / 10, self._shape).astype(np.int64)
        durations = np.maximum(best.durations + is_nudged * shifts, 0)
        fresh = self.fresh()
        is_fresh = self._happens(0.4)[..., :1]
        return _Plans(
            np.where(is_fresh[..., None], fresh.waypoints, waypoints),
            np.where(is_fresh, fresh.durations, durations),
        )

    def _happens(self, probability: float) -> NDArray[np.bool_]:
        return self._random.random(self._shape) < probability


def _roll_out(copies: Simulation, game: Snapshot) -> NDArray[np.float64]:
    """Play to the end. A copy is worth its arrivals, and a little more the nearer the next one came."""
    scenario = game.scenario
    copies.step(scenario.max_steps)
    ends = copies.snapshot()
    misses = shapely.distance(scenario.goal, shapely.points(ends.evaders)) / scenario.arena.diameter
    nearest_miss = np.where(np.asarray(ends.status) == "arrived", 1, misses).min(axis=1)
    return ends.arrived + (1 - nearest_miss) / 2


def _moves_of(copy: Simulation) -> NDArray[np.float64]:
    moves = []
    while not (copy.report["terminated"][0] or copy.report["truncated"][0]):
        is_active = copy.active[0, :, None].copy()
        copy.step()
        moves.append(np.where(is_active, copy.actions["evaders"][0], np.nan))
    return np.array(moves)


@lru_cache(maxsize=256)
def _places(scenario: Scenario) -> NDArray[np.float64]:
    """Points spread evenly over the part of the free space that holds the goal."""
    space = part_with(scenario.goal, scenario.arena)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(space))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    random = np.random.default_rng(0)
    chosen = random.choice(corners, PLACES, p=shapely.area(triangles) / shapely.area(triangles).sum())
    return (random.dirichlet([1, 1, 1], PLACES)[..., None] * chosen).sum(axis=1)
