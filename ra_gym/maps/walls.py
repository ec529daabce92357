"""Makes solid walls of lines and of rooms' outlines, with a gap at each door."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.errors import ScenarioError
from ra_gym.maps.layout import Layout
from ra_gym.maps.report import Report, counted
from ra_gym.maps.shapes import check_crossings, edges_of, merge, on_grid
from ra_gym.maps.tags import Role

WALL_METRES = 0.1
WALL_SHARE = 1 / 500  # Of the diagonal, where no tags say that the drawing is to scale.
THINNEST_SHARE = 1e-6
DOOR_IN_WALLS = 9  # A door's width, where its tags give none: 0.9 m.
REACH_IN_WALLS = 4  # How far a door may be drawn from its wall, or a room from the next.
PASSAGE_METRES = 3.0  # Its width, where its tags give none.
PARALLEL = 0.9  # A cosine.


def build_walls(
    layout: Layout, width: float | None, floor: shapely.Geometry | None, report: Report
) -> tuple[shapely.Geometry, list[shapely.Geometry]]:
    """The walls, and the thresholds that join the floors on either side of each door."""
    shapes = layout.of(Role.WALL, Role.ROOM)
    lines = np.concatenate([shapely.get_rings(shapes), shapes[shapely.get_dimensions(shapes) == 1]])
    low, high = np.reshape(shapely.total_bounds(layout.shapes), (2, 2))
    diagonal = math.hypot(*(high - low))
    usual = WALL_METRES if layout.is_tagged else float(f"{WALL_SHARE * diagonal:.1g}")
    if width is None:
        width = max(usual, THINNEST_SHARE * diagonal)
        report.note(f"Made the lines into walls {width:g} wide. To change that, set wall_width.")
    if not THINNEST_SHARE * diagonal <= width <= diagonal:
        raise ScenarioError(
            f"wall_width: {width:g} is out of scale with a map {diagonal:.3g} across: "
            "give it in the arena's units"
        )
    ends = edges_of(lines)
    ends = ends[(ends[:, 0] != ends[:, 1]).any(axis=1)]
    if not len(ends):
        return shapely.Polygon(), []
    check_crossings(ends)
    edges, doorways = _cut_doors(ends, layout, width, usual, report)
    joined = shapely.get_parts(shapely.line_merge(shapely.union_all(edges[~shapely.is_empty(edges)])))
    solids = shapely.buffer(joined, width / 2, cap_style="square", join_style="mitre", mitre_limit=2)
    walls = shapely.simplify(merge(solids), width / 50)
    thresholds = [] if floor is None else [doorway.intersection(floor).convex_hull for doorway in doorways]
    return on_grid(merge([walls]), 10.0 ** math.floor(math.log10(width / 100))), thresholds


def passages(layout: Layout) -> list[shapely.Geometry]:
    """The ground that they and bridges keep open. A passage often ends on the wall, so it reaches further."""
    widths = np.where(shapely.area(layout.shapes) > 0, 0, np.nan_to_num(layout.widths, nan=PASSAGE_METRES))
    return [
        shape.buffer(width / 2, cap_style="flat" if role == Role.BRIDGE else "square", join_style="bevel")
        for shape, role, width in zip(layout.shapes, layout.roles, widths, strict=True)
        if role in (Role.PASSAGE, Role.BRIDGE)
    ]


def _cut_doors(
    ends: NDArray[np.float64], layout: Layout, width: float, usual: float, report: Report
) -> tuple[NDArray[np.object_], list[shapely.Polygon]]:
    """The edges with their gaps, and a box round each doorway. A wall that abuts a doorway stays whole."""
    edges = shapely.linestrings(ends)
    directions = (ends[:, 1] - ends[:, 0]) / shapely.length(edges)[:, None]
    tree, doors, reach = (
        shapely.STRtree(edges.copy()),
        layout.only(layout.roles == Role.DOOR),
        REACH_IN_WALLS * usual,
    )
    doorways = []
    for door, stated in zip(doors.shapes, doors.widths, strict=True):
        centre = door.centroid
        for nearest in tree.query_nearest(centre, reach, all_matches=False):
            drawn = door.length if isinstance(door, shapely.LineString) else 0
            clear = drawn or (DOOR_IN_WALLS * usual if math.isnan(stated) else stated)
            half = directions[nearest] * (clear + width) / 2  # The walls' ends reach back in.
            sill = shapely.LineString([centre.coords[0] - half, centre.coords[0] + half])
            doorways.append(doorway := sill.buffer(reach, cap_style="flat"))
            near = tree.query(doorway)
            near = near[np.abs(directions[near] @ directions[nearest]) > PARALLEL]
            edges[near] = shapely.difference(edges[near], doorway)
    if doorways:
        report.note(f"Opened {counted(len(doorways), 'door')} in the walls.")
    if strays := len(doors.shapes) - len(doorways):
        report.warn(f"Left out {counted(strays, 'door')} with no wall within {reach:g}.")
    _report_rooms(layout.of(Role.ROOM), doorways, report)
    return edges, doorways


def _report_rooms(rooms: NDArray[np.object_], doorways: list[shapely.Polygon], report: Report) -> None:
    rooms = shapely.make_valid(rooms)
    with_door = shapely.STRtree(doorways).query(shapely.boundary(rooms), "intersects")[0]
    if shut := len(rooms) - len(set(with_door)):
        report.warn(
            f"No door leads into {shut:,} of the {counted(len(rooms), 'room')}, so nobody can enter those. "
            'Add doors as points, or set polygons to "free" for a floor without walls.'
        )
    if shapely.area(rooms).sum() > 1.1 * merge(list(rooms)).area:
        report.warn(
            "The rooms overlap, as if several levels were drawn on one another. "
            "Give each a property named level, and choose one with where."
        )
