"""Trains the recipe `league` with several learners, and prints the time and the score of each.

\b
python baselines/learners.py sets example soap
git worktree add ../release 8df93c5
python baselines/learners.py sets example --release ../release

They take turns, seed by seed, so that all meet the same load. A time is that of the whole command
`ra-gym train`. A score is against the worst opponent, on the validation split of the league's track 2v3.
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
import torch

import ra_gym
from ra_gym import networks

HERE = Path(__file__).resolve()
LEARNERS = {
    "sets": [],
    "example": ["--network", f"{HERE}:Remembering"],
    **{name: ["--network", name] for name in ("plain", "recurrent", "messages")},
    "soap": ["--set", "ppo.optimizer=soap", "--set", "ppo.warmup=30"],
    "adam": ["--set", "ppo.optimizer=adam"],
}


class Remembering(networks.Network):
    """The example of docs/guides/networks.md."""

    observation = ("features",)

    def __init__(self, layout):
        super().__init__(width=128, memory_size=128)
        self.senses = networks.SetEncoder(layout, width=128)
        self.cell = torch.nn.GRUCell(128, 128)

    def forward(self, observations, memory, links):
        memory = self.cell(self.senses(observations).flatten(0, 1), memory.flatten(0, 1)).view_as(memory)
        return memory, memory


class Result(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    score: float


def timed_training(checkout, folder, *options):
    """`python -m` looks in the working folder first, so this runs the checkout's own package."""
    command = [sys.executable, "-m", "ra_gym", "train", "league", "--out", folder, *options]
    began, before = time.perf_counter(), os.times()
    finished = subprocess.run(command, cwd=checkout, capture_output=True, text=True)
    wall_seconds, after = time.perf_counter() - began, os.times()
    if finished.returncode:
        raise click.ClickException(finished.stderr)
    return wall_seconds, sum(after[2:4]) - sum(before[2:4])


def score_of(folder):
    policy = ra_gym.load_policy(folder, network=Remembering)
    return ra_gym.evaluate(policy, suite="league", tracks="2v3", workers=1, progress=False).score


def show(name, seed, result):
    print(f"{name:10}{seed:>6}{result[0]:9.1f}{result[1]:9.1f}{result[2]:9.3f}", flush=True)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, required=True, type=click.Choice(list(LEARNERS)))
@click.option("--release", type=click.Path(exists=True, file_okay=False), help="A checkout to run beside.")
@click.option("--seeds", type=click.IntRange(1), default=5, show_default=True)
@click.option("--runs", type=click.Path(resolve_path=True), help="A new folder to keep the runs in.")
def main(names, release, seeds, runs):
    entries = {"release": (release, [])} if release else {}
    entries |= {name: (HERE.parents[1], LEARNERS[name]) for name in names}
    results = {name: [] for name in entries}
    with tempfile.TemporaryDirectory() as scratch:
        for index, checkout in enumerate({checkout for checkout, _ in entries.values()}):
            timed_training(checkout, Path(scratch, str(index)), "--steps", "1")  # It compiles the kernels.
        print(f"{'':10}{'seed':>6}{'wall s':>9}{'CPU s':>9}{'score':>9}")
        for seed in range(seeds):
            for name, (checkout, options) in entries.items():
                folder = Path(runs or scratch, f"{name}-{seed}")
                times = timed_training(checkout, folder, "--seed", str(seed), *options)
                results[name].append(Result(*times, score_of(folder)))
                show(name, seed, results[name][-1])
    for name, rows in results.items():
        show(name, "mean", Result(*map(statistics.mean, zip(*rows, strict=True))))


if __name__ == "__main__":
    main()
