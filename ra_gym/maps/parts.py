"""Tells indoors from outdoors, and which part of the free space a game belongs in."""

from typing import NamedTuple

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps.report import Report, counted

ENCLOSED = 0.6  # The share of its hull's outline along which a floor plan has walls.
HOLLOW = 0.25  # The share of that hull which its walls bend round. Rows of shelves bend round nothing.
ENTRANCE = 1 / 40  # Of the way round a building: a narrower gap in its wall still leaves an indoors.
POCKET = 1 / 100  # Of the largest part: a robot did not set out in a smaller one.


class Hints(NamedTuple):
    """What a map says about where its game belongs."""

    robot: shapely.Point | None
    building: shapely.Geometry | None


def likeliest_part(free_space: shapely.Geometry, hints: Hints) -> tuple[shapely.Polygon, str]:
    """The part, and words that say why."""
    parts = sorted(polygons_of(free_space), key=lambda part: -part.area)
    is_on_paper = hints.building is not None and not hints.building.contains(hints.robot)
    for part in parts:
        if part.contains(hints.robot) and part.area > POCKET * parts[0].area and not is_on_paper:
            return part, "the one that holds (0, 0), where the robot set out"
    if hints.building is not None:
        return parts[
            shapely.area(shapely.intersection(parts, hints.building)).argmax()
        ], "the largest indoors"
    return parts[0], "the largest"


def only_part_with(point: shapely.Point, region: shapely.Geometry, report: Report) -> shapely.Polygon:
    parts = polygons_of(region)
    for part in parts:
        if part.covers(point):
            report.note(f"Kept the part that holds inside, and left out {counted(len(parts) - 1, 'other')}.")
            return part
    raise ScenarioError(
        "inside: it is not in free space: give it in the file's coordinates, x or longitude first"
    )


def footprint(walls: shapely.Geometry) -> shapely.Geometry | None:
    """The ground within one hollow block that outweighs the rest, such as labels and lines of measure."""
    blocks = polygons_of(walls)
    spans = shapely.area(shapely.convex_hull(blocks))
    if not blocks or spans.max() < spans.sum() / 2:
        return None
    block = blocks[spans.argmax()]
    reach = ENTRANCE * block.envelope.length / 2
    shut = shapely.Polygon(block.exterior).simplify(reach / 20).buffer(reach, join_style="mitre")
    ground = shapely.union_all([shapely.Polygon(part.exterior) for part in polygons_of(shut)])
    ground = ground.buffer(-reach, join_style="mitre")
    return ground if ground.area > 2 * block.area else None


def enclosure(walls: shapely.Geometry) -> shapely.Geometry | None:
    """The hull of a floor plan's walls, if they run along most of it. Labels and the like are ignored."""
    blocks = np.array(polygons_of(walls), dtype=object)
    if not len(blocks):
        return None
    sizes = shapely.length(shapely.envelope(blocks))
    main = shapely.multipolygons(blocks[sizes >= sizes.max() / 10])
    hull = main.convex_hull
    probes = shapely.line_interpolate_point(hull.exterior, np.linspace(0, 1, 200), normalized=True)
    near = hull.length / 400
    hollow = shapely.area(shapely.convex_hull(polygons_of(main))).sum() - main.area
    if shapely.dwithin(main, probes, near).mean() < ENCLOSED or hollow < HOLLOW * hull.area:
        return None
    # No outer wall is quite straight, and the slivers between it and the hull are outdoors.
    floor = hull - main
    roomy = floor.buffer(-near / 2, join_style="mitre").buffer(0.51 * near, join_style="mitre")
    slivers = [part for part in polygons_of(floor - roomy) if part.dwithin(hull.exterior, near / 1000)]
    rim = hull - hull.buffer(-near)
    return hull - (shapely.MultiPolygon(slivers).buffer(near / 100, join_style="mitre") & rim)
