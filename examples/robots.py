"""Three two-wheeled robots guard a warehouse in MuJoCo, from noisy and missing reports.

    pip install ".[robots]"
    python examples/robots.py

A game is certified if the controller's first call proves that some intruder is stopped, and lost if more
arrive than that call's ceiling. Captures, arrivals and touches are judged from the true positions.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import click
import mujoco
import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image

import ra_gym

Points = NDArray[np.float64]

WAREHOUSE = Path(__file__).parent / "warehouse" / "scenario.yaml"
SENSOR_ERROR, DROPPED = 0.02, 0.1  # Every report is this far out, and this share of the intruders' is lost.
TRACKING_ERROR, MISSED_REPORTS = 0.2, 5  # chosen on the starts of `--seed 1`
TICKS, SUBSTEPS = 2, 5  # of the wheels' control in a call, and of the physics in a tick
WHEEL, HALF_TRACK = 0.05, 0.11  # metres
WHEEL_SPEED = 0.8  # at most, in m/s. A robot needs more than the scenario's speed to catch up and to turn.
PULL, STEERING = 4.0, 9.0  # gains, a second: back toward the set-point, and toward the wanted heading

ROBOT = """
<body name="robot{0}"><freejoint/>
  <geom type="cylinder" size="{radius} 0.04" pos="0 0 0.03" mass="3" rgba="0 0.45 0.7 1"/>
  <geom type="cylinder" size="{reach} 0.001" pos="0 0 -0.04" class="shown" rgba="0 0.45 0.7 0.15"/>
  <geom size="0.02" pos="0.11 0 -0.029" condim="1" priority="1" mass="0.05"/>
  <geom size="0.02" pos="-0.11 0 -0.029" condim="1" priority="1" mass="0.05"/>
  <body pos="0 {track} 0"><joint name="left{0}" axis="0 1 0"/><geom size="{wheel}" class="wheel"/></body>
  <body pos="0 -{track} 0"><joint name="right{0}" axis="0 1 0"/><geom size="{wheel}" class="wheel"/></body>
</body>"""
WORLD = """
<mujoco>
  <option timestep="{timestep}" integrator="implicitfast"/>
  <visual><global offwidth="960" offheight="480"/><headlight ambient="0.55 0.55 0.55"/></visual>
  <default>
    <joint armature="0.002"/><velocity kv="0.4" forcerange="-0.6 0.6"/>
    <default class="wheel"><geom mass="0.2" conaffinity="0" contype="2"/></default>
    <default class="shown"><geom contype="0" conaffinity="0" mass="0"/></default>
  </default>
  <worldbody><geom type="plane" size="0 0 1" conaffinity="3" rgba="1 1 1 1"/>{things}</worldbody>
  <actuator>{motors}</actuator>
</mujoco>"""


def model_of(scenario: ra_gym.Scenario) -> mujoco.MjModel:
    """Each edge of the map's free space becomes the face of a thin box."""
    things, robots = [], range(scenario.num_pursuers)
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(scenario.arena.free_space))):
        for start, end in itertools.pairwise(shapely.get_coordinates(ring) @ (1, 1j)):
            along = (end - start) / abs(end - start)
            centre = (start + end) / 2 - 0.04j * along
            things.append(
                f'<geom type="box" size="{abs(end - start) / 2} 0.04 0.3" rgba="0.4 0.42 0.45 1" '
                f'pos="{centre.real} {centre.imag} 0.3" euler="0 0 {np.angle(along, deg=True)}"/>'
            )
    for left, bottom, right, top in shapely.bounds(scenario.goals):
        things.append(
            f'<geom type="box" size="{(right - left) / 2} {(top - bottom) / 2} 0.005" class="shown" '
            f'pos="{(left + right) / 2} {(bottom + top) / 2} 0" rgba="0 0.62 0.45 1"/>'
        )
    sizes = {"radius": scenario.pursuer_body_radius, "track": HALF_TRACK, "wheel": WHEEL}
    things += [ROBOT.format(index, reach=scenario.capture_radii[index], **sizes) for index in robots]
    things += scenario.num_evaders * [
        f'<body mocap="true"><geom type="cylinder" size="{scenario.evader_body_radius} 0.2" class="shown" '
        'rgba="0.84 0.37 0 1"/></body>'
    ]
    motors = [f'<velocity joint="{side}{index}"/>' for index in robots for side in ("left", "right")]
    timestep = scenario.dt / TICKS / SUBSTEPS
    return mujoco.MjModel.from_xml_string(
        WORLD.format(timestep=timestep, things="".join(things), motors="".join(motors))
    )


class Robots:
    """Each steers for its set-point, forwards or backwards. It knows nothing of walls or of the others."""

    def __init__(self, model: mujoco.MjModel, positions: Points, rng: np.random.Generator):
        self.model, self.data = model, mujoco.MjData(model)
        self._poses = self.data.qpos.reshape(len(positions), -1)  # x, y, z, a quaternion, and the wheels
        turns = rng.uniform(0, np.pi, len(positions))
        self._poses[:, [0, 1, 3, 6]] = np.column_stack([positions, np.cos(turns), np.sin(turns)])
        self._poses[:, 2] = WHEEL

    @property
    def positions(self) -> Points:
        return self._poses[:, :2].copy()

    def drive(self, velocities: Points) -> None:
        """For one tick."""
        headings = (self._poses[:, 3] + 1j * self._poses[:, 6]) ** 2
        wanted = velocities @ (1, 1j) / headings
        turn = STEERING * np.angle(wanted**2) / 2 * np.minimum(abs(wanted) / 0.15, 1)
        wheels = wanted.real[:, None] + HALF_TRACK * turn[:, None] * (-1, 1)
        wheels /= np.maximum(abs(wheels).max(axis=1, keepdims=True) / WHEEL_SPEED, 1)
        self.data.ctrl = wheels.ravel() / WHEEL
        mujoco.mj_step(self.model, self.data, SUBSTEPS)


class Runner:
    """An intruder that runs at full speed, with no stop at corners, to a random place in some goal."""

    def __init__(self, scenario: ra_gym.Scenario, start: Points, speed: float, rng: np.random.Generator):
        goal = scenario.goals[rng.integers(len(scenario.goals))]
        end = goal.exterior.interpolate(rng.random(), normalized=True).coords[0]
        self._path = ra_gym.Arena(scenario.start_space("evaders")).path(start, end)
        self._times = np.append(0, np.cumsum(np.linalg.norm(np.diff(self._path, axis=0), axis=1))) / speed
        line = shapely.LineString(self._path)
        in_goal = shapely.points([end, *shapely.get_coordinates(line.intersection(scenario.goal))])
        self.arrival_time = shapely.line_locate_point(line, in_goal).min() / speed

    def position(self, now: float) -> list[float]:
        return [np.interp(min(now, self.arrival_time), self._times, axis) for axis in self._path.T]


@dataclass
class Tally:
    drawn: int = 0
    certified: int = 0
    lost: int = 0
    touched: int = 0  # games in which a robot touched a wall
    off_track: int = 0  # games in which the proof ended
    conflicts: int = 0  # games in which two set-points could not be kept apart
    worst_error: float = 0.0  # of a robot from its set-point
    nearest_wall: float = np.inf  # from a robot's rim


def reported(places: Points, rng: np.random.Generator) -> Points:
    angles = rng.uniform(0, 2 * np.pi, len(places))
    return places + SENSOR_ERROR * np.column_stack([np.cos(angles), np.sin(angles)])


def is_caught(scenario: ra_gym.Scenario, robots: Points, intruder: Points) -> bool:
    is_near = np.linalg.norm(robots - intruder, axis=1) <= scenario.capture_radii
    return any(scenario.arena.visible(robot, intruder) for robot in robots[is_near])


def play(
    controller: ra_gym.Controller,
    robots: Robots,
    intruders: Points,
    rng: np.random.Generator,
    tally: Tally,
    watch: Callable[[Robots], None],
) -> None:
    scenario, active = controller.scenario, np.ones(len(intruders), bool)
    controller.reset()
    orders = controller.act(reported(robots.positions, rng), reported(intruders, rng), active)
    ceiling, tick = orders.arrival_ceiling, scenario.dt / TICKS
    tally.drawn += 1
    if ceiling == len(intruders):
        return
    runners = [Runner(scenario, *each, rng) for each in zip(intruders, scenario.evader_speeds, strict=True)]
    arrivals, now, is_on_track, has_conflict, trail = 0, 0.0, True, False, []
    while active.any():
        for ticks_left in range(TICKS, 0, -1):
            target = orders.setpoints - orders.velocities * ticks_left * tick
            trail.append(robots.positions)
            tally.worst_error = max(tally.worst_error, np.linalg.norm(trail[-1] - target, axis=1).max())
            robots.drive(orders.velocities + PULL * (target - reported(robots.positions, rng)))
            now += tick
            for index in np.flatnonzero(active):
                intruders[index], has_arrived = (
                    runners[index].position(now),
                    now >= runners[index].arrival_time,
                )
                active[index] = not (has_arrived or is_caught(scenario, robots.positions, intruders[index]))
                arrivals += has_arrived
        robots.data.mocap_pos = np.column_stack([intruders, np.where(active, 0.2, -1)])
        watch(robots)
        is_dropped = rng.random((len(intruders), 1)) < DROPPED
        reports = np.where(is_dropped, np.nan, reported(intruders, rng))
        orders = controller.act(reported(robots.positions, rng), reports, active)
        is_on_track, has_conflict = is_on_track and orders.on_track, has_conflict or bool(orders.conflicts)
    paths = shapely.multilinestrings(np.swapaxes([*trail, robots.positions], 0, 1))
    clearance = scenario.arena.free_space.boundary.distance(paths) - scenario.pursuer_body_radius
    tally.certified += 1
    tally.lost += arrivals > ceiling
    tally.touched += clearance <= 0
    tally.off_track += not is_on_track
    tally.conflicts += has_conflict
    tally.nearest_wall = min(tally.nearest_wall, clearance)


def campaign(
    controller: ra_gym.Controller,
    games: int,
    seed: int,
    watch: Callable[[Robots], None] = lambda robots: None,
) -> Tally:
    """Draws uniform starts until so many are certified. Robots that would overlap are drawn again."""
    scenario, tally, rng = controller.scenario, Tally(), np.random.default_rng(seed)
    starts, model = ra_gym.batch_env(1, scenario=scenario, starts="uniform"), model_of(scenario)
    while tally.certified < games:
        starts.reset(seed=int(rng.integers(2**31)))
        start = starts.snapshot()[0]
        gaps = [np.linalg.norm(one - other) for one, other in itertools.combinations(start.pursuers, 2)]
        if min(gaps) > 2 * scenario.pursuer_body_radius:
            play(controller, Robots(model, start.pursuers, rng), start.evaders.copy(), rng, tally, watch)
    return tally


def film(controller: ra_gym.Controller, games: int, seed: int, path: Path) -> None:
    """At six times the real speed. With no display, set MUJOCO_GL to osmesa or egl."""
    camera, calls, pictures = mujoco.MjvCamera(), itertools.count(), []
    camera.lookat, camera.distance, camera.azimuth, camera.elevation = (15, 6.7, 0), 22.5, 90, -68
    with mujoco.Renderer(model_of(controller.scenario), 480, 960) as renderer:

        def watch(robots: Robots) -> None:
            if next(calls) % 12 == 0:
                renderer.update_scene(robots.data, camera)
                pictures.append(Image.fromarray(renderer.render()))

        campaign(controller, games, seed, watch)
    palette = pictures[0].quantize(64, Image.Quantize.MAXCOVERAGE)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    first.save(path, save_all=True, append_images=rest, duration=100, loop=0, optimize=True)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--games", type=click.IntRange(min=1), default=300, help="How many certified games to play.")
@click.option("--seed", type=click.IntRange(min=0), default=0)
@click.option("--team", default="mocg", help="A built-in pursuit team.")
@click.option("--film", "path", type=click.Path(path_type=Path), help="Write those games to this GIF.")
def main(games: int, seed: int, team: str, path: Path | None) -> None:
    controller = ra_gym.Controller(
        WAREHOUSE, team, TRACKING_ERROR, sensor_error=SENSOR_ERROR, missed_reports=MISSED_REPORTS
    )
    if path:
        return film(controller, games, seed, path)
    click.echo(f"{controller.budget}\n")
    for name, figure in vars(campaign(controller, games, seed)).items():
        click.echo(f"{name.replace('_', ' '):>12}  {figure:.4g}")


if __name__ == "__main__":
    main()
