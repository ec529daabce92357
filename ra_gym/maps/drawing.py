"""What a reader finds in a map file."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.maps.report import Report

MAX_FEATURES = 200_000  # A grid's features are its rectangles of free cells.
OSM_CREDIT = "© OpenStreetMap contributors, ODbL 1.0"
FORMATS = (
    "GeoJSON, WKT, CSV with a column of WKT, OSM XML or PBF, shapefiles, GeoPackages, ASCII DXF, "
    "ROS and MovingAI maps, grids as .npy or text, and PNG, PGM, BMP or JPEG images"
)

_COLLECTIONS = ("MultiPolygon", "MultiLineString", "MultiPoint", "GeometryCollection")
_PACKED_TAG = re.compile(r'"((?:[^"\\]|\\.)*+)"=>"((?:[^"\\]|\\.)*+)"')

Tags = Mapping[str, str]


class Feature(NamedTuple):
    """One polygon, line or point. A polygon may be empty, or cross itself."""

    shape: shapely.Geometry
    tags: Tags = MappingProxyType({})
    crs: str | None = None


@dataclass
class Drawing:
    """What a map file holds.

    Attributes:
        skipped: How many there were of each thing that could not be read.
        crs: The coordinate system that the file declares, for the features that have none of their own.
        bounds: The boxes that an extract covers. What lies outside them is unknown.
        defaults: The options that suit this file, where the caller gives none.
        is_grid: Whether the features are the free cells of a grid or an image.
        is_floor_plan: Whether those cells include a blank margin round the plan.
        is_released_format: Whether version 1 of scenarios could name such a file.
        robot: Where the robot that made the map set out.
        pixel_options: Which of the options for images the reader has used.
        companions: The other files that belong to the map.
        seen: How many features have been counted towards MAX_FEATURES.
    """

    features: list[Feature] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    crs: str | None = None
    credit: str | None = None
    bounds: list[shapely.Polygon] = field(default_factory=list)
    defaults: dict[str, Any] = field(default_factory=dict)
    is_grid: bool = False
    is_floor_plan: bool = False
    is_released_format: bool = False
    robot: shapely.Point | None = None
    pixel_options: tuple[str, ...] = ()
    companions: list[Path] = field(default_factory=list)
    report: Report = field(default_factory=Report)
    seen: int = 0

    def count(self, features: int) -> None:
        self.seen += features
        check_features(self.seen)

    def add(self, geometry: shapely.Geometry | None, tags: Tags, crs: str | None = None) -> None:
        """Each part of a geometry, as a feature of its own."""
        self.count(1)
        if geometry is None:
            self.skipped["feature with no geometry"] += 1
        elif isinstance(geometry, shapely.Polygon | shapely.LineString | shapely.Point):
            self.features.append(Feature(shapely.force_2d(geometry), tags, crs))
        elif geometry.geom_type in _COLLECTIONS:
            for part in geometry.geoms:
                self.add(part, tags, crs)
        else:
            raise ScenarioError(f"a {geometry.geom_type} has curves: convert them to straight edges")


def check_features(count: int) -> None:
    if count > MAX_FEATURES:
        raise ScenarioError(f"the file has more than the limit of {MAX_FEATURES:,} features")


def unreadable(found: str) -> ScenarioError:
    """The one message for a format that is not read."""
    return ScenarioError(
        f"this is no map that ra_gym reads: {found}. It reads {FORMATS}. For any other, a picture from above "
        "with dark walls will serve, and load_map takes a GeoDataFrame"
    )


def to_tags(properties: Any) -> Tags:
    """A feature's properties as lower-case text, without the empty ones."""
    if not isinstance(properties, Mapping):
        return {}
    flat = dict(properties)
    # Converters keep OpenStreetMap's tags in one property: an object, or GDAL's "key"=>"value" pairs.
    for name in ("tags", "other_tags", "all_tags"):
        if isinstance(packed := flat.get(name), Mapping):
            flat |= packed
        elif isinstance(packed, str):
            flat |= _PACKED_TAG.findall(packed)
    tags = {str(key).strip().lower(): text for key, value in flat.items() if (text := to_tag_value(value))}
    if "has_parts" in tags:  # Overture's buildings. Their level only orders what crosses.
        words = {"class": "building", "min_floor": "building:min_level", "level": "layer"}
        tags = {"building": "yes"} | {words[key]: tags[key] for key in words.keys() & tags.keys()} | tags
        tags.pop("level", None)
    elif tags.get("fclass") == "building":  # Geofabrik's.
        tags.setdefault("building", tags.get("type", "yes"))
    return tags


def to_tag_value(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.15g}"
    if isinstance(value, list | tuple | np.ndarray):
        return ";".join(map(to_tag_value, value))
    text = "" if value is None or isinstance(value, Mapping) else str(value).strip().lower()
    return {"true": "yes", "false": "no"}.get(text, text)
