"""From a map file to an arena, with an account of what was guessed, repaired and left out."""

import os
import reprlib
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely

from ra_gym.documents import validated
from ra_gym.errors import MapWarning, ScenarioError
from ra_gym.geometry.arena import Arena, TooLargeError
from ra_gym.maps.choosing import choose, matching, with_extent
from ra_gym.maps.drawing import Drawing, Feature
from ra_gym.maps.fitting import fitting_crop, fitting_tolerance
from ra_gym.maps.formats import read_drawing
from ra_gym.maps.layout import Layout, guess_role, lay_out
from ra_gym.maps.options import MapOptions
from ra_gym.maps.outline import cropped, outline_of, rounded, simplified
from ra_gym.maps.parts import Hints, only_part_with
from ra_gym.maps.passages import Choice
from ra_gym.maps.projection import (
    MAX_DEGREES,
    Projection,
    choose_projection,
    one_system,
    projection_of_version_1,
)
from ra_gym.maps.report import Report, counted, tally
from ra_gym.maps.shapes import merge
from ra_gym.maps.tags import Role
from ra_gym.maps.where import to_where
from ra_gym.reading import blaming


@dataclass(frozen=True)
class ImportedMap:
    arena: Arena
    projection: Projection
    report: Report
    files: list[Path]
    """The map file and those that belong to it."""
    hints: Hints
    drawing: Drawing

    def polygons_where(self, where: Any) -> list[Feature]:
        """The file's polygons that match, whether they block the way or not, in the arena's coordinates."""
        with blaming("where"):
            wanted = matching(self.drawing.features, to_where(where))
        polygons = [each for each in wanted if isinstance(each.shape, shapely.Polygon)]
        if self.projection.crs is not None:
            one_system([self.projection.source or self.projection.crs, *(each.crs for each in polygons)])
        return [Feature(self.projection.apply(shape), tags) for shape, tags, _ in polygons]


def load_map(
    path: Any,
    *,
    polygons: Literal["free", "obstacles", "rooms"] | None = None,
    crs: str | None = None,
    crop: Any = None,
    margin: float | None = None,
    simplify: float = 0.0,
    credit: str | None = None,
    where: Any = None,
    wall_width: float | None = None,
    resolution: float | None = None,
    inside: Any = None,
    threshold: float | None = None,
    min_wall: float | None = None,
    version: Literal[1, 2] = 2,
) -> Arena:
    """Read a map: GeoJSON, WKT, CSV, OSM, a shapefile, a GeoPackage, DXF, a ROS map, a grid or an image.

    Places on Earth come out in metres. Where features carry OpenStreetMap's tags, buildings, walls and fences
    block the way. A `MapWarning` tells of anything that was left out unasked.

    Args:
        path: The file. Or a 2-D array in which nonzero is wall, whose `[y, x]` is the cell at x, y.
            Or a GeoDataFrame, or anything else with `__geo_interface__`, in its own `crs`.
        polygons: What the polygons are, where no tags say. By default one that contains the others is the
            free space, and the others are obstacles. "rooms" have walls round them, and points are doors.
        crs: "planar", "lonlat", or a system such as "EPSG:25832". By default the file's own; without
            one, numbers that look like longitude and latitude are taken as such.
        crop: The part to keep, in the file's coordinates: (x_min, y_min, x_max, y_max), or a polygon.
            Round obstacles it is the outer wall.
        margin: With no crop, the room between the obstacles and the box round them, in the arena's units.
            By default 5% of the longer side.
        simplify: How far a wall may move to save corners, in the arena's units.
        credit: Who made the map. By default, what the file says.
        where: Which features count, by their properties: "building or barrier=fence", or "level=0".
        wall_width: Lines become walls of this width, in the arena's units.
        resolution: Map units a pixel, for a grid, or an image that comes with no ROS file.
        inside: A point in the file's coordinates. Only the part of the free space that holds it is kept.
        threshold: In a bare image, the grey below which a pixel is wall, from 0 to 255. By default 128.
        min_wall: In an image, the width below which a stroke is no wall, in the arena's units.
        version: 1 reads the file as a scenario of version 1 does: every polygon counts, and no line.
    """
    imported = import_map(
        path,
        version,
        polygons=polygons,
        crs=crs,
        crop=crop,
        margin=margin,
        simplify=simplify,
        credit=credit,
        where=where,
        wall_width=wall_width,
        resolution=resolution,
        inside=inside,
        threshold=threshold,
        min_wall=min_wall,
    )
    if imported.report.losses:
        warnings.warn(f"{_name_of(path)}: {' '.join(imported.report.losses)}", MapWarning, stacklevel=2)
    return imported.arena


def import_map(path: Any, version: int = 2, **keywords: Any) -> ImportedMap:
    """`load_map`, with the whole account of what it did."""
    with blaming(_name_of(path)):
        if version not in (1, 2):
            raise ScenarioError(f"version: must be 1 or 2, not {reprlib.repr(version)}")
        options = validated(MapOptions, {key: value for key, value in keywords.items() if value is not None})
        drawing = read_drawing(path, options)
        options = options.model_copy(update=drawing.defaults)
        is_as_released = version == 1 and drawing.is_released_format and options.are_released
        source = (_source_of_version_1 if is_as_released else _source)(drawing, options)
        report = Report() if is_as_released else drawing.report
        try:
            arena, projection, hints = source.build(options, report)
        except TooLargeError as error:
            raise source.with_advice(error, options) from None
    files = [Path(path), *drawing.companions] if isinstance(path, str | os.PathLike) else []
    return ImportedMap(arena, projection, report, files, hints, drawing)


def _name_of(source: Any) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else f"the {type(source).__name__}"


@dataclass(frozen=True)
class _Source:
    """A map file's content, from which arenas can be built with any crop and tolerance."""

    drawing: Drawing
    layout: Layout
    crs: str | None
    fixed_projection: Projection | None = None

    def build(self, options: MapOptions, report: Report) -> tuple[Arena, Projection, Hints]:
        layout, projection = cropped(self.layout, options.crop, report), self._projection(options)
        report.note(projection.note)
        outline, building = outline_of(layout, projection, options, report)
        if options.inside is not None:
            outline = only_part_with(projection.apply(options.inside), outline, report)
        if options.simplify and not outline.is_empty:
            outline = rounded(simplified(outline, options.simplify, report), projection)
        arena = Arena(outline, credit=options.credit or self.drawing.credit, crs=projection.crs)
        if arena.closed_gaps:
            report.note(f"Closed {counted(arena.closed_gaps, 'gap')} of zero width.")
        return arena, projection, Hints(self.drawing.robot, building)

    def with_advice(self, error: TooLargeError, options: MapOptions) -> ScenarioError:
        def fits(**changes: Any) -> bool:
            try:
                return bool(self.build(options.model_copy(update=changes), Report()))
            except ScenarioError:
                return False

        layout, ways = cropped(self.layout, options.crop, Report()), []
        with suppress(TooLargeError):
            simplifying = options.model_copy(update={"simplify": 1})  # Which admits more points.
            outline, _ = outline_of(layout, self._projection(options), simplifying, Report())
            if tolerance := fitting_tolerance(outline, fits):
                ways.append(f"simplify to {tolerance:g}")
        if crop := fitting_crop(layout.shapes, error.share, fits):
            ways.append(f"crop to {','.join(f'{number:.12g}' for number in crop)}")
        return ScenarioError(f"{error}. To fit, set {', or '.join(ways)}") if ways else error

    def _projection(self, options: MapOptions) -> Projection:
        if self.fixed_projection is not None:
            return self.fixed_projection
        polygons = [shape for shape, *_ in self.drawing.features if isinstance(shape, shapely.Polygon)]
        every, crop = map(shapely.get_coordinates, (polygons, options.crop))
        with blaming("crs"):
            return choose_projection(every, self.layout.shapes, crop, options.crs, self.crs)


def _source(drawing: Drawing, options: MapOptions) -> _Source:
    if drawing.skipped:
        drawing.report.warn(f"Could not use {tally((kind, '') for kind in drawing.skipped.elements())}.")
    if drawing.is_grid and options.where is None:
        role = Role.SOLID if options.polygons == "obstacles" else Role.FLOOR
        chosen = with_extent([Choice(feature, role) for feature in drawing.features], drawing.report)
    else:
        chosen = choose(drawing, options)
    crs = None if options.crs else one_system(feature.crs or drawing.crs for feature, _ in chosen)
    layout = lay_out(chosen, options.polygons, drawing.report)
    extent = shapely.box(*shapely.total_bounds(layout.shapes))
    if drawing.bounds and extent.length < MAX_DEGREES:  # The bounds may be the Earth's, which do not project.
        near = extent.buffer(extent.length / 4).envelope & shapely.box(-180, -90, 180, 90)
        layout = replace(layout, bounds=merge(drawing.bounds) & near)
    if drawing.is_floor_plan:
        layout = replace(layout, is_floor_plan=True, is_surveyed=drawing.robot is not None)
    return _Source(drawing, layout, crs)


def _source_of_version_1(drawing: Drawing, options: MapOptions) -> _Source:
    """Stored scenarios depend on every bit of this: all polygons have one role, and nothing is rounded."""
    polygons = [
        Choice(each, Role.PLAIN) for each in drawing.features if isinstance(each.shape, shapely.Polygon)
    ]
    if not polygons:
        raise ScenarioError("the file has no polygon. For its lines to be walls, set the version to 2")
    shapes = np.array([feature.shape for feature, _ in with_extent(polygons, Report())], dtype=object)
    guess = Role.FLOOR if drawing.is_grid else guess_role(len(shapes), Report())
    role = {"free": Role.FLOOR, "obstacles": Role.SOLID}.get(options.polygons or "", guess)
    with blaming("crs"):
        projection = projection_of_version_1(shapely.get_coordinates(shapes), options.crs, drawing.crs)
    layout = Layout(shapes, np.full(len(shapes), role), np.full(len(shapes), np.nan))
    return _Source(drawing, layout, drawing.crs, projection)
