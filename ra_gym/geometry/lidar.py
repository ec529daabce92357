"""Sixteen range readings round a point."""

import math

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.language import (
    LANES,
    Float32,
    Lanes,
    Span,
    Table,
    bits_of,
    count_bits,
    kernel,
    load_lanes,
    part,
    store_lanes,
)
from ra_gym.compiled.language import where_at_least as where
from ra_gym.geometry.terrain import ALL_ROUND, Terrain, cell_of, octant_of, ticks_in, walls_near
from ra_gym.geometry.vectors import Segment, Vec, cross, into_frame, out_of_frame, smaller

RAYS = LANES
RANGE = 0.25  # of the diameter
WALLS_AT_ONCE = 40  # The nearest walls meet all the rays together. Beyond them, each ray goes on alone.


def ray_directions() -> NDArray[np.float32]:
    """x in the first row and y in the second. Half a sector off the axis, no ray grazes the corner ahead."""
    angles = [(ray + 0.5) * math.tau / RAYS for ray in range(RAYS)]
    return np.array([list(map(math.cos, angles)), list(map(math.sin, angles))], np.float32)


@kernel
def _meet(wall: Segment, point: Vec, scaled_axis: Vec, ray_x: Lanes, ray_y: Lanes, nearness: Lanes) -> Lanes:
    """Nearness is the inverse of the distance, which takes one division a wall, not one a ray."""
    start, end = into_frame(wall.start - point, scaled_axis), into_frame(wall.end - point, scaled_axis)
    area = cross(start, end)
    slope = (end - start) * (1.0 / area)
    hit = ray_x * Lanes(slope.y) - ray_y * Lanes(slope.x)
    hit = where(Lanes(start.x) * ray_y, Lanes(start.y) * ray_x, hit, Lanes(0.0))
    hit = where(ray_x * Lanes(end.y), ray_y * Lanes(end.x), hit, Lanes(0.0))
    hit = where(Lanes(0.0), Lanes(area), Lanes(0.0), hit)  # The wall faces away.
    return where(hit, nearness, hit, nearness)


@kernel
def scan(terrain: Terrain, rays: Table[Float32], point: Vec, axis: Vec, readings: Span[Float32]) -> None:
    """The distance along each ray to a wall, as a share of the range, in the frame of `axis`."""
    reach = RANGE * terrain.diameter
    ray_x, ray_y, scaled_axis, nearness = load_lanes(rays[0]), load_lanes(rays[1]), axis / reach, Lanes(1.0)
    if len(terrain.cells) > 0 and count_bits(terrain.cells[cell_of(terrain, point)].walls) <= WALLS_AT_ONCE:
        for wall in bits_of(terrain.cells[cell_of(terrain, point)].walls):
            nearness = _meet(terrain.loose_walls[wall], point, scaled_axis, ray_x, ray_y, nearness)
        store_lanes(readings, Lanes(1.0) / nearness)
        return
    last_tick, walls = ticks_in(terrain, reach), walls_near(terrain, point, ALL_ROUND)
    for near in part(walls, 0, min(len(walls), WALLS_AT_ONCE)):
        if near.ticks > last_tick:
            break
        nearness = _meet(terrain.loose_walls[near.wall], point, scaled_axis, ray_x, ray_y, nearness)
    store_lanes(readings, Lanes(1.0) / nearness)
    if len(walls) > WALLS_AT_ONCE and walls[WALLS_AT_ONCE].ticks <= last_tick:
        for ray in range(RAYS):
            if ticks_in(terrain, readings[ray] * reach) >= walls[WALLS_AT_ONCE].ticks:
                direction = out_of_frame(Vec(rays[0][ray], rays[1][ray]), axis)
                readings[ray] = _cast(terrain, point, direction, readings[ray] * reach) / reach


@kernel
def _cast(terrain: Terrain, point: Vec, direction: Vec, reach: float) -> float:
    last_tick = ticks_in(terrain, reach)
    for near in walls_near(terrain, point, octant_of(direction)):
        if near.ticks > last_tick:
            break
        wall = terrain.loose_walls[near.wall]
        start, end = wall.start - point, wall.end - point
        if (cross(start, direction) >= 0.0) & (cross(direction, end) >= 0.0) & (cross(start, end) > 0.0):
            reach = smaller(cross(start, end) / cross(direction, end - start), reach)
            last_tick = ticks_in(terrain, reach)
    return reach
