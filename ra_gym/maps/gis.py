"""Shapefiles, GeoPackages and OpenStreetMap's PBF, through GDAL.

GDAL follows addresses, in a path and in formats such as VRT. So it is shown only copies, under names of
our own, of files whose first bytes are those of one of these three formats.
"""

import io
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely

from ra_gym.errors import ScenarioError, import_extra
from ra_gym.maps.drawing import MAX_FEATURES, OSM_CREDIT, Drawing, to_tags, unreadable
from ra_gym.maps.osm import add_if_whole
from ra_gym.maps.report import listed, shown
from ra_gym.reading import blaming, read_bytes

MAX_MEGABYTES = 256
SHAPEFILE = b"\0\0\x27\x0a"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
LAYER_TAG = "source_layer"


def read_shapefile(path: Path, content: bytes) -> Drawing:
    companions = [
        other
        for other in sorted(path.parent.iterdir())
        if other.stem.lower() == path.stem.lower() and other.suffix.lower() in SHAPEFILE_PARTS[1:]
    ]
    parts = {other.suffix.lower(): read_bytes(other, MAX_MEGABYTES) for other in companions}
    drawing = Drawing(companions=companions)
    _add_shapefile(parts | {".shp": content}, path.stem, drawing)
    return drawing


def read_zip(content: bytes) -> Drawing:
    """Each shapefile in the archive is a layer."""
    layers = _unzipped(content)
    drawing = Drawing()
    for name, parts in layers.items():
        with blaming(shown(f"{name.name}.shp")):
            _add_shapefile(parts, name.name, drawing)
    _name_layers([name.name for name in layers], drawing)
    return drawing


def read_geopackage(path: Path, content: bytes) -> Drawing:
    files, journal = {".gpkg": content}, path.with_name(f"{path.name}-wal")
    if journal.is_file():  # While an editor has the file open, its last changes are there.
        files[".gpkg-wal"] = read_bytes(journal, MAX_MEGABYTES)
    drawing = Drawing()
    _name_layers(_add_layers(files, ".gpkg", drawing), drawing)
    return drawing


def read_pbf(content: bytes) -> Drawing:
    drawing = Drawing(credit=OSM_CREDIT)
    _add_layers({".osm.pbf": content}, ".osm.pbf", drawing, USE_CUSTOM_INDEXING="NO")  # Ids in any order.
    features, drawing.features = drawing.features, []
    for feature in features:
        add_if_whole(feature, drawing)
    drawing.report.warn("A way that the extract has cut may be missing or short. OSM XML would count those.")
    return drawing


def _unzipped(content: bytes) -> dict[PurePosixPath, dict[str, bytes]]:
    layers: dict[PurePosixPath, dict[str, bytes]] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = {PurePosixPath(entry.filename.lower()): entry for entry in archive.infolist()}
            names = {name: entry for name, entry in names.items() if not name.name.startswith(".")}
            wanted = [name for name in names if name.suffix in SHAPEFILE_PARTS]
            if sum(names[name].file_size for name in wanted) > MAX_MEGABYTES * 2**20:
                raise ScenarioError(f"unpacked, the archive is larger than the limit of {MAX_MEGABYTES} MB")
            for name in wanted:
                if name.with_suffix(".shp") in names:
                    with archive.open(names[name]) as file:
                        part = file.read(names[name].file_size)
                    layers.setdefault(name.with_suffix(""), {})[name.suffix] = part
    except ScenarioError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise ScenarioError(f"the zip archive cannot be read ({shown(str(error))}): unpack it") from None
    if not layers:
        raise unreadable(f"it is a zip archive with no shapefile, only {listed(map(str, names))}")
    return layers


def _add_shapefile(parts: Mapping[str, bytes], name: str, drawing: Drawing) -> None:
    if ".shx" not in parts:
        raise ScenarioError("its .shx file is missing: keep a shapefile's .shp, .shx, .dbf and .prj together")
    for suffix in (".shp", ".shx"):
        part = parts[suffix]
        if not part.startswith(SHAPEFILE) or len(part) < 2 * int.from_bytes(part[24:28]):
            raise ScenarioError(f"its {suffix} file is damaged or cut short: copy it again")
    if ".dbf" not in parts:
        drawing.report.warn(f"{shown(name)}.dbf is missing, so the features have no properties.")
    if ".prj" in parts:  # GDAL takes no byte-order mark, and pyogrio no accent but in UTF-8.
        parts = {**parts, ".prj": parts[".prj"].decode("ascii", "ignore").encode()}
    first = len(drawing.features)
    _add_layers(parts, ".shp", drawing, name)
    if parts.get(".prj", b"").strip() and not all(feature.crs for feature in drawing.features[first:]):
        drawing.crs = "the .prj file"  # Refused as unknown, unless the caller names a system.


def _add_layers(
    files: Mapping[str, bytes], main: str, drawing: Drawing, name: str | None = None, **options: str
) -> list[str]:
    """`files` has the content for each suffix. Returns the names of the layers."""
    pyogrio = import_extra("pyogrio", "maps")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        for suffix, content in files.items():
            Path(folder, f"map{suffix}").write_bytes(content)
        copy = str(Path(folder, f"map{main}"))
        try:
            layers = [layer for layer, geometry in pyogrio.list_layers(copy) if geometry is not None]
            for layer in layers:
                table = pyogrio.raw.read(copy, layer, force_2d=True, max_features=MAX_FEATURES + 1, **options)
                _add_table(table, name or layer, drawing)
        except (ScenarioError, MemoryError):
            raise
        except Exception as error:  # A damaged file makes pyogrio raise almost anything.
            cause = _without(folder, error).partition(";")[0]
            raise ScenarioError(f"the file is damaged, and GDAL says: {cause}") from None
    for complaint in dict.fromkeys(_without(folder, each.message) for each in complaints[:3]):
        drawing.report.warn(f"GDAL says: {complaint}")
    return layers


def _add_table(table: Any, layer: str, drawing: Drawing) -> None:
    about, _, geometries, columns = table
    crs = about["crs"]
    if crs and re.match(r"(LOCAL_CS|ENGCRS)\[", crs):
        crs = "planar"
    elif crs and "Undefined geographic" in crs:
        crs = None
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkb(geometries, on_invalid="fix")
    for shape, *values in zip(shapes, *columns, strict=True):
        drawing.add(shape, to_tags({LAYER_TAG: layer} | dict(zip(about["fields"], values, strict=True))), crs)


def _name_layers(layers: list[str], drawing: Drawing) -> None:
    if len(layers) > 1:
        drawing.report.note(
            f"Read {len(layers)} layers: {listed(layers, 20)}. "
            f'For one, set where to "{LAYER_TAG}={shown(layers[0])}".'
        )


def _without(folder: str, message: object) -> str:
    return " ".join(str(message).replace(folder, "").split())[:200]
