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

# How each track's specialist departs from the recipe `league`. A hard track is mixed with an easier one.
SOAP = {"optimizer": "soap", "warmup": 30, "learning_rate": 0.004}
LONG = {"slots": 3, "steps": 20e6, "ppo": SOAP | {"layers": [128, 128], "slots": 1536, "batch_size": 3072}}
SPECIALISTS = {
    "2v3": LONG | {"track": "2v3", "opponents": {"pursuers": ["league", "mocg", *["hunter"] * 8]}},
    "4v3": LONG | {"track": "4v3", "slower_pursuers": [], "steps": 12e6},
    "8v6": LONG | {"track": "8v6", "slower_pursuers": [], "steps": 12e6, "slots": 6},
    "indoor": LONG | {"track": {"indoor": 2, "2v3": 1}},
    "fog": LONG | {"track": {"fog": 3, "2v3": 1}},
    "drive": LONG | {"track": {"drive": 3, "2v3": 1}},
    "town": {"track": {"town": 2, "2v3": 1}, "slots": 2, "steps": 10e6},
    "robots": {"track": "robots", "slots": 2, "steps": 8e6},
    "exits": {
        "track": "exits",
        "observation": ["features", "near_goals"],
        "slots": 3,
        "steps": 10e6,
        "clone": {"policy": "best-margin", "steps": 1e6},
        "ppo": SOAP | {"gae_lambda": 0.8, "log_std": -0.5},
    },
}
SPECIALIST_SEEDS = {"town": 3, "exits": 3, "robots": 5}  # The others have one.

# For each name: the recipe, the side whose policy is kept, and the keys that change.
RUNS = {
    **{
        f"{recipe}-{seed}": (recipe, "evaders", {"seed": seed})
        for recipe in ("generalist", "generalist-v2", "radio")
        for seed in SEEDS
    },
    "blind-0": ("generalist", "evaders", {"blind": True}),
    "blind-v2-0": ("generalist-v2", "evaders", {"blind": True}),
    **{
        f"specialist-{track}-{seed}": ("league", "evaders", changes | {"seed": seed, "round_steps": 5e5})
        for track, changes in SPECIALISTS.items()
        for seed in range(SPECIALIST_SEEDS.get(track, 1))
    },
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


def trained(recipe, folder, changes):
    return (
        resume(folder, progress=True) if folder.exists() else train(recipe, folder, progress=True, **changes)
    )


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(RUNS)), metavar="[NAME]...")
@click.option("--runs", type=click.Path(path_type=Path), default="runs/baselines", show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default=WEIGHTS, help="Where the weights go.")
def main(names, runs, out):
    for name in names or RUNS:
        recipe, side, changes = RUNS[name]
        run = trained(recipe, runs / name, changes)
        run.policy(side).save(out / name)
        print(
            f"{name}: {run.curves[side][-1].arrivals:.2f} arrivals in training, {run.cpu_seconds:.0f} CPU s",
            flush=True,
        )


if __name__ == "__main__":
    main()
