"""Remakes the shipped weights: PPO with five seeds on each track, and the pursuers of a self-play run.

python baselines/train_ppo.py

Runs are kept in --runs, so the same command goes on after an interruption.
"""

from pathlib import Path

import click

from ra_gym.benchmark.tracks import TRACKS
from ra_gym.policies.loading import WEIGHTS
from ra_gym.training import resume, train

CONFIGS = Path(__file__).parents[1] / "configs"
RUNS = {
    f"ppo-{track}-{seed}": (CONFIGS / f"ppo-{track}.yaml", seed, "evaders")
    for seed in range(5)
    for track in TRACKS
} | {"ppo-pursuers-0": ("self-play", 0, "pursuers")}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(RUNS)), metavar="[NAME]...")
@click.option("--runs", type=click.Path(path_type=Path), default="runs/baselines", show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default=WEIGHTS, help="Where the weights go.")
def main(names, runs, out):
    for name in names or RUNS:
        recipe, seed, side = RUNS[name]
        folder = runs / name
        run = (
            resume(folder, progress=True)
            if folder.exists()
            else train(recipe, folder, progress=True, seed=seed)
        )
        run.policy(side).save(out / name)
        print(
            f"{name}: {run.curves[side][-1].arrivals:.2f} arrivals in training, {run.cpu_seconds:.0f} CPU s",
            flush=True,
        )


if __name__ == "__main__":
    main()
