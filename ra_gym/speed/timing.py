"""The stopwatch, and measurements in a process of their own.

The peers' environments import this too, so it needs only the standard library.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ra_gym.benchmark import ONE_THREAD

Round = Callable[[], int]  # plays, and returns how many game steps it made

SHORTEST_READING = 0.1  # seconds; on some systems the CPU clock ticks only 64 times a second
TURNS = 5

# The package's folder goes last on the path, so that another environment keeps its own libraries.
_CALL = """
import importlib, json, pathlib, sys
root, module, function, arguments, answer = sys.argv[1:]
sys.path.append(root)
result = getattr(importlib.import_module(module), function)(*json.loads(arguments))
pathlib.Path(answer).write_text(json.dumps(result))
"""


def steps_per_second(play: Round, seconds: float, clock: Callable[[], float] = time.process_time) -> float:
    """The median rate of whole rounds, played until `seconds` have passed on `clock`."""
    rates: list[float] = []
    deadline = clock() + seconds
    while not rates or clock() < deadline:
        steps, began = 0, clock()
        while (spent := clock() - began) < SHORTEST_READING:
            steps += play()
        rates.append(steps / spent)
    return statistics.median(rates)


def rates_in_turn(
    plays: Mapping[str, Round], seconds: float, clock: Callable[[], float] = time.process_time
) -> dict[str, float]:
    """Rates that will be compared. They take turns, so that a slow spell of the machine favours none."""
    turns = [
        {name: steps_per_second(play, seconds / 2, clock) for name, play in plays.items()}
        for _ in range(TURNS)
    ]
    return {name: statistics.median(turn[name] for turn in turns) for name in plays}


def call_apart(function: Callable, *arguments: Any, python: str | None = None) -> Any:
    """Call a module's function in a new interpreter. Its arguments and result travel as JSON."""
    root = Path(__file__).parents[2]
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        call = [str(root), function.__module__, function.__name__, json.dumps(arguments), str(answer)]
        run_python(_CALL, *call, python=python)
        return json.loads(answer.read_text())


def run_python(
    program: str, *arguments: str, python: str | None = None, variables: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a program with single-threaded libraries. A failure raises with the last line that it printed."""
    run = subprocess.run(
        [python or sys.executable, "-c", program, *arguments],
        env={**os.environ, **ONE_THREAD, **(variables or {})},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if run.returncode:
        raise ChildProcessError(run.stderr.strip().rpartition("\n")[2] or f"exit code {run.returncode}")
    return run
