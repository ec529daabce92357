"""`ra-gym regions`: a picture of where a lone evader is held, where it wins, and what is open."""

import json
from pathlib import Path

import click

from ra_gym.cli import FILE
from ra_gym.regions.grid import MAX_RESOLUTION, winning_regions
from ra_gym.regions.plot import STYLES, format_of


@click.command(epilog="Example: ra-gym regions default --pursuer 3 17 --pursuer 16 4 --out regions.svg")
@click.argument("scenario", default="default")
@click.option(
    "--pursuer",
    "pursuers",
    type=(float, float),
    multiple=True,
    metavar="X Y",
    help="Where a pursuer stands; give it once for each. By default the scenario's positions, or drawn ones.",
)
@click.option("--evader-speed", type=float, help="By default that of the scenario's first evader.")
@click.option(
    "--resolution",
    type=click.IntRange(2, MAX_RESOLUTION),
    default=300,
    show_default=True,
    help="Points along each side of the grid.",
)
@click.option(
    "--bounds",
    type=(float, float, float, float),
    metavar="X_MIN Y_MIN X_MAX Y_MAX",
    help="The box to cover. By default the whole arena.",
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="For drawn pursuers.")
@click.option(
    "--out",
    type=FILE,
    default="regions.png",
    show_default=True,
    help="The picture: a .png, .svg or .pdf file.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the shares as JSON.")
def command(
    scenario: str,
    pursuers: tuple[tuple[float, float], ...],
    evader_speed: float | None,
    resolution: int,
    bounds: tuple[float, float, float, float] | None,
    seed: int,
    out: Path,
    as_json: bool,
) -> None:
    """Draw where an evader is held, where it wins, and what is open.

    SCENARIO is a built-in name or a scenario file. Each point of a grid is judged as the start of one evader,
    by the certificates that the game itself uses.
    """
    format_of(out)  # Refuse a wrong name before the work, not after it.
    regions = winning_regions(
        scenario,
        pursuers or None,
        evader_speed=evader_speed,
        resolution=resolution,
        bounds=bounds,
        seed=seed,
        progress=True,
    )
    regions.save(out)
    if as_json:
        report = {
            "pursuers": regions.pursuers.tolist(),
            "bounds": regions.bounds,
            "resolution": resolution,
            "shares": regions.shares,
            "out": str(out),
        }
        click.echo(json.dumps(report, indent=2))
        return
    click.echo("Pursuers at " + ", ".join(f"({x:.10g}, {y:.10g})" for x, y in regions.pursuers.round(6)))
    for label, share in regions.shares.items():
        click.echo(f"  {STYLES[label].caption:<22}{share:7.1%}")
    click.echo(f"Wrote {out}")
