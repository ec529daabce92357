"""The chosen features as arrays, with each plain polygon settled as floor or solid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError
from ra_gym.maps.passages import Choice
from ra_gym.maps.report import Report, counted
from ra_gym.maps.shapes import merge
from ra_gym.maps.tags import OPENINGS, Role, kind_of, metres

MOSTLY = 0.5  # Furniture may be drawn into the wall.
FILLED = 0.98  # The others leave no room in such a polygon: it is their outline, or a copy of one.


@dataclass(frozen=True)
class Layout:
    """What a map is made of.

    Attributes:
        shapes: Single polygons, lines and points.
        widths: The width that each one's tags give, or NaN.
        is_tagged: Whether tags named the walls, whose sizes are then taken to be in metres.
        is_floor_plan: Whether the walls may enclose an indoors, with only blank paper round it.
        is_surveyed: Whether a robot made the plan, so that what looks like paper may be ground that it saw.
        bounds: What an extract covers, near the shapes.
    """

    shapes: NDArray[np.object_]
    roles: NDArray[np.str_]
    widths: NDArray[np.float64]
    is_tagged: bool = False
    is_floor_plan: bool = False
    is_surveyed: bool = False
    bounds: shapely.Geometry | None = None

    def of(self, *roles: Role) -> NDArray[np.object_]:
        return self.shapes[np.isin(self.roles, roles)]

    def only(self, kept: NDArray[np.bool_ | np.intp]) -> "Layout":
        return replace(self, shapes=self.shapes[kept], roles=self.roles[kept], widths=self.widths[kept])


def lay_out(chosen: Sequence[Choice], polygons: str | None, report: Report) -> Layout:
    """`polygons` is the caller's word on the plain ones."""
    shapes = np.array([feature.shape for feature, _ in chosen], dtype=object)
    roles = np.array([role for _, role in chosen], dtype="U8")
    widths = np.array([metres(feature.tags.get("width", "")) for feature, _ in chosen], dtype=float)
    if (is_plain := roles == Role.PLAIN).any():
        roles[is_plain] = _settle(shapes, roles, polygons, report)
    is_tagged = any(kind_of(feature.tags) for feature, _ in chosen)
    is_outdoors = any(role is Role.WALL and "barrier" in feature.tags for feature, role in chosen)
    is_floor_plan = bool(np.isin(roles, (Role.WALL, Role.DOOR)).all()) and not is_outdoors
    return Layout(shapes, roles, widths, is_tagged, is_floor_plan)


def guess_role(count: int, report: Report) -> Role:
    if count == 1:
        report.note('Guessed that the one polygon is the free space. If not, set polygons to "obstacles".')
        return Role.FLOOR
    report.note(
        f'Guessed that the {count:,} polygons are obstacles. If not, set polygons to "free" or "rooms".'
    )
    return Role.SOLID


def _settle(
    shapes: NDArray[np.object_], roles: NDArray[np.str_], polygons: str | None, report: Report
) -> Any:
    """The role of the plain polygons: one for all, or one each."""
    is_plain = roles == Role.PLAIN
    plain, others = shapes[is_plain], shapes[~is_plain & ~np.isin(roles, OPENINGS)]
    if polygons in ("obstacles", "rooms"):
        return Role.SOLID if polygons == "obstacles" else Role.ROOM
    if len(plain) == 1 and not len(others):
        return Role.FLOOR if polygons else guess_role(1, report)
    if (arena := _container(plain, others)) is not None:
        report.note('One polygon contains the rest, so it is the arena. If not, set polygons to "obstacles".')
        return np.where(np.arange(len(plain)) == arena, Role.FLOOR, Role.SOLID)
    if polygons == "free":
        is_nested = _nested(plain)
        if is_nested.any():
            report.note(f"Took {counted(int(is_nested.sum()), 'polygon')} within another for obstacles.")
        return np.where(is_nested, Role.SOLID, Role.FLOOR)
    return Role.SOLID if len(others) else guess_role(len(plain), report)


def _container(plain: NDArray[np.object_], others: NDArray[np.object_]) -> int | None:
    """The plain polygon in which all the rest lie."""
    index = int(shapely.area(shapely.convex_hull(plain)).argmax())
    inner = np.delete(plain, index)
    rest = shapely.convex_hull(np.concatenate([inner, others]))
    if not shapely.intersects(shapely.envelope(plain[index]), rest).all():
        return None
    outer = merge([plain[index]])
    shapely.prepare(outer)
    for shape in np.concatenate([inner, others])[~shapely.covers(outer, rest)]:
        if _share_within(shape, outer) < MOSTLY:
            return None
    return index if shapely.area(inner).sum() < FILLED * outer.area else None


def _share_within(shape: shapely.Geometry, outer: shapely.Geometry) -> float:
    if isinstance(shape, shapely.LineString):
        return float(shape.intersects(outer))  # A wall may run along the outline, on either side by rounding.
    try:
        whole = merge([shape])
    except ScenarioError:
        return 0.0
    return whole.intersection(outer).area / whole.area if whole.area else 1.0


def _nested(polygons: NDArray[np.object_]) -> NDArray[np.bool_]:
    """As free space, a polygon within a larger one would add nothing. So it is furniture."""
    valid = np.where(shapely.is_valid(polygons), polygons, shapely.Polygon())
    outer, inner = shapely.STRtree(valid).query(valid, "covers")
    is_smaller = shapely.area(valid[inner]) < FILLED * shapely.area(valid[outer])
    outer, inner = outer[is_smaller], inner[is_smaller]
    filling = np.bincount(outer, shapely.area(valid[inner]), len(polygons))
    return np.isin(np.arange(len(polygons)), inner[filling[outer] < FILLED * shapely.area(valid[outer])])
