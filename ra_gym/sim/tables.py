"""Turns a scenario into the tables that the kernels read. They are built once, and shared by every batch."""

import math
import threading
import warnings
from dataclasses import asdict
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.certificates.guard import GuardTables, evader_strides
from ra_gym.compiled.memory import Pinned, columns
from ra_gym.errors import ProofWarning, ScenarioError
from ra_gym.game.state import Vehicles
from ra_gym.geometry.free_space import Outline, polygons_of
from ra_gym.geometry.goal_tables import space_with_goals
from ra_gym.geometry.offsets import convex_pieces, is_convex, lies_in, snapped
from ra_gym.geometry.precompute import precompute_terrain
from ra_gym.geometry.space import Space
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import GRAZE
from ra_gym.geometry.vectors import Segment
from ra_gym.scenarios.scenario import SIDES, Scenario
from ra_gym.scenarios.spaces import Spaces, solid_parts
from ra_gym.sim.batch import ScenarioTables, Sight, TeamTables

POOL_SIZE = 4096
POOLS_KEPT = 8  # for a scenario, beyond those that a batch still uses

Points = NDArray[np.float64]
_PRECOMPUTED: WeakKeyDictionary[Scenario, "Precomputed"] = WeakKeyDictionary()
_TERRAINS: WeakValueDictionary[tuple[bytes, float], Pinned[Terrain]] = WeakValueDictionary()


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


def _terrain_of(region: shapely.Geometry, epsilon: float) -> Pinned[Terrain]:
    key = region.wkb, epsilon
    terrain = _TERRAINS.get(key) or precompute_terrain(region, epsilon)
    _TERRAINS[key] = terrain
    return terrain


def _pieces_of(spaces: Spaces, side: str) -> list[tuple[int, Outline]]:
    """The goals as one side's paths lead to them."""
    region, epsilon, pieces = getattr(spaces, side), spaces.epsilon, []
    for number, goal in enumerate(spaces.goals):
        if spaces.reachable(number).is_empty:
            continue
        if side == "evaders" and spaces.budget.sensing:
            goal = spaces.guarded_part(number)
        elif side == "pursuers":
            goal = spaces.near_goal(goal)
        is_whole = is_convex(goal, epsilon) and lies_in(goal, region, epsilon)
        parts = (
            [goal] if is_whole else convex_pieces(solid_parts(goal.intersection(region), epsilon), epsilon)
        )
        pieces += [(number, snapped(part, region, epsilon)) for part in parts]
    return pieces


def spaces_of(scenario: Scenario) -> list[Pinned[Space]]:
    """The true one, the pursuers' and the evaders'. Those that are equal share their tables."""
    spaces, made = scenario._spaces, {}
    middles = [Outline.of(goal).starts.mean(axis=0) for goal in spaces.goals]
    for side in ("true", *SIDES):
        region = getattr(spaces, side)
        if id(region) not in made:
            is_true, pieces = side == "true", _pieces_of(spaces, side)
            terrain = scenario.arena.terrain if is_true else _terrain_of(region, spaces.epsilon)
            if scenario._is_classic:
                middles = [pieces[0][1].starts.mean(axis=0)]
            made[id(region)] = space_with_goals(terrain, pieces, middles, is_true)
            made[id(region)]["graze"] = GRAZE * spaces.epsilon * (not scenario._is_classic)
    return [made[id(getattr(spaces, side))] for side in ("true", *SIDES)]


class Precomputed:
    """A scenario's tables and its pools of starts."""

    def __init__(self, scenario: Scenario):
        self.arena = arena = scenario.arena
        true_space, pursuer_space, evader_space = self.spaces = spaces_of(scenario)
        self.guard, budget = GuardTables(scenario, pursuer_space, evader_space), scenario._spaces.budget
        if self.guard.weakness:
            message = (
                f"{scenario.name}: only the onsite and escape certificates apply, since {self.guard.weakness}"
            )
            warnings.warn(message, ProofWarning, stacklevel=1)
        self.is_lean = scenario._is_classic and all(space is true_space for space in self.spaces)
        self.longest_trail = int(budget.trail_lengths.max()) * bool(scenario.pursuer_max_acceleration)
        self._goal = shapely.union_all(
            [shapely.Polygon(piece["shape"]["edges"]["start"]) for piece in true_space["pieces"].records]
        )
        self._cut_off = shapely.MultiPolygon(
            [part for part in polygons_of(arena.local_space) if part != scenario._spaces.true]
        )
        self._spaces = scenario._spaces
        shapely.prepare([self._goal, self._cut_off])
        self._lock = threading.Lock()  # A prepared shape builds its index while it answers.
        self._pool = lru_cache(POOLS_KEPT)(lambda starts, max_steps: np.zeros(POOL_SIZE, np.int64))
        self.tables = Pinned(
            ScenarioTables,
            true_space=true_space,
            pursuer_space=pursuer_space,
            evader_space=evader_space,
            guard=self.guard.record,
            pursuers=self._team(
                scenario, "pursuers", scenario.pursuer_speeds * scenario.dt, scenario.pursuer_positions
            ),
            evaders=self._team(scenario, "evaders", evader_strides(scenario), scenario.evader_positions),
            vehicles=_vehicles(scenario),
            radii=budget.left,
            reaches=scenario.capture_radii - budget.tracking_error - budget.sensing,
            trail_lengths=budget.trail_lengths,
            has_inertia=self.longest_trail > 0,
            min_goal_distance=scenario.min_goal_distance or 0.0,
        )

    def _team(
        self, scenario: Scenario, side: str, strides: Points, positions: Points | None
    ) -> Pinned[TeamTables]:
        region = self.arena.to_local(scenario.start_space(side))
        outline, senses = Outline.of(region), scenario.senses[side]
        return Pinned(
            TeamTables,
            sight=Pinned(Sight, is_limited=senses.is_limited, **asdict(senses)),
            strides=strides,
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
        return np.ascontiguousarray(self._spaces.fitted(side, local, side, self.arena.origin))

    def _refuse(self, side: str, local: Points, is_wrong: Any, cause: str) -> None:
        if np.any(is_wrong):
            raise ScenarioError(
                f"{side}: the start {(local[is_wrong][0] + self.arena.origin).tolist()} {cause}"
            )
