"""Finds starts at the very edge of a certificate, by bisection on many segments at once."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.audit.layouts import directions
from ra_gym.geometry.tolerances import STRICT
from ra_gym.scenarios.scenario import Scenario
from ra_gym.scenarios.spaces import solid_parts
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot

Floats = NDArray[np.float64]
Grade = Callable[[Snapshot], NDArray[np.int64]]

RANKS = {"pair": 1, "beat": 2, "anchor": 3, "goal_visible": 4, "onsite": 5}
POOL = 1024  # random starts that are graded at once
ROUNDS = 10  # of moving one player in each: most moves leave the certificate in force
RIM_POINTS = 32
CUT_OFF_TRIES = 3  # for each start: an evader that is moved to the edge often leaves its cut-off part
SHARE_ON_WALLS = 0.15
SHARE_NEAR_GOAL = 0.5


def hold_rank(games: Snapshot) -> NDArray[np.int64]:
    """How the first evader is held, as in `RANKS`, or 0."""
    modes = games.modes[:, 0]
    ranks = np.select([modes == mode for mode in RANKS], list(RANKS.values()))
    return np.where(games.holders[:, 0, 1] >= 0, RANKS["pair"], ranks)


def _is_cut_off(games: Snapshot) -> NDArray[np.bool_]:
    """In duels that are held by an anchor: whether the evader would win a straight race against that post."""
    scenario = games.scenario
    rim = shapely.get_coordinates(scenario.goal.boundary.segmentize(scenario.goal.length / RIM_POINTS))
    posts = np.reshape([held.path[-1] for held, *_ in games.assignments], (-1, 1, 2))
    to_capture = np.linalg.norm(rim - posts, axis=-1) - scenario.capture_radii[0]
    to_arrive = np.linalg.norm(rim - games.evaders, axis=-1)
    return (to_arrive / scenario.evader_speeds[0] < to_capture / scenario.pursuer_speeds[0]).any(axis=1)


@dataclass(frozen=True)
class Certificate:
    """A start has it if its `grade` is `level`, or with no level is above 0. Its edge is where that falls.

    With `is_cut_off`, the evader must also stand in a part of the danger zone that a wall cuts off.
    """

    grade: Grade
    level: int | None = None
    is_cut_off: bool = False

    def holds(self, games: Snapshot) -> NDArray[np.bool_]:
        grades = self.grade(games)
        holds = grades > 0 if self.level is None else grades == self.level
        if self.is_cut_off and holds.any():
            holds[holds] = _is_cut_off(games[holds])
        return holds


CERTIFICATES = {
    **{
        name: Certificate(hold_rank, RANKS[name])
        for name in ("onsite", "goal_visible", "anchor", "pair", "beat")
    },
    "lurking": Certificate(hold_rank, RANKS["anchor"], is_cut_off=True),
    "team": Certificate(lambda games: games.defeated_bound),
    "escape": Certificate(lambda games: games.arrival_floor),
}


class Ground:
    """Where the evaders can be, or else the pursuers, with the part of the goals that is there."""

    def __init__(self, scenario: Scenario, side: str = "evaders"):
        # Copies, since they are prepared here, and threads may share the scenario's own.
        self.space, self.goal = copy(scenario._reachable(side)), copy(scenario.goal)
        if not scenario._is_classic and side == "evaders":
            self.goal = solid_parts(self.goal.intersection(self.space), scenario.arena.epsilon)
        self.pursuers = self if scenario._is_classic or side == "pursuers" else Ground(scenario, "pursuers")
        self.rings = [np.array(ring.coords) for ring in shapely.get_rings(shapely.get_parts(self.goal))]
        self.diameter = scenario.arena.diameter
        self.epsilon = scenario.arena.epsilon
        self.corners = shapely.get_coordinates(self.space)
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(self.space))
        self._triangles = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
        self._shares = shapely.area(triangles) / shapely.area(triangles).sum()
        shapely.prepare([self.space, self.goal])

    def anywhere(self, rng: np.random.Generator, count: int) -> Floats:
        """Uniform points, shape (count, 2)."""
        a, b, c, _ = self._triangles[rng.choice(len(self._shares), count, p=self._shares)].swapaxes(0, 1)
        depth, across = rng.random((2, count, 1))
        return a + np.sqrt(depth) * (b - a + across * (c - b))

    def scattered(self, rng: np.random.Generator, count: int) -> Floats:
        """With more points on walls and near a goal than chance would give."""
        points = self.anywhere(rng, count)
        for share, draw in ((SHARE_NEAR_GOAL, self.near_goal), (SHARE_ON_WALLS, self.on_walls)):
            chosen = rng.random(count) < share
            points[chosen] = draw(rng, chosen.sum())
        return points

    def near_goal(self, rng: np.random.Generator, count: int) -> Floats:
        """The nearest to a goal's middle of several uniform points."""
        points = self.anywhere(rng, 4 * count).reshape(count, 4, 2)
        middles = shapely.get_coordinates(shapely.centroid(shapely.get_parts(self.goal)))
        distances = np.linalg.norm(points[:, :, None] - middles, axis=-1).min(axis=2)
        return points[np.arange(count), distances.argmin(axis=1)]

    def behind_walls(self, rng: np.random.Generator, count: int) -> Floats:
        """Of up to `count` points near the goal, those that have a wall in their straight way to it."""
        points = self.near_goal(rng, count)
        return points[~self.space.covers(shapely.shortest_line(shapely.points(points), self.goal))]

    def on_walls(self, rng: np.random.Generator, count: int) -> Floats:
        """Points on a wall, half of them on a corner."""
        spots = shapely.line_interpolate_point(self.space.boundary, rng.random(count), normalized=True)
        corners = rng.choice(self.corners, count)
        return np.where(rng.random((count, 1)) < 0.5, corners, shapely.get_coordinates(spots))

    def on_goal(self, along: Floats) -> Floats:
        """The points at these shares of the way round the goals' edges, one ring after another."""
        points = np.empty((*along.shape, 2))
        numbers, shares = np.divmod(along % 1 * len(self.rings), 1)
        for number, ring in enumerate(self.rings):
            marks, these = (
                np.append(0, np.cumsum(np.linalg.norm(np.diff(ring, axis=0), axis=1))),
                numbers == number,
            )
            points[these] = np.stack(
                [np.interp(shares[these] * marks[-1], marks, axis) for axis in ring.T], axis=-1
            )
        return points

    def kept_inside(self, points: Floats, otherwise: Floats) -> Floats:
        return np.where(
            shapely.contains_xy(self.space, points[..., 0], points[..., 1])[..., None], points, otherwise
        )

    def touches_goal(self, shapes: NDArray[np.object_]) -> NDArray[np.bool_]:
        return shapely.dwithin(self.goal, shapes, 10 * self.epsilon)


def edge_starts(
    scenario: Scenario, ground: Ground, certificate: Certificate, count: int, rng: np.random.Generator
) -> Floats:
    """Up to `count` starts that have the certificate, and lose it if one player moves by ε/100.

    Returns positions of shape (starts, players, 2), with the pursuers first.
    """
    tries = count * (CUT_OFF_TRIES if certificate.is_cut_off else 1)
    inside, outside, level = _crossings(scenario, ground, certificate, tries, rng)
    if len(inside) == 0:
        return inside
    judge = _judge(scenario, len(inside))
    longest = np.linalg.norm(outside - inside, axis=-1).max()
    for _ in range(int(np.ceil(np.log2(longest / (STRICT * ground.epsilon))))):
        middle = (inside + outside) / 2
        games = judge(middle)
        is_inside = ((certificate.grade(games) >= level) & (games.captured == 0))[:, None, None]
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    # A segment can also lead into a capture radius, or through a better certificate than the one sought.
    return inside[certificate.holds(judge(inside)) & (judge(outside).captured == 0)][:count]


def _crossings(
    scenario: Scenario, ground: Ground, certificate: Certificate, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, NDArray[np.int64]]:
    """Up to `count` starts with the certificate, the same with one player moved out of it, and the grades."""
    pool = _scatter(scenario, ground, POOL, rng)
    if certificate.is_cut_off and len(lairs := ground.behind_walls(rng, POOL)):
        pool[:, -1] = rng.choice(lairs, len(pool))
    if len(pool) == 0:
        return pool, pool, np.zeros(0, np.int64)
    judge = _judge(scenario, len(pool))
    games = judge(pool)
    levels, usable = (
        certificate.grade(games),
        np.flatnonzero(certificate.holds(games) & (games.captured == 0)),
    )
    origins, ends = usable[:0], pool[:0]
    for _ in range(ROUNDS if len(usable) else 0):
        chosen = rng.choice(usable, len(pool))
        moved, is_free = _move_one_player(scenario, ground, pool[chosen], rng)
        games = judge(moved)
        crosses = is_free & (games.captured == 0) & (certificate.grade(games) < levels[chosen])
        origins, ends = np.append(origins, chosen[crosses]), np.concatenate([ends, moved[crosses]])
        if len(origins) >= count:
            break
    return pool[origins[:count]], ends[:count], levels[origins[:count]]


def _judge(scenario: Scenario, count: int) -> Callable[[Floats], Snapshot]:
    """A function from `count` starts to the games that begin there."""
    simulation = Simulation(
        [scenario], count, evaders=SideConfig("shortest-path"), starts="uniform", pool=False
    )

    def judge(starts: Floats) -> Snapshot:
        pursuers, evaders = np.split(starts, [scenario.num_pursuers], axis=1)
        simulation.reset(pursuers=pursuers, evaders=evaders)
        return simulation.snapshot()

    return judge


def _scatter(scenario: Scenario, ground: Ground, count: int, rng: np.random.Generator) -> Floats:
    """Up to `count` legal starts."""
    players = scenario.num_pursuers + scenario.num_evaders
    starts = ground.scattered(rng, count * players).reshape(count, players, 2)
    if ground.pursuers is not ground:
        starts[:, : scenario.num_pursuers] = ground.pursuers.scattered(
            rng, count * scenario.num_pursuers
        ).reshape(count, -1, 2)
    evaders = starts[:, scenario.num_pursuers :]
    on_goal = ground.touches_goal(shapely.points(evaders))
    for _ in range(8):
        evaders[on_goal] = ground.anywhere(rng, on_goal.sum())
        on_goal[on_goal] = ground.touches_goal(shapely.points(evaders[on_goal]))
    _close_in(scenario, ground, starts[-count // 4 :], rng)
    if scenario.num_pursuers > 1:
        _flank(scenario, ground, starts[: count // 2], rng)
    return starts[~on_goal.any(axis=1)]


def _close_in(scenario: Scenario, ground: Ground, starts: Floats, rng: np.random.Generator) -> None:
    """Put a pursuer just out of reach of an evader, where there is room. Onsite winning needs that."""
    gaps = scenario.capture_radii[0] * (1 + rng.exponential(0.7, len(starts)))
    _post(
        ground,
        starts,
        starts[:, scenario.num_pursuers],
        gaps[:, None],
        rng.uniform(0, 2 * np.pi, (len(starts), 1)),
    )


def _flank(scenario: Scenario, ground: Ground, starts: Floats, rng: np.random.Generator) -> None:
    """Put two pursuers on either side of an evader's run to the goal, each just in time, where there is room.

    Chance almost never gives a pair that holds an evader whom neither holds alone. This often does.
    """
    evaders = starts[:, scenario.num_pursuers]
    targets = shapely.get_coordinates(shapely.shortest_line(ground.goal, shapely.points(evaders)))[::2]
    targets += (ground.on_goal(rng.random(len(starts))) - targets) * rng.random((len(starts), 1)) ** 2
    run = (targets - evaders).view(np.complex128)
    angles = np.angle(run) + rng.uniform(0.4, 2.8, (len(starts), 2)) * (1, -1)
    ratios = scenario.pursuer_speeds[:2] / scenario.evader_speeds[0]
    lengths = scenario.capture_radii[:2] + ratios * np.abs(run) * rng.uniform(0.8, 1, angles.shape)
    _post(ground, starts, targets, lengths, angles)


def _post(ground: Ground, starts: Floats, centres: Floats, lengths: Floats, angles: Floats) -> None:
    """Move the first pursuers of each start to these lengths and angles from its centre, if that is free."""
    posts = centres[:, None] + lengths[..., None] * directions(angles)
    has_room = shapely.contains_xy(ground.pursuers.space, posts[..., 0], posts[..., 1]).all(axis=1)
    starts[has_room, : posts.shape[1]] = posts[has_room]


def _move_one_player(
    scenario: Scenario, ground: Ground, starts: Floats, rng: np.random.Generator
) -> tuple[Floats, NDArray[np.bool_]]:
    """The starts with one player of each moved in a straight line, and whether that line was legal."""
    rows = np.arange(len(starts))
    player = rng.integers(starts.shape[1], size=len(starts))
    here = starts[rows, player]
    there = here + (ground.anywhere(rng, len(starts)) - here) * rng.uniform(0.05, 1, (len(starts), 1))
    lines = shapely.linestrings(np.stack([here, there], axis=1))
    is_free = np.where(
        player < scenario.num_pursuers,
        ground.pursuers.space.covers(lines),
        ground.space.covers(lines) & ~ground.touches_goal(lines),
    )
    moved = starts.copy()
    moved[rows[is_free], player[is_free]] = there[is_free]
    return moved, is_free
