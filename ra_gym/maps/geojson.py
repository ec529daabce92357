"""GeoJSON, as one document or as a sequence of them."""

import re
import reprlib
from typing import Any

import shapely

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import Drawing, Feature, Tags, to_tags, unreadable
from ra_gym.maps.projection import system_named
from ra_gym.maps.shapes import is_list, to_points, to_polygons
from ra_gym.reading import blaming, parse_json

RECORD_SEPARATOR = "\x1e"

_CREDIT_KEYS = ("credit", "attribution", "copyright", "license", "licence")
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString", "LinearRing")


def read_geojson(text: str) -> Drawing:
    records = _records(text)
    drawing = Drawing(is_released_format=not records)
    if not records:
        _read_document(text, drawing)
    drawing.count(len(records))
    for number, record in enumerate(records, 1):
        if record.strip():
            with blaming(f"record {number}"):
                _read_document(record, drawing)
    return drawing


def _records(text: str) -> list[str]:
    """Those of a sequence, which are marked or stand one on a line. One document has none."""
    if text.lstrip(" \t\n").startswith(RECORD_SEPARATOR):
        return text.split(RECORD_SEPARATOR)[1:]
    # Within one document, no object follows another without a comma.
    if re.match(r"\s*+\{.*\}[ \t]*+\n\s*+\{", text):
        return text.split("\n")
    return []


def read_object(source: Any) -> Drawing:
    """A GeoDataFrame or the like, in its own `crs`."""
    drawing = Drawing()
    _collect(getattr(source, "__geo_interface__", source), {}, drawing)
    if crs := getattr(source, "crs", None):
        drawing.crs = system_named(str(crs))
    return drawing


def _read_document(text: str, drawing: Drawing) -> None:
    root = parse_json(text, unique_keys=False)
    _collect(root, {}, drawing)
    if isinstance(root, dict):
        drawing.crs = _declared_crs(root.get("crs")) or drawing.crs
        credits = [root[key] for key in _CREDIT_KEYS if isinstance(root.get(key), str)]
        drawing.credit = " ".join(credits).encode(errors="replace").decode() or drawing.credit


def _declared_crs(member: Any) -> str | None:
    match member:
        case None | str():
            return member
        case {"properties": {"name": str(name)}}:
            return name
        case {"properties": {"code": int(code) | str(code)}}:
            return f"EPSG:{code}"
    return reprlib.repr(member)  # Refused as unknown, unless the caller names a system.


def _collect(node: Any, tags: Tags, drawing: Drawing, crs: str | None = None) -> None:
    if isinstance(node, dict):  # PostGIS gives each geometry a system of its own.
        crs = _declared_crs(node.get("crs")) or crs
    match node:
        case {"type": "Polygon" | "MultiPolygon" as kind}:
            if kind == "MultiPolygon" and isinstance(parts := node.get("coordinates"), list):
                drawing.count(len(parts))
            drawing.features += [Feature(polygon, tags, crs) for polygon in to_polygons(node)]
        case {"type": "Feature"} if node.get("geometry") is None:
            drawing.skipped["feature with no geometry"] += 1
        case {"geometry": geometry}:
            _collect(geometry, to_tags(node.get("properties")), drawing, crs)
        case list(members) | {"features": list(members)} | {"geometries": list(members)}:
            drawing.count(len(members))
            for index, member in enumerate(members):
                with blaming(f"feature {index + 1}"):
                    _collect(member, tags, drawing, crs)
        case {"type": str(kind)} if kind in _WITHOUT_AREA:
            try:
                shapes = _thin(kind, node.get("coordinates"))
                drawing.features += [Feature(shape, tags, crs) for shape in shapes]
            except ScenarioError:  # Most lines are roads, and must not stop the import.
                drawing.skipped[f"damaged {kind}"] += 1
        case {"type": kind, "coordinates": _}:
            raise ScenarioError(
                f"unknown type {reprlib.repr(kind)}: GeoJSON spells it Polygon or MultiPolygon"
            )
        case _:
            raise unreadable(f"{reprlib.repr(node)} is no GeoJSON feature or geometry")


def _thin(kind: str, coordinates: Any) -> list[shapely.Geometry]:
    """The points or lines of a geometry."""
    parts = coordinates if kind.startswith("Multi") and is_list(coordinates) else [coordinates]
    if kind.endswith("Point"):
        return list(shapely.points(to_points(parts, widths=(2, 3, 4))))
    lines = [to_points(part, widths=(2, 3, 4)) for part in parts]
    if any(len(line) < 2 for line in lines):
        raise ScenarioError("a line needs two points")
    return [shapely.LineString(line) for line in lines]
