"""The time and memory from a map file to its first games: `python -m tests.maps.timing [MAP ...]`.

It also measures a street grid of 1,249 square blocks, whose corners have many equally short paths.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import shapely

from ra_gym import load_scenario
from ra_gym.maps.importing import import_map
from ra_gym.scenarios.proposal import propose_scenario


def play(scenario):
    envs = gym.make_vec("ReachAvoidPolygon-v0", num_envs=8, scenario=scenario)
    envs.reset(seed=0)
    for _ in range(100):
        envs.step(envs.action_space.sample())


def measure(path):
    wall, cpu = time.perf_counter(), time.process_time()
    scenario, _ = propose_scenario(import_map(path), path.stem)
    play(scenario)
    print(
        f"{path.name}: {scenario.arena.num_corners:,} corners, {time.process_time() - cpu:.1f} s of CPU, "
        f"{time.perf_counter() - wall:.1f} s on the clock, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB at the peak so far",
        flush=True,
    )


if __name__ == "__main__":
    play(load_scenario("default").replace(certificates="tight"))  # Compiles the kernels, or loads them.
    corners = 10.0 * np.array(list(np.ndindex(36, 35)))[:1249]
    with tempfile.TemporaryDirectory() as folder:
        grid = Path(folder, "street-grid.wkt")
        grid.write_text(shapely.multipolygons(shapely.box(*corners.T, *corners.T + 6)).wkt)
        for path in (grid, *map(Path, sys.argv[1:])):
            measure(path)
