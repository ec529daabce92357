"""`ra-gym demo`: train for a minute, and show what was learnt."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ra_gym.cli.train import report_interruption

if TYPE_CHECKING:
    from ra_gym.benchmark.records import TrackResult


@click.command(epilog="Example: ra-gym demo --out runs/demo")
@click.option("--out", type=click.Path(path_type=Path), help="The run's folder.  [default: runs/demo]")
@click.option("--steps", metavar="N", help="Game steps to train for, in place of the recipe's.")
@click.option("--seed", type=int, default=0, show_default=True, help="The training seed.")
@click.option(
    "--games", type=click.IntRange(1, 100_000), default=1000, show_default=True, help="Held-out starts."
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
def command(out: Path | None, steps: str | None, seed: int, games: int, as_json: bool) -> None:
    """Train evaders against the league for about a minute, and score them against each opponent.

    It saves the policy, its learning curve and an animation of a game.
    """
    from ra_gym.training import demo, train
    from ra_gym.training.run import unused_folder

    folder = out or unused_folder("demo")
    try:
        run = train("league", folder, progress=True, seed=seed, **({"steps": steps} if steps else {}))
    except KeyboardInterrupt:
        report_interruption(folder)
    click.echo(f"Playing {games:,} held-out starts with each pair of teams, and filming one.", err=True)
    results, pictures = demo.show(run, games)
    trained = results[demo.TRAINED]
    if as_json:
        figures: dict[str, Any] = {name: _figures(result) for name, result in results.items()}
        figures |= {"games": games, "floor": trained.floor, "ceiling": trained.ceiling}
        figures |= {"cpu_seconds": round(run.cpu_seconds, 1), "folder": str(folder), **pictures}
        click.echo(json.dumps(figures))
        return
    click.echo(
        f"\nArrivals as a share of the proved ceiling, {trained.ceiling:.2f} a game for every opponent:\n"
    )
    click.echo(_row("", [*trained.opponents, "worst", "95% interval"]))
    for name, result in results.items():
        scores = [*(against.score for against in result.opponents.values()), result.score]
        interval = "{:.2f} to {:.2f}".format(*result.score_interval or (0, 0))
        click.echo(_row(name, [*(f"{score or 0:.2f}" for score in scores), interval]))
    click.echo(
        f"\n{demo.SPECIALIST} was trained against mocg alone. The worst column is the one that counts."
    )
    click.echo(f"Animation:      {pictures['animation']}")
    click.echo(f"Learning curve: {pictures['curve']}")
    click.echo(f"Policy:         {folder}")


def _figures(result: "TrackResult") -> dict[str, Any]:
    """Those against the worst opponent, and under "opponents" those against each."""
    keys = {"arrivals", "arrivals_interval", "score", "score_interval"}
    opponents = {name: each.model_dump(include=keys) for name, each in result.opponents.items()}
    return result.model_dump(include=keys | {"worst_opponent"}) | {"opponents": opponents}


def _row(name: str, cells: list[str]) -> str:
    return f"{name:13}" + "".join(f"{cell:>10}" for cell in cells[:-1]) + f"{cells[-1]:>14}"
