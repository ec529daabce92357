"""A plain referee, in shapely and numpy, that shares no code with the kernels.

It reads games as a spectator does, from snapshots, and checks every step against the rules and against
what each commitment promises. It never gives the kernels the benefit of a doubt larger than rounding,
and where it samples, a fault that it finds is a real one.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ra_gym.scenarios.scenario import Scenario
    from ra_gym.sim.snapshot import Assignment, Snapshot

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]
# A rule, and the step and the game of each breach of it.
Breaches = Iterator[tuple[str, Indices, Indices]]

GOAL_SAMPLES = 48
ZOOMS = 5
AROUND = np.exp(2j * np.pi * np.arange(16) / 16).view(np.float64).reshape(-1, 2)


class Transcript:
    """A batch of games from start to end. Each array's axes begin (step, game)."""

    FIELDS = ("pursuers", "evaders", "status", "modes", "holders", "defeated_bound", "steps")

    def __init__(self, snapshots: Iterable["Snapshot"], origin: Floats):
        rows = []
        self.commitments: dict[tuple[int, int, int], Assignment] = {}  # by step, game and evader
        for step, games in enumerate(snapshots):
            rows.append([np.array(getattr(games, field)) for field in self.FIELDS])
            has_plan = np.isin(games.modes, ("onsite", "anchor")).any(axis=1) & (games.steps == step)
            numbers = np.flatnonzero(has_plan)
            for game, assignments in zip(numbers.tolist(), games[numbers].assignments, strict=True):
                held = (entry for entry in assignments if entry.matching == "capture")
                self.commitments |= {(step, game, entry.evader): entry for entry in held}
        pursuers, evaders, self.status, self.modes, self.holders, self.defeated_bound, steps = map(
            np.stack, zip(*rows, strict=True)
        )
        self.pursuers, self.evaders = pursuers - origin, evaders - origin
        self.active = self.status == "active"
        # A game that is over stays in the batch as it is, and is judged only once.
        self.played = steps == np.arange(len(steps))[:, None]

    def held(self, mode: str) -> tuple[Indices, ...]:
        """The step, game and evader of every position that is held in this mode."""
        return np.nonzero((self.modes == mode) & self.played[..., None])


class Referee:
    """Judges games of one scenario."""

    def __init__(self, scenario: "Scenario"):
        corners = np.reshape(scenario.arena.free_space.bounds, (2, 2))
        self.origin = corners.mean(axis=0)
        # Motion may cut ε into a wall, and a snapshot rounds positions to the map's own coordinates.
        self.rounding = 2 * scenario.arena.epsilon + 4 * np.spacing(np.abs(corners).max())
        free, self.goal = (
            shapely.transform(shape, lambda points: points - self.origin)
            for shape in (scenario.arena.free_space, scenario.goal)
        )
        self.walls = free.boundary
        self.maybe_free = free.buffer(self.rounding, join_style="mitre", mitre_limit=1e6)
        self.surely_free = free.buffer(-self.rounding, join_style="mitre")
        self.surely_goal = self.goal.buffer(-self.rounding, join_style="mitre")
        shapely.prepare([self.maybe_free, self.surely_free, self.surely_goal, self.goal])
        self.goal_ring = np.array(self.goal.exterior.coords)
        self.pursuer_steps = scenario.pursuer_speeds * scenario.dt
        self.evader_steps = scenario.evader_speeds * scenario.dt
        self.radii = scenario.capture_radii

    def judge(self, snapshots: Iterable["Snapshot"]) -> dict[int, tuple[int, str]]:
        """For each game that breaks a rule, the first step that does and the rule.

        `snapshots` are those of one batch, at reset and after each step.
        """
        games = Transcript(snapshots, self.origin)
        checks = (self._moves, self._endings, self._count, self._goal_visible, self._onsite, self._anchor)
        found = [
            (int(step), rule, int(game))
            for check in checks
            for rule, steps, numbers in check(games)
            for step, game in zip(steps, numbers, strict=True)
        ]
        return {game: (step, rule) for step, rule, game in sorted(found, reverse=True)}

    def _moves(self, games: Transcript) -> Breaches:
        evader_reach = self.evader_steps * games.active[:-1]
        for positions, reach in ((games.pursuers, self.pursuer_steps), (games.evaders, evader_reach)):
            lengths = _distance(positions[1:], positions[:-1])
            step, game, _ = np.nonzero(lengths > reach + self.rounding)
            yield "a player moved too far", step + 1, game
            step, game, player = np.nonzero(lengths > 0)
            moves = _segments(positions[step, game, player], positions[step + 1, game, player])
            yield _unless(self.maybe_free.covers(moves), "a player passed through a wall", step + 1, game)
        step, game, evader = np.nonzero(games.active[1:] & games.played[1:, :, None])
        moves = _segments(games.evaders[step, game, evader], games.evaders[step + 1, game, evader])
        yield _unless(~self.surely_goal.intersects(moves), "an arrival was missed", step + 1, game)

    def _endings(self, games: Transcript) -> Breaches:
        gaps = _distance(games.evaders[:, :, :, None], games.pursuers[:, :, None])
        in_play = games.active & games.played[..., None]
        step, game, evader, pursuer = np.nonzero((gaps < self.radii - self.rounding) & in_play[..., None])
        sight = _segments(games.pursuers[step, game, pursuer], games.evaders[step, game, evader])
        yield _unless(~self.surely_free.covers(sight), "a capture was missed", step, game)

        step, game, evader = np.nonzero(games.active[:-1] & ~games.active[1:])
        captured = games.status[step + 1, game, evader] == "captured"
        place = games.evaders[step + 1, game, evader]
        on_goal = shapely.dwithin(self.goal, shapely.points(place), self.rounding)
        yield _unless(captured | on_goal, "an evader arrived without touching the goal", step + 1, game)

        before, after = games.pursuers[step, game], games.pursuers[step + 1, game]
        places = np.broadcast_to(place[:, None], after.shape)
        in_reach = _distance(after, places) <= self.radii + self.rounding
        at_the_end = in_reach & self.maybe_free.covers(_segments(after, places))
        # On the goal, capture is tested at an instant within the step, which a snapshot does not give.
        passing = shapely.dwithin(
            _segments(before, after), shapely.points(places), self.radii + self.rounding
        )
        caught = (at_the_end | (passing & on_goal[:, None])).any(axis=1)
        yield _unless(caught | ~captured, "an evader was captured out of reach", step + 1, game)

        # That instant is no sooner than a run at full speed would make it.
        soonest = _distance(place, games.evaders[step, game, evader]) / self.evader_steps[evader]
        ends = np.stack([before + (after - before) * soonest.clip(0, 1)[:, None, None], after], axis=2)
        doubt = self.rounding * (1 + self.pursuer_steps / self.evader_steps[evader, None])
        in_reach = (_distance(ends, places[:, :, None]) < (self.radii - doubt)[..., None]).all(axis=2)
        in_sight = self.surely_free.covers(_hulls(places.reshape(-1, 2), ends.reshape(-1, 2, 2)))
        caught = (in_reach & in_sight.reshape(in_reach.shape)).any(axis=1)
        yield _unless(captured | ~caught, "an evader arrived within reach", step + 1, game)

    def _count(self, games: Transcript) -> Breaches:
        held = games.modes != ""
        defeated = (games.status == "captured").sum(axis=-1) + (held & games.active).sum(axis=-1)
        step, game = np.nonzero(games.defeated_bound != defeated)
        yield "defeated_bound is not captured plus held", step, game
        duties = np.sort(games.holders.reshape(*held.shape[:2], -1), axis=-1)
        step, game, _ = np.nonzero((duties[..., 1:] == duties[..., :-1]) & (duties[..., 1:] >= 0))
        yield "a pursuer holds two evaders", step, game
        too_slow = self.pursuer_steps[games.holders] <= self.evader_steps[:, None]
        step, game, _, _ = np.nonzero(too_slow & (games.holders >= 0))
        yield "a holder is no faster than its evader", step, game

    def _goal_visible(self, games: Transcript) -> Breaches:
        step, game, evader = games.held("goal_visible")
        members = games.holders[step, game, evader]
        members = np.where(members >= 0, members, members[:, :1])
        pursuers = games.pursuers[step[:, None], game[:, None], members]
        is_pair = members[:, 0] != members[:, 1]
        in_sight = self._sees_goal(pursuers[:, 0])
        in_sight[is_pair] &= self._sees_goal(pursuers[is_pair, 1])
        yield _unless(in_sight, "a goal-visible holder lost sight of the goal", step, game)

        ratios = self.pursuer_steps[members] / self.evader_steps[evader, None]
        place = games.evaders[step, game, evader]

        def margin(points: Floats) -> Floats:
            to_capture = _distance(points[:, None], pursuers[:, :, None]) - self.radii[members][..., None]
            return _distance(points, place[:, None]) - (to_capture / ratios[..., None]).min(axis=1)

        least, _ = self._least_on_goal(margin, len(step))
        yield _unless(least >= -self.rounding, "a held evader can win the race to the goal", step, game)

    def _onsite(self, games: Transcript) -> Breaches:
        step, game, evader = games.held("onsite")
        holder = games.holders[step, game, evader, 0]
        discs = np.reshape(
            [games.commitments[at].disc for at in zip(step, game, evader, strict=True)], (-1, 3)
        )
        centres, radii = discs[:, :2] - self.origin, discs[:, 2]
        pursuers = games.pursuers[step, game, holder]
        rims = centres[:, None] + radii[:, None, None] * AROUND
        clearance = shapely.distance(shapely.points(centres), [[self.walls], [self.goal]]).min(axis=0)
        is_clear = (clearance >= radii - self.rounding) & self.maybe_free.covers(_hulls(pursuers, rims))
        yield _unless(is_clear, "an onsite disc meets a wall or the goal", step, game)

        following = np.minimum(step + 1, len(games.played) - 1)
        inside = _distance(games.evaders[following, game, evader], centres) <= radii + self.rounding
        yield _unless(inside, "an evader left its onsite disc", following, game)

        # Each position's row at the start of its commitment, which lasts while the holder is the same.
        rows = np.full(games.modes.shape, -1)
        rows[step, game, evader] = np.arange(len(step))
        for now in range(1, len(rows)):
            same_holder = games.holders[now, ..., 0] == games.holders[now - 1, ..., 0]
            goes_on = (rows[now] >= 0) & (rows[now - 1] >= 0) & same_holder
            rows[now][goes_on] = rows[now - 1][goes_on]
        first = rows[step, game, evader]
        yield _unless((discs == discs[first]).all(axis=1), "an onsite disc was frozen again", step, game)

        stride = self.evader_steps[evader]
        to_close = _distance(pursuers, games.evaders[step, game, evader])[first] + stride - self.radii[holder]
        deadline = np.ceil(2 * (to_close + self.rounding) / (self.pursuer_steps[holder] - stride))
        yield _unless(step - step[first] < deadline, "an onsite capture missed its deadline", step, game)

    def _anchor(self, games: Transcript) -> Breaches:
        step, game, evader = games.held("anchor")
        holder = games.holders[step, game, evader, 0]
        paths = [games.commitments[at].path - self.origin for at in zip(step, game, evader, strict=True)]
        # Padding with the anchor adds legs of no length, which take no steps.
        longest = max(map(len, paths), default=1)
        padded = [path[np.minimum(np.arange(longest + 1), len(path) - 1)] for path in paths]
        waypoints = np.reshape(padded, (len(step), longest + 1, 2))
        waypoints[:, 0] = games.pursuers[step, game, holder]
        anchors = waypoints[:, -1]
        legs = _segments(waypoints[:, :-1], waypoints[:, 1:])
        is_sound = self.maybe_free.covers(legs).all(axis=1) & self._sees_goal(anchors)
        yield _unless(is_sound, "an anchor path is blocked or ends out of sight of the goal", step, game)

        walk = np.ceil((shapely.length(legs) - self.rounding).clip(0) / self.pursuer_steps[holder, None])
        head_start = walk.sum(axis=1) * self.evader_steps[evader]
        ratio = self.pursuer_steps[holder] / self.evader_steps[evader]
        place = games.evaders[step, game, evader]

        def slack(points: Floats) -> Floats:
            to_capture = (_distance(points, anchors[:, None]) - self.radii[holder, None]).clip(0)
            return _distance(points, place[:, None]) - to_capture / ratio[:, None] - head_start[:, None]

        least, target = self._least_on_goal(slack, len(step))
        wins = (least < -self.rounding) & self.surely_free.covers(_segments(place, target))
        yield _unless(~wins, "a held evader can beat its holder's walk to the anchor", step, game)

    def _sees_goal(self, points: Floats) -> Flags:
        rings = np.broadcast_to(self.goal_ring, (len(points), *self.goal_ring.shape))
        return self.maybe_free.covers(_hulls(points, rings))

    def _least_on_goal(self, function: Callable[[Floats], Floats], count: int) -> tuple[Floats, Floats]:
        """The least value found on the goal's edge for each of `count` functions, and its point.

        `function` takes points (count, samples, 2) to values (count, samples).
        """
        marks = np.append(0, np.cumsum(_distance(self.goal_ring[1:], self.goal_ring[:-1])))
        spacing = marks[-1] / GOAL_SAMPLES
        along = np.tile(np.append(marks, spacing * np.arange(GOAL_SAMPLES)), (count, 1))
        rows = np.arange(count)
        for _ in range(ZOOMS):
            points = np.stack(
                [np.interp(along % marks[-1], marks, axis) for axis in self.goal_ring.T], axis=-1
            )
            values = function(points)
            best = values.argmin(axis=1)
            along = along[rows, best, None] + spacing * np.linspace(-1, 1, 9)
            spacing /= 4
        return values[rows, best], points[rows, best]


def _unless(is_kept: Flags, rule: str, step: Indices, game: Indices) -> tuple[str, Indices, Indices]:
    return rule, step[~is_kept], game[~is_kept]


def _distance(a: Floats, b: Floats) -> Floats:
    return np.hypot(a[..., 0] - b[..., 0], a[..., 1] - b[..., 1])


def _segments(a: Floats, b: Floats) -> NDArray[np.object_]:
    """The segment between each pair of points, or the point itself where they are one."""
    shapes = shapely.linestrings(np.stack([a, b], axis=-2))
    still = (a == b).all(axis=-1)
    shapes[still] = shapely.points(a[still])
    return shapes


def _hulls(points: Floats, outlines: Floats) -> NDArray[np.object_]:
    return shapely.convex_hull(shapely.linestrings(np.concatenate([points[:, None], outlines], axis=1)))
