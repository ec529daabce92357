"""Shapefiles, GeoPackages and DXF, through GDAL.

GDAL follows addresses, in a path and in formats such as VRT. So it is shown only copies, under names of
our own, of files whose first bytes are those of one of these three formats.
"""

import html
import io
import re
import tempfile
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely

from ra_gym.errors import ScenarioError, import_extra
from ra_gym.maps.drawing import MAX_FEATURES, Drawing, Feature, to_tags, unreadable
from ra_gym.maps.options import MapOptions
from ra_gym.maps.projection import system_named
from ra_gym.maps.report import listed, shown
from ra_gym.maps.where import Condition, Where, written
from ra_gym.reading import blaming, decode_text, read_bytes

MAX_MEGABYTES = 256
SHAPEFILE = b"\0\0\x27\x0a"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
LAYER_TAG = "source_layer"
DXF = re.compile(rb"(\xef\xbb\xbf)?\s*+(999 *+\r?\n?[^\r\n]*+\s*+)*+0\s+SECTION\b")

_WALL_LAYER = re.compile(r"(?<![a-z])(walls?|wand|wände|murs?|muros?|cols|columns?)(?![a-z])")
_NOTE_LAYER = re.compile(r"(?<![a-z])(iden|anno|text|dims?|tags?|demo|ovhd)(?![a-z])")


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


def read_dxf(content: bytes, options: MapOptions) -> Drawing:
    """The lines of the chosen layers are walls, and their fills are solid."""
    drawing = Drawing(
        crs="planar", is_floor_plan=True, defaults={"polygons": options.polygons or "obstacles"}
    )
    # Escaped, names pass GDAL's code pages unchanged, and no XML can make the file a pointer to another.
    text = "\n".join(line.rstrip() for line in decode_text(content).replace("<", "&lt;").split("\n"))
    _add_layers({".dxf": text.encode("ascii", "xmlcharrefreplace")}, ".dxf", drawing)
    drawing.features = [
        Feature(shape, {key: html.unescape(value).lower() for key, value in tags.items()})
        for shape, tags, _ in drawing.features
        if tags.get("paperspace") != "yes"
    ]
    drawn = [tags.get("layer", "0") for shape, tags, _ in drawing.features if shape.length]
    layers, where = [layer for layer, _ in Counter(drawn).most_common()], options.where or Where()
    if layers and not where.alternatives:
        walls = [layer for layer in layers if _WALL_LAYER.search(layer) and not _NOTE_LAYER.search(layer)]
        example = written("layer", (walls or layers)[0])
        choice = f'set where to "{example}", say. The layers are {listed(layers, 30)}'
        if len(layers) > 1 and not walls and not where.exclusions:
            raise ScenarioError(f"no layer's name says that it has the walls: {choice}")
        if 0 < len(walls) < len(layers):
            drawing.report.warn(f"Took the walls from {listed(walls, 30)} alone. To choose, {choice}.")
        picks = tuple((Condition("layer", layer),) for layer in walls) or ((Condition("layer", None),),)
        drawing.defaults["where"] = replace(where, alternatives=picks)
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
    files: Mapping[str, bytes], main: str, drawing: Drawing, name: str | None = None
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
                read = partial(pyogrio.raw.read, copy, layer, force_2d=True, max_features=MAX_FEATURES + 1)
                try:
                    table = read()
                except UnicodeDecodeError:  # A column of fixed width can end in half a letter.
                    table = _as_utf_8(read(encoding="latin1"))
                _add_table(table, name or layer, drawing)
        except (ScenarioError, MemoryError):
            raise
        except Exception as error:  # A damaged file makes pyogrio raise almost anything.
            cause = _without(folder, error).partition(";")[0]
            raise ScenarioError(f"the file is damaged, and GDAL says: {cause}") from None
    for complaint in dict.fromkeys(_without(folder, each.message) for each in complaints[:3]):
        drawing.report.warn(f"GDAL says: {complaint}")
    return layers


def _as_utf_8(table: Any) -> Any:
    about, _, _, columns = table
    for column in (about["fields"], *columns):
        if column.dtype == object:
            column[:] = [
                cell.encode("latin1").decode(errors="ignore") if isinstance(cell, str) else cell
                for cell in column
            ]
    return table


def _add_table(table: Any, layer: str, drawing: Drawing) -> None:
    about, _, geometries, columns = table
    crs = system_named(about["crs"])
    for index in np.flatnonzero(about["dtypes"] == "bool"):  # With a null among them, they come as floats.
        columns[index] = [None if np.isnan(value) else bool(value) for value in columns[index]]
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkb(geometries, on_invalid="fix")
    for shape, *values in zip(shapes, *columns, strict=True):
        drawing.add(shape, to_tags({LAYER_TAG: layer} | dict(zip(about["fields"], values, strict=True))), crs)


def _name_layers(layers: list[str], drawing: Drawing) -> None:
    if len(layers) > 1:
        drawing.report.note(
            f"Read {len(layers)} layers: {listed(layers, 20)}. "
            f'For one, set where to "{written(LAYER_TAG, layers[0])}".'
        )


def _without(folder: str, message: object) -> str:
    return " ".join(str(message).replace(folder, "").split())[:200]
