"""Slow, plain versions of what the kernels compute, in shapely, networkx and scipy."""

import itertools
import math

import networkx
import numpy as np
import shapely
from scipy.optimize import minimize_scalar

import ra_gym
from ra_gym.envs.runner import Runner
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation

SQUARE = [[0, 0], [20, 0], [20, 20], [0, 20]]
# A long wall hides the goal from the west, so that an evader can be near it and still far away.
WALLED = {
    "arena": [[0, 0], [20, 0], [20, 12], [16, 12], [16, 20], [0, 20]],
    "obstacles": [
        [[7.3, 2.1], [7.5, 2.1], [7.5, 17.2], [7.3, 17.2]],
        [[12.2, 3.1], [15.4, 4.3], [13.1, 6.2]],
        [[11.1, 14.2], [13.7, 13.9], [13.9, 16.3], [11.4, 16.1]],
        [[2.2, 8.1], [4.6, 9.2], [3.1, 11.3]],
    ],
    "goal": [[9.1, 8.2], [11.6, 8.6], [11.9, 10.7], [9.4, 11.1]],
}


def scenario(layout, pursuer_speeds=(1.5,), evaders=1, dt=0.1, **fields):
    """Evaders of speed 1, and the smallest capture radii that the step rule allows."""
    speeds = list(pursuer_speeds)
    pursuers = {"count": len(speeds), "speed": speeds, "capture_radius": [3 * v * dt for v in speeds]}
    teams = {"pursuers": pursuers, "evaders": {"count": evaders, "speed": 1}}
    return ra_gym.load_scenario({"version": 1, **layout, **teams, "dt": dt, **fields})


def random_goal(rng):
    return shapely.MultiPoint(rng.normal(size=(rng.integers(3, 9), 2)) * rng.uniform(0.5, 3, 2)).convex_hull


def least_on_edges(polygon, function):
    """The least value on a polygon's edge: the best of many samples, polished. Takes points (..., 2)."""
    least = math.inf
    for a, b in itertools.pairwise(np.array(polygon.exterior.coords)):
        shares = np.linspace(0, 1, 201)
        values = function(a + shares[:, None] * (b - a))
        best = shares[values.argmin()]
        polished = minimize_scalar(
            lambda offset, a=a, b=b, best=best: function(a + (best + offset) * (b - a)),
            bounds=(max(-best, -0.005), min(1 - best, 0.005)),
            method="bounded",
            options={"xatol": 1e-12},
        )
        least = min(least, values.min(), polished.fun)
    return least


def lead(points, pursuers, evader, ratios, radii):
    """How much longer the evader needs for each point than the quickest pursuer, in its own lengths."""
    to_capture = (np.linalg.norm(points[..., None, :] - pursuers, axis=-1) - radii) / ratios
    return np.linalg.norm(points - evader, axis=-1) - to_capture.min(axis=-1)


def margin(goal, pursuers, evader, ratios, radii):
    """The least lead on the goal's edge. That is μ wherever μ is at most min(r / α)."""
    return least_on_edges(goal, lambda points: lead(points, pursuers, evader, ratios, radii))


def safe_distance(goal, pursuers, evader, ratios, radii):
    """The distance from the goal to the evasion region, traced along ever closer rays from the evader."""
    if (np.linalg.norm(np.subtract(pursuers, evader), axis=-1) < radii).any():
        return math.inf
    if margin(goal, pursuers, evader, ratios, radii) < 0:
        return -math.inf
    angles = np.linspace(0, 2 * np.pi, 360)
    for _ in range(6):
        rays = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        near, far = np.zeros((len(rays), 1)), np.full((len(rays), 1), 1e4)
        for _ in range(55):
            middle = (near + far) / 2
            wins = lead(evader + middle * rays, pursuers, evader, ratios, radii)[:, None] < 0
            near, far = np.where(wins, middle, near), np.where(wins, far, middle)
        distances = shapely.distance(goal, shapely.points(evader + near * rays))
        angles = angles[distances.argmin()] + (angles[1] - angles[0]) * np.linspace(-1, 1, 61)
    return distances.min()


def apollonius_disc(pursuer, evader, ratio):
    centre = (ratio**2 * np.asarray(evader) - pursuer) / (ratio**2 - 1)
    return centre, ratio * math.dist(pursuer, evader) / (ratio**2 - 1)


def steps_along(path, stride):
    return sum(math.ceil(math.dist(a, b) / stride - 1e-9) for a, b in itertools.pairwise(path))


class PlainMap:
    """Sight and shortest paths by brute force."""

    def __init__(self, game):
        self.goal = game.goal
        self.walls = game.arena.free_space.boundary
        self.space = game.arena.free_space.buffer(2 * game.arena.epsilon, join_style="mitre")
        shapely.prepare(self.space)
        self.corners = np.unique(shapely.get_coordinates(self.walls), axis=0)
        self.graph = networkx.Graph()
        for corner in self.corners:
            self.join(self.graph, corner, self.corners)

    def sees(self, point, others):
        others = np.reshape(others, (-1, 2))
        ends = np.stack([np.broadcast_to(point, others.shape), others], axis=1)
        return self.space.covers(shapely.linestrings(ends))

    def sees_goal(self, point):
        return self.space.covers(shapely.MultiPoint([point, *self.goal.exterior.coords]).convex_hull)

    def join(self, graph, point, others):
        graph.add_node(tuple(point))
        for other in others[self.sees(point, others)]:
            graph.add_edge(tuple(point), tuple(other), weight=math.dist(point, other))

    def paths(self, start, targets):
        """The lengths of the shortest paths from `start` to each target, and those paths."""
        graph = self.graph.copy()
        for point in (start, *targets):
            self.join(graph, point, np.vstack([self.corners, start]))
        lengths, paths = networkx.single_source_dijkstra(graph, tuple(start))
        return np.array([lengths[tuple(end)] for end in targets]), [paths[tuple(end)] for end in targets]


def uniform_starts(game, count, seed=0):
    """Single snapshots of games at reset against MOCG."""
    runner = Runner.between(game, count, starts="uniform")
    runner.reset(seed)
    return list(runner.snapshot())


def play_actions(game, pursuers, evaders, actions, opponent="mocg"):
    """The snapshots of one game in which the evaders play these actions, of shape (steps, evaders, 2)."""
    simulation = Simulation([game], 1, pursuers=SideConfig(opponent), starts="uniform")
    simulation.reset(pursuers=pursuers, evaders=evaders)
    snapshots = [simulation.snapshot()[0]]
    for action in actions:
        if not snapshots[-1].active.any():
            break
        simulation.actions["evaders"][0] = action
        simulation.step()
        snapshots.append(simulation.snapshot()[0])
    return snapshots
