"""`ra-gym compare`: a paired test of two result records."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ra_gym.cli import EXISTING_FILE

if TYPE_CHECKING:
    from ra_gym.benchmark.comparing import Gain


@click.command(epilog="Example: ra-gym compare results/mine.json results/theirs.json")
@click.argument("first", type=EXISTING_FILE)
@click.argument("second", type=EXISTING_FILE)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
def command(first: Path, second: Path, as_json: bool) -> None:
    """Test whether one record's score is above another's.

    FIRST and SECOND are files from `ra-gym eval --out` that played the same starts. Games are paired by their
    starts, which finds smaller differences than the two records' own intervals do.
    """
    from ra_gym.benchmark.comparing import compare
    from ra_gym.benchmark.markdown import aligned, one_line
    from ra_gym.benchmark.records import Record

    records = Record.load(first), Record.load(second)
    gains = compare(*records)
    if as_json:
        click.echo(json.dumps({track: asdict(gain) for track, gain in gains.items()}, indent=1))
        return
    names = [one_line(record.name) for record in records]
    rows = [["track", "against", "first", "second", "difference", "95% interval", "p"]]
    for track, gain in gains.items():
        rows.append([track, "each one's worst", *_figures(gain)])
        if len(gain.opponents) > 1:
            rows += [["", name, *_figures(each)] for name, each in gain.opponents.items()]
    click.echo(f"{names[0]} (first) less {names[1]} (second), with games paired by their starts\n")
    click.echo(aligned(rows))
    for name, record in zip(names, records, strict=True):
        if record.training_seeds == 1 and record.provisional:
            click.echo(f"{name} has one training seed, so the intervals say nothing of its other seeds.")


def _figures(gain: "Gain") -> list[str]:
    scores = [f"{score:.3f}" for score in gain.scores]
    p_value = f"{gain.p_value:.3f}" if gain.p_value >= 0.001 else "< 0.001"
    return [*scores, f"{gain.difference:+.3f}", "[{:+.3f}, {:+.3f}]".format(*gain.interval), p_value]
