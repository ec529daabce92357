"""Tells a map file's format, and hands it to its reader."""

import re

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import Drawing
from ra_gym.maps.geojson import read_geojson
from ra_gym.maps.movingai import read_grid
from ra_gym.maps.wkt import read_wkt


def read_drawing(text: str) -> Drawing:
    """The format is told from the content, so the file's name does not matter."""
    start = text.lstrip()[:100].lower()
    if start.startswith(("{", "[", "/")):
        return read_geojson(text)
    if re.match(r"(type|height|width)\s", start):
        return read_grid(text)
    if re.search(r"(polygon|collection|point|linestring)[\szm]*+(\(|empty)", text, re.IGNORECASE):
        return read_wkt(text)
    raise ScenarioError("this is not GeoJSON, WKT or a MovingAI map: convert it to GeoJSON, as ogr2ogr does")
