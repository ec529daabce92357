"""Reads the polygons out of GeoJSON, WKT and MovingAI files, as they stand there."""

import re
import reprlib
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.scenarios.reading import blaming, check_nesting, parse_json
from ra_gym.scenarios.shapes import to_polygons

MAX_CELLS = 2048 * 2048
MAX_FEATURES = 200_000  # A grid's features are its rectangles of free cells.

_CREDIT_KEYS = ("credit", "attribution", "copyright", "license", "licence")
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString", "LinearRing")
_WKT_START = re.compile(r"(?:SRID=(\d{1,9});\s*)?([A-Z][A-Z ]{0,40}?)\s*(\(|\bEMPTY\b)", re.IGNORECASE)
_WKT_GAP = re.compile(r'[\s,;"]*')
_BRACKETS = re.compile(r"[()]")
_FREE_CELLS, _BLOCKED_CELLS = ".GS", "@OTW"


@dataclass
class Drawing:
    """What a map file holds.

    Attributes:
        polygons: They may be empty, overlap or cross themselves.
        skipped: How many of each other kind of geometry there were.
        crs: The coordinate system that the file declares.
        is_grid: Whether the polygons are a grid's free cells.
    """

    polygons: list[shapely.Polygon] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    crs: str | None = None
    credit: str | None = None
    is_grid: bool = False
    features: int = 0

    def count(self, features: int) -> None:
        self.features += features
        if self.features > MAX_FEATURES:
            raise ScenarioError(f"the file has more than the limit of {MAX_FEATURES:,} features")


def read_drawing(text: str) -> Drawing:
    """The format is told from the content, so the file's name does not matter."""
    start = text.lstrip()[:100].lower()
    if start.startswith(("{", "[", "/")):
        return _read_geojson(text)
    if re.match(r"(type|height|width)\s", start):
        return _read_grid(text)
    if re.search(r"(polygon|collection|point|linestring)[\szm]*+(\(|empty)", text, re.IGNORECASE):
        return _read_wkt(text)
    raise ScenarioError("this is not GeoJSON, WKT or a MovingAI map: convert it to GeoJSON, as ogr2ogr does")


def _read_geojson(text: str) -> Drawing:
    root = parse_json(text, unique_keys=False)
    drawing = Drawing()
    if isinstance(root, dict):
        drawing.crs = _declared_crs(root.get("crs"))
        credits = [root[key] for key in _CREDIT_KEYS if isinstance(root.get(key), str)]
        drawing.credit = " ".join(credits).encode(errors="replace").decode() or None
    _collect(root, drawing)
    return drawing


def _declared_crs(member: Any) -> str | None:
    match member:
        case None | str():
            return member
        case {"properties": {"name": str(name)}}:
            return name
        case {"properties": {"code": int(code) | str(code)}}:
            return f"EPSG:{code}"
    return reprlib.repr(member)  # Refused as unknown, unless the caller names a system.


def _collect(node: Any, drawing: Drawing) -> None:
    match node:
        case {"type": "MultiPolygon", "coordinates": list(parts)}:
            drawing.count(len(parts))
            drawing.polygons += to_polygons(node)
        case {"type": "Polygon" | "MultiPolygon"}:
            drawing.polygons += to_polygons(node)
        case {"type": "Feature"} if node.get("geometry") is None:
            drawing.skipped["feature with no geometry"] += 1
        case {"geometry": geometry}:
            _collect(geometry, drawing)
        case list(members) | {"features": list(members)} | {"geometries": list(members)}:
            drawing.count(len(members))
            for index, member in enumerate(members):
                with blaming(f"feature {index + 1}"):
                    _collect(member, drawing)
        case {"type": str(kind)} if kind in _WITHOUT_AREA:
            drawing.skipped[kind] += 1
        case {"type": "Topology"} | {"elements": list()}:
            raise ScenarioError("this is TopoJSON or raw OpenStreetMap data: export it as GeoJSON")
        case {"type": kind, "coordinates": _}:
            raise ScenarioError(
                f"unknown type {reprlib.repr(kind)}: GeoJSON spells it Polygon or MultiPolygon"
            )
        case _:
            raise ScenarioError(f"expected a GeoJSON feature or geometry, but got {reprlib.repr(node)}")


def _read_wkt(text: str) -> Drawing:
    """Any number of geometries, each on one line or on several."""
    text = re.sub(r"(?m)^[ \t]*(#|--|//).*$", "", text)
    check_nesting(text, b"(", b")")
    drawing = Drawing()
    position = 0
    while (position := _WKT_GAP.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            start = _WKT_START.match(text, position)
            if start is None:
                raise ScenarioError(
                    f"expected WKT such as POLYGON ((...)), but got {text[position : position + 20]!r}"
                )
            end = _closing_bracket(text, start.start(3)) if start[3] == "(" else start.end()
            _add_geometry(_from_wkt(text[start.start(2) : end]), drawing)
        except ScenarioError as error:
            line = text.count("\n", 0, position) + 1
            raise ScenarioError(f"line {line}: {error}") from None
        drawing.crs = f"EPSG:{start[1]}" if start[1] and int(start[1]) else drawing.crs
        position = end
    return drawing


def _closing_bracket(text: str, opening: int) -> int:
    depth = 0
    for bracket in _BRACKETS.finditer(text, opening):
        depth += 1 if bracket[0] == "(" else -1
        if depth == 0:
            return bracket.end()
    raise ScenarioError("a bracket is never closed")


def _from_wkt(text: str) -> shapely.Geometry:
    try:
        with np.errstate(all="ignore"):
            geometry = shapely.from_wkt(text, on_invalid="fix")  # This closes open rings.
            return shapely.from_wkt(text) if geometry is None else geometry
    except (shapely.errors.GEOSException, NotImplementedError, UnicodeError) as error:
        raise ScenarioError(f"not valid WKT: {' '.join(str(error).split())[:200]}") from None


def _add_geometry(geometry: shapely.Geometry, drawing: Drawing) -> None:
    drawing.count(1)
    if isinstance(geometry, shapely.Polygon):
        drawing.polygons.append(shapely.force_2d(geometry))
    elif isinstance(geometry, shapely.MultiPolygon | shapely.GeometryCollection):
        for part in geometry.geoms:
            _add_geometry(part, drawing)
    elif geometry.geom_type in _WITHOUT_AREA:
        drawing.skipped[geometry.geom_type] += 1
    else:
        raise ScenarioError(f"a {geometry.geom_type} has curves: convert them to straight edges")


def _read_grid(text: str) -> Drawing:
    """Column x of row y is the square [x, x + 1] × [y, y + 1]."""
    marker = re.search(r"(?im)^[ \t]*map[ \t]*$", text)
    header = text[: marker.start()] if marker else ""
    sizes = [re.search(rf"(?i)\b{key}\s+(\d{{1,9}})\b", header) for key in ("height", "width")]
    if marker is None or sizes[0] is None or sizes[1] is None:
        raise ScenarioError(
            'a MovingAI map begins with the lines "type octile", "height H", "width W" and "map"'
        )
    height, width = int(sizes[0][1]), int(sizes[1][1])
    if height * width > MAX_CELLS:
        raise ScenarioError(f"the grid has {height * width:,} cells and the limit is {MAX_CELLS:,}")
    rows = text[marker.end() :].split(maxsplit=height)
    if len(rows) != height:
        found = "more" if len(rows) > height else len(rows)
        raise ScenarioError(f"the height is {height}, but the file has {found} rows")
    for index, row in enumerate(rows):
        if len(row) != width:
            raise ScenarioError(f"the width is {width}, but row {index + 1} has {len(row)} cells")
        if unknown := set(row) - set(_FREE_CELLS + _BLOCKED_CELLS):
            raise ScenarioError(
                f"row {index + 1} has the unknown cell {min(unknown)!r}: "
                f"free cells are {' '.join(_FREE_CELLS)} and blocked ones {' '.join(_BLOCKED_CELLS)}"
            )
    return Drawing(_free_rectangles(rows), crs="planar", is_grid=True)


def _free_rectangles(rows: list[str]) -> list[shapely.Polygon]:
    """Each run of free cells, with the equal runs in the rows after it."""
    rectangles = []
    first_rows: dict[tuple[int, int], int] = {}
    for y, row in enumerate([*rows, ""]):
        runs = {run.span(): first_rows.get(run.span(), y) for run in re.finditer(f"[{_FREE_CELLS}]+", row)}
        rectangles += [(x0, y0, x1, y) for (x0, x1), y0 in first_rows.items() if (x0, x1) not in runs]
        first_rows = runs
        if len(rectangles) > MAX_FEATURES:
            raise ScenarioError(f"the grid has more than the limit of {MAX_FEATURES:,} free rectangles")
    if not rectangles:
        raise ScenarioError("the grid has no free cell")
    return list(shapely.box(*np.transpose(rectangles)))
