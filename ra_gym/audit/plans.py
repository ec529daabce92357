"""Plans for the evader script "planned": feints and the like, and the mutations of a search."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ra_gym.audit.layouts import directions
from ra_gym.audit.starts import Floats, Ground
from ra_gym.scenarios.scenario import Scenario

LEGS = 4
NEAR_CORNERS = 6
LAIRS = 400  # points near the goal, of which those behind a wall are kept


@dataclass(frozen=True)
class Plans:
    """Each evader heads for `waypoints[j]` until step `until_steps[j]`, and after the last for the goal."""

    waypoints: Floats  # (games, evaders, LEGS, 2)
    until_steps: NDArray[np.int64]  # (games, evaders, LEGS)

    def __getitem__(self, games: NDArray[np.int64]) -> "Plans":
        return Plans(self.waypoints[games], self.until_steps[games])

    def replaced(self, where: NDArray[np.bool_], other: "Plans") -> "Plans":
        """These plans, with the legs marked in `where` taken from `other`."""
        return Plans(
            np.where(where[..., None], other.waypoints, self.waypoints),
            np.sort(np.where(where, other.until_steps, self.until_steps), axis=-1),
        )


class PlanMaker:
    """Draws plans for starts of shape (games, players, 2), with the pursuers first."""

    def __init__(self, scenario: Scenario, ground: Ground, rng: np.random.Generator):
        self.scenario, self.ground, self.rng = scenario, ground, rng
        self.strides = scenario.evader_speeds * scenario.dt
        self.corners = KDTree(ground.corners)

    def feints(self, starts: Floats) -> Plans:
        """Run at one point of the goal, or away from it, then switch to another, up to three times."""
        shape = (len(starts), self.scenario.num_evaders, LEGS)
        waypoints = self.ground.on_goal(self.rng.random(shape))
        away = self.rng.random(shape) < (0.3, 0.2, 0.1, 0)
        waypoints[away] = self.ground.anywhere(self.rng, away.sum())
        # Most switches come early, while the certificate has no slack to spare.
        shares = self.rng.random(shape) ** 2 * (self.rng.random(shape) < 0.7)
        return self._timed(starts, waypoints, shares)

    def switchers(self, starts: Floats) -> Plans:
        """Draw the holder to one goal, from just out of its reach there, and then run for another.

        The switch comes at any step up to well after the evader has got there. Half do that three times over.
        """
        shape = (len(starts), self.scenario.num_evaders, LEGS)
        rings, evaders = len(self.ground.rings), starts[:, self.scenario.num_pursuers :, None]
        turns = np.cumsum(self.rng.integers(1, max(rings, 2), shape), axis=-1) + self.rng.integers(
            rings, size=(*shape[:2], 1)
        )
        waypoints = self.ground.on_goal((turns + self.rng.random(shape)) / rings)
        reach = self.scenario.capture_radii.max() * self.rng.uniform(0.8, 2.5, (*shape, 1))
        beside = waypoints + reach * directions(self.rng.uniform(0, 2 * np.pi, shape))
        waypoints[:, :, :-1] = self.ground.kept_inside(beside, waypoints)[:, :, :-1]
        legs = np.linalg.norm(np.diff(waypoints, axis=2, prepend=evaders), axis=-1) / self.strides[:, None]
        steps = legs * self.rng.uniform(0, (1.6, 0.7, 0.7, 0), shape)
        steps[..., 1:] *= self.rng.random((*shape[:2], 1)) < 0.5
        return self._until(waypoints, steps)

    def corner_huggers(self, starts: Floats) -> Plans:
        """Go from corner to corner near the way to the goal, and wait on each."""
        shape = (len(starts), self.scenario.num_evaders, LEGS)
        waypoints = self.ground.on_goal(self.rng.random(shape))
        evaders = starts[:, self.scenario.num_pursuers :, None]
        along = np.sort(self.rng.random(shape), axis=-1)[..., :-1, None]
        on_the_way = evaders + along * (waypoints[:, :, -1:] - evaders)
        waypoints[:, :, :-1] = self._one_near(self.corners, on_the_way)
        return self._timed(starts, waypoints, self.rng.uniform(0, 1.3, shape) ** 2)

    def lurkers(self, starts: Floats) -> Plans:
        """Wait behind a wall near the goal until the holder has settled, then slip round a corner nearby.

        The two stops are within a step of that corner, so that one move may pass it without touching it.
        """
        shape = (len(starts), self.scenario.num_evaders, LEGS)
        waypoints, evaders = (
            self.ground.on_goal(self.rng.random(shape)),
            starts[:, self.scenario.num_pursuers :],
        )
        lairs = self._one_near(self._lairs(), evaders)
        waypoints[:, :, 0] = np.where(self.rng.random((*shape[:2], 1)) < 0.4, evaders, lairs)
        corners = self._one_near(self.corners, waypoints[:, :, 0])[:, :, None]
        stops = corners + self.rng.uniform(-0.6, 0.6, (*shape[:2], 2, 2)) * self.strides[:, None, None]
        waypoints[:, :, 1:3] = self.ground.kept_inside(stops, corners)

        legs = np.diff(waypoints, axis=2, prepend=evaders[:, :, None])
        steps = np.ceil(np.linalg.norm(legs, axis=-1) / self.strides[:, None] * self.rng.uniform(1, 2, shape))
        walks = np.linalg.norm(starts[:, 0] - self.ground.goal.centroid.coords[0], axis=-1)
        walks /= self.scenario.pursuer_speeds[0] * self.scenario.dt
        steps[..., 0] += walks[:, None] * self.rng.uniform(0, 2, shape[:2])
        return self._until(waypoints, steps)

    def _lairs(self) -> KDTree:
        """Points that are near the goal in a line, but have a wall in the way. Corners, if there are few."""
        points = self.ground.behind_walls(self.rng, LAIRS)
        return KDTree(points) if len(points) >= NEAR_CORNERS else self.corners

    def _one_near(self, places: KDTree, points: Floats) -> Floats:
        """For each point, one of the nearest few places."""
        choices = min(NEAR_CORNERS, places.n)
        _, near = places.query(points, choices)
        pick = self.rng.integers(choices, size=(*near.shape[:-1], 1))
        return places.data[np.take_along_axis(near, pick, axis=-1)[..., 0]]

    def mutations(self, starts: Floats, plans: Plans) -> Plans:
        """The plans with some legs drawn again, the last target slid over the goal, and the times moved."""
        shape = plans.until_steps.shape
        mutated = plans.replaced(self.rng.random(shape) < (0.2, 0.2, 0.2, 0), self.feints(starts))
        targets = self.ground.on_goal(self.rng.random(shape[:2]))
        slide = 10 ** self.rng.uniform(-3, 0, (*shape[:2], 1))
        last = mutated.waypoints[:, :, -1]
        slid = last + slide * (targets - last)
        last[:] = slid if self.scenario._is_classic else self.ground.kept_inside(slid, last)
        sooner = np.where(self.rng.random((*shape[:2], 1)) < 0.3, 2, 1)
        switches = mutated.until_steps[..., :-1]
        switches[:] = np.sort(
            (switches // sooner + self.rng.integers(-1, 2, switches.shape)).clip(0), axis=-1
        )
        return mutated

    def _timed(self, starts: Floats, waypoints: Floats, shares: Floats) -> Plans:
        """Give each leg its share of the time that a straight run would take."""
        evaders = starts[:, self.scenario.num_pursuers :, None]
        previous = np.concatenate([evaders, waypoints[:, :, :-1]], axis=2)
        origins = np.where(np.arange(LEGS)[:, None] == 0, evaders, (evaders + previous) / 2)
        steps = np.linalg.norm(waypoints - origins, axis=-1) / self.strides[:, None]
        return self._until(waypoints, shares * steps)

    def _until(self, waypoints: Floats, steps: Floats) -> Plans:
        """Give each leg so many steps. The last has no end."""
        until_steps = np.cumsum(np.ceil(steps), axis=-1).astype(np.int64)
        until_steps[..., -1] = np.maximum(until_steps[..., -1], self.scenario.max_steps)
        return Plans(waypoints, until_steps)
