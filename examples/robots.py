"""Guards a goal with robots that lag and drift, in a small physics of this file's own.

    python examples/robots.py

It plays the same starts with no allowance for the robots' error, with too little, and with enough.
A game is certified if the first call proves that some evader is stopped, and lost if more arrive than that
call's ceiling.
"""

import time
from dataclasses import dataclass

import click
import numpy as np
import shapely
from numpy.typing import NDArray

import ra_gym

Points = NDArray[np.float64]

DT = 0.05  # seconds between two calls of the controller
TICKS = 4  # of the physics, in that time
LAG = 0.08  # seconds in which a robot's velocity makes up 63% of what it lacks
NOISE = 0.2  # the standard deviation of its velocity on each axis, in map units a second
GAIN = 10.0  # how hard it steers back to where it should be, a second
SNAG = 0.03  # the error from which it looks whether a corner is in its way
RESERVE = 1.5  # its motors' top speed over the scenario's: it must be able to catch up
ALLOWANCES = (0.0, 0.15, 0.22)


class Robots:
    """Each follows a moving point with a proportional law, and is pushed out of any wall that it meets."""

    def __init__(self, scenario: ra_gym.Scenario, positions: Points, rng: np.random.Generator):
        self.positions, self.velocities = positions.copy(), np.zeros_like(positions)
        self._arena, self._space, self._rng = scenario.arena, scenario.arena.free_space, rng
        self._top_speeds = RESERVE * scenario.pursuer_speeds[:, None]
        shapely.prepare(self._space)

    def follow(self, points: Points, velocities: Points, seconds: float) -> None:
        wanted = velocities + GAIN * (points - self.positions)
        wanted /= np.maximum(np.linalg.norm(wanted, axis=1, keepdims=True) / self._top_speeds, 1)
        # Twins graze corners. A robot that steered straight for its twin would snag on one, and fall behind.
        for index in np.flatnonzero(np.linalg.norm(points - self.positions, axis=1) > SNAG):
            here = self.positions[index]
            if not self._arena.visible(here, points[index]):
                way = next(
                    corner - here for corner in self._arena.path(here, points[index]) if any(corner != here)
                )
                wanted[index] = way / np.linalg.norm(way) * self._top_speeds[index]
        self.velocities += (wanted - self.velocities) * (1 - np.exp(-seconds / LAG))
        self.positions = self.positions + seconds * self._rng.normal(self.velocities, NOISE)
        for index in np.flatnonzero(~shapely.intersects_xy(self._space, *self.positions.T)):
            way_out = shapely.shortest_line(self._space, shapely.Point(self.positions[index]))
            self.positions[index] = way_out.coords[0]


class Runner:
    """An evader that runs at full speed, with no stop at corners, to a random place on the goal's edge."""

    def __init__(self, scenario: ra_gym.Scenario, start: Points, speed: float, rng: np.random.Generator):
        end = scenario.goal.exterior.interpolate(rng.random(), normalized=True).coords[0]
        self._path = scenario.arena.path(start, end)
        self._times = np.append(0, np.cumsum(np.linalg.norm(np.diff(self._path, axis=0), axis=1))) / speed
        line = shapely.LineString(self._path)
        in_goal = shapely.points([end, *shapely.get_coordinates(line.intersection(scenario.goal))])
        self.arrival_time = shapely.line_locate_point(line, in_goal).min() / speed

    def position(self, now: float) -> list[float]:
        return [np.interp(min(now, self.arrival_time), self._times, axis) for axis in self._path.T]


@dataclass
class Tally:
    certified: int = 0
    lost: int = 0
    off_track: int = 0  # games in which the proof ended
    worst_error: float = 0.0
    calls: int = 0
    seconds: float = 0.0  # of CPU, in the controller


def is_caught(scenario: ra_gym.Scenario, robots: Points, evader: Points) -> bool:
    is_near = np.linalg.norm(robots - evader, axis=1) <= scenario.capture_radii
    return any(scenario.arena.visible(robot, evader) for robot in robots[is_near])


def play(controller: ra_gym.Controller, start: ra_gym.Snapshot, seed: int, tally: Tally) -> None:
    scenario, rng, tick = controller.scenario, np.random.default_rng(seed), DT / TICKS
    runners = [
        Runner(scenario, *each, rng) for each in zip(start.evaders, scenario.evader_speeds, strict=True)
    ]
    robots, evaders = Robots(scenario, start.pursuers, rng), start.evaders.copy()
    active, arrivals, now, is_on_track = start.active.copy(), 0, 0.0, True

    controller.reset(seed)
    orders = controller.act(robots.positions, evaders, active)
    ceiling = orders.arrival_ceiling
    if ceiling == scenario.num_evaders:
        return
    while active.any():
        for ticks_left in range(TICKS, 0, -1):
            before, now = robots.positions, now + tick
            robots.follow(orders.setpoints - orders.velocities * ticks_left * tick, orders.velocities, tick)
            twins = orders.setpoints - orders.velocities * (ticks_left - 1) * tick
            tally.worst_error = max(tally.worst_error, np.linalg.norm(robots.positions - twins, axis=1).max())
            for index in np.flatnonzero(active):
                evaders[index] = runners[index].position(now)
                early = (
                    max(now - runners[index].arrival_time, 0) / tick
                )  # It is judged as it touches the goal.
                if is_caught(
                    scenario, robots.positions + (before - robots.positions) * early, evaders[index]
                ):
                    active[index] = False
                elif now >= runners[index].arrival_time:
                    active[index], arrivals = False, arrivals + 1
        began = time.thread_time()
        orders = controller.act(robots.positions, evaders, active)
        tally.calls, tally.seconds = tally.calls + 1, tally.seconds + time.thread_time() - began
        is_on_track &= orders.on_track
    tally.certified += 1
    tally.lost += arrivals > ceiling
    tally.off_track += not is_on_track


def campaign(source: str, team: str, allowance: float, games: int) -> Tally:
    scenario = ra_gym.load_scenario(source).replace(dt=DT)
    controller, tally = ra_gym.Controller(scenario, team, tracking_error=allowance), Tally()
    starts = ra_gym.batch_env(games, scenario=scenario, starts="uniform")
    starts.reset(seed=0)
    for seed, start in enumerate(starts.snapshot()):
        play(controller, start, seed, tally)
    return tally


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--scenario", default="duel", help="A built-in name.")
@click.option("--team", default="chase", help="A built-in pursuit team.")
@click.option("--games", type=click.IntRange(min=1), default=500, help="How many starts to draw.")
def main(scenario: str, team: str, games: int) -> None:
    click.echo("tracking_error  certified  lost  off track  worst error  CPU a call")
    for allowance in ALLOWANCES:
        tally = campaign(scenario, team, allowance, games)
        click.echo(
            f"{allowance:14g}  {tally.certified:9}  {tally.lost:4}  {tally.off_track:9}  "
            f"{tally.worst_error:11.3f}  {1e6 * tally.seconds / max(tally.calls, 1):7.0f} µs"
        )


if __name__ == "__main__":
    main()
