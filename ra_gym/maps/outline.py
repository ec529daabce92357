"""From a layout to the region in which players move: crop, project, repair, merge and simplify."""

from dataclasses import replace

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.geometry.free_space import polygons_of, seal
from ra_gym.geometry.tolerances import EPSILON
from ra_gym.maps.layout import Layout
from ra_gym.maps.options import MapOptions
from ra_gym.maps.parts import enclosure, footprint
from ra_gym.maps.projection import Projection
from ra_gym.maps.report import Report, counted
from ra_gym.maps.shapes import MAX_POINTS, carve, check_points, merge, on_grid, tidy, with_junctions
from ra_gym.maps.tags import OPENINGS, Role
from ra_gym.maps.walls import build_walls, passages

MAX_POINTS_TO_SIMPLIFY = 200_000
MARGIN = 0.05  # Of the longer side of the obstacles' box.
MOST = 0.8  # Of the free space: to keep less is a loss that the caller must hear of.


def cropped(layout: Layout, crop: shapely.Geometry | None, report: Report) -> Layout:
    """The shapes that may reach into the crop."""
    if crop is None:
        return layout
    kept = shapely.intersects(shapely.envelope(layout.shapes), crop.convex_hull)
    has_floor = np.isin(layout.roles, (Role.FLOOR, Role.ROOM))
    if not kept[has_floor if has_floor.any() else ~np.isin(layout.roles, OPENINGS)].any():
        raise ScenarioError(
            "crop: it misses every polygon: give it in the file's coordinates, x or longitude first"
        )
    report.note(f"Cropped the map, which kept {kept.sum():,} of {counted(len(kept), 'shape')}.")
    layout = layout.only(kept)
    is_too_large = shapely.get_num_coordinates(layout.shapes).sum() > MAX_POINTS_TO_SIMPLIFY
    return _clipped(layout, crop) if is_too_large else layout


def _clipped(layout: Layout, crop: shapely.Geometry) -> Layout:
    """Without what lies well outside the crop. An image's free space is one polygon, however large."""
    surroundings = crop.envelope.buffer(crop.envelope.length / 100).bounds
    shapes, is_valid = layout.shapes.copy(), shapely.is_valid(layout.shapes)
    shapes[is_valid] = shapely.intersection(shapes[is_valid], shapely.box(*surroundings))
    parts, owner = shapely.get_parts(shapes, return_index=True)
    is_alike = shapely.get_dimensions(parts) == shapely.get_dimensions(layout.shapes[owner])
    kept = is_alike & ~shapely.is_empty(parts)
    return replace(layout.only(owner[kept]), shapes=parts[kept])


def outline_of(
    layout: Layout, projection: Projection, options: MapOptions, report: Report
) -> tuple[shapely.Geometry, shapely.Geometry | None]:
    """The region, and the ground that a floor plan's building stands on."""
    windows = [] if options.crop is None else polygons_of(options.crop)
    points = int(shapely.get_num_coordinates(layout.shapes).sum())
    check_points(points, MAX_POINTS_TO_SIMPLIFY if options.simplify or windows else MAX_POINTS)
    if broken := np.count_nonzero(~shapely.is_valid(layout.of(Role.FLOOR, Role.ROOM, Role.SOLID))):
        report.note(f"Repaired {counted(int(broken), 'polygon')} whose outline crosses or touches itself.")
    if projection.source is not None:
        layout, windows = _projected(layout, windows, projection, report)
    crop = merge(windows) if windows else None
    floor, obstacles, solids = _floor_and_obstacles(layout, options, report)
    building = None
    if layout.is_floor_plan and crop is None and options.margin is None:
        walls = obstacles if floor is None else floor.envelope - floor
        building = footprint(walls)
        if not layout.is_surveyed:
            floor = _indoors(floor, walls, projection.apply(options.inside), report)
    blocks = polygons_of(obstacles)
    if floor is None:
        region = carve(_box_round(solids, options.margin, report) if crop is None else crop, blocks)
    else:
        floor = tidy(floor if crop is None else floor.intersection(crop))
        region = carve(floor, blocks) if blocks and not floor.is_empty else floor
    if layout.bounds is not None and floor is None and crop is None and options.margin is None:
        region = _within(merge([projection.apply(layout.bounds)]), region, report)
    return rounded(region, projection), building


def rounded(region: shapely.Geometry, projection: Projection) -> shapely.Geometry:
    """The points where projected edges cross are rounded as their ends were."""
    return region if projection.digits is None else tidy(on_grid(region, 10.0**-projection.digits))


def _projected(
    layout: Layout, windows: list[shapely.Polygon], projection: Projection, report: Report
) -> tuple[Layout, list[shapely.Polygon]]:
    shapes = np.array([*layout.shapes, *windows], dtype=object)
    if (is_polygon := shapely.get_dimensions(shapes) == 2).any():
        shapes[is_polygon] = with_junctions(shapes[is_polygon], projection.touching)
    shapes, count = projection.apply(shapes), len(layout.shapes)
    if flat := np.count_nonzero(shapely.area(shapely.convex_hull(shapes[is_polygon])) == 0):
        report.warn(f"Dropped {counted(int(flat), 'polygon')} thinner than a millimetre.")
    return replace(layout, shapes=shapes[:count]), list(shapes[count:])


def _floor_and_obstacles(
    layout: Layout, options: MapOptions, report: Report
) -> tuple[shapely.Geometry | None, shapely.Geometry, np.ndarray]:
    """Each merged, and the obstacles also as they were drawn."""
    floors, solids = layout.of(Role.FLOOR, Role.ROOM), layout.of(Role.SOLID)
    floor = merge(list(floors)) if len(floors) else None
    obstacles = merge(list(solids))
    if len(blocks := polygons_of(obstacles)) < len(solids):
        report.note(f"Merged obstacles that touch or overlap, which left {counted(len(blocks), 'block')}.")
    if len(layout.of(Role.WALL, Role.ROOM)):
        walls, thresholds = build_walls(layout, options.wall_width, floor, report)
        floor = merge([floor, *thresholds]) if thresholds else floor
        obstacles, solids = merge([obstacles, walls]), np.append(solids, walls)
    if openings := passages(layout):
        obstacles = merge([obstacles.difference(merge(openings))])
    return floor, obstacles, solids


def _indoors(
    floor: shapely.Geometry | None, walls: shapely.Geometry, inside: shapely.Point | None, report: Report
) -> shapely.Geometry | None:
    hull = enclosure(walls)
    if hull is None or hull.covers(floor) or (inside is not None and not hull.covers(inside)):
        return floor
    report.warn("The walls enclose an indoors, so the outdoors is left out. To keep it, set margin.")
    return hull if floor is None else floor.intersection(hull)


def _within(bounds: shapely.Geometry, region: shapely.Geometry, report: Report) -> shapely.Geometry:
    """Outside an extract's bounds there may be buildings that it does not show."""
    if bounds.covers(region) or not (known := region.intersection(bounds)).area:
        return region
    tell = report.warn if known.area < MOST * region.area else report.note
    tell("Kept the game within the bounds of the extract. To go beyond them, set margin or crop.")
    return tidy(known)


def _box_round(obstacles: np.ndarray, margin: float | None, report: Report) -> shapely.Polygon:
    low, high = np.reshape(shapely.total_bounds(obstacles), (2, 2))
    if not (high > low).all():
        raise ScenarioError("the map has no wall with an area")
    if margin is None:
        margin = MARGIN * float((high - low).max())
    report.note(f"Put the outer wall {margin:.3g} from the obstacles. To move it, set margin or crop.")
    return shapely.box(*(low - margin), *(high + margin))


def simplified(outline: shapely.Geometry, tolerance: float, report: Report) -> shapely.Geometry:
    # Walls that touch at a point are joined first, or simplifying could pull them apart.
    low, high = np.reshape(outline.bounds, (2, 2))
    local = merge([shapely.transform(outline, lambda points: points - low)])
    sealed, _ = seal(local, EPSILON * float(np.linalg.norm(high - low)))
    simpler = tidy(
        merge([shapely.transform(shapely.simplify(sealed, tolerance), lambda points: points + low)])
    )
    saved = shapely.get_num_coordinates(outline) - shapely.get_num_coordinates(simpler)
    report.note(
        f"Simplified the walls to within {tolerance:g}, which saved {counted(max(saved, 0), 'corner')}."
    )
    return simpler
