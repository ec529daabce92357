import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.compiled.entries import entry
from ra_gym.compiled.language import Span
from ra_gym.geometry.sieve import walls_in_the_way
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Vec
from tests.reference import geometry, worlds


@entry
def sift(terrain: Terrain, starts: Span[Vec], ends: Span[Vec], kept: Span[int]) -> None:
    for index, start in enumerate(starts):
        kept[index] = walls_in_the_way(terrain, start, ends[index])


def play(family, opponent):
    """From walls and corners, where a last bit decides."""
    scenario, random = worlds.world(family), np.random.default_rng(0)
    walls = geometry.walls(scenario.arena.free_space)
    starts = random.choice(np.concatenate([walls[:, 0], walls.mean(axis=1)]), (100, 5))
    batch = ra_gym.batch_env(100, scenario=scenario, opponent=opponent, frame="path", action_repeat=3)
    batch.reset(seed=0, options={"pursuers": starts[:, :2], "evaders": starts[:, 2:]})
    seen = [batch.step({"evaders": random.normal((1, 0), 1, (100, 3, 2))})[0]["evaders"] for _ in range(30)]
    return scenario.arena.terrain, np.array(seen)


@pytest.mark.parametrize("opponent", ["mocg", "league"])
@pytest.mark.parametrize("family", ["scattered", "thin", "star"])
def test_games_are_the_same_with_the_shortcuts_as_with_the_index(family, opponent):
    terrain, with_shortcuts = play(family, opponent)
    cells, rows = terrain["cells"], terrain["corner_rows"]
    assert len(cells) > 0 and rows.shape == (6, len(terrain["corners"]))
    terrain["cells"], terrain["corner_rows"] = cells[:0], rows[:0]
    try:
        assert (play(family, opponent)[1] == with_shortcuts).all()
    finally:
        terrain["cells"], terrain["corner_rows"] = cells, rows


@pytest.mark.parametrize("family", ["scattered", "thin", "star"])
def test_no_wall_that_a_move_crosses_is_sifted_out(family):
    """From the borders of cells too, and to ends far beyond the map."""
    terrain, random = worlds.world(family).arena.terrain, np.random.default_rng(0)
    points = random.uniform(terrain["low"], terrain["high"], (2, 3000, 2))
    cell = 1 / terrain["cells_per_unit"]
    points[:, :1000] = terrain["low"] + np.round((points[:, :1000] - terrain["low"]) / cell) * cell
    points[1, 2000:] *= 5
    kept = np.zeros(3000, np.int64)
    sift(terrain, *points, kept)
    for place, wall in enumerate(terrain["loose_walls"]):
        line = shapely.LineString([wall["start"], wall["end"]])
        (x, y), (move_x, move_y) = wall["end"] - wall["start"], (points[1] - points[0]).T
        enters = shapely.intersects(shapely.linestrings(points.swapaxes(0, 1)), line) & (
            x * move_y < y * move_x
        )
        assert (kept[enters] >> place & 1).all()
    assert np.mean([each.bit_count() for each in kept.tolist()]) < len(terrain["walls"]) / 3
