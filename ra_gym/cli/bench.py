"""`ra-gym bench`: measure the environment's speed beside its peers."""

from pathlib import Path

import click

from ra_gym.cli import EXISTING_FILE, FILE
from ra_gym.files import check_writable, command_line

EXAMPLES = """\b
Examples:
  ra-gym bench mpe2 default single
  ra-gym bench --map town.geojson --out speed.json --plot speed.png
  ra-gym bench --from docs/results/speed.json --page docs/results/speed.md --plot docs/images/speed.png
"""


@click.command(epilog=EXAMPLES)
@click.argument("rows", metavar="[ROW]...", nargs=-1)
@click.option("--seconds", default=1.0, show_default=True, help="Measure each rate for at least this long.")
@click.option("--map", "map_file", type=EXISTING_FILE, help="A large map, for the row `map`.")
@click.option(
    "--peer-python", type=EXISTING_FILE, help="Another environment's Python, for peers absent here."
)
@click.option(
    "--release",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A checkout of an earlier release, for the row `release`.",
)
@click.option("--from", "source", type=EXISTING_FILE, help="Report this saved record, and measure nothing.")
@click.option("--out", type=FILE, help="Save the record here.")
@click.option("--plot", type=FILE, help="Save the scaling plot here, as PNG or SVG.")
@click.option("--page", type=EXISTING_FILE, help="Fill the places marked `speed` and `profile` in this page.")
@click.option("--json", "as_json", is_flag=True, help="Print the record in place of the tables.")
def command(
    rows: tuple[str, ...],
    seconds: float,
    map_file: Path | None,
    peer_python: Path | None,
    release: Path | None,
    source: Path | None,
    out: Path | None,
    plot: Path | None,
    page: Path | None,
    as_json: bool,
) -> None:
    """Measure speed in game steps per CPU second, beside other environments.

    \b
    With no ROW it measures all, which takes about ten minutes on a quiet machine.
      peers: mpe2 vmas jaxmarl cartpole
      rates: default 8v6 single parallel release
      scale: threads teams sensors batches memory map
      robots: bodies goals controller guard
      other: warm cold profile
    """
    from ra_gym.benchmark import markdown
    from ra_gym.speed import report
    from ra_gym.speed.record import FAILED, SpeedRecord

    if not 0 <= seconds <= 600:
        raise click.UsageError(f"--seconds must be from 0 to 600, not {seconds}")
    if source and (rows or map_file or peer_python or release):
        raise click.UsageError(
            "--from measures nothing, so it takes no ROW, --map, --release or --peer-python"
        )
    record = SpeedRecord.load(source) if source else None
    if map_file and plot and plot.exists():
        from ra_gym.maps.importing import import_map

        import_map(map_file)  # Another process measures it, so its images are not yet known to be inputs.
    _check_outputs(out, plot, page)
    if record is None:
        from ra_gym.speed.rows import ROWS, Settings, run_rows

        settings = Settings(seconds, map_file, str(peer_python.absolute()) if peer_python else None, release)
        # A record is for publishing, so it keeps no path of this machine.
        again = command_line(
            ["ra-gym", "bench", *rows],
            seconds=seconds != 1 and f"{seconds:g}",
            map=map_file and map_file.name,
            peer_python=peer_python and "PYTHON",
            release=release and "FOLDER",
        )
        named = [name for name, path in (("map", map_file), ("release", release)) if path]
        chosen = [*rows, *named] if rows else ROWS
        record = run_rows(chosen, settings, again)

    sections = {"speed": report.summary(record), "profile": report.profile(record)}
    click.echo(record.to_json().rstrip() if as_json else "\n\n".join(filter(None, sections.values())))
    if out:
        record.save(out)
    if plot:
        from ra_gym.speed.plot import save_plot

        save_plot(record, plot)
    if page:
        for name, content in sections.items():
            markdown.replace_section(page, name, content)
    if failed := [name for name, reason in record.skipped.items() if reason.startswith(FAILED)]:
        raise click.ClickException(f"these rows failed: {', '.join(failed)}")


def _check_outputs(out: Path | None, plot: Path | None, page: Path | None) -> None:
    from ra_gym.benchmark.markdown import read_section

    if plot and plot.suffix.lower() not in (".png", ".svg"):
        raise click.UsageError("--plot: the name must end in .png or .svg")
    if page:
        read_section(page, "speed")
        read_section(page, "profile")
    for path, kind in ((out, "ra_gym.speed"), (plot, None), (page, None)):
        if path:
            check_writable(path, kind)
