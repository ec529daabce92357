"""Measures each pursuit team by the scores of evaders that were trained against it for the same budget.

python baselines/league_strength.py

It trains plain PPO against each, and scores that beside two scripts and the team's shipped exploiter.
Runs are kept in --runs, so the same command goes on after an interruption.
"""

from pathlib import Path

import click

import ra_gym
from ra_gym.teams.table import HELD_OUT, LEAGUE
from ra_gym.training import resume, train

RECIPE = Path(__file__).parents[1] / "configs" / "league-plain-ppo.yaml"
TEAMS = ("mocg", "chase", *LEAGUE, *HELD_OUT)
GAMES = 2000


def trained(recipe, team, folder, **changes):
    if folder.exists():
        return resume(folder).policy()
    return train(recipe, folder, opponents={"pursuers": team}, shield=True, **changes).policy()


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
@click.option(
    "--steps", type=float, default=8e6, show_default=True, help="Plain PPO's budget, in game steps."
)
@click.option("--runs", type=click.Path(path_type=Path), default="runs/league", show_default=True)
def main(teams, steps, runs):
    print("| Team | `best-margin` | `decoy` | Plain PPO | Exploiter |\n|" + " --- |" * 5)
    for team in teams or TEAMS:
        plain = trained(RECIPE, team, runs / f"{team}-{steps:.0f}", steps=steps)
        # The shipped exploiter of `chase` has met it only without the shield.
        exploiter = (
            trained("league", team, runs / "exploiter-chase") if team == "chase" else f"exploiter-{team}"
        )
        scores = [f"{score(evaders, team):.2f}" for evaders in ("best-margin", "decoy", plain, exploiter)]
        print(f"| `{team}` | {' | '.join(scores)} |", flush=True)


if __name__ == "__main__":
    main()
