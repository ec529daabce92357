"""Plays games through the controller, in a world that does its worst within the allowances.

Evaders follow their plans. An adversary picks each report's error, the reports that go missing, and each
robot's error. The referee's shapes judge every step. A game follows from its seed, whatever its batch.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.audit.games import LOST, Faults, Outcome, Trials
from ra_gym.audit.referee.shapes import PlainScenario, distance, segments
from ra_gym.audit.starts import Floats
from ra_gym.controller import Controller, Orders
from ra_gym.scenarios.budget import Allowances
from ra_gym.scenarios.scenario import Scenario

NOISES = LAGGING, SWINGING, INTO_WALLS, RANDOM = range(4)
LOOKS_AHEAD = 3  # steps: a lagging report pulls the twin away from where its evader will be by then
AT_ONCE = 256  # games, each with a controller
ALMOST = 1 - 1e-9  # of an allowance, since an error is rounded
AT_GOAL = 6  # roundings: a controller may take an evader that stops so near a goal to have arrived


@dataclass
class Ending:
    """What the audit reads of a last snapshot. `evaders` is in the map's coordinates."""

    evaders: Floats
    status: NDArray[np.str_]
    steps: NDArray[np.int64]
    total_overrides: NDArray[np.int64]

    @property
    def active(self) -> NDArray[np.bool_]:
        return self.status == "active"

    @property
    def arrived(self) -> NDArray[np.int64]:
        return (self.status == "arrived").sum(axis=1)


def play_through_controller(games: Trials) -> Outcome:
    faults: Faults = {}
    worlds = [
        World(games[part]) for part in np.split(np.arange(len(games)), range(AT_ONCE, len(games), AT_ONCE))
    ]
    for number, world in enumerate(worlds):
        for _ in world.calls():
            pass
        faults |= {number * AT_ONCE + game: fault for game, fault in world.faults.items()}
    fields = zip(*(vars(world.end).values() for world in worlds), strict=True)
    return Outcome(games, Ending(*map(np.concatenate, fields)), faults)


@lru_cache(maxsize=1)
def _controllers(scenario: Scenario, allowances: Allowances) -> list[Controller]:
    """A list that worlds fill and share, so that each controller is built only once."""
    return []


def _paths(games: Trials) -> tuple[Floats, NDArray[np.int64]]:
    """Where unopposed evaders are at each step, and the step at which each arrives."""
    scenario = games.scenario
    speck = {
        "count": 1,
        "speed": 1e-3 * scenario.evader_speeds.min(),
        "body_radius": None,
        "max_acceleration": None,
    }
    speck["capture_radius"] = 3 * speck["speed"] * scenario.dt
    alone = scenario.replace(pursuers=speck, dt=scenario.dt, max_steps=scenario.max_steps)
    starts = games.starts[:, scenario.num_pursuers - 1 :].copy()
    starts[:, 0] = alone.start_space("pursuers").representative_point().coords[0]
    moments = list(Trials(alone, starts, games.seeds, games.evaders, "random", games.plans).snapshots())
    has_arrived = np.array([each.status == "arrived" for each in moments])
    arrivals = np.where(has_arrived[-1], has_arrived.argmax(axis=0), len(moments))
    return np.array([each.evaders for each in moments]), arrivals


def _units(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.hypot(vectors[..., :1], vectors[..., 1:]), 1e-300)


class World:
    """Some games at once. Positions are about the referee's origin."""

    def __init__(self, games: Trials):
        assert games.allowances is not None
        scenario, self._allowances = games.scenario, games.allowances
        self._plain = PlainScenario(scenario)
        self._controllers = _controllers(scenario, games.allowances)
        self._controllers += [
            Controller(scenario, **asdict(games.allowances))
            for _ in range(len(games) - len(self._controllers))
        ]
        paths, self._arrivals = _paths(games)
        self._paths = paths - self._plain.origin
        self._setpoints = games.starts[:, : scenario.num_pursuers] - self._plain.origin
        self._rngs = [np.random.default_rng(seed) for seed in games.seeds]
        choices = np.array([rng.integers(len(NOISES) * 3, size=4) for rng in self._rngs]).T
        self._noises, self._drops, self._proposals = choices[0] % len(NOISES), choices[1] % 3, choices[2] % 3
        self._tells = choices[3] % 2 == 0  # whether the controller is told who has left
        shape = self._arrivals.shape
        self.end = Ending(
            paths[0].copy(), np.full(shape, "active", "U8"), *np.zeros((2, len(games)), np.int64)
        )
        self.faults: Faults = {}
        self._missed, self._twins = np.zeros(shape, np.int64), self._paths[0].copy()

    def calls(self) -> Iterator[list[Orders]]:
        """The orders of the games that are still in play, at each call."""
        plain, end, count = self._plain, self.end, len(self._rngs)
        live, robots, moves = np.arange(count), self._setpoints.copy(), np.zeros_like(self._setpoints)
        ceilings, bounds = np.zeros((2, count), np.int64)
        for step, places in enumerate(self._paths):
            chance = np.array(
                [self._rngs[game].normal(size=(robots.shape[1] + places.shape[1], 3)) for game in live]
            )
            if step:
                robots[live] = self._move_robots(step, live, robots[live])
            orders = self._call(step, live, robots[live], chance)
            yield orders
            setpoints = np.array([each.setpoints for each in orders]) - plain.origin
            move, bound = (
                setpoints - self._setpoints[live],
                np.array([each.defeated_bound for each in orders]),
            )
            ceilings[live] = ceilings[live] if step else [each.arrival_ceiling for each in orders]
            follows = np.array([each.active for each in orders])
            self._twins[live] = np.array([each.twins.evaders for each in orders]) - plain.origin
            is_cleared = self._settle_arrivals(live, places[live], orders, follows)
            checks = {
                "honest reports put the controller off track": np.array(
                    [not each.on_track for each in orders]
                ),
                "defeated_bound fell": bound < bounds[live],
                LOST: end.arrived[live] > ceilings[live],
                "an evader was dropped without a capture": ~follows & ~is_cleared,
                "an evader is too far from its twin": follows
                & end.active[live]
                & (distance(self._twins[live], places[live]) > self._sensing + plain.rounding),
                "a set-point moved too far": plain.pursuer_steps + plain.rounding < np.hypot(*move.T).T,
                "a set-point changed its velocity too fast": distance(move, moves[live])
                > plain.max_body_change + 2 * plain.rounding,
                "a robot can touch a wall": ~plain.keeps_off_walls(
                    segments(self._setpoints[live], setpoints),
                    plain.body and plain.body + self._allowances.tracking_error,
                ),
            }
            for rule, is_broken in checks.items():
                for game in live[is_broken.reshape(len(live), -1).any(axis=1)].tolist():
                    self.faults.setdefault(game, (step, rule))
            self._setpoints[live], moves[live], bounds[live] = setpoints, move, bound
            end.total_overrides[live] += [each.overridden.sum() for each in orders]
            # A controller that is not told must see a captured evader go on, until it is sure itself.
            goes_on = end.active[live] | (follows & (step < self._arrivals[live]))
            if not len(live := live[goes_on.any(axis=1)]):
                return

    def _settle_arrivals(
        self, live: NDArray[np.int64], places: Floats, orders: list[Orders], follows: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """Gives those that a controller may drop. One that it sees touch a goal counts as arrived."""
        is_counted, status = np.zeros_like(follows), self.end.status[live]
        for row in np.flatnonzero(~follows.all(axis=1)):
            is_counted[row] = orders[row].twins.status == "arrived"
        unsure = is_counted & (status == "active")
        unsure[unsure] = shapely.dwithin(
            self._plain.goal, shapely.points(places[unsure]), AT_GOAL * self._plain.rounding
        )
        self.end.status[live] = status = np.where(unsure, "arrived", status)
        return (status == "captured") | ((status == "arrived") & is_counted)

    @property
    def _sensing(self) -> float:
        error, missed = self._allowances.sensor_error, self._allowances.missed_reports
        return 4.5 * error + (missed + 1) * self._plain.evader_steps.max() if error or missed else 0.0

    def _move_robots(self, step: int, live: NDArray[np.int64], before: Floats) -> Floats:
        """Each ends as far from the nearest evader as it may. Then captures and arrivals are judged."""
        plain, end, setpoints, places = self._plain, self.end, self._setpoints[live], self._paths[step, live]
        gaps = np.where(end.active[live][:, None], distance(setpoints[:, :, None], places[:, None]), np.inf)
        nearest = np.take_along_axis(places, gaps.argmin(axis=2)[..., None], axis=1)
        after = setpoints + ALMOST * self._allowances.tracking_error * _units(setpoints - nearest)
        after = np.where(plain.surely_free.covers(segments(setpoints, after))[..., None], after, setpoints)

        arrives = self._arrivals[live] == step
        shares = np.where(arrives, distance(places, self._paths[step - 1, live]) / plain.evader_steps, 1)
        robots = before[:, None] + (after - before)[:, None] * shares.clip(0, 1)[..., None, None]
        is_near = (distance(robots, places[:, :, None]) <= plain.radii + plain.rounding) & end.active[live][
            ..., None
        ]
        game, evader, robot = np.nonzero(is_near)
        sees = plain.maybe_free.covers(segments(robots[game, evader, robot], places[game, evader]))
        if not (plain.clearance or plain.evader_body or self._sensing):  # Then sight is the user's to secure.
            sees[:] = True
        end.evaders[live] = np.where(end.active[live][..., None], places + plain.origin, end.evaders[live])
        end.status[live] = np.where(arrives & end.active[live], "arrived", end.status[live])
        end.status[live[game[sees]], evader[sees]] = "captured"
        end.steps[live] = step
        return after

    def _call(self, step: int, live: NDArray[np.int64], robots: Floats, chance: Floats) -> list[Orders]:
        reports, split = self._reports(step, live, chance[:, robots.shape[1] :]), robots.shape[1]
        threats = shapely.shortest_line(self._plain.goal, shapely.points(self._paths[step, live, 0]))
        fleeing = _units(robots - shapely.get_coordinates(threats)[::2, None])
        orders, active = [], self.end.active
        for row, game in enumerate(live.tolist()):
            if step == 0:
                self._controllers[game].reset(0)
            proposed = (None, fleeing[row], chance[row, :split, :2])[self._proposals[game]]
            told = active[game] if self._tells[game] else None
            origin = self._plain.origin
            orders.append(
                self._controllers[game].act(robots[row] + origin, reports[row] + origin, told, proposed)
            )
        return orders

    def _reports(self, step: int, live: NDArray[np.int64], chance: Floats) -> Floats:
        """The first is exact, so that the game begins at the edge of its certificate."""
        places, allowances = self._paths[step, live], self._allowances
        if step == 0 or not allowances.is_noisy:
            return places
        ahead = self._paths[min(step + LOOKS_AHEAD, len(self._paths) - 1), live]
        to_walls = shapely.get_coordinates(shapely.shortest_line(self._plain.walls, shapely.points(places)))[
            ::2
        ]
        ways = [
            self._twins[live] - ahead,
            (ahead - places)[..., ::-1] * (1, -1) * (-1) ** step,
            to_walls.reshape(places.shape) - places,
            chance[..., :2],
        ]
        errors = ALMOST * allowances.sensor_error * _units(np.choose(self._noises[live, None, None], ways))
        wants = np.choose(self._drops[live, None], [False, True, chance[..., 2] > 0])
        is_missing = wants & (self._missed[live] < allowances.missed_reports)
        self._missed[live] = (self._missed[live] + 1) * is_missing
        return np.where(is_missing[..., None], np.nan, places + errors)
