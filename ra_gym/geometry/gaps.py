"""Finds the narrow places of a region, such as doorways."""

import numpy as np
import shapely

from ra_gym.geometry.tolerances import EPSILON

DETOUR = 3  # In widths. Two points that are nearer than this along a wall are the sides of a notch.


def narrow_gaps(region: shapely.Geometry, widest: float) -> list[shapely.LineString]:
    """The shortest line across each gap that is no wider than this, from a corner to a wall."""
    rings = shapely.get_rings(shapely.get_parts(region))
    points, owners = shapely.get_coordinates(rings, return_index=True)
    is_edge = owners[1:] == owners[:-1]
    walls, owners = (
        shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[is_edge]),
        owners[1:][is_edge],
    )
    corners = shapely.get_point(walls, 0)
    corner, wall = shapely.STRtree(walls).query(corners, "dwithin", widest)
    lines, ring = shapely.shortest_line(corners[corner], walls[wall]), rings[owners[wall]]
    along = np.abs(
        np.subtract(*(shapely.line_locate_point(ring, shapely.get_point(lines, end)) for end in (0, 1)))
    )
    is_across = (owners[corner] != owners[wall]) | (
        np.minimum(along, shapely.length(ring) - along) > DETOUR * widest
    )
    lines = lines[is_across][region.buffer(widest * EPSILON**0.5).covers(lines[is_across])]
    lines = lines[~shapely.dwithin(region.boundary, shapely.centroid(lines), shapely.length(lines) / 4)]
    gaps: list[shapely.LineString] = []
    for line in lines[np.argsort(shapely.length(lines), kind="stable")]:
        if not shapely.dwithin(line, gaps, widest).any():
            gaps.append(line)
    return gaps
