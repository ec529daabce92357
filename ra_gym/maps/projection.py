"""Decides whether a map's coordinates are places on Earth, and brings those to metres."""

import itertools
import math
import re
import reprlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError
from ra_gym.geometry.arena import ROUNDING
from ra_gym.maps.report import shown
from ra_gym.reading import blaming

if TYPE_CHECKING:
    import pyproj

LONLAT = "OGC:CRS84"
MAX_DEGREES = 20  # Ten degrees from the centre, the projection stretches lengths by 0.5%.
TINY_DEGREES = 0.005  # About 500 m. As metres it would be 5 mm.
MAX_STRETCH = 0.005  # A projected system that does no worse is kept, as UTM and the national grids are.
# Platforms project differently by about a nanometre, which seldom changes the nearest millimetre.
DIGITS = round(-math.log10(ROUNDING))
TOUCHING_DEGREES = 1e-12  # A tenth of a micrometre, and well above the rounding of a longitude.
TOUCHING_METRES = 1e-7

# A code, a URL, a PROJ string or WKT. Given a bare word, PROJ would pick any system with a similar name.
_DEFINITION = re.compile(r"\w:[\w/]|proj=|\w\[")
_PLANAR = "The coordinates are planar, and were kept."
_GUESSED_PLANAR = 'Guessed that the coordinates are planar. If they are degrees, set crs to "lonlat".'

Points = NDArray[np.float64]


@dataclass(frozen=True)
class Projection:
    """The way from a file's coordinates to its arena's.

    Attributes:
        note: What was decided, and why.
        crs: The arena's coordinate system, if it stands for places on Earth.
        source: The file's system, or None if the coordinates are kept.
        digits: The decimals to which projected coordinates are rounded.
    """

    note: str
    crs: str | None = None
    source: str | None = None
    digits: int | None = None

    @property
    def touching(self) -> float:
        """In the file's coordinates, how near a vertex is to an edge on which it lies."""
        return TOUCHING_DEGREES if _system(self.source).is_geographic else TOUCHING_METRES

    def apply(self, geometry: Any) -> Any:
        """A shape, or an array of shapes, in the arena's coordinates."""
        if self.source is None or self.crs is None:
            return geometry
        moved = shapely.transform(geometry, partial(_transform, source=self.source, target=self.crs))
        return (
            moved if self.digits is None else shapely.transform(moved, lambda xy: xy.round(self.digits) + 0.0)
        )

    def written(self, points: Points, tolerance: float) -> str:
        """Points of the arena as an option takes them: in the file's coordinates, with few digits."""
        exact = points if self.source is None else _transform(points, str(self.crs), self.source)
        for digits in range(16):
            back = self.apply(shapely.points(exact.round(digits)))
            if np.abs(shapely.get_coordinates(back) - points).max() < tolerance:
                break
        return ",".join(f"{number + 0.0:.15g}" for number in exact.round(digits).ravel())


def choose_projection(
    polygons: Points, shapes: NDArray[np.object_], crop: Points, chosen: str | None, declared: str | None
) -> Projection:
    """To true metres, if the points are places on Earth.

    Args:
        polygons: The points of all the file's polygons. While they span less than a degree, the origin is
            their centre, so that positions mean the same whatever is chosen or cropped.
        shapes, crop: The features that count, and the points of the crop if there is one.
        chosen, declared: The caller's word for the system, and the file's.
    """
    name, kept = _full_name(chosen or declared), shapely.get_coordinates(shapes)
    if name == "planar":
        return Projection(_PLANAR)
    if name is None and not (_are_degrees(kept) and (_span(kept) < 1 or _are_tiny(shapes))):
        return Projection(_GUESSED_PLANAR)
    source, played, stretch = name or LONLAT, crop if len(crop) else kept, ""
    if (system := _system(source)).is_geographic:
        if len(polygons) and _are_degrees(polygons) and _span(np.concatenate([polygons, kept])) < 1:
            played = polygons
    else:
        scale = _worst_scale(source, (played.min(axis=0) + played.max(axis=0)) / 2)
        if not abs(scale - 1) > MAX_STRETCH:
            return _kept(source, system)
        stretch = f" In {system.name}, a metre there is {scale:.3g} units."
    projection = _round_centre(_transform(played, source, LONLAT), source, is_guess=name is None)
    return replace(projection, note=projection.note + stretch, digits=DIGITS)


def projection_of_version_1(points: Points, chosen: str | None, declared: str | None) -> Projection:
    """It keeps any projected system, and doubts a file that declares degrees but spans one or more."""
    name = _full_name(chosen or declared)
    if name == "planar":
        return Projection(_PLANAR)
    if name is not None and not (system := _system(name)).is_geographic:
        return _kept(name, system)
    if chosen is None and (_span(points) >= 1 or (declared is None and not _are_degrees(points))):
        return Projection(_GUESSED_PLANAR)
    _check_degrees(points)
    return _round_centre(points, name or LONLAT, is_guess=name is None)


def one_system(names: Iterable[str | None]) -> str | None:
    """The system that all the features share."""
    declared = [name for name in dict.fromkeys(names) if name]
    for first, other in itertools.pairwise(declared):
        with blaming("crs"):
            is_same = "planar" not in (first, other) and _system(_full_name(first)).equals(
                _system(_full_name(other)), ignore_axis_order=True
            )
        if not is_same:
            raise ScenarioError(
                f"the features are in two coordinate systems, {shown(first)} and {shown(other)}: "
                "save them in one, or set where to choose among them"
            )
    return declared[0] if declared else None


def system_named(name: str | None) -> str | None:
    """GIS programs have names for a system that is no place on Earth, and for one that nobody set."""
    if name and re.match(r"(LOCAL_CS|ENGCRS)\[", name):
        return "planar"
    return None if name and "Undefined geographic" in name else name


def _full_name(name: str | None) -> str | None:
    short_names = {"planar": "planar", "lonlat": LONLAT, "wgs84": LONLAT}
    return name if name is None else short_names.get(name.lower(), name)


def _unwrapped(points: Points) -> Points:
    """With longitudes from 0 to 360, if the map lies across the 180th meridian."""
    longitudes, latitudes = points.T
    if (
        np.ptp(longitudes) > 359
        and np.abs(longitudes).max() <= 180
        and np.ptp(longitudes % 360) < MAX_DEGREES
    ):
        return np.stack([longitudes % 360, latitudes], axis=1)
    return points


def _span(points: Points) -> float:
    return float(np.ptp(_unwrapped(points), axis=0).max())


def _round_centre(lonlat: Points, source: str, is_guess: bool) -> Projection:
    if (span := _span(lonlat)) > MAX_DEGREES:
        raise ScenarioError(
            f"the map spans {span:.3g} degrees, and the limit for projecting is {MAX_DEGREES}: "
            'crop it, or set crs to "planar" if these are no places on Earth'
        )
    lonlat = _unwrapped(lonlat)
    longitude, latitude = (lonlat.min(axis=0) + lonlat.max(axis=0)) / 2
    longitude -= 360 * (longitude > 180)
    note = f"Projected the map to metres east and north of {longitude:.6f}, {latitude:.6f}."
    if is_guess:
        note += ' That the numbers are degrees is a guess. If it is wrong, set crs to "planar".'
    crs = f"+proj=aeqd +lon_0={longitude:.6f} +lat_0={latitude:.6f} +datum=WGS84 +units=m"
    return Projection(note, crs, source)


def _worst_scale(name: str, point: Points) -> float:
    """The units in a true metre near a point, along x or y, whichever is further from 1."""
    x, y = (point + np.array([(0, 0), (1, 0), (0, 1)])).T
    longitudes, latitudes = _transformer(name, LONLAT).transform(x, y)
    earth: Any = _system(LONLAT).get_geod()
    with np.errstate(all="ignore"):
        scales = 1 / earth.inv(longitudes[[0, 0]], latitudes[[0, 0]], longitudes[1:], latitudes[1:])[2]
    return float(scales[np.abs(scales - 1).argmax()])


def _transform(points: Points, source: str, target: str) -> Points:
    if _system(source).is_geographic:
        _check_degrees(points)
    moved = np.stack(_transformer(source, target).transform(*points.T), axis=1)
    if not np.isfinite(moved).all():
        raise ScenarioError(f"the coordinates are no places in {_system(source).name}: set crs")
    return moved


def check_projected(name: str) -> None:
    if _system(name).is_geographic:
        raise ScenarioError("a scenario is planar: to use longitude and latitude, give a map file")


def is_in_metres(name: str | None) -> bool:
    return name is not None and _system(name).axis_info[0].unit_name == "metre"


def _kept(name: str, system: "pyproj.CRS") -> Projection:
    unit = system.axis_info[0].unit_name
    return Projection(f"The coordinates are in {shown(system.name)} (unit: {unit}), and were kept.", name)


@lru_cache(maxsize=64)
def _system(name: str) -> "pyproj.CRS":
    import pyproj

    # Esri's codes, such as 102100 for Web Mercator, are often given as EPSG's.
    for spelling in (name, re.sub(r"(?i).*EPSG:+(10\d{4})$", r"ESRI:\1", name[:100])):
        with suppress(pyproj.exceptions.ProjError, ValueError, RecursionError):
            system = pyproj.CRS.from_user_input(spelling if _DEFINITION.search(name) else "")
            if system.is_geographic or system.is_projected:
                pyproj.Transformer.from_crs(system, LONLAT)  # It may be another planet's.
                return system
    raise ScenarioError(
        f"{reprlib.repr(name)} is not a known coordinate system: "
        'set crs to "planar", "lonlat" or a code such as "EPSG:25832"'
    )


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> "pyproj.Transformer":
    import pyproj

    return pyproj.Transformer.from_crs(_system(source), _system(target), always_xy=True)


def _are_degrees(points: Points) -> bool:
    return bool((np.abs(points) <= (180, 90)).all())


def _are_tiny(shapes: NDArray[np.object_]) -> bool:
    """As the houses of a whole region are, in degrees."""
    sizes = shapely.length(shapely.envelope(shapes)) / 4
    return bool(np.quantile(sizes[sizes > 0], 0.9) < TINY_DEGREES)


def _check_degrees(points: Points) -> None:
    if not _are_degrees(points):
        raise ScenarioError("expected longitude then latitude, within ±180 and ±90: swap them, or set crs")
