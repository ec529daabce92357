"""Times `ra-gym train` to a score against MOCG, beside a checkout of the first release.

git worktree add ../release 3a26c64
python baselines/training_time.py ../release

The two take turns, seed by seed. The clock starts with the process, and stops at the first saved policy
that reaches the score on open validation starts. Training is paused while a policy is scored.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import click
import psutil

import ra_gym

HERE = Path(__file__).parents[1]
GAMES = 2000


class Timing(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    steps: float


def start(checkout, folder, *options):
    """`python -m` looks in the working folder first, so this runs the checkout's own package."""
    command = [sys.executable, "-m", "ra_gym", "train", "--out", folder, *options]
    return psutil.Popen(command, cwd=checkout, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def time_to_score(checkout, folder, seed, score):
    weights, scored, paused = folder / "policy.safetensors", None, 0.0
    began, process = time.perf_counter(), start(checkout, folder, "--seed", str(seed))
    try:
        while process.poll() is None:
            time.sleep(0.01)
            if not weights.exists() or weights.stat().st_mtime_ns == scored:
                continue
            process.suspend()
            stopped, scored = time.perf_counter(), weights.stat().st_mtime_ns
            record = ra_gym.evaluate(
                os.fspath(folder), scenario="default", starts="open", games=GAMES, workers=1, progress=False
            )
            if record.score >= score:
                return Timing(stopped - began - paused, sum(process.cpu_times()[:2]), record.training_steps)
            paused += time.perf_counter() - stopped
            process.resume()
    finally:
        if process.poll() is None:
            process.kill()
            process.wait()
    raise click.ClickException(f"seed {seed} of {checkout} ended without a score of {score}")


def show(name, seed, timing):
    print(f"{name:10}{seed:>6}{timing[0]:9.1f}{timing[1]:9.1f}{timing[2]:12,.0f}", flush=True)


@click.command(help=__doc__)
@click.argument("release", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seeds", type=click.IntRange(1), default=5, show_default=True)
@click.option("--score", type=float, default=0.85, show_default=True)
def main(release, seeds, score):
    checkouts = {"release": release, "this": HERE}
    timings = {name: [] for name in checkouts}
    with tempfile.TemporaryDirectory() as runs:
        for name, checkout in checkouts.items():  # Compiling the kernels is not timed.
            start(checkout, Path(runs, name), "--steps", "1").wait()
        print(f"{'':10}{'seed':>6}{'wall s':>9}{'CPU s':>9}{'steps':>12}")
        for seed in range(seeds):
            for name, checkout in checkouts.items():
                timings[name].append(time_to_score(checkout, Path(runs, f"{name}-{seed}"), seed, score))
                show(name, seed, timings[name][-1])
    means = {name: Timing(*map(statistics.mean, zip(*rows, strict=True))) for name, rows in timings.items()}
    for name, mean in means.items():
        show(name, "mean", mean)
    wall, cpu, _ = (ours / theirs for ours, theirs in zip(means["this"], means["release"], strict=True))
    print(f"This checkout takes {wall:.2f} of the release's wall time, and {cpu:.2f} of its CPU time.")


if __name__ == "__main__":
    main()
