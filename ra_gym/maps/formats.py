"""Tells a map file's format from its content, and hands it to its reader."""

import re
from pathlib import Path

from ra_gym.errors import ScenarioError
from ra_gym.maps import gis
from ra_gym.maps.csv_table import read_table
from ra_gym.maps.drawing import Drawing
from ra_gym.maps.geojson import read_geojson
from ra_gym.maps.images import ROS_FILE, read_image, read_ros
from ra_gym.maps.movingai import read_grid
from ra_gym.maps.options import MapOptions
from ra_gym.maps.osm import read_osm
from ra_gym.maps.wkt import WKT, opens_with_wkt, read_wkt
from ra_gym.reading import decode_text, read_bytes

MAP_SUFFIXES = (
    *(".geojson", ".geojsonl", ".geojsons", ".wkt", ".csv", ".map", ".osm", ".pbf"),
    *(".shp", ".zip", ".gpkg", ".png", ".pgm"),
)
MAX_TEXT_MEGABYTES = 32
FORMATS = "GeoJSON, WKT, CSV, OSM XML or PBF, a shapefile, a GeoPackage, a ROS or MovingAI map, or an image"

_IMAGE = re.compile(rb"\x89PNG|P[1-6]\s+[#\d]|\xff\xd8\xff|BM.{4}\0{4}", re.DOTALL)
_CONVERT = "convert it with GDAL's ogr2ogr map.gpkg FILE, or export it from QGIS as a GeoPackage"
_PAINT = "export it as a PNG with dark walls on a light ground, and set resolution to the units in a pixel"
_UNPACK = "unpack it first"
# What is not read: how it begins, its name, and the way out.
_OTHER_BINARIES = [
    (rb"%PDF", "a PDF", _PAINT),
    (rb"II\*\0|MM\0\*", "a TIFF image", _PAINT),
    (rb"GIF8", "a GIF image", _PAINT),
    (rb"RIFF.{4}WEBP", "a WebP image", _PAINT),
    (rb"AC10\d\d\0", "a DWG drawing", _PAINT),
    (rb"fgb\x03", "FlatGeobuf", _CONVERT),
    (rb"PAR1[\0-\x1f]", "Parquet", _CONVERT),
    (rb"SQLite format 3\0", "an SQLite database", _CONVERT),
    (rb"PK\x03\x04.{26}[^\0]{0,80}\.kml", "KMZ", _CONVERT),
    (rb"PK\x03\x04.{26}(\[Content_Types|_rels/|docProps/|xl/|mimetype)", "an office file", "save it as CSV"),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"BZh\d1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|.{257}ustar\x00", "an archive", _UNPACK),
    (rb"#ROSBAG|\x89MCAP", "a ROS bag", "save its map with ROS's map_saver, and give the YAML file"),
]
_OTHER_TEXTS = [
    (r"(?=<).*<html\b", "a web page", "download the map itself, by the link named Raw or Download"),
    (r"(?=<).*<svg\b", "SVG", _PAINT),
    (r"(?=<).*<kml\b", "KML", _CONVERT),
    (r"(?=<).*<gpx\b", "GPX", _CONVERT),
    (r"(?=<).*<(ogrvrtdatasource|vrtdataset)\b", "VRT, which only points to data", "give the file it names"),
    (r"(?=<).*opengis\.net/gml", "GML", _CONVERT),
    (r"<", "XML of an unknown kind", _CONVERT),
    (r"(999\n.*?\n\s*)?0\s*\n\s*section\b", "DXF", _CONVERT),
    (r"version https://git-lfs", "a Git LFS pointer", "fetch the map with git lfs pull"),
    (r"version \d+\s+charset|!table", "a MapInfo file", _CONVERT),
]


def read_drawing(path: Path, options: MapOptions) -> Drawing:
    content = read_bytes(path, gis.MAX_MEGABYTES)
    if _IMAGE.match(content):
        return read_image(path, content, options)
    if options.resolution is not None:
        raise ScenarioError("resolution: it is only for a bare image, and this file has a scale of its own")
    if path.suffix.lower() in gis.SHAPEFILE_PARTS[1:]:
        raise ScenarioError("this is one part of a shapefile: give the .shp file")
    if content.startswith(gis.SHAPEFILE):
        return gis.read_shapefile(path, content)
    if content.startswith(b"SQLite format 3\0") and content[68:70] == b"GP":
        return gis.read_geopackage(path, content)
    if content.startswith(b"\0\0") and content[4:15] == b"\n\tOSMHeader":
        return gis.read_pbf(content)
    for pattern, name, way_out in _OTHER_BINARIES:
        if re.match(pattern, content, re.DOTALL):
            raise ScenarioError(f"this is {name}: {way_out}")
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
    for pattern, name, way_out in _OTHER_TEXTS:
        if re.match(pattern, start, re.DOTALL):
            raise ScenarioError(f"this is {name}: {way_out}")
    if WKT.search(text):
        return read_table(text)
    if re.match(r"(type|height|width)\s", start):
        return read_grid(text)
    if re.search(r"(?m)^(goal|pursuers):", text):
        raise ScenarioError("this is a scenario already: give it to load_scenario, or as --scenario")
    if re.search(r"(?m)^(resolution|free_thresh):", text):
        raise ScenarioError("image: this key is missing from the ROS map: add it")
    raise ScenarioError(f"the file is not {FORMATS}. A CSV file needs a column of WKT")
