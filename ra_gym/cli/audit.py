"""`ra-gym audit`: try to break the certificates, or replay a game that did."""

import json
from pathlib import Path
from typing import Any

import click

from ra_gym.cli import EXISTING_FILE, FILE, loads_networks
from ra_gym.files import check_writable, command_line

EXAMPLES = """\b
Examples:
  ra-gym audit my.yaml
  ra-gym audit my.yaml --shield
  ra-gym audit --hard-maps 40 --games 1000000 --out audit.json
  ra-gym audit --replay audit-failures/failure-1a2b3c4d.json --out game.json.gz"""
FAILED = 3  # click exits with 1 on bad input and 2 on bad usage


@click.command(epilog=EXAMPLES)
@click.argument("scenarios", metavar="[SCENARIO]...", nargs=-1)
@click.option(
    "--games", type=click.IntRange(1), default=100_000, show_default=True, help="Play at least so many."
)
@click.option(
    "--hard-maps", type=click.IntRange(0), default=0, help="Add so many generated, awkward scenarios."
)
@click.option(
    "--policy",
    "policies",
    multiple=True,
    help="An evader policy to play in place of the shipped ones. Repeatable.",
)
@click.option(
    "--shield", is_flag=True, help="Pursuers that try to lose play under the shield, in place of MOCG."
)
@click.option(
    "--opponent",
    "opponents",
    multiple=True,
    help="A built-in pursuit team, or league, to play under the shield in place of either. Repeatable.",
)
@click.option("--tight", is_flag=True, help="Give every scenario tight certificates.")
@click.option(
    "--vehicles", is_flag=True, help="Give random limits to evaders that have none on their motion."
)
@click.option("--bodies", is_flag=True, help="Give random bodies and inertia to teams that have none.")
@click.option(
    "--goals", is_flag=True, help="Put several random goals, of any shape, in place of a single one."
)
@click.option(
    "--controller", is_flag=True, help="Play through the controller, with the worst errors allowed."
)
@click.option(
    "--referee-share",
    type=click.FloatRange(0, 1),
    default=0.05,
    show_default=True,
    help="The share of games whose every step the plain referee checks.",
)
@click.option(
    "--probing-share",
    type=click.FloatRange(0, 1),
    help="With --shield, the share of games for the two pursuers that probe it.  [default: 0.04]",
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--workers", type=click.IntRange(1), help="Processes to use.  [default: the local cores]")
@click.option("--ray-address", help="Run on this Ray cluster. The record is the same.")
@click.option(
    "--failures",
    type=click.Path(file_okay=False, path_type=Path),
    default="audit-failures",
    show_default=True,
    help="The folder for games that fail.",
)
@click.option("--replay", type=FILE, help="Play a saved failure again.")
@click.option(
    "--out",
    type=FILE,
    help="Write the record here, or with --replay a recording for `ra-gym replay`.",
)
@click.option("--from", "source", type=EXISTING_FILE, help="Report this saved record, and play nothing.")
@click.option("--page", type=EXISTING_FILE, help="Fill the place marked `audit` in this Markdown page.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@loads_networks
def command(
    scenarios: tuple[str, ...],
    games: int,
    hard_maps: int,
    policies: tuple[str, ...],
    shield: bool,
    opponents: tuple[str, ...],
    tight: bool,
    vehicles: bool,
    bodies: bool,
    goals: bool,
    controller: bool,
    referee_share: float,
    probing_share: float | None,
    seed: int,
    workers: int | None,
    ray_address: str | None,
    failures: Path,
    replay: Path | None,
    out: Path | None,
    source: Path | None,
    page: Path | None,
    as_json: bool,
) -> None:
    """Try to break the proved floor and ceiling on each SCENARIO, a built-in name or a file.

    Strong opponents play from starts at the very edge of each certificate. A game that fails is saved as a
    file that replays it, and the exit status is then 3.
    """
    switches = {"shield": shield, "tight": tight, "vehicles": vehicles}
    switches |= {"bodies": bodies, "goals": goals, "controller": controller}
    plays = bool(scenarios or hard_maps or policies or opponents or any(switches.values()))
    if replay is not None:
        if plays or source or page:
            raise click.UsageError("--replay takes no scenario, hard maps, players, rules, --from or --page")
        raise SystemExit(_replay(replay, out, as_json))
    if source and plays:
        raise click.UsageError("--from plays nothing, so it takes no scenario, hard maps, players or rules")
    if not (source or scenarios or hard_maps):
        raise click.UsageError("give a SCENARIO, such as default, or --hard-maps")
    from ra_gym.audit import AuditRecord, audit
    from ra_gym.audit.summary import summary
    from ra_gym.benchmark import markdown

    if page:
        markdown.read_section(page, "audit")
        check_writable(page)
    record = AuditRecord.load(source) if source else None
    if out:
        check_writable(out, AuditRecord.model_fields["format"].default)
    if record is None:
        settings: dict[str, Any] = {
            "games": games,
            "hard_maps": hard_maps,
            "referee_share": referee_share,
            "seed": seed,
            **switches,
            **({} if probing_share is None else {"probing_share": probing_share}),
        }
        again = command_line(["ra-gym", "audit", *scenarios], **settings, policy=policies, opponent=opponents)
        record = audit(
            list(scenarios) or None,
            policies=policies or None,
            opponents=opponents or None,
            workers=workers,
            ray_address=ray_address,
            progress=True,
            **settings,
        ).model_copy(update={"command": again})
    click.echo(record.to_json() if as_json else summary(record))
    if out:
        record.save(out)
    for failure in record.failures:
        path = failures / failure.file_name
        failure.save(path)
        again = command_line(["ra-gym", "audit", "--replay", path])
        click.echo(f"At step {failure.step}, {failure.broken}: {again}", err=True)
    if page:
        markdown.replace_section(page, "audit", summary(record))
    if not record.passed:
        raise SystemExit(FAILED)


def _replay(path: Path, out: Path | None, as_json: bool) -> int:
    from ra_gym.audit import Failure
    from ra_gym.render.recording import Recording

    failure = Failure.load(path)
    step, broken = failure.replay() or (None, None)
    if out is not None:
        Recording.of(failure.snapshots()).save(out)
    if as_json:
        click.echo(json.dumps({"failed": broken is not None, "step": step, "broken": broken}))
    elif broken is None:
        click.echo(f"The game passes now. When it was saved, at step {failure.step}, {failure.broken}.")
    else:
        click.echo(f"The game FAILS: at step {step}, {broken}.")
    return 0 if broken is None else FAILED
