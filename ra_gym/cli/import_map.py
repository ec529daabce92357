"""`ra-gym import-map`: from a map file to a scenario file and a picture of it."""

import json
from pathlib import Path
from typing import Any

import click

from ra_gym.cli import FILE
from ra_gym.files import command_line, replacing

POSITIVE = click.FloatRange(0, min_open=True)


@click.command(
    epilog="Example: ra-gym import-map town.geojson --crop 9.927,53.585,9.932,53.588 --out town.yaml"
)
@click.argument("source", metavar="MAP", type=FILE)
@click.option(
    "--out", "-o", type=FILE, help="The scenario file, .yaml or .json.  [default: MAP's name, as .yaml, here]"
)
@click.option("--preview", "picture", type=FILE, help="The picture, .png or .svg.  [default: OUT, as .png]")
@click.option("--force", is_flag=True, help="Replace those files if they exist.")
@click.option(
    "--goal",
    "goals",
    multiple=True,
    help="A centre X,Y, a box X0,Y0,X1,Y1, or X,Y for each corner. Repeatable.",
)
@click.option(
    "--goal-where", multiple=True, help="The map's polygons with this property are goals, as in use=exit."
)
@click.option("--crop", metavar="X0,Y0,X1,Y1", help="The box to keep.")
@click.option("--inside", metavar="X,Y", help="Keep only the part of the free space that holds this point.")
@click.option("--simplify", type=click.FloatRange(0), help="How far a wall may move to save corners.")
@click.option("--margin", type=click.FloatRange(0), help="The room between the obstacles and the outer wall.")
@click.option("--polygons", type=click.Choice(["free", "obstacles", "rooms"]), help="What the polygons are.")
@click.option(
    "--where",
    multiple=True,
    help="Which features count, such as building or level=0.  [default: by their tags]",
)
@click.option("--wall-width", type=POSITIVE, help="Lines become walls of this width.")
@click.option("--resolution", type=POSITIVE, help="Map units a pixel, for a grid or a bare image.")
@click.option("--threshold", type=float, help="In a bare image, a darker pixel is wall.  [default: 128]")
@click.option("--min-wall", type=POSITIVE, help="In an image, a thinner stroke is no wall.")
@click.option("--crs", help="planar, lonlat, or a system such as EPSG:25832.")
@click.option("--credit", help="Who made the map, and under which licence.")
@click.option("--pursuers", type=int, default=2, show_default=True, help="How many pursuers.")
@click.option("--evaders", type=int, default=3, show_default=True, help="How many evaders.")
@click.option("--evader-speed", type=POSITIVE, help="[default: 3 on a map in metres, otherwise 1]")
@click.option("--speed-ratio", type=POSITIVE, default=1.5, show_default=True, help="Pursuers' over evaders'.")
@click.option("--capture-radius", type=POSITIVE, help="[default: in proportion to the map]")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
def command(
    source: Path, out: Path | None, picture: Path | None, force: bool, as_json: bool, **options: Any
) -> None:
    """Make a scenario of a map.

    MAP is GeoJSON, WKT, CSV with a WKT column, OSM XML or PBF, a shapefile or its zip, a GeoPackage, DXF, a
    ROS map's YAML file, a MovingAI map, a grid as .npy or text, or a floor plan as PNG or PGM.

    Prints what it kept, left out, guessed and repaired. --goal, --crop and --inside are in the file's own
    coordinates, longitude first. Lengths are in the scenario's: metres for any place on Earth.
    """
    from ra_gym.maps.importing import import_map
    from ra_gym.maps.options import MapOptions
    from ra_gym.reading import blaming
    from ra_gym.render.preview import preview
    from ra_gym.scenarios.proposal import propose_scenario

    options["where"] = options["where"] or None
    imported = import_map(source, **{key: options.pop(key) for key in MapOptions.model_fields})
    out = out or _beside_map(Path(f"{source.stem}.yaml"), "scenario", imported.files)
    picture = picture or _beside_map(out.with_suffix(".png"), "preview", imported.files)
    _check_target("--out", out, (".yaml", ".yml", ".json"), imported.files, force)
    _check_target("--preview", picture, (".png", ".svg"), imported.files, force)
    with blaming(source):
        scenario, guesses = propose_scenario(imported, out.stem, **options)
    arena, notes = scenario.arena, imported.report.notes + guesses
    if arena.credit is None:
        notes.append("The file names no source. If its licence asks for credit, set credit.")
    with replacing(picture) as draft:
        preview(scenario).savefig(draft, bbox_inches="tight")
        scenario.save(out)

    if as_json:
        report = {"scenario": str(out), "preview": str(picture), "corners": arena.num_corners}
        click.echo(json.dumps(report | {"crs": arena.crs, "credit": arena.credit, "notes": notes}, indent=2))
    else:
        click.echo("\n".join(f"- {note}" for note in notes))
        click.echo(f"Wrote {out} ({arena.num_corners:,} corners) and {picture}.")
        click.echo(f"Next: ra-gym eval shortest-path --scenario {command_line([out])}")


def _is_among(path: Path, files: list[Path]) -> bool:
    return path.exists() and any(map(path.samefile, files))


def _beside_map(path: Path, ending: str, files: list[Path]) -> Path:
    """A ROS map is itself YAML, and a floor plan a PNG, so the usual name may be taken."""
    return path.with_stem(f"{path.stem}-{ending}") if _is_among(path, files) else path


def _check_target(option: str, path: Path, suffixes: tuple[str, ...], files: list[Path], force: bool) -> None:
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{option}: the name must end in {' or '.join(suffixes)}")
    if _is_among(path, files):
        raise ValueError(f"{option}: {path} is the map itself: choose another name")
    if path.exists() and not force:
        raise ValueError(f"{path} exists: choose another {option}, or replace it with --force")
