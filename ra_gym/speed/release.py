"""Rates beside those of an earlier release, which plays the same rounds in a process of its own."""

import json
import os
import statistics
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

from ra_gym.benchmark import ONE_THREAD
from ra_gym.benchmark.tracks import FOG
from ra_gym.speed.footprint import cold_start
from ra_gym.speed.timing import TURNS, run_python

HERE = Path(__file__).parents[2]
_LEAGUE = {"opponent": "league", "observation": "sensors"}
# The keywords of each batch. A release that refuses some has no rate for that case.
CASES: dict[str, dict[str, Any]] = {
    "default": {},
    "8v6": {"teams": [8, 6, 1.5], "starts": "uniform"},
    "single": {},
    "league": _LEAGUE,
    "features": _LEAGUE | {"observation": "features"},
    "fog": _LEAGUE | {"evaders": FOG},
    "network": {"opponent": "ppo-pursuers-0"},
    "sets": {"control": "pursuers", "opponent": "generalist-0"},
}

_IMPORTS = """
import functools, importlib, json, os, sys
sys.path.insert(0, sys.argv[1])
is_moved = os.path.exists(os.path.join(sys.argv[1], "ra_gym", "speed"))
def tool(name):
    return importlib.import_module(("ra_gym.speed." if is_moved else "ra_gym.benchmark.speed.") + name)
"""
_MEMORY = 'print(tool("footprint").memory_per_game(25600))'
# For each line that it reads, it plays a case for some seconds, and prints its rate and its checksum.
_RATES = """
import gymnasium, ra_gym
workloads = tool("workloads")

@functools.cache
def prepare(case, keywords, evaders):
    if case == "single":
        return workloads.single_game(gymnasium.make(ra_gym.ENVIRONMENT), evaders), 0
    keywords = json.loads(keywords)
    try:
        if "teams" in keywords:
            keywords["scenario"] = workloads.teams(*keywords.pop("teams"))
        if "evaders" in keywords:
            keywords["scenario"] = ra_gym.load_scenario("default").replace(evaders=keywords.pop("evaders"))
        kind = workloads.Workload if is_moved else workloads.Batch
        batch = kind(256, evaders, **keywords)
    except (TypeError, ValueError):
        return None, None
    return batch.play, batch.checksum()

for line in sys.stdin:
    *request, seconds = json.loads(line)
    play, checksum = prepare(*request)
    print(json.dumps([play and tool("timing").steps_per_second(play, seconds), checksum]), flush=True)
"""


@contextmanager
def _player(folder: Path) -> Iterator[Callable[..., Any]]:
    command, pipe = [sys.executable, "-c", _IMPORTS + _RATES, str(folder)], subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, env=os.environ | ONE_THREAD
    ) as process:

        def ask(*request: Any) -> Any:
            assert process.stdin and process.stdout
            print(json.dumps(request), file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise ChildProcessError(f"the ra_gym in {folder} could not play {request[0]}")
            return json.loads(answer)

        yield ask


def beside_release(folder: Path, kinds: tuple[str, ...], seconds: float) -> dict[str, float]:
    """The rates of `CASES` "then" and "now" with each kind of evader.

    All take turns, so that a slow spell of the machine favours none.
    """
    rates: dict[str, list[float]] = defaultdict(list)
    checksums: dict[tuple[str, str], set[int]] = defaultdict(set)
    with _player(folder) as then, _player(HERE) as now:
        for _, case, evaders, (when, ask) in product(
            range(TURNS), CASES, kinds, {"then": then, "now": now}.items()
        ):
            if "control" in CASES[case] and evaders != "random":  # Only evaders have recorded play.
                continue
            rate, checksum = ask(case, json.dumps(CASES[case]), evaders, seconds / 2)
            if rate:
                rates[f"{case} {when} {evaders}"].append(rate)
                checksums[case, evaders].add(checksum)
    medians = {name: statistics.median(each) for name, each in rates.items()}
    return medians | {"identical": all(len(found) == 1 for found in checksums.values())}


def footprints(folder: Path) -> dict[str, float]:
    """The CPU seconds to a first step from a cold cache, and the bytes a game, "then" and "now"."""
    figures = {}
    for when, root in (("then", folder), ("now", HERE)):
        figures[f"cold {when}"] = cold_start(_IMPORTS, str(root))["cpu_seconds"]
        figures[f"memory {when}"] = float(run_python(_IMPORTS + _MEMORY, str(root)).stdout)
    return figures
