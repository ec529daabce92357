"""The three spaces of a game, and the goals in each, as shapes in local coordinates."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Self

import shapely

from ra_gym.errors import ScenarioError
from ra_gym.geometry.arena import Arena, check_corners
from ra_gym.geometry.free_space import areas_of, polygons_of, seal
from ra_gym.geometry.offsets import grown, shrunk
from ra_gym.geometry.queries import Points
from ra_gym.geometry.tolerances import GAP
from ra_gym.scenarios.budget import Budget

WIDE_ENOUGH = 3  # An obstacle whose hull has a perimeter under so many σ is left out of the reports' space.


@dataclass(frozen=True, eq=False)
class Spaces:
    """Where players can be, as far as they can reach a goal from there. Equal spaces are one object.

    Attributes:
        true: The part of the map in which the game is played.
        pursuers: Where the twins move.
        evaders: Where the evaders move. With noisy reports it is the reports' space, where their twins do.
        bodies: Where the evaders' bodies move, with or without noise.
        goals: The whole goals.
    """

    true: shapely.Geometry
    pursuers: shapely.Geometry
    evaders: shapely.Geometry
    bodies: shapely.Geometry
    goals: tuple[shapely.Polygon, ...]
    budget: Budget
    epsilon: float

    @classmethod
    def of(
        cls, arena: Arena, ground: shapely.Polygon, goals: Sequence[shapely.Polygon], budget: Budget
    ) -> Self:
        """`ground` and `goals` are in the map's coordinates."""
        true = min(polygons_of(arena.local_space), key=arena.to_local(ground).representative_point().distance)
        local, epsilon = tuple(arena.to_local(goal) for goal in goals), arena.epsilon
        clearance, radius = budget.clearance, budget.evader_body_radius
        pursuers = bodies = true
        if radius:
            parts = _sealed(shrunk(true, radius, at_least=False), epsilon)
            bodies = areas_of([part for part in parts if any(meets(part, goal, epsilon) for goal in local)])
            if bodies.is_empty:
                raise ScenarioError(
                    f"evaders.body_radius: no body of radius {radius:g} can reach a goal: make the goal "
                    "larger"
                )
        if clearance:
            parts = _sealed(shrunk(true, clearance + GAP * epsilon, at_least=True), epsilon)
            if not parts:
                raise ScenarioError(
                    f"pursuers: no point of the map is {clearance:.3g} from every wall. {budget}"
                )
            nearest = [min(parts, key=goal.distance) for goal in local if meets(goal, true, epsilon)]
            pursuers = areas_of([part for part in parts if part in nearest or part.intersects(local).any()])
        evaders = _reports_space(bodies, budget, epsilon) if budget.sensing else bodies
        return cls(true, pursuers, evaders, bodies, local, budget, epsilon)

    def fitted(self, side: str, local: Points, field: str, origin: Points) -> Points:
        """Refuse starts outside a side's own space, and move those that rounding leaves there into it."""
        if getattr(self, side) is self.true:
            return local
        space = copy(getattr(self, side))  # It is prepared here, and threads share ours.
        fitted = local.copy()
        shapely.prepare(space)
        is_outside = ~shapely.intersects_xy(space, local[..., 0], local[..., 1])
        ways_in = shapely.shortest_line(space, shapely.points(local[is_outside]))
        clearance = self.budget.clearance if side == "pursuers" else self.budget.evader_body_radius
        for position in (local[is_outside] + origin)[shapely.length(ways_in) > 2 * GAP * self.epsilon]:
            raise ScenarioError(
                f"{field}: {position.tolist()} is too near a wall, or behind a gap that is too narrow: "
                f"the {side} keep {clearance:.4g} from the walls"
            )
        fitted[is_outside] = shapely.get_coordinates(ways_in)[::2]
        return fitted

    def reachable(self, goal: int) -> shapely.Geometry:
        """The part of a goal that an evader's body can touch."""
        return solid_parts(self.goals[goal].intersection(self.bodies), self.epsilon)

    def guarded_part(self, goal: int) -> shapely.Geometry:
        """The same, or with noise the wider goal that an evader's twin touches first."""
        reachable = self.reachable(goal)
        if reachable.is_empty or not self.budget.sensing:
            return reachable
        return solid_parts(grown(reachable, self.budget.sensing).intersection(self.evaders), self.epsilon)

    def near_goal(self, shape: shapely.Geometry) -> shapely.Geometry:
        """The shape, grown if need be until it has some area in the pursuers' space."""
        if meets(shape, self.pursuers, self.epsilon):
            return shape
        return grown(shape, shape.distance(self.pursuers) + self.budget.clearance / 10)


def solid_parts(geometry: shapely.Geometry, epsilon: float) -> shapely.Geometry:
    """Without those that are too thin to tell from rounding."""
    return areas_of([part for part in polygons_of(geometry) if part.area > GAP * epsilon * part.length])


def meets(first: shapely.Geometry, second: shapely.Geometry, epsilon: float) -> bool:
    return not solid_parts(first.intersection(second), epsilon).is_empty


def _sealed(region: shapely.Geometry, epsilon: float) -> list[shapely.Polygon]:
    region, _ = seal(region, epsilon)
    check_corners(shapely.get_num_coordinates(region))
    return polygons_of(region)


def _reports_space(bodies: shapely.Geometry, budget: Budget, epsilon: float) -> shapely.Geometry:
    """An honest report can lie in a wall or beyond a thin one, and can swing round a post."""
    error = budget.allowances.sensor_error
    filled = []
    for part in polygons_of(grown(bodies, error + GAP * epsilon if error else 0.0)):
        holes = [ring for ring in part.interiors if ring.convex_hull.length >= WIDE_ENOUGH * budget.sensing]
        filled.append(shapely.Polygon(part.exterior, holes))
    return areas_of(_sealed(shapely.union_all(filled), epsilon))
