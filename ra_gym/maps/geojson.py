"""GeoJSON."""

import reprlib
from typing import Any

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import WITHOUT_AREA, Drawing
from ra_gym.maps.shapes import to_polygons
from ra_gym.reading import blaming, parse_json

_CREDIT_KEYS = ("credit", "attribution", "copyright", "license", "licence")


def read_geojson(text: str) -> Drawing:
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
        case {"type": str(kind)} if kind in WITHOUT_AREA:
            drawing.skipped[kind] += 1
        case {"type": "Topology"} | {"elements": list()}:
            raise ScenarioError("this is TopoJSON or raw OpenStreetMap data: export it as GeoJSON")
        case {"type": kind, "coordinates": _}:
            raise ScenarioError(
                f"unknown type {reprlib.repr(kind)}: GeoJSON spells it Polygon or MultiPolygon"
            )
        case _:
            raise ScenarioError(f"expected a GeoJSON feature or geometry, but got {reprlib.repr(node)}")
