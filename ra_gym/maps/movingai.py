"""The grids of the MovingAI benchmarks."""

import re

import numpy as np

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import Drawing, Feature
from ra_gym.maps.pixels import free_rectangles

MAX_CELLS = 2048 * 2048
_FREE_CELLS, _BLOCKED_CELLS = ".GSE", "@OTW"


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
    cells = np.frombuffer("".join(rows).encode(), np.uint8).reshape(height, width)
    is_free = np.isin(cells, list(_FREE_CELLS.encode()))
    if not is_free.any():
        raise ScenarioError("the grid has no free cell")
    features = [Feature(rectangle) for rectangle in free_rectangles(is_free)]
    return Drawing(features, crs="planar", is_grid=True, is_released_format=True)
