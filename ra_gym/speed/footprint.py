"""What only a fresh process can show: the time to the first step, and memory."""

import json
import sys
import tempfile
import time
from pathlib import Path

import psutil

from ra_gym.maps.importing import import_map
from ra_gym.scenarios.proposal import propose_scenario
from ra_gym.speed.timing import call_apart, run_python, steps_per_second
from ra_gym.speed.workloads import Workload

WARM_STARTS = 3

FIRST_STEP = """
import time
wall, cpu = time.perf_counter(), time.process_time()
import gymnasium, ra_gym
env = gymnasium.make("ReachAvoidPolygon-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
print([time.perf_counter() - wall, time.process_time() - cpu])
"""


def warm_start() -> dict[str, float]:
    """The median of a few starts, after one that makes sure of the cache."""
    _, *starts = (json.loads(run_python(FIRST_STEP).stdout) for _ in range(1 + WARM_STARTS))
    seconds, cpu_seconds = sorted(starts)[WARM_STARTS // 2]
    return {"seconds": seconds, "cpu_seconds": cpu_seconds}


def cold_start(preamble: str = "", *arguments: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as empty:
        run = run_python(preamble + FIRST_STEP, *arguments, variables={"RA_GYM_CACHE": empty})
    seconds, cpu_seconds = json.loads(run.stdout)
    return {"seconds": seconds, "cpu_seconds": cpu_seconds, "announced": "compiles" in run.stderr}


def memory_per_game(games: int) -> float:
    """The bytes by which a large batch grows the process. It excludes the map's tables, which games share."""
    Workload(1, "shortest-path", 1).play()
    before = psutil.Process().memory_info().rss
    batch = Workload(games, "shortest-path", 20)
    batch.play()
    return (psutil.Process().memory_info().rss - before) / games


def large_map(path: Path, games: int, seconds: float) -> dict[str, float]:
    Workload(1, "shortest-path", 1).play()  # compiles here, if need be
    return call_apart(_large_map, str(path.resolve()), games, seconds)


def _large_map(path: str, games: int, seconds: float) -> dict[str, float]:
    """Loading runs from the file to a first step, on the scenario that `import-map` proposes."""
    Workload(1, "shortest-path", 1).play()
    began = time.process_time()
    scenario, _ = propose_scenario(import_map(path), "map")
    Workload(1, "shortest-path", 1, scenario=scenario).play()
    figures = {"corners": scenario.arena.num_corners, "load_seconds": time.process_time() - began}
    for evaders in ("random", "decoy"):
        figures[evaders] = steps_per_second(Workload(games, evaders, scenario=scenario).play, seconds)
        figures[f"default {evaders}"] = steps_per_second(Workload(games, evaders).play, seconds)
    return {**figures, "peak_bytes": _peak_bytes()}


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
