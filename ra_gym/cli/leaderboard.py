"""`ra-gym leaderboard`: rank result records."""

import json
from pathlib import Path

import click

from ra_gym.cli import EXISTING_FILE

EXAMPLES = """\b
Examples:
  ra-gym leaderboard results --out site
  ra-gym leaderboard baselines/records/league --readme README.md --heat-map league.png
"""


@click.command(epilog=EXAMPLES)
@click.argument("records", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="Write index.html in this folder."
)
@click.option(
    "--readme",
    type=EXISTING_FILE,
    help="Put the tables in this file, between <!-- leaderboard --> and <!-- /leaderboard -->.",
)
@click.option(
    "--heat-map",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw entries against opponents in this picture.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the rankings as JSON.")
def command(
    records: tuple[Path, ...], out: Path | None, readme: Path | None, heat_map: Path | None, as_json: bool
) -> None:
    """Rank result records, as tables and as a page.

    RECORDS are files from `ra-gym eval --out`, or folders of them. The page needs no network.
    """
    from ra_gym.benchmark.leaderboard.standings import rank, read_records
    from ra_gym.benchmark.leaderboard.tables import as_data, as_markdown
    from ra_gym.benchmark.markdown import read_section, replace_section
    from ra_gym.files import check_writable, write_text

    boards = rank(read_records(records))
    if readme:
        read_section(readme, "leaderboard")  # refuses a file without the marks before anything is written
    if out:
        check_writable(out / "index.html", "ra_gym leaderboard")
    if heat_map:
        from ra_gym.benchmark.leaderboard.heat_map import write_picture

        write_picture(heat_map, boards)
    if out:
        from ra_gym.benchmark.leaderboard.page import as_page

        write_text(out / "index.html", as_page(boards))
    if readme:
        replace_section(readme, "leaderboard", as_markdown(boards))
    click.echo(json.dumps({"boards": as_data(boards)}, indent=1) if as_json else as_markdown(boards))
    for written in filter(None, (out and out / "index.html", readme, heat_map)):
        click.echo(f"Wrote {written}", err=True)
