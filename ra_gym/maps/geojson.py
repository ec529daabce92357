"""GeoJSON, as one document or as a sequence of them."""

import re
import reprlib
from typing import Any

import shapely

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import Drawing, Feature, Tags, to_tags, unreadable
from ra_gym.maps.shapes import to_points, to_polygons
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


def _read_document(text: str, drawing: Drawing) -> None:
    root, first = parse_json(text, unique_keys=False), len(drawing.features)
    _collect(root, {}, drawing)
    if isinstance(root, dict):
        if crs := _declared_crs(root.get("crs")):
            drawing.crs = crs
            drawing.features[first:] = [feature._replace(crs=crs) for feature in drawing.features[first:]]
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


def _collect(node: Any, tags: Tags, drawing: Drawing) -> None:
    match node:
        case {"type": "Polygon" | "MultiPolygon" as kind}:
            if kind == "MultiPolygon" and isinstance(parts := node.get("coordinates"), list):
                drawing.count(len(parts))
            drawing.features += [Feature(polygon, tags) for polygon in to_polygons(node)]
        case {"type": "Feature"} if node.get("geometry") is None:
            drawing.skipped["feature with no geometry"] += 1
        case {"geometry": geometry}:
            _collect(geometry, to_tags(node.get("properties")), drawing)
        case list(members) | {"features": list(members)} | {"geometries": list(members)}:
            drawing.count(len(members))
            for index, member in enumerate(members):
                with blaming(f"feature {index + 1}"):
                    _collect(member, tags, drawing)
        case {"type": str(kind)} if kind in _WITHOUT_AREA:
            try:
                drawing.features += [Feature(shape, tags) for shape in _thin(kind, node.get("coordinates"))]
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
    parts = coordinates if kind.startswith("Multi") and isinstance(coordinates, list) else [coordinates]
    if kind.endswith("Point"):
        return list(shapely.points(to_points(parts, widths=(2, 3, 4))))
    lines = [to_points(part, widths=(2, 3, 4)) for part in parts]
    if any(len(line) < 2 for line in lines):
        raise ScenarioError("a line needs two points")
    return [shapely.LineString(line) for line in lines]
