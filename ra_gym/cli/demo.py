"""`ra-gym demo`: train for a minute, and show what was learnt."""

import json
from pathlib import Path
from typing import Any

import click

from ra_gym.cli.train import report_interruption


@click.command(epilog="Example: ra-gym demo --out runs/demo")
@click.option("--out", type=click.Path(path_type=Path), help="The run's folder.  [default: runs/demo]")
@click.option("--steps", metavar="N", help="Game steps to train for, in place of the default recipe's.")
@click.option("--seed", type=int, default=0, show_default=True, help="The training seed.")
@click.option(
    "--games", type=click.IntRange(1, 100_000), default=1000, show_default=True, help="Held-out games."
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
def command(out: Path | None, steps: str | None, seed: int, games: int, as_json: bool) -> None:
    """Train evaders against MOCG for about a minute, and compare them with scripts.

    It saves the policy, its learning curve and an animation of a game.
    """
    from ra_gym.training import demo, train
    from ra_gym.training.run import unused_folder

    folder = out or unused_folder("demo")
    try:
        run = train("default", folder, progress=True, seed=seed, **({"steps": steps} if steps else {}))
    except KeyboardInterrupt:
        report_interruption(folder)
    click.echo(f"Playing {games:,} held-out games with each team, and filming one.", err=True)
    results, pictures = demo.show(run, games)
    trained, shortest = results[demo.TRAINED], results["shortest-path"]
    if as_json:
        keys = {"arrivals", "arrivals_interval", "score", "score_interval"}
        figures: dict[str, Any] = {name: result.model_dump(include=keys) for name, result in results.items()}
        figures |= {"games": games, "floor": trained.floor, "ceiling": trained.ceiling}
        click.echo(
            json.dumps(
                {**figures, "cpu_seconds": round(run.cpu_seconds, 1), "folder": str(folder), **pictures}
            )
        )
        return
    click.echo(f"\n{'':16}{'arrivals a game':>16}{'95% interval':>16}{'of the ceiling':>16}")
    click.echo(f"{'proved floor':16}{trained.floor:16.2f}")
    for name, result in results.items():
        interval = "{:.2f} to {:.2f}".format(*result.arrivals_interval)
        click.echo(f"{name:16}{result.arrivals:16.2f}{interval:>16}{result.score or 0:16.2f}")
    click.echo(f"{'proved ceiling':16}{trained.ceiling:16.2f}\n")
    if shortest.arrivals:
        ratio = trained.arrivals / shortest.arrivals
        click.echo(f"The trained team gets {ratio:.1f} times the shortest path's arrivals.")
    click.echo(f"Animation:      {pictures['animation']}")
    click.echo(f"Learning curve: {pictures['curve']}")
    click.echo(f"Policy:         {folder}")
