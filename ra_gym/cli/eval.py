"""`ra-gym eval`: score a policy between the proved floor and ceiling."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from ra_gym.benchmark.records import Interval, Record

FIGURES = ("floor", "arrivals", "ceiling", "score")
EXAMPLES = """\b
Examples:
  ra-gym eval decoy --suite quick
  ra-gym eval my_module:make --name "My policy" --out results/mine.json
  ra-gym eval runs/seed-* --suite full --split test --tracks 2v3
  ra-gym eval chase --side pursuers --scenario my.yaml --games 500
"""


@click.command(epilog=EXAMPLES)
@click.argument("policies", metavar="POLICY...", nargs=-1, required=True)
@click.option("--suite", metavar="NAME", help="quick (the default), full, or a suite's file.")
@click.option(
    "--scenario", metavar="NAME|FILE", multiple=True, help="Play this scenario in place of a suite."
)
@click.option("--tracks", "--track", metavar="A,B", multiple=True, help="Only these tracks of the suite.")
@click.option(
    "--split", type=click.Choice(["train", "validation", "test"]), default="validation", show_default=True
)
@click.option("--games", type=int, help="Games a track.  [default: all of a suite's; 1000 on a scenario]")
@click.option("--seed", default=0, show_default=True, help="Seeds the policy, and a scenario's starts.")
@click.option("--side", type=click.Choice(["evaders", "pursuers"]), default="evaders", show_default=True)
@click.option("--opponent", metavar="POLICY", help="The evaders that pursuers play.  [default: best-margin]")
@click.option("--starts", metavar="KIND", help="Filters a scenario's starts.  [default: contested]")
@click.option("--name", help="The entry's name in tables.  [default: POLICY]")
@click.option("--training-steps", type=int, help="Game steps of training, if the policy does not say.")
@click.option("--out", type=click.Path(path_type=Path), help="Save the record; resume if interrupted.")
@click.option("--workers", type=int, help="Processes that play.  [default: the local cores]")
@click.option("--ray-address", metavar="HOST:PORT", help="Play on this running Ray cluster.")
@click.option("--json", "as_json", is_flag=True, help="Print the record in place of the table.")
def command(
    policies: tuple[str, ...],
    scenario: tuple[str, ...],
    tracks: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    """Score a policy between the proved floor and ceiling.

    POLICY is a built-in name, shipped weights, a folder from `ra-gym train`, or module:function. Give one for
    each training seed. In it, {track} stands for each track's name.
    """
    from ra_gym.benchmark.evaluation import evaluate
    from ra_gym.benchmark.playing import BrokenGuaranteeError

    chosen = [track.strip() for listed in tracks for track in listed.split(",")]
    try:
        with redirect_stdout(sys.stderr):  # A policy that prints must not spoil the JSON.
            record = evaluate(policies, scenario=scenario or None, tracks=chosen or None, **options)
    except BrokenGuaranteeError as error:
        raise click.ClickException(str(error)) from error
    except KeyboardInterrupt:
        advice = "Run the same command to resume." if options["out"] else "With --out, a run can resume."
        click.echo(f"Interrupted. {advice}", err=True)
        raise SystemExit(130) from None
    click.echo(record.to_json() if as_json else "\n".join(_describe(record)) + "\n", nl=False)
    if options["out"]:
        click.echo(f"Saved {options['out']}", err=True)


def _describe(record: "Record") -> Iterator[str]:
    suite = record.suite
    where = f"suite {suite.name} v{suite.version}" if suite.version else f"scenario {suite.name}"
    yield f"{record.name} ({record.side}, access: {record.access}) against {record.opponent}"
    yield f"{where} ({suite.hash[:12]}), {record.split} split; arrivals a game, with 95% intervals\n"
    rows = [["track", "games", *FIGURES, "escapes taken"]]
    for track, result in record.tracks.items():
        figures = (_figure(result[name], result[f"{name}_interval"]) for name in FIGURES)
        taken = "-" if result.escapes_taken is None else f"{result.escapes_taken:.0%}"
        rows.append([track, f"{result.games:,}", *figures, taken])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
    yield ""
    for track, reason in record.skipped.items():
        yield f"Skipped {track}: {reason}."
    yield _verdict(record)


def _verdict(record: "Record") -> str:
    if record.score is None:
        return "No score: the certificates leave this side nothing to win in these games."
    whole = "the ceiling" if record.side == "evaders" else "the evaders without a proved escape were stopped"
    seeds = record.training_seeds
    return (
        f"Score: {_figure(record.score, record.score_interval)} of {whole}."
        + (f" Interquartile mean of {seeds} training seeds." if seeds > 1 else "")
        + (" Provisional: fewer than five training seeds." if record.provisional else "")
        + (" The interval says nothing of other seeds." if record.provisional and seeds == 1 else "")
    )


def _figure(value: float | None, interval: "Interval | None") -> str:
    return "-" if value is None or interval is None else f"{value:.2f} [{interval[0]:.2f}, {interval[1]:.2f}]"
