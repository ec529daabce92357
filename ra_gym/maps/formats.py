"""Tells a map file's format from its content, and hands it to its reader."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ra_gym.errors import ScenarioError
from ra_gym.maps import gis, grids
from ra_gym.maps.csv_table import read_table
from ra_gym.maps.drawing import Drawing, unreadable
from ra_gym.maps.geojson import read_geojson, read_object
from ra_gym.maps.images import ROS_FILE, read_image, read_ros
from ra_gym.maps.options import MapOptions
from ra_gym.maps.osm import read_osm, read_pbf
from ra_gym.maps.report import shown
from ra_gym.maps.wkt import WKT, opens_with_wkt, read_wkt
from ra_gym.reading import decode_text, read_bytes

MAP_SUFFIXES = (
    *(".geojson", ".geojsonl", ".geojsons", ".wkt", ".csv", ".map", ".osm", ".pbf"),
    *(".shp", ".zip", ".gpkg", ".dxf", ".npy", ".png", ".pgm"),
)
MAX_TEXT_MEGABYTES = 32

_PIXEL_OPTIONS = {
    "resolution": "a bare image, an array or rows of text",
    "threshold": "a bare image",
    "min_wall": "an image",
}
_IMAGE = re.compile(rb"\x89PNG|P[1-6]\s+[#\d]|\xff\xd8\xff|BM.{4}\0{4}", re.DOTALL)


def read_drawing(source: Any, options: MapOptions) -> Drawing:
    if isinstance(source, str | os.PathLike):
        drawing = _read_file(Path(source), options)
    elif isinstance(source, np.ndarray):
        drawing = grids.read_array(source, options)
    elif isinstance(source, dict) or hasattr(source, "__geo_interface__"):
        drawing = read_object(source)
    else:
        raise ScenarioError("a map is a file's path, a numpy array or a GeoDataFrame")
    for name, use in _PIXEL_OPTIONS.items():
        if getattr(options, name) is not None and name not in drawing.pixel_options:
            raise ScenarioError(f"{name}: it is only for {use}: leave it out")
    return drawing


def _read_file(path: Path, options: MapOptions) -> Drawing:
    content = read_bytes(path, gis.MAX_MEGABYTES)
    if _IMAGE.match(content):
        return read_image(path, content, options)
    if path.suffix.lower() in gis.SHAPEFILE_PARTS[1:]:
        raise ScenarioError("this is one part of a shapefile: give the .shp file")
    if content.startswith(gis.SHAPEFILE):
        return gis.read_shapefile(path, content)
    if content.startswith(b"SQLite format 3\0") and content[68:70] == b"GP":
        return gis.read_geopackage(path, content)
    if content.startswith(b"\0\0") and content[4:15] == b"\n\tOSMHeader":
        return read_pbf(content)
    if content.startswith(b"\x93NUMPY"):
        return grids.read_npy(content, options)
    if gis.DXF.match(content):
        return gis.read_dxf(content, options)
    if content.startswith(b"PK\x03\x04"):
        return gis.read_zip(content)
    if len(content) > MAX_TEXT_MEGABYTES * 2**20:
        raise ScenarioError(f"the file is larger than the limit of {MAX_TEXT_MEGABYTES} MB")
    return _read_text(path, decode_text(content), options)


def _read_text(path: Path, text: str, options: MapOptions) -> Drawing:
    start = text.lstrip()[:2000].lower()
    if opens_with_wkt(text):
        return read_wkt(text)
    is_json = start.startswith(("{", "[", "/"))
    if ROS_FILE.search(start) and not (is_json and re.search(r'"(type|features|geometry)"', text)):
        return read_ros(path, text, options)
    if is_json:
        return read_geojson(text)
    if re.match(r"(?=<).*<osm[\s>]", start, re.DOTALL):
        return read_osm(text)
    if WKT.search(text) and not start.startswith("<") and "\0" not in text:
        return read_table(text)
    if re.match(r"(type|height|width)\s", start):
        return grids.read_movingai(text)
    if grids.is_rows(text):
        return grids.read_rows(text, options)
    if re.search(r"(?m)^(goal|pursuers):", text):
        raise ScenarioError("this is a scenario already: give it to load_scenario, or as --scenario")
    if re.search(r"(?m)^(resolution|free_thresh):", text):
        raise ScenarioError("image: this key is missing from the ROS map: add it")
    raise unreadable(f"it begins with {shown(' '.join(text[:2000].split()))!r}")
