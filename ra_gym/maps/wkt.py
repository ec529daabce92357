"""Well-known text."""

import re

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import WITHOUT_AREA, Drawing
from ra_gym.reading import check_nesting

_WKT_START = re.compile(r"(?:SRID=(\d{1,9});\s*)?([A-Z][A-Z ]{0,40}?)\s*(\(|\bEMPTY\b)", re.IGNORECASE)
_WKT_GAP = re.compile(r'[\s,;"]*')
_BRACKETS = re.compile(r"[()]")


def read_wkt(text: str) -> Drawing:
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
    elif geometry.geom_type in WITHOUT_AREA:
        drawing.skipped[geometry.geom_type] += 1
    else:
        raise ScenarioError(f"a {geometry.geom_type} has curves: convert them to straight edges")
