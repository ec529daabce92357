"""The verdict on a lone evader at every point of a grid, against pursuers that stand still."""

from copy import copy
from numbers import Integral

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.progress import progress_bar
from ra_gym.regions.contours import cell_centres
from ra_gym.regions.plane import length_of, numbers_of, points_of
from ra_gym.regions.plot import Regions
from ra_gym.scenarios.loading import ScenarioLike, load_scenario
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot

MAX_RESOLUTION = 2000
GAMES_AT_ONCE = 2048


def winning_regions(
    scenario: ScenarioLike = "default",
    pursuers: ArrayLike | None = None,
    *,
    evader_speed: float | None = None,
    resolution: int = 300,
    bounds: ArrayLike | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Regions:
    """Find where a lone evader would be held, where it would win, and what is open.

    Args:
        scenario: Anything that `load_scenario` takes.
        pursuers: Positions, shape (n, 2). Any n will do if the scenario's pursuers are all alike. By default
            they are the scenario's own positions, or else a start drawn with `seed`.
        evader_speed: By default, that of the scenario's first evader.
        resolution: The number of points along each side of the grid.
        bounds: The box to cover, (x_min, y_min, x_max, y_max). By default the whole arena.
        progress: Whether to show a progress bar on long work.
    """
    scenario = load_scenario(scenario)
    if not isinstance(resolution, Integral) or not 2 <= resolution <= MAX_RESOLUTION:
        raise ScenarioError(
            f"resolution: expected a whole number from 2 to {MAX_RESOLUTION}, but got {resolution!r}"
        )
    box = _box(scenario.arena.free_space.bounds if bounds is None else bounds)
    pursuers = _drawn_pursuers(scenario, seed) if pursuers is None else points_of(pursuers, "pursuers")
    scenario = _with_lone_evader(scenario, pursuers, evader_speed)

    x, y = cell_centres(box[0], box[2], resolution), cell_centres(box[1], box[3], resolution)
    points = np.stack(np.meshgrid(x, y), axis=-1)
    labels = _ground(scenario, points)
    playable = labels == ""
    if not playable.any():
        raise ScenarioError(
            f"no evader can start at any point of the grid over {list(box)}: change the bounds"
        )
    holders = np.full(points.shape, -1)
    labels[playable], holders[playable] = _judge(scenario, points[playable], progress)
    return Regions(scenario, pursuers, box, x, y, labels, holders)


def _box(bounds: ArrayLike) -> tuple[float, float, float, float]:
    numbers = numbers_of(bounds, "bounds")
    if numbers.shape != (4,) or not (numbers[:2] < numbers[2:]).all():
        raise ScenarioError(f"bounds: expected x_min, y_min, x_max, y_max of a box, but got {bounds!r}")
    x_min, y_min, x_max, y_max = numbers.tolist()
    return x_min, y_min, x_max, y_max


def _drawn_pursuers(scenario: Scenario, seed: int) -> NDArray[np.float64]:
    if scenario.pursuer_positions is not None:
        return np.array(scenario.pursuer_positions)
    simulation = Simulation([scenario], 1, starts="uniform", pool=False)
    simulation.reset(seed)
    return np.array(simulation.snapshot().pursuers[0])


def _with_lone_evader(scenario: Scenario, pursuers: NDArray[np.float64], speed: float | None) -> Scenario:
    scenario.arena.place(pursuers, "pursuers")
    team: dict[str, object] = {"count": len(pursuers), "positions": pursuers.tolist()}
    if len(pursuers) != scenario.num_pursuers:
        if np.ptp(scenario.pursuer_speeds) or np.ptp(scenario.capture_radii):
            raise ScenarioError(
                f"pursuers: the scenario's {scenario.num_pursuers} pursuers differ in speed or radius, "
                f"so give a position for each, not {len(pursuers)}"
            )
        team |= {
            "speed": float(scenario.pursuer_speeds[0]),
            "capture_radius": float(scenario.capture_radii[0]),
        }
    speed = float(scenario.evader_speeds[0]) if speed is None else length_of(speed, "evader_speed")
    evader = {"count": 1, "speed": speed, "positions": None, "start_region": None, "min_goal_distance": 0}
    return scenario.replace(pursuers=team, evaders=evader, dt=scenario.dt, max_steps=scenario.max_steps)


def _ground(scenario: Scenario, points: NDArray[np.float64]) -> NDArray[np.str_]:
    """The labels of the points at which no evader starts, and "" for the others."""
    arena = scenario.arena
    labels = np.full(points.shape[:-1], "wall", dtype="U12")
    for label, shape in [
        ("cut_off", arena.free_space),
        ("", scenario.start_space("evaders")),
        ("goal", scenario.goal.buffer(2 * arena.epsilon)),
    ]:
        prepared = copy(shape)  # Threads may share the scenario's own.
        shapely.prepare(prepared)
        labels[shapely.intersects_xy(prepared, points[..., 0], points[..., 1])] = label
    return labels


def _judge(
    scenario: Scenario, evaders: NDArray[np.float64], progress: bool
) -> tuple[NDArray[np.str_], NDArray[np.int64]]:
    """Start a game from each position, so that the verdicts are the very ones that play relies on."""
    size = min(GAMES_AT_ONCE, len(evaders))
    simulation = Simulation([scenario], size, starts="uniform", pool=False)
    labels, holders = [], []
    with progress_bar(len(evaders), " points", progress, delay=1, leave=False) as bar:
        for first in range(0, len(evaders), size):
            chunk = evaders[first : first + size]
            simulation.reset(evaders=np.resize(chunk, (size, 1, 2)))
            games = simulation.snapshot()
            labels.append(_verdicts(games)[: len(chunk)])
            holders.append(games.holders[: len(chunk), 0])
            bar.update(len(chunk))
    return np.concatenate(labels), np.concatenate(holders)


def _verdicts(games: Snapshot) -> NDArray[np.str_]:
    cases: list[tuple[NDArray[np.bool_], ArrayLike]] = [
        (games.status[:, 0] == "captured", "captured"),
        (games.holders[:, 0, 1] >= 0, "pair"),
        (games.held[:, 0], games.modes[:, 0]),
        (games.escaping[:, 0], "winning"),
    ]
    return np.select([condition for condition, _ in cases], [label for _, label in cases], "open")
