"""Turns a scenario into the tables that the kernels read. They are built once, and shared by every batch."""

import math
import threading
from dataclasses import asdict
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.compiled.memory import Pinned, columns
from ra_gym.errors import ScenarioError
from ra_gym.game.state import Vehicles
from ra_gym.geometry.arena import Arena
from ra_gym.geometry.free_space import Outline, polygons_of
from ra_gym.geometry.goal_tables import guarded_set, space_with_goal
from ra_gym.geometry.space import Space
from ra_gym.geometry.vectors import Segment
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.batch import ScenarioTables, Sight, TeamTables

POOL_SIZE = 4096
POOLS_KEPT = 8  # for a scenario, beyond those that a batch still uses

Points = NDArray[np.float64]
_PRECOMPUTED: WeakKeyDictionary[Scenario, "Precomputed"] = WeakKeyDictionary()


def precomputed(scenario: Scenario) -> "Precomputed":
    if scenario not in _PRECOMPUTED:
        _PRECOMPUTED[scenario] = Precomputed(scenario)
    return _PRECOMPUTED[scenario]


def _vehicles(scenario: Scenario) -> Pinned[Vehicles]:
    turn = (scenario.max_turn_rate or math.inf) * scenario.dt
    # Rounded, since the last bit of a sine depends on the platform. No cosine is below -2.
    direction = (
        [float(f"{part(turn):.12e}") for part in (math.cos, math.sin)] if turn < math.pi else (-2.0, 0.0)
    )
    unlimited = 4 * scenario.evader_speeds.max() / scenario.dt
    acceleration = min(scenario.max_acceleration or unlimited, unlimited) * scenario.dt**2
    return Pinned(Vehicles, are_used=scenario.has_vehicles, acceleration=acceleration, turn=direction)


def spaces_of(arena: Arena, goal: Outline) -> list[Pinned[Space]]:
    """The true one, the pursuers' and the evaders'."""
    return [space_with_goal(arena.terrain, goal)] * 3


class Precomputed:
    """A scenario's tables and its pools of starts."""

    def __init__(self, scenario: Scenario):
        self.arena = arena = scenario.arena
        outline = arena.convex_outline(scenario.goal)
        true_space, pursuer_space, evader_space = self.spaces = spaces_of(arena, outline)
        goal, guarded = (
            true_space["goal"],
            guarded_set(pursuer_space, outline, scenario.certificates == "tight"),
        )
        self._goal = shapely.Polygon(goal["edges"]["start"])
        self._cut_off = shapely.MultiPolygon(
            [
                part
                for part in polygons_of(arena.local_space)
                if not part.intersects(shapely.Point(goal["centre"]))
            ]
        )
        shapely.prepare([self._goal, self._cut_off])
        self._lock = threading.Lock()  # A prepared shape builds its index while it answers.
        self._pool = lru_cache(POOLS_KEPT)(lambda starts, max_steps: np.zeros(POOL_SIZE, np.int64))
        self.tables = Pinned(
            ScenarioTables,
            true_space=true_space,
            pursuer_space=pursuer_space,
            evader_space=evader_space,
            guarded=guarded,
            pursuers=self._team(scenario, "pursuers", scenario.pursuer_speeds, scenario.pursuer_positions),
            evaders=self._team(scenario, "evaders", scenario.evader_speeds, scenario.evader_positions),
            vehicles=_vehicles(scenario),
            radii=np.array(scenario.capture_radii),
            min_goal_distance=scenario.min_goal_distance or 0.0,
        )
        # Pairs of players with the same numbers share their danger zones, one for each anchor.
        _, pursuers = np.unique(scenario.pursuer_speeds + 1j * scenario.capture_radii, return_inverse=True)
        speeds, evaders = np.unique(scenario.evader_speeds, return_inverse=True)
        self.first_zones = (pursuers[:, None] * len(speeds) + evaders) * len(guarded["anchors"])
        self.num_zones = int(self.first_zones.max()) + len(guarded["anchors"])

    def _team(
        self, scenario: Scenario, side: str, speeds: Points, positions: Points | None
    ) -> Pinned[TeamTables]:
        region = self.arena.to_local(scenario.start_space(side))
        outline, senses = Outline.of(region), scenario.senses[side]
        return Pinned(
            TeamTables,
            sight=Pinned(Sight, is_limited=senses.is_limited, **asdict(senses)),
            strides=speeds * scenario.dt,
            positions=np.empty((0, 2)) if positions is None else self.place(side, positions),
            region=columns(Segment, start=outline.starts, end=outline.ends),
            low=region.bounds[:2],
            high=region.bounds[2:],
        )

    def pool(self, starts: str, max_steps: int, is_pooled: bool) -> NDArray[np.int64]:
        """What a slot holds depends on its number alone, so batches can fill one pool together."""
        return self._pool(starts, max_steps)[: None if is_pooled else 1]

    def place(self, side: str, positions: ArrayLike) -> Points:
        """Check starts of shape (..., 2), and give them in local coordinates."""
        local = self.arena.place(positions, side)
        with self._lock:
            if not self._cut_off.is_empty:
                is_cut_off = shapely.dwithin(self._cut_off, shapely.points(local), self.arena.epsilon)
                self._refuse(side, local, is_cut_off, "is walled off from the goal")
            if side == "evaders":
                touches = shapely.intersects_xy(self._goal, local[..., 0], local[..., 1])
                self._refuse(side, local, touches, "touches the goal")
        return np.ascontiguousarray(local)

    def _refuse(self, side: str, local: Points, is_wrong: Any, cause: str) -> None:
        if np.any(is_wrong):
            raise ScenarioError(
                f"{side}: the start {(local[is_wrong][0] + self.arena.origin).tolist()} {cause}"
            )
