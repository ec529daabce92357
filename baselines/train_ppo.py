"""Remakes the shipped weights, or those that are named.

python baselines/train_ppo.py generalist-0 exploiter-hunter

Runs are kept in --runs, so the same command goes on after an interruption.
"""

from pathlib import Path

import click

from ra_gym.benchmark.tracks import TRACKS
from ra_gym.policies.loading import WEIGHTS
from ra_gym.policies.scripts import BUILT_IN
from ra_gym.training import resume, train

CONFIGS = Path(__file__).parents[1] / "configs"
SEEDS = range(5)

# For each name: the recipe, the side whose policy is kept, and the keys that change.
RUNS = {
    **{f"generalist-{seed}": ("generalist", "evaders", {"seed": seed}) for seed in SEEDS},
    "blind-0": ("generalist", "evaders", {"blind": True}),
    **{
        f"exploiter-{team}": ("league", "evaders", {"opponents": {"pursuers": team}})
        for team in (*BUILT_IN["pursuers"], "ppo-pursuers-0")
    },
    **{
        f"ppo-{track}-{seed}": (CONFIGS / f"ppo-{track}.yaml", "evaders", {"seed": seed})
        for seed in SEEDS
        for track in TRACKS
    },
    "ppo-pursuers-0": ("self-play", "pursuers", {}),
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(RUNS)), metavar="[NAME]...")
@click.option("--runs", type=click.Path(path_type=Path), default="runs/baselines", show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default=WEIGHTS, help="Where the weights go.")
def main(names, runs, out):
    for name in names or RUNS:
        recipe, side, changes = RUNS[name]
        folder = runs / name
        run = (
            resume(folder, progress=True)
            if folder.exists()
            else train(recipe, folder, progress=True, **changes)
        )
        run.policy(side).save(out / name)
        print(
            f"{name}: {run.curves[side][-1].arrivals:.2f} arrivals in training, {run.cpu_seconds:.0f} CPU s",
            flush=True,
        )


if __name__ == "__main__":
    main()
