"""Rates beside those of an earlier release, which plays the same rounds in a process of its own."""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ra_gym.benchmark import ONE_THREAD
from ra_gym.speed.timing import TURNS

CASES = ("default", "8v6", "single")

# For each line that it reads, it plays a case for some seconds, and prints its rate and its checksum.
_PROGRAM = """
import functools, json, os, sys
sys.path.insert(0, sys.argv[1])
import gymnasium, ra_gym
if os.path.exists(os.path.join(sys.argv[1], "ra_gym", "speed")):
    from ra_gym.speed.timing import steps_per_second
    from ra_gym.speed.workloads import Workload, single_game, teams
else:
    from ra_gym.benchmark.speed.timing import steps_per_second
    from ra_gym.benchmark.speed.workloads import Batch as Workload, single_game, teams

@functools.cache
def prepare(case, evaders):
    if case == "single":
        return single_game(gymnasium.make(ra_gym.ENVIRONMENT), evaders), 0
    keywords = {"scenario": teams(8, 6, 1.5), "starts": "uniform"} if case == "8v6" else {}
    batch = Workload(256, evaders, **keywords)
    return batch.play, batch.checksum()

for line in sys.stdin:
    case, evaders, seconds = json.loads(line)
    play, checksum = prepare(case, evaders)
    print(json.dumps([steps_per_second(play, seconds), checksum]), flush=True)
"""


@contextmanager
def _player(folder: Path) -> Iterator[Callable[..., Any]]:
    command, pipe = [sys.executable, "-c", _PROGRAM, str(folder)], subprocess.PIPE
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


def beside_release(
    folder: Path, kinds: tuple[str, ...], others: dict[str, Callable[[], float]], seconds: float
) -> dict[str, float]:
    """The rates of `CASES` "then" and "now" with each kind of evader, and those that `others` measure.

    All take turns, so that a slow spell of the machine favours none.
    """
    with _player(folder) as then, _player(Path(__file__).parents[2]) as now:
        checksums: dict[str, set[int]] = {case: set() for case in CASES}

        def rate(ask: Callable[..., Any], case: str, evaders: str) -> float:
            measured, checksum = ask(case, evaders, seconds / 2)
            checksums[case].add(checksum)
            return float(measured)

        measures = {
            f"{case} {when} {evaders}": partial(rate, ask, case, evaders)
            for case in CASES
            for evaders in kinds
            for when, ask in (("then", then), ("now", now))
        } | others
        turns = [{name: measure() for name, measure in measures.items()} for _ in range(TURNS)]
    rates = {name: statistics.median(turn[name] for turn in turns) for name in measures}
    return rates | {"identical": all(len(found) <= len(kinds) for found in checksums.values())}
