"""`ra-gym eval`: score a policy between the proved floor and ceiling."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ra_gym.benchmark.markdown import aligned
from ra_gym.cli import loads_networks

if TYPE_CHECKING:
    from ra_gym.benchmark.records import Interval, Record, TrackResult

FIGURES = ("floor", "arrivals", "ceiling", "score")
EXAMPLES = """\b
Examples:
  ra-gym eval decoy --suite league-quick
  ra-gym eval runs/town --opponent hunter --scenario town.yaml
  ra-gym eval my_module:make --name "My policy" --out results/mine.json
  ra-gym eval my_module:make --weights runs/0.pt --weights runs/1.pt
  ra-gym eval runs/seed-* --suite full --split test --tracks 2v3
  ra-gym eval chase --side pursuers --shield --scenario my.yaml --games 500
"""


@click.command(epilog=EXAMPLES)
@click.argument("policies", metavar="POLICY...", nargs=-1, required=True)
@click.option(
    "--weights",
    metavar="PATH",
    multiple=True,
    help="The second argument of module:function. Repeat it for each training seed.",
)
@click.option(
    "--suite",
    metavar="NAME",
    help="league, field or full; league-quick, field-quick or quick (the default); or a file.",
)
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
@click.option(
    "--opponent",
    metavar="POLICY",
    multiple=True,
    help="Who plays the other side. Of several, or of `league`, the worst counts.  "
    "[default: a suite's league, or else mocg or best-margin]",
)
@click.option("--shield", is_flag=True, help="The pursuers wear the shield, whoever plays them.")
@click.option("--exploiter", metavar="POLICY", help="Evaders that were trained against these pursuers.")
@click.option("--starts", metavar="KIND", help="Filters a scenario's starts.  [default: contested]")
@click.option("--name", help="The entry's name in tables.  [default: POLICY]")
@click.option("--description", help="A line on the entry, for the leaderboard's page.")
@click.option("--training-steps", type=int, help="Game steps of training, if the policy does not say.")
@click.option("--out", type=click.Path(path_type=Path), help="Save the record; resume if interrupted.")
@click.option("--workers", type=int, help="Processes that play.  [default: the local cores]")
@click.option("--ray-address", metavar="HOST:PORT", help="Play on this running Ray cluster.")
@click.option("--json", "as_json", is_flag=True, help="Print the record in place of the table.")
@loads_networks
def command(
    policies: tuple[str, ...],
    scenario: tuple[str, ...],
    tracks: tuple[str, ...],
    opponent: tuple[str, ...],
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
    options["opponent"] = opponent[0] if len(opponent) == 1 else opponent or None
    options["weights"] = options["weights"] or None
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
    execution = f", execution: {record.execution}" if record.execution else ""
    yield f"{record.name} ({record.side}, access: {record.access}{execution}) against {record.opponent}"
    yield f"{where} ({suite.hash[:12]}), {record.split} split; arrivals a game, with 95% intervals\n"
    is_shielded = any(result.override_rate is not None for result in record.tracks.values())
    is_panel = any(result.opponents for result in record.tracks.values())
    rows = [["track", "games", *FIGURES, "escapes taken", *["overrides"] * is_shielded]]
    for track, result in record.tracks.items():
        figures = (_figure(result[name], result[f"{name}_interval"]) for name in FIGURES)
        overrides = [_percent(result.override_rate)] * is_shielded
        rows.append([track, f"{result.games:,}", *figures, result.escapes or "-", *overrides])
    yield aligned(rows)
    if is_panel:
        yield "Those are the figures against each track's worst opponent, marked * among the scores below.\n"
        yield aligned(_by_opponent(record.tracks))
    for track, reason in record.skipped.items():
        yield f"Skipped {track}: {reason}."
    for track in filter(record.why_apart, record.tracks):
        yield f"On {track} it ranks apart, since it {record.why_apart(track)}."
    yield _verdict(record, is_panel)


def _by_opponent(tracks: dict[str, "TrackResult"]) -> list[list[str]]:
    rows = [["track", *next(iter(tracks.values())).opponents, "mean"]]
    for track, result in tracks.items():
        scores = (
            "-" if each.score is None else f"{each.score:.2f}" + "*" * (name == result.worst_opponent)
            for name, each in result.opponents.items()
        )
        rows.append([track, *scores, _figure(result.mean_score, result.mean_score_interval)])
    return rows


def _verdict(record: "Record", is_panel: bool) -> str:
    if record.score is None:
        return "No score: the certificates leave this side nothing to win in these games."
    whole = "the ceiling" if record.side == "evaders" else "the evaders without a proved escape were stopped"
    worst = ", at worst" if len(record.tracks) == 1 else ", as the mean of each track's worst"
    seeds = record.training_seeds
    return (
        f"Score: {_figure(record.score, record.score_interval)} of {whole}{worst * is_panel}."
        + (f" Interquartile mean of {seeds} training seeds." if seeds > 1 else "")
        + (" Provisional: fewer than five training seeds." if record.provisional else "")
        + (" The interval says nothing of other seeds." if record.provisional and seeds == 1 else "")
    )


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"


def _figure(value: float | None, interval: "Interval | None") -> str:
    return "-" if value is None or interval is None else f"{value:.2f} [{interval[0]:.2f}, {interval[1]:.2f}]"
