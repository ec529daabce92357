"""Well-known text."""

import re

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import Drawing, Tags
from ra_gym.reading import check_nesting

_SRID = r"(?:SRID=(\d{1,9});\s*)?"
_KINDS = r"(?:multi|geometry|compound|curve)?(?:polygon|collection|point|linestring|linearring|curve|surface)"
WKT = re.compile(rf"{_SRID}{_KINDS}[\szm]*+(?:\(\s*+[-+.\d(]|\(\s*+\w++[\szm]*+\(|empty)", re.IGNORECASE)
_WKT_START = re.compile(rf"{_SRID}([A-Z][A-Z ]{{0,40}}?)\s*(\(|\bEMPTY\b)", re.IGNORECASE)
_WKT_GAP = re.compile(r'[\s,;"]*')
_COMMENT = re.compile(r"(?m)^[ \t]*(#|--|//).*$")
_BRACKETS = re.compile(r"[()]")


def opens_with_wkt(text: str) -> bool:
    text = _COMMENT.sub("", text)
    start = _WKT_START.match(text, _past_gap(text, 0))
    return start is not None and re.match(_KINDS, start[2], re.IGNORECASE) is not None


def read_wkt(text: str) -> Drawing:
    """Any number of geometries, each on one line or on several."""
    drawing = Drawing(is_released_format=True)
    add_wkt(_COMMENT.sub("", text), {}, drawing)
    return drawing


def add_wkt(text: str, tags: Tags, drawing: Drawing, first_line: int = 1) -> None:
    check_nesting(text, b"(", b")")
    position = 0
    while (position := _past_gap(text, position)) < len(text):
        try:
            start = _WKT_START.match(text, position)
            if start is None:
                raise ScenarioError(
                    f"expected WKT such as POLYGON ((...)), but got {text[position : position + 20]!r}"
                )
            end = _closing_bracket(text, start.start(3)) if start[3] == "(" else start.end()
            crs = f"EPSG:{int(start[1])}" if start[1] and int(start[1]) else None
            drawing.add(_from_wkt(text[start.start(2) : end]), tags, crs)
        except ScenarioError as error:
            line = first_line + text.count("\n", 0, position)
            raise ScenarioError(f"line {line}: {error}") from None
        drawing.crs, position = crs or drawing.crs, end


def _past_gap(text: str, position: int) -> int:
    return _WKT_GAP.match(text, position).end()  # type: ignore[union-attr]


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
