"""Seeded scenarios built to break a certificate: awkward walls, and steps as long as the rules allow."""

import numpy as np
import shapely
from shapely import affinity

from ra_gym.audit.layouts import CUTTING, LAYOUTS, SIZE, blob, directions
from ra_gym.audit.variations import first_that_loads
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import Scenario

RATIOS = (1.05, 4.0)
TEAMS = ((2, 3), (2, 3), (2, 3), (2, 2), (3, 2), (3, 4), (4, 3))
THIN_OUTLINES = (  # a plank, a needle, and a needle at both ends
    ((-1, -1), (1, -1), (1, 1), (-1, 1)),
    ((-1, -1), (1, 0), (-1, 1)),
    ((-1, 0), (0, -1), (1, 0), (0, 1)),
)
SHARES = {
    "thin walls": 0.4,
    "non-convex arena": 0.4,
    "goal against a wall": 0.35,
    "walls on a grid": 0.25,
    "far from the origin": 0.3,
    "mixed speeds and radii": 0.5,
}
# The shares of `LAYOUTS`, by what is audited. The other maps are laid out at random.
TIGHT_LAYOUTS, SHIELD_LAYOUTS, BODY_LAYOUTS = (0.3, 0.3, 0.1), (0.05, 0.05, 0.2), (0.15, 0.1, 0.0, 0.35)


def hard_map(number: int, seed: int, layouts: tuple[float, ...] = ()) -> tuple[Scenario, list[str]]:
    """One scenario of the series, and its features: those in `SHARES`, and perhaps one of `LAYOUTS`."""
    rng = np.random.default_rng([seed, number])
    features = [feature for feature, share in SHARES.items() if rng.random() < share]
    if layouts:
        layout = rng.choice(len(layouts) + 1, p=[*layouts, 1 - sum(layouts)])
        if layout < len(layouts):
            features = [each for each in features if each not in ("goal against a wall", "walls on a grid")]
            features.append(list(LAYOUTS)[layout])
    # Now and then, a corner of the goal lies in a closed gap.
    return first_that_loads(lambda: _draw(f"hard-{number}", features, rng)), features


def _draw(name: str, features: list[str], rng: np.random.Generator) -> Scenario:
    arena, goal, obstacles = _layout(rng, features)
    scale, shift = 10 ** rng.uniform(-2, 2), np.zeros(2)
    if "far from the origin" in features:
        scale, shift = 10 ** rng.uniform(0, 1), rng.uniform(1e6, 7e6, 2) * rng.choice([-1, 1], 2)
    # Half of the grids stay square to the axes, where collinear points are exactly so.
    turn = 0 if "walls on a grid" in features and rng.random() < 0.5 else rng.uniform(0, 360)

    def place(shape: shapely.Polygon) -> list[list[float]]:
        turned = affinity.rotate(shape, turn, origin=(0, 0))
        return (np.array(turned.exterior.coords[:-1]) * scale + shift).tolist()

    fields = {
        "version": 1,
        "name": name,
        "arena": place(arena),
        "obstacles": [place(obstacle) for obstacle in obstacles],
        "goal": place(goal),
    }
    return load_scenario(fields | _players(rng, scale, features))


def _players(rng: np.random.Generator, scale: float, features: list[str]) -> dict:
    mixed = "mixed speeds and radii" in features
    pursuers, evaders = TEAMS[rng.integers(len(TEAMS))]
    # Ratios near 1 leave the least room for error, so they are drawn most; both limits are drawn exactly.
    ratios = np.clip(1 + 10 ** rng.uniform(-1.45, 0.6, pursuers if mixed else 1), *RATIOS)
    slowest = ratios.max() / RATIOS[1]
    evader_speeds = np.append(1, rng.uniform(max(slowest, 0.7), 1, evaders - 1)) if mixed else np.ones(1)
    # A capture radius that covers most of the goal would leave no danger zone for a wall to cut.
    is_fine = any(feature in CUTTING for feature in features)
    steps_across = 10 ** rng.uniform(*((1.75, 2.15) if is_fine else (1.4, 1.95))) * np.sqrt(ratios.max())
    dt = SIZE / steps_across
    radii = (
        3
        * ratios
        * dt
        * (np.where(rng.random(pursuers) < 0.5, 1, rng.uniform(1, 2, pursuers)) if mixed else 1)
    )
    return {
        "pursuers": {
            "count": pursuers,
            "speed": np.resize(ratios * scale, pursuers).tolist(),
            "capture_radius": np.resize(radii * scale, pursuers).tolist(),
        },
        "evaders": {"count": evaders, "speed": np.resize(evader_speeds * scale, evaders).tolist()},
        "dt": dt,
        "max_steps": round((2 if is_fine else 3) * steps_across),
    }


def _layout(
    rng: np.random.Generator, features: list[str]
) -> tuple[shapely.Polygon, shapely.Polygon, list[shapely.Polygon]]:
    on_grid = "walls on a grid" in features
    while True:
        arena = _arena(rng, "non-convex arena" in features, on_grid)
        if features and features[-1] in LAYOUTS:
            shapes, goal = LAYOUTS[features[-1]](rng, "thin walls" in features)
        else:
            goal = (
                _goal_on_wall(rng, arena) if "goal against a wall" in features else _free_goal(rng, on_grid)
            )
            shapes = _blocks(rng) if on_grid else _scattered(rng) + _beside(rng, goal)
        walls = _thin_walls(rng) if "thin walls" in features else []
        obstacles = [shape for shape in shapes + walls if not shape.relate_pattern(goal, "2********")]
        parts = shapely.get_parts(arena.difference(shapely.union_all(obstacles)))
        room = sum(part.area for part in parts if part.contains(goal.centroid))
        has_walls = not walls or any(wall in obstacles and wall.intersects(arena) for wall in walls)
        if goal.difference(arena).area < 1e-12 and room > SIZE**2 / 3 and has_walls:
            return arena, goal, obstacles


def _arena(rng: np.random.Generator, non_convex: bool, on_grid: bool) -> shapely.Polygon:
    square = shapely.box(-SIZE / 2, -SIZE / 2, SIZE / 2, SIZE / 2)
    if not non_convex:
        return square
    if on_grid or rng.random() < 0.3:
        left, width, bottom = rng.integers((-6, 1, -4), (5, 10, 5))
        return square.difference(shapely.box(left, bottom, left + width, SIZE))
    spikes = rng.integers(4, 9)
    angles = (np.arange(2 * spikes) + rng.uniform(-0.3, 0.3, 2 * spikes)) * np.pi / spikes
    reach = SIZE * rng.uniform((0.2, 0.55), (0.35, 0.7), (spikes, 2)).ravel()
    return shapely.Polygon(reach[:, None] * directions(angles))


def _free_goal(rng: np.random.Generator, on_grid: bool) -> shapely.Polygon:
    if on_grid:
        low = rng.integers(-6, 4, 2)
        return shapely.box(*low, *(low + rng.integers(1, 7, 2)))
    # Long goals are the ones that a pair holds, and that a pursuer can lose sight of.
    return blob(rng, rng.uniform(-4, 4, 2), rng.uniform((1, 0.3), (6, 2)), rng.integers(3, 9))


def _goal_on_wall(rng: np.random.Generator, arena: shapely.Polygon) -> shapely.Polygon:
    ring = np.array(shapely.orient_polygons(arena).exterior.coords)
    edge = rng.integers(len(ring) - 1)
    along = ring[edge + 1] - ring[edge]
    inward = along[::-1] * (-1, 1) / np.linalg.norm(along) * rng.integers(1, 4)
    first = rng.choice([0, 0.125, 0.25, 0.5])
    a, b = ring[edge] + np.outer([first, first + rng.choice([0.25, 0.5])], along)
    taper = (b - a) * rng.choice([0, 0.25])
    return shapely.Polygon([a, b, b + inward - taper, a + inward + taper])


def _blocks(rng: np.random.Generator) -> list[shapely.Polygon]:
    """Boxes with whole coordinates, which touch, overlap and line up with each other and with the goal."""
    lows = rng.integers(-10, 9, (rng.integers(5, 12), 2))
    return [shapely.box(*low, *(low + rng.integers(1, 4, 2))) for low in lows]


def _scattered(rng: np.random.Generator) -> list[shapely.Polygon]:
    centres = rng.uniform(-9, 9, (rng.integers(1, 5), 2))
    return [blob(rng, centre, rng.uniform(0.5, 3, 2), rng.integers(3, 6)) for centre in centres]


def _beside(rng: np.random.Generator, goal: shapely.Polygon) -> list[shapely.Polygon]:
    """Small triangles close to the goal, so that they lie by the sight lines of those who guard it."""
    rim = goal.buffer(rng.uniform(0.4, 1.5)).exterior
    spots = shapely.line_interpolate_point(rim, rng.random(rng.integers(2, 6)), normalized=True)
    return [blob(rng, centre, rng.uniform(0.2, 1.2, 2), 3) for centre in shapely.get_coordinates(spots)]


def _thin_walls(rng: np.random.Generator) -> list[shapely.Polygon]:
    walls = []
    for _ in range(rng.integers(2, 5)):
        outline = np.array(THIN_OUTLINES[rng.integers(len(THIN_OUTLINES))])
        size = rng.uniform(1, 5), SIZE * 10 ** rng.uniform(-7, -3) / 2
        wall = shapely.Polygon(rng.uniform(-7, 7, 2) + outline * size)
        walls.append(affinity.rotate(wall, rng.uniform(0, 360)))
    return walls
