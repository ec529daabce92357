"""Remakes the weights of `apprentice`, the league's trained team. New weights need a new LEAGUE_VERSION.

python baselines/league_apprentice.py

Runs are kept in --runs, so the same command goes on after an interruption.
"""

from pathlib import Path

import click
from train_ppo import trained

from ra_gym.policies.loading import WEIGHTS
from ra_gym.training import load_recipe

RECIPE = Path(__file__).parents[1] / "configs" / "league-apprentice.yaml"
# Its sparring partner is a short run of the generalist's recipe, with a seed that no shipped weights have.
SPARRING = {
    "track": {"2v3": 4, "4v3": 1, "indoor": 1},
    "steps": 4e6,
    "seed": 100,
    "policy_repeat": 8,
    "slots": 3,
}
SPARRING_SHARES = 6  # beside one for each scripted opponent


@click.command(help=__doc__)
@click.option("--runs", type=click.Path(path_type=Path), default="runs/league", show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default=WEIGHTS / "apprentice", help="The weights.")
def main(runs, out):
    sparring = trained("generalist", runs / "sparring", SPARRING)
    recipe = load_recipe(RECIPE)
    evaders = [*recipe.opponents.evaders, *[str(sparring.folder.resolve())] * SPARRING_SHARES]
    run = trained(recipe, runs / "apprentice", {"opponents": {"evaders": evaders}})
    run.policy().save(out)
    print(f"{run.curves['pursuers'][-1].arrivals:.2f} arrivals in training, {run.cpu_seconds:.0f} CPU s")


if __name__ == "__main__":
    main()
