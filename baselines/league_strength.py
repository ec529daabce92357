"""Measures each pursuit team by the score of plain PPO that is trained against it, all for the same budget.

python baselines/league_strength.py

Runs are kept in --runs, so the same command goes on after an interruption.
"""

from pathlib import Path

import click

import ra_gym
from ra_gym.teams.table import HELD_OUT, LEAGUE
from ra_gym.training import resume, train

RECIPE = Path(__file__).parents[1] / "configs" / "league-plain-ppo.yaml"
TEAMS = ("mocg", "chase", *LEAGUE, *HELD_OUT)
SCRIPTS = ("best-margin", "decoy")
GAMES = 2000


def score(evaders, team):
    record = ra_gym.evaluate(
        evaders,
        scenario="default",
        starts="open",
        games=GAMES,
        opponent=team,
        shield=True,
        workers=1,
        progress=False,
    )
    return record.score


@click.command(help=__doc__)
@click.argument("teams", nargs=-1, type=click.Choice(TEAMS), metavar="[TEAM]...")
@click.option("--steps", type=float, default=8e6, show_default=True, help="The budget, in game steps.")
@click.option("--runs", type=click.Path(path_type=Path), default="runs/league", show_default=True)
def main(teams, steps, runs):
    print(f"| Team | {' | '.join(f'`{script}`' for script in SCRIPTS)} | PPO |\n|{' --- |' * 4}")
    for team in teams or TEAMS:
        folder, changes = runs / f"{team}-{steps:.0f}", {"opponents": {"pursuers": team}, "steps": steps}
        run = resume(folder) if folder.exists() else train(RECIPE, folder, **changes)
        scores = [f"{score(evaders, team):.2f}" for evaders in (*SCRIPTS, run.policy())]
        print(f"| `{team}` | {' | '.join(scores)} |", flush=True)


if __name__ == "__main__":
    main()
