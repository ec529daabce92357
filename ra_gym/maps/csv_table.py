"""A CSV table with a column of well-known text. Its other columns are the features' properties."""

import csv
import io
import re
from collections.abc import Iterator

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import Drawing, to_tags
from ra_gym.maps.wkt import WKT, add_wkt

DELIMITERS = ",;\t|"
COLUMN_NAMES = ("wkt", "geometry", "geom", "the_geom", "shape")
MISSING = ("NA", "<NA>", "nan", "NaN", "None", "NULL", "null", "\\N")  # As R, pandas and databases write it.
MAX_TITLE_ROWS = 1000


def read_table(text: str) -> Drawing:
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # One polygon may fill the file.
    starts = {delimiter: _start(text, delimiter) for delimiter in DELIMITERS}
    delimiter = max(DELIMITERS, key=lambda delimiter: _fit(*starts[delimiter][1:]))
    header_line, header, first_row = starts[delimiter]
    if not first_row:
        raise ScenarioError("no column holds well-known text alone, such as POLYGON ((0 0, 4 0, 4 3))")
    names = [name.lower() for name in header] + [""] * len(first_row)
    column = max(
        (index for index, cell in enumerate(first_row) if WKT.match(cell)),
        key=lambda index: (names[index] in COLUMN_NAMES, len(first_row[index])),
    )
    drawing = Drawing()
    for line, row in _rows(text, delimiter):
        if line <= header_line:
            if any("((" in cell for cell in row):
                raise ScenarioError(
                    f"line {line}: expected WKT such as POLYGON ((...)), or the columns' names"
                )
        elif "".join(row[column : column + 1]) in ("", *MISSING):
            drawing.add(None, {})
        elif row != header:
            cells = zip(header, row, strict=False)
            properties = {name: cell for name, cell in cells if cell not in (row[column], *MISSING)}
            add_wkt(row[column], to_tags(properties), drawing, line)
    return drawing


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that has something in it, and the line on which it ends."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]) and not (len(row) == 1 and row[0][0] == "#"):
                yield reader.line_num, _rejoined(cells, delimiter)
    except csv.Error as error:
        raise ScenarioError(f"line {reader.line_num}: not valid CSV: {error}") from None


def _start(text: str, delimiter: str) -> tuple[int, list[str], list[str]]:
    """The header's line, the header, and the first row with a geometry."""
    header: list[str] = []
    header_line = 0
    for line, row in _rows(text, delimiter):
        if any(map(WKT.match, row)):
            return header_line, header, row
        if line > MAX_TITLE_ROWS:
            break
        if _rank(row) > _rank(header):
            header_line, header = line, row
    return 0, [], []


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """WKT that was typed without quotes has been split at its own commas, or after its SRID."""
    groups: list[list[str]] = []
    depth, is_srid = 0, False
    for cell in cells:
        if depth > 0 or is_srid:
            groups[-1].append(cell)
        else:
            groups.append([cell])
        if depth > 0 or WKT.match(cell):
            depth += cell.count("(") - cell.count(")")
        is_srid = re.fullmatch(r"(?i)srid=\d+", cell) is not None
    return [delimiter.join(group) for group in groups]


def _fit(header: list[str], row: list[str]) -> tuple[bool, int]:
    """The right delimiter finds a geometry, and gives the most columns."""
    return bool(row), min(len(header) or len(row), len(row))


def _rank(row: list[str]) -> tuple[bool, int]:
    """The header names a geometry column, or at least is wider than a title."""
    return any(cell.lower() in COLUMN_NAMES for cell in row), sum(map(bool, row))
