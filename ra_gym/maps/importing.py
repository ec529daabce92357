"""From a map file to an arena: project, crop, repair, merge and simplify, with a note of each."""

import os
import reprlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.arena import Arena
from ra_gym.geometry.free_space import polygons_of, seal
from ra_gym.geometry.tolerances import EPSILON
from ra_gym.maps.drawing import Drawing
from ra_gym.maps.formats import read_drawing
from ra_gym.maps.options import MapOptions, parse_map_options
from ra_gym.maps.projection import Projection, choose_projection
from ra_gym.maps.shapes import (
    MAX_POINTS,
    carve,
    check_coordinates,
    check_points,
    merge,
    tidy,
    with_junctions,
)
from ra_gym.reading import blaming, read_text

MAP_SUFFIXES = (".geojson", ".wkt", ".map")
MAX_MAP_MEGABYTES = 32
MAX_POINTS_TO_SIMPLIFY = 200_000
TOUCHING_DEGREES = 1e-12  # A tenth of a micrometre, and well above the rounding of a longitude.
MARGIN = 0.05  # Of the longer side of the obstacles' box.


@dataclass(frozen=True)
class ImportedMap:
    arena: Arena
    projection: Projection
    notes: list[str]
    """What was guessed and repaired, a sentence each."""


def load_map(
    path: str | os.PathLike[str],
    *,
    polygons: Literal["free", "obstacles"] | None = None,
    crs: str | None = None,
    crop: Any = None,
    margin: float | None = None,
    simplify: float = 0.0,
    credit: str | None = None,
) -> Arena:
    """Read a GeoJSON, WKT or MovingAI file. Longitude and latitude become metres; planar coordinates stay.

    Args:
        polygons: What the file's polygons are. By default one is the free space, and several are obstacles.
        crs: "planar", "lonlat", or a system such as "EPSG:25832". By default the file's own; without
            one, a map that spans less than a degree is taken as longitude and latitude.
        crop: The part to keep, in the file's coordinates: (x_min, y_min, x_max, y_max), or a polygon.
            Round obstacles it is the outer wall.
        margin: With no crop, the room between the obstacles and the box round them, in the arena's units.
            By default 5% of the longer side.
        simplify: How far a wall may move to save corners, in the arena's units.
        credit: Who made the map. By default, what the file says.
    """
    return import_map(
        path, polygons=polygons, crs=crs, crop=crop, margin=margin, simplify=simplify, credit=credit
    ).arena


def import_map(path: str | os.PathLike[str], **keywords: Any) -> ImportedMap:
    """`load_map`, with the account of what it did."""
    if not isinstance(path, str | os.PathLike):
        raise ScenarioError(f"a map is the path of a file, not {reprlib.repr(path)}")
    with blaming(path):
        options = parse_map_options(keywords)
        drawing = read_drawing(read_text(Path(path), MAX_MAP_MEGABYTES))
        notes = [f"Skipped what is not a polygon: {_tally(drawing)}."] if drawing.skipped else []
        polygons = _with_area(drawing, notes)
        with blaming("crs"):
            projection = choose_projection(shapely.get_coordinates(polygons), options.crs, drawing.crs)
        notes.append(projection.note)
        role = options.polygons or _guess_role(drawing, len(polygons), notes)
        outline = _outline(polygons, role, projection, options, notes)
        if options.simplify and not outline.is_empty:
            outline = _simplified(outline, options.simplify, notes)
        arena = Arena(outline, credit=options.credit or drawing.credit, crs=projection.crs)
    if arena.closed_gaps:
        notes.append(f"Closed {_counted(arena.closed_gaps, 'gap')} of zero width.")
    return ImportedMap(arena, projection, notes)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _tally(drawing: Drawing) -> str:
    return ", ".join(f"{count:,} × {kind}" for kind, count in drawing.skipped.items())


def _with_area(drawing: Drawing, notes: list[str]) -> NDArray[np.object_]:
    polygons = np.array(drawing.polygons, dtype=object)
    check_coordinates(polygons)
    has_area = shapely.area(shapely.convex_hull(polygons)) > 0
    if not has_area.any():
        found = f", only {_tally(drawing)}" if drawing.skipped else " with an area"
        raise ScenarioError(f"the file has no polygon{found}: walls and free space must be polygons")
    if not has_area.all():
        notes.append(f"Dropped {_counted(int((~has_area).sum()), 'polygon')} with no area.")
    return polygons[has_area]


def _guess_role(drawing: Drawing, count: int, notes: list[str]) -> str:
    if drawing.is_grid:
        return "free"
    if count == 1:
        notes.append('Guessed that the one polygon is the free space. If not, set polygons to "obstacles".')
        return "free"
    notes.append(f'Guessed that the {count:,} polygons are obstacles. If not, set polygons to "free".')
    return "obstacles"


def _cropped(polygons: NDArray[np.object_], crop: shapely.Geometry, notes: list[str]) -> NDArray[np.object_]:
    kept = shapely.intersects(shapely.envelope(polygons), crop.convex_hull)
    if not kept.any():
        raise ScenarioError(
            "crop: it misses every polygon: give it in the file's coordinates, x or longitude first"
        )
    notes.append(f"Cropped the map, which kept {kept.sum():,} of {_counted(len(kept), 'polygon')}.")
    return polygons[kept]


def _outline(
    polygons: NDArray[np.object_], role: str, projection: Projection, options: MapOptions, notes: list[str]
) -> shapely.Geometry:
    windows = []
    if options.crop is not None:
        polygons, windows = _cropped(polygons, options.crop, notes), polygons_of(options.crop)
    points = int(shapely.get_num_coordinates(polygons).sum())
    check_points(points, MAX_POINTS_TO_SIMPLIFY if options.simplify or windows else MAX_POINTS)
    if broken := np.count_nonzero(~shapely.is_valid(polygons)):
        notes.append(f"Repaired {_counted(int(broken), 'polygon')} whose outline crosses or touches itself.")
    if projection.source is not None:
        projected = projection.apply(with_junctions(np.array([*polygons, *windows]), TOUCHING_DEGREES))
        polygons, windows = projected[: len(polygons)], list(projected[len(polygons) :])
    crop = merge(windows) if windows else None
    merged = merge(list(polygons))
    if role == "free":
        return tidy(merged if crop is None else merged.intersection(crop))
    blocks = polygons_of(merged)
    if len(blocks) < len(polygons):
        notes.append(f"Merged obstacles that touch or overlap, which left {_counted(len(blocks), 'block')}.")
    return carve(_box_round(polygons, options.margin, notes) if crop is None else crop, blocks)


def _box_round(obstacles: NDArray[np.object_], margin: float | None, notes: list[str]) -> shapely.Polygon:
    low, high = np.reshape(shapely.total_bounds(obstacles), (2, 2))
    if margin is None:
        margin = MARGIN * float((high - low).max())
    notes.append(f"Put the outer wall {margin:.3g} from the obstacles. To move it, set margin or crop.")
    return shapely.box(*(low - margin), *(high + margin))


def _simplified(outline: shapely.Geometry, tolerance: float, notes: list[str]) -> shapely.Geometry:
    # Walls that touch at a point are joined first, or simplifying could pull them apart.
    low, high = np.reshape(outline.bounds, (2, 2))
    local = merge([shapely.transform(outline, lambda points: points - low)])
    sealed, _ = seal(local, EPSILON * float(np.linalg.norm(high - low)))
    simpler = tidy(
        merge([shapely.transform(shapely.simplify(sealed, tolerance), lambda points: points + low)])
    )
    saved = shapely.get_num_coordinates(outline) - shapely.get_num_coordinates(simpler)
    notes.append(
        f"Simplified the walls to within {tolerance:g}, which saved {_counted(max(saved, 0), 'corner')}."
    )
    return simpler
