"""A floor plan as an image, bare or with the YAML file that ROS saves beside it."""

import io
import math
import re
import reprlib
import warnings
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import Drawing, Feature
from ra_gym.maps.fields import to_positive, to_text
from ra_gym.maps.options import MapOptions
from ra_gym.maps.pixels import (
    MAX_STROKE,
    SPECK,
    Mask,
    count_corners,
    despeckled,
    free_rectangles,
    mean_stroke,
    smooth_outline,
    thin_strokes,
)
from ra_gym.maps.report import Report, counted, shown
from ra_gym.maps.shapes import to_number
from ra_gym.reading import blaming, parse_yaml, read_bytes

MAX_MEGABYTES = 128
MAX_PIXELS = 6000 * 6000
FEW_CORNERS = 100  # So coarse an image was drawn cell by cell, and is kept exactly.
BLANK = 0.9  # The free share of each side of an image that has a margin round its plan.
MID_GREY = 128
FAINT = 220  # A lighter grey is paper.
NOTABLE = 0.02  # Of the walls' pixels: fewer faint or thin ones are not worth a warning.
UNKNOWN = 205  # The grey in which ROS saves what the robot never saw.
ROS_GREYS = (0, UNKNOWN, 254, 255)
ROS_FILE = re.compile(r"""(?m)(^|[{,])[ \t]*["']?image["']?[ \t]*:""")


def read_image(path: Path, content: bytes, options: MapOptions) -> Drawing:
    """Dark is wall. The lower left corner is at (0, 0)."""
    grey, opacity = _pixels(content)
    drawing = Drawing(crs="planar", is_grid=True, pixel_options=("resolution", "threshold", "min_wall"))
    darkness = (255 - grey) * opacity  # What is transparent shows the white page.
    is_free = darkness < 256 - (options.threshold or MID_GREY)
    is_scan = bool((grey == UNKNOWN).any() and np.isin(grey, ROS_GREYS).all())
    if is_scan and options.threshold is None:
        is_free &= grey != UNKNOWN
        drawing.report.note("The greys are those of a ROS map, so its unknown cells are wall.")
    elif not is_scan:
        _warn_of_strokes(darkness, options, drawing.report)
    if (beside := path.with_suffix(".yaml")).is_file() and ROS_FILE.search(beside.read_text("latin-1")):
        drawing.companions.append(beside)
        drawing.report.warn(f"Read the image alone. For its scale and origin, give {beside.name} instead.")
    if options.resolution is None:
        drawing.report.warn("Took a pixel as one unit. For metres, set resolution to the metres in a pixel.")
    _trace(is_free, options.resolution or 1.0, (0.0, 0.0, 0.0), is_scan, options, drawing)
    return drawing


def _warn_of_strokes(darkness: NDArray[np.floating], options: MapOptions, report: Report) -> None:
    """Only the user knows whether a faint line is a window, and a thin one a door's arc."""
    from scipy import ndimage

    is_free = darkness < MID_GREY
    few = max(NOTABLE * np.count_nonzero(~is_free), 10)
    faint = (darkness > 255 - FAINT) & ndimage.minimum_filter(is_free, 3)  # Not the blur along a wall.
    if options.threshold is None and few < np.count_nonzero(faint) < np.count_nonzero(is_free) / 4:
        report.warn(f"Took the light grey strokes for floor. If they are walls, set threshold to {FAINT}.")
    width = min(math.ceil(0.6 * mean_stroke(~is_free)), max(is_free.shape) // 80, MAX_STROKE)
    if options.min_wall is None and width > 1 and np.count_nonzero(thin_strokes(~is_free, width)) > few:
        report.warn(
            "Took the thin strokes for walls. If they are labels or the arcs of doors, "
            f"set min_wall to {width * (options.resolution or 1):g}."
        )


def read_ros(path: Path, text: str, options: MapOptions) -> Drawing:
    """As ROS's map server reads it. Whatever is not known to be free is wall."""
    fields = parse_yaml(text)
    if not isinstance(fields, dict):
        raise ScenarioError("expected the keys of a ROS map: image, resolution and origin")

    def field(key: str, read: Any, default: Any = None) -> Any:
        with blaming(key):
            if fields.get(key) is None and default is None:
                raise ScenarioError("this key is missing: add it")
            return read(default if fields.get(key) is None else fields[key])

    resolution, origin = field("resolution", to_positive), field("origin", _pose)
    threshold, negate = field("free_thresh", to_number, 0.196), field("negate", _is_set, "0")
    if (mode := field("mode", to_text, "trinary").lower()) not in ("trinary", "scale", "raw"):
        raise ScenarioError(f"mode: must be trinary, scale or raw, not {reprlib.repr(mode)}")
    image = _find(field("image", to_text), path.parent)
    with blaming(f"image: {shown(image.name)}"):
        grey, opacity = _pixels(read_bytes(image, MAX_MEGABYTES))
    drawing = Drawing(
        crs="planar", is_grid=True, robot=shapely.Point(0, 0), pixel_options=("min_wall",), companions=[image]
    )
    drawing.report.note(f"Read a ROS map at {resolution:g} m a pixel. Occupied and unknown cells are wall.")
    occupancy = grey / 100 if mode == "raw" else grey / 255 if negate else 1 - grey / 255
    is_free = (occupancy < threshold) & (opacity == 1)
    if mode == "trinary":  # ROS 2 saves a threshold by which its own unknown grey would be free.
        is_free &= grey != UNKNOWN
    if not is_free.any() and np.any(opacity == 0):
        is_free = opacity < 0.5
        drawing.report.warn("No pixel is free, so the transparent ones were taken as free. ROS would not.")
    _trace(is_free, resolution, origin, True, options, drawing)
    return drawing


def _pose(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise ScenarioError(f"expected [x, y, yaw], but got {reprlib.repr(value)}")
    x, y, yaw = (*value, 0)[:3]
    # ROS saves NaN as the yaw of a map whose orientation nobody set.
    return to_number(x), to_number(y), 0.0 if str(yaw).lower().endswith("nan") else to_number(yaw)


def _is_set(value: Any) -> bool:
    word = to_text(value).lower()
    return word in ("true", "yes") or (word not in ("false", "no") and to_number(word) != 0)


def _find(name: str, folder: Path) -> Path:
    """A saved map often names its image by a path on the robot, so the folder is searched first."""
    named, beside = name.replace("\\", "/"), folder / PureWindowsPath(name).name
    is_shared = named.startswith("//")  # On Windows that would be another machine's.
    is_absolute = named.startswith("/") or bool(PureWindowsPath(name).drive)
    try:
        if is_shared or (is_absolute and beside.is_file()) or not (folder / named).is_file():
            return beside
    except OSError:
        return beside
    return folder / named


def _pixels(content: bytes) -> tuple[NDArray[np.floating], Any]:
    """Each pixel's grey from 0 to 255, and its opacity from 0 to 1."""
    from PIL import Image, ImageOps

    too_large = ScenarioError(f"the image has more than the limit of {MAX_PIXELS:,} pixels: scale it down")
    try:
        with warnings.catch_warnings(action="ignore"):  # Pillow's own limit is above ours.
            opened = Image.open(io.BytesIO(content), formats=("PNG", "PPM", "BMP", "JPEG"))
            if opened.width * opened.height > MAX_PIXELS:
                raise too_large
            image = ImageOps.exif_transpose(opened)
        if image.mode.startswith("I"):
            return np.asarray(image, np.float32) / 257, 1.0
        if image.mode in ("1", "L") and not image.has_transparency_data:
            return np.asarray(image.convert("L"), np.float32), 1.0
        colours = np.asarray(image.convert("RGBA"))
        return colours[..., :3].mean(axis=2, dtype=np.float32), colours[..., 3] / np.float32(255)
    except ScenarioError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except Image.UnidentifiedImageError:
        raise ScenarioError("this is no PNG, PGM, BMP or JPEG image, or it is damaged") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise ScenarioError(f"the image is damaged: {shown(str(error))}") from None


def _trace(
    is_free: Mask,
    resolution: float,
    origin: tuple[float, ...],
    is_scan: bool,
    options: MapOptions,
    drawing: Drawing,
) -> None:
    """In a robot's scan a speck may be a chair's leg, so it stays."""
    if options.min_wall:
        if options.min_wall > MAX_STROKE * resolution:
            raise ScenarioError(
                f"min_wall: the limit is {MAX_STROKE} pixels, or {MAX_STROKE * resolution:g} here"
            )
        is_free = is_free | thin_strokes(~is_free, math.ceil(options.min_wall / resolution * (1 - 1e-5)) or 1)
    if not is_free.any():
        raise ScenarioError("the image has no free pixel: walls are dark, and free space is light")
    drawing.is_floor_plan = all(side.mean() > BLANK for side in (*is_free[[0, -1]], *is_free.T[[0, -1]]))
    is_free, corners = is_free[::-1], count_corners(is_free)
    if corners <= FEW_CORNERS or 0 < options.simplify < resolution / 2:
        polygons = free_rectangles(is_free)
    else:
        cleaned = despeckled(is_free, 0 if is_scan else SPECK)
        polygons = smooth_outline(cleaned)
        saved = corners - shapely.get_num_coordinates(polygons).sum() + len(shapely.get_rings(polygons))
        changed = np.count_nonzero(cleaned != is_free)
        (drawing.report.warn if changed else drawing.report.note)(
            f"Straightened the stairs and cleared {counted(int(changed), 'pixel')} of speckle, which saved "
            f"{counted(max(saved, 0), 'corner')}. To keep every pixel, set simplify to {resolution / 1000:g}."
        )
    x, y, yaw = origin
    cos, sin = resolution * math.cos(yaw), resolution * math.sin(yaw)
    if yaw:  # Turned and rounded, rectangles would no longer meet.
        polygons = shapely.get_parts(shapely.union_all(polygons))
    digits = 6 - math.floor(math.log10(resolution))

    def place(points: NDArray[np.float64]) -> NDArray[np.float64]:
        right, up = points.T
        return np.stack([x + cos * right - sin * up, y + sin * right + cos * up], axis=1).round(
            min(digits, 20)
        )

    drawing.features = [Feature(polygon) for polygon in shapely.transform(polygons, place)]
