"""Decides whether a map's coordinates are places on Earth, and brings those to metres."""

import re
import reprlib
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError

if TYPE_CHECKING:
    import pyproj

LONLAT = "OGC:CRS84"
MAX_DEGREES = 20  # Ten degrees from the centre, the projection stretches lengths by 0.5%.

# A code, a URL, a PROJ string or WKT. Given a bare word, PROJ would pick any system with a similar name.
_DEFINITION = re.compile(r"\w:[\w/]|proj=|\w\[")


@dataclass(frozen=True)
class Projection:
    """The way from a file's coordinates to its arena's.

    Attributes:
        note: What was decided, and why.
        crs: The arena's coordinate system, if it stands for places on Earth.
        source: The file's geographic system, or None if the coordinates are kept.
    """

    note: str
    crs: str | None = None
    source: str | None = None

    def apply(self, geometry: Any) -> Any:
        """A shape, or an array of shapes, in the arena's coordinates."""
        if self.source is None:
            return geometry
        _check_degrees(shapely.get_coordinates(geometry))
        return shapely.transform(geometry, _transformer(self.source, self.crs).transform, interleaved=False)


def choose_projection(points: NDArray[np.float64], chosen: str | None, declared: str | None) -> Projection:
    """`chosen` is the caller's word, which stands. `declared` is the file's."""
    name = chosen or declared
    if name is not None and name.lower() == "planar":
        return Projection("The coordinates are planar, and were kept.")
    if name is not None and name.lower() in ("lonlat", "wgs84"):
        name = LONLAT
    if name is not None and not (system := _system(name)).is_geographic:
        return _kept(name, system)
    longitudes, latitudes = points.T
    if (
        np.ptp(longitudes) > 359
        and np.abs(longitudes).max() <= 180
        and np.ptp(longitudes % 360) < MAX_DEGREES
    ):
        longitudes = longitudes % 360  # The map lies across the 180th meridian.
    span = max(np.ptp(longitudes), np.ptp(latitudes))
    if chosen is None and (span >= 1 or (declared is None and not _are_degrees(points))):
        return Projection(
            'Guessed that the coordinates are planar. If they are degrees, set crs to "lonlat".'
        )
    _check_degrees(points)
    if span > MAX_DEGREES:
        raise ScenarioError(
            f"the map spans {span:.3g} degrees, and the limit for projecting is {MAX_DEGREES}"
        )
    longitude = (longitudes.min() + longitudes.max()) / 2
    latitude = (latitudes.min() + latitudes.max()) / 2
    longitude -= 360 * (longitude > 180)
    note = f"Projected longitude and latitude to metres east and north of {longitude:.6f}, {latitude:.6f}."
    if name is None:
        note += (
            ' That is a guess, since the map spans less than a degree. If it is wrong, set crs to "planar".'
        )
    crs = f"+proj=aeqd +lon_0={longitude:.6f} +lat_0={latitude:.6f} +datum=WGS84 +units=m"
    return Projection(note, crs, name or LONLAT)


def check_projected(name: str) -> None:
    if _system(name).is_geographic:
        raise ScenarioError("a scenario is planar: to use longitude and latitude, give a map file")


def is_in_metres(name: str | None) -> bool:
    return name is not None and _system(name).axis_info[0].unit_name == "metre"


def _kept(name: str, system: "pyproj.CRS") -> Projection:
    note = f"The coordinates are in {system.name} (unit: {system.axis_info[0].unit_name}), and were kept."
    if "Pseudo-Mercator" in system.name:
        note += " That projection stretches lengths by 1 / cos(latitude)."
    return Projection(note, name)


@lru_cache(maxsize=64)
def _system(name: str) -> "pyproj.CRS":
    import pyproj

    if _DEFINITION.search(name):
        with suppress(pyproj.exceptions.ProjError, ValueError, RecursionError):
            system = pyproj.CRS.from_user_input(name)
            if system.is_geographic or system.is_projected:
                _transformer(name, LONLAT)  # It may be another planet's.
                return system
    raise ScenarioError(
        f"{reprlib.repr(name)} is not a known coordinate system: "
        'set crs to "planar", "lonlat" or a code such as "EPSG:25832"'
    )


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> "pyproj.Transformer":
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _are_degrees(points: NDArray[np.float64]) -> bool:
    return bool((np.abs(points) <= (180, 90)).all())


def _check_degrees(points: NDArray[np.float64]) -> None:
    if not _are_degrees(points):
        raise ScenarioError("expected longitude then latitude, within ±180 and ±90: swap them, or set crs")
