"""`ra-gym leaderboard`: rank result records."""

import json
import re
from pathlib import Path

import click

from ra_gym.cli import EXISTING_FILE, FILE

EXAMPLES = """\b
Examples:
  ra-gym leaderboard results --baselines --out site
  ra-gym leaderboard results --table scores.tex --curves curves.pdf
  ra-gym leaderboard baselines/records/league --brief --readme README.md
"""


@click.command(epilog=EXAMPLES)
@click.argument("records", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--baselines", is_flag=True, help="Add the published entries that played the same games.")
@click.option("--table", type=FILE, multiple=True, help="Write a table for a paper: .tex, .csv or .md.")
@click.option("--curves", type=FILE, help="Draw the learning curves: .pdf, .png or .svg.")
@click.option("--heat-map", type=FILE, help="Draw entries against opponents in this picture.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="Write the page in this folder."
)
@click.option("--repository", metavar="URL", help="The address of the code, for the page's links.")
@click.option(
    "--readme",
    type=EXISTING_FILE,
    help="Put the tables in this file, between <!-- leaderboard --> and <!-- /leaderboard -->.",
)
@click.option("--brief", is_flag=True, help="In place of the tables, each track's best known score.")
@click.option("--json", "as_json", is_flag=True, help="Print the rankings as JSON.")
def command(
    records: tuple[Path, ...],
    baselines: bool,
    table: tuple[Path, ...],
    curves: Path | None,
    heat_map: Path | None,
    out: Path | None,
    repository: str | None,
    readme: Path | None,
    brief: bool,
    as_json: bool,
) -> None:
    """Rank result records, as tables, figures and a page.

    RECORDS are files from `ra-gym eval --out`, or folders of them. The page needs no network.
    """
    from ra_gym.benchmark.leaderboard import charts, page, paper, tables
    from ra_gym.benchmark.leaderboard.advice import advice
    from ra_gym.benchmark.leaderboard.heat_map import write_picture
    from ra_gym.benchmark.leaderboard.sources import read_records
    from ra_gym.benchmark.leaderboard.standings import rank
    from ra_gym.benchmark.markdown import read_section, replace_section
    from ra_gym.benchmark.published import baselines_for
    from ra_gym.files import write_text

    if repository and not re.fullmatch(r"https?://[^\s/]+\S*", repository):
        raise click.UsageError(f"--repository: {repository} is no address that begins with https://")
    given = read_records(records)
    everyone = given | (baselines_for(given) if baselines else {})
    boards = rank(everyone)
    joined = rank(paper.with_ablations_joined(everyone)) if table or curves else []
    markdown = tables.best_known(boards) if brief else tables.as_markdown(boards)

    # What can be refused is refused before anything is written.
    texts = {path: paper.table_for(path, joined) for path in table}
    drawn = charts.curves_for(curves, joined) if curves else []
    if readme:
        read_section(readme, "leaderboard")
    site = page.site_for(out, boards, repository) if out else {}

    if heat_map:
        write_picture(heat_map, boards)
    if curves:
        charts.write_curves(curves, drawn)
    for path, text in texts.items():
        write_text(path, text)
    if out:
        page.write_site(out, site)
    if readme:
        replace_section(readme, "leaderboard", markdown)
    click.echo(json.dumps({"boards": tables.as_data(boards)}, indent=1) if as_json else markdown)
    for note in advice(boards, everyone, records):
        click.echo(f"\n{note}", err=True)
    for written in filter(None, (*table, curves, heat_map, out and out / page.INDEX, readme)):
        click.echo(f"Wrote {written}", err=True)
