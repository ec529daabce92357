"""Grids: MovingAI's, arrays, and rows of text. Column x of row y is the square [x, x + 1] × [y, y + 1]."""

import io
import re
from typing import Any

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import Drawing, Feature
from ra_gym.maps.options import MapOptions
from ra_gym.maps.pixels import Mask, free_rectangles

MAX_CELLS = 2048 * 2048
_FREE_CELLS, _BLOCKED_CELLS = ".GSE", "@OTW"
_PICTURE = re.compile(r"\s*+[#.][#. \n]*+")
_CELL = r"([01])(?:\.0*+)?(?:[eE]\+0++)?"  # np.savetxt writes 1.000e+00.
_NUMBERS = re.compile(rf'(?:[\s,;"]|{_CELL}(?!\d))++|(?:[01]*+ *+(?:\n|\Z))++')  # Apart, or run together.


def read_array(cells: np.ndarray, options: MapOptions) -> Drawing:
    """Nonzero is wall."""
    if cells.ndim != 2 or cells.dtype.kind not in "biuf":
        raise ScenarioError(
            f"a grid is a 2-D array of numbers, but this has shape {cells.shape} and type {cells.dtype}"
        )
    _check_size(cells.size)
    drawing = _drawing(np.ma.filled(cells == 0, False), options.resolution or 1.0)
    drawing.pixel_options = ("resolution",)
    drawing.report.note("Read a grid in which nonzero is wall, with its first row at the bottom.")
    return drawing


def read_npy(content: bytes, options: MapOptions) -> Drawing:
    try:
        cells = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception:  # A damaged header makes NumPy raise almost anything.
        raise ScenarioError("the array is damaged, or holds objects: save a 2-D array of numbers") from None
    return read_array(cells, options)


def is_rows(text: str) -> bool:
    return "\n" in text.strip() and bool(_PICTURE.fullmatch(text) or _NUMBERS.fullmatch(text))


def read_rows(text: str, options: MapOptions) -> Drawing:
    """A picture in `#` and `.` or spaces, or a table of ones and zeros."""
    rows: list[Any] = [row.rstrip() for row in text.rstrip().lstrip("\n").split("\n")]
    if _PICTURE.fullmatch(text):
        _check_size(len(rows) * (width := max(map(len, rows))))
        has_spaces = "." not in text  # An editor may have cut them from a row's end.
        rows = [[cell == "#" for cell in row.ljust(width * has_spaces)] for row in rows]
    else:
        rows = [[cell == "1" for cell in cells] for row in rows if (cells := re.findall(_CELL, row))]
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ScenarioError(f"the first row has {len(rows[0])} cells, but row {index + 1} has {len(row)}")
    return read_array(np.array(rows), options)


def read_movingai(text: str) -> Drawing:
    marker = re.search(r"(?im)^[ \t]*map[ \t]*$", text)
    header = text[: marker.start()] if marker else ""
    sizes = [re.search(rf"(?i)\b{key}\s+(\d{{1,9}})\b", header) for key in ("height", "width")]
    if marker is None or sizes[0] is None or sizes[1] is None:
        raise ScenarioError(
            'a MovingAI map begins with the lines "type octile", "height H", "width W" and "map"'
        )
    height, width = int(sizes[0][1]), int(sizes[1][1])
    _check_size(height * width)
    rows = text[marker.end() :].split(maxsplit=height)
    if len(rows) != height:
        found = "more" if len(rows) > height else len(rows)
        raise ScenarioError(f"the height is {height}, but the file has {found} rows")
    for index, row in enumerate(rows):
        if len(row) != width:
            raise ScenarioError(f"the width is {width}, but row {index + 1} has {len(row)} cells")
        if unknown := set(row) - set(_FREE_CELLS + _BLOCKED_CELLS):
            raise ScenarioError(
                f"row {index + 1} has the unknown cell {min(unknown)!r}: "
                f"free cells are {' '.join(_FREE_CELLS)} and blocked ones {' '.join(_BLOCKED_CELLS)}"
            )
    cells = np.frombuffer("".join(rows).encode(), np.uint8).reshape(height, width)
    drawing = _drawing(np.isin(cells, list(_FREE_CELLS.encode())), 1.0)
    drawing.is_released_format = True
    return drawing


def _check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise ScenarioError(f"the grid has {cells:,} cells and the limit is {MAX_CELLS:,}")


def _drawing(is_free: Mask, resolution: float) -> Drawing:
    if not is_free.any():
        raise ScenarioError("the grid has no free cell")
    rectangles = shapely.transform(free_rectangles(is_free), lambda points: points * resolution)
    return Drawing([Feature(rectangle) for rectangle in rectangles], crs="planar", is_grid=True)
