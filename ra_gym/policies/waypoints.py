"""What the planner searches among: plans of waypoints, how they are drawn, and what a rollout is worth."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot

SCRIPTS = ("best-margin", "shortest-path", "decoy")  # Tried first, so that the planner is never worse.
SHORT_PLAN = 2  # Half of the fresh plans have only this many legs.
PLACES = 1024  # The points of a map from which waypoints are chosen.
NEIGHBOURS = 24  # A waypoint is nudged to one of this many nearest places.


@dataclass(frozen=True, eq=False)
class Plans:
    """An evader heads for waypoint j, and waits there, for durations[j] steps. Then it runs for the goal."""

    waypoints: NDArray[np.float64]  # (plans, evaders, legs, 2)
    durations: NDArray[np.int64]  # (plans, evaders, legs)
    first_step: int

    @classmethod
    def none(cls, evaders: int, legs: int) -> "Plans":
        return cls(np.zeros((1, evaders, legs, 2)), np.zeros((1, evaders, legs), np.int64), 0)

    @property
    def until_steps(self) -> NDArray[np.int64]:
        return self.first_step + self.durations.cumsum(axis=-1)

    def repeated(self, plan: int, times: int) -> "Plans":
        return Plans(self.waypoints[[plan] * times], self.durations[[plan] * times], self.first_step)

    def as_of(self, step: int) -> "Plans":
        """What is left of them at a later step."""
        return Plans(self.waypoints, np.diff(np.maximum(self.until_steps - step, 0), prepend=0), step)

    def give_to(self, copies: Simulation) -> None:
        copies.plan(self.waypoints, self.until_steps)


class Proposer:
    """Draws a round of `count` plans for one game.

    Args:
        legs: The waypoints of one evader's plan.
        longest: The longest leg, in the steps that an evader needs to cross the map.
    """

    def __init__(self, game: Snapshot, random: np.random.Generator, count: int, legs: int, longest: float):
        scenario = game.scenario
        self._random = random
        self._step = game.steps
        self._starts = game.evaders[:, None]
        self._places = _places(scenario)
        self._shape = (count, scenario.num_evaders, legs)
        self._longest = longest * scenario.arena.diameter / (scenario.evader_speeds.min() * scenario.dt)

    def fresh(self) -> Plans:
        """Some legs wait at the start, some go to any place, and some are left out."""
        anywhere = self._random.choice(self._places, self._shape)
        waypoints = np.where(self._happens(0.25)[..., None], self._starts, anywhere)
        durations = self._longest * self._random.random(self._shape) ** 2
        durations[::2, :, SHORT_PLAN:] = 0  # Long plans suit a maze, and short ones open ground.
        return Plans(waypoints, np.where(self._happens(0.35), 0, durations).astype(np.int64), self._step)

    def varied(self, best: Plans) -> Plans:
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
        return Plans(
            np.where(is_fresh[..., None], fresh.waypoints, waypoints),
            np.where(is_fresh, fresh.durations, durations),
            self._step,
        )

    def _happens(self, probability: float) -> NDArray[np.bool_]:
        return self._random.random(self._shape) < probability


def worth_of(ends: Snapshot, scenario: Scenario) -> NDArray[np.float64]:
    """A finished copy is worth its arrivals, and a little more the nearer the next one came."""
    misses = shapely.distance(scenario.goal, shapely.points(ends.evaders)) / scenario.arena.diameter
    nearest_miss = np.where(np.asarray(ends.status) == "arrived", 1, misses).min(axis=1)
    return ends.arrived + (1 - nearest_miss) / 2


@lru_cache(maxsize=256)
def _places(scenario: Scenario) -> NDArray[np.float64]:
    """Points spread evenly over the evaders' own space."""
    space = scenario._reachable("evaders")
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(space))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    random = np.random.default_rng(0)
    chosen = random.choice(corners, PLACES, p=shapely.area(triangles) / shapely.area(triangles).sum())
    return (random.dirichlet([1, 1, 1], PLACES)[..., None] * chosen).sum(axis=1)
