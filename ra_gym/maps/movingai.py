"""The grids of the MovingAI benchmarks."""

import re

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import MAX_FEATURES, Drawing

MAX_CELLS = 2048 * 2048
_FREE_CELLS, _BLOCKED_CELLS = ".GS", "@OTW"


def read_grid(text: str) -> Drawing:
    """Column x of row y is the square [x, x + 1] × [y, y + 1]."""
    marker = re.search(r"(?im)^[ \t]*map[ \t]*$", text)
    header = text[: marker.start()] if marker else ""
    sizes = [re.search(rf"(?i)\b{key}\s+(\d{{1,9}})\b", header) for key in ("height", "width")]
    if marker is None or sizes[0] is None or sizes[1] is None:
        raise ScenarioError(
            'a MovingAI map begins with the lines "type octile", "height H", "width W" and "map"'
        )
    height, width = int(sizes[0][1]), int(sizes[1][1])
    if height * width > MAX_CELLS:
        raise ScenarioError(f"the grid has {height * width:,} cells and the limit is {MAX_CELLS:,}")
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
    return Drawing(_free_rectangles(rows), crs="planar", is_grid=True)


def _free_rectangles(rows: list[str]) -> list[shapely.Polygon]:
    """Each run of free cells, with the equal runs in the rows after it."""
    rectangles = []
    first_rows: dict[tuple[int, int], int] = {}
    for y, row in enumerate([*rows, ""]):
        runs = {run.span(): first_rows.get(run.span(), y) for run in re.finditer(f"[{_FREE_CELLS}]+", row)}
        rectangles += [(x0, y0, x1, y) for (x0, x1), y0 in first_rows.items() if (x0, x1) not in runs]
        first_rows = runs
        if len(rectangles) > MAX_FEATURES:
            raise ScenarioError(f"the grid has more than the limit of {MAX_FEATURES:,} free rectangles")
    if not rectangles:
        raise ScenarioError("the grid has no free cell")
    return list(shapely.box(*np.transpose(rectangles)))
