"""Sixteen range readings round a point."""

import math

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.language import LANES, Float32, Lanes, Span, Table, kernel, load_lanes, store_lanes
from ra_gym.compiled.language import where_at_least as where
from ra_gym.geometry.terrain import ALL_ROUND, Terrain, ticks_in, walls_near
from ra_gym.geometry.vectors import Vec, cross, into_frame

RAYS = LANES
RANGE = 0.25  # of the diameter


def ray_directions() -> NDArray[np.float32]:
    """x in the first row and y in the second. Half a sector off the axis, no ray grazes the corner ahead."""
    angles = [(ray + 0.5) * math.tau / RAYS for ray in range(RAYS)]
    return np.array([list(map(math.cos, angles)), list(map(math.sin, angles))], np.float32)


@kernel
def scan(terrain: Terrain, rays: Table[Float32], point: Vec, axis: Vec, readings: Span[Float32]) -> None:
    """The distance along each ray to a wall, as a share of the range, in the frame of `axis`."""
    reach = RANGE * terrain.diameter
    ray_x, ray_y, scaled_axis = load_lanes(rays[0]), load_lanes(rays[1]), axis / reach
    nearness = Lanes(1.0)  # The inverse of the distance takes one division a wall, not one a ray.
    last_tick = ticks_in(terrain, reach)
    for near in walls_near(terrain, point, ALL_ROUND):
        if near.ticks > last_tick:
            break
        wall = terrain.loose_walls[near.wall]
        start, end = into_frame(wall.start - point, scaled_axis), into_frame(wall.end - point, scaled_axis)
        area = cross(start, end)
        if area > 0.0:
            slope = (end - start) / area
            hit = ray_x * Lanes(slope.y) - ray_y * Lanes(slope.x)
            hit = where(Lanes(start.x) * ray_y, Lanes(start.y) * ray_x, hit, nearness)
            hit = where(ray_x * Lanes(end.y), ray_y * Lanes(end.x), hit, nearness)
            nearness = where(hit, nearness, hit, nearness)
    store_lanes(readings, Lanes(1.0) / nearness)
