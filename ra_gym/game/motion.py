"""How a move ends. It is always one straight segment in free space."""

from ra_gym.compiled.language import kernel
from ra_gym.geometry.sight import NO_WALL, can_rest, first_wall, resting_place
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Vec, clamp, dot, larger, norm, side_of, squared


@kernel
def velocity_of(action: Vec) -> Vec:
    """An action, scaled back into the unit disc."""
    if squared(action) <= 1.0:
        return action
    bounded = action / larger(abs(action.x), abs(action.y))  # Its square could overflow.
    return bounded / norm(bounded)


@kernel
def slide(terrain: Terrain, start: Vec, aim: Vec) -> Vec:
    """Where a move ends. The part of it past a wall is projected along that wall."""
    if can_rest(terrain, start, aim):
        return aim
    return _slide_along_wall(terrain, start, aim)


@kernel
def _slide_along_wall(terrain: Terrain, start: Vec, aim: Vec) -> Vec:
    index, _ = first_wall(terrain, terrain.loose_walls, start, aim)
    if index == NO_WALL:
        return resting_place(terrain, aim)
    wall = terrain.walls[index]
    along = wall.end - wall.start
    return _go_until_contact(
        terrain, start, wall.start + along * (dot(aim - wall.start, along) / squared(along))
    )


@kernel
def _go_until_contact(terrain: Terrain, start: Vec, end: Vec) -> Vec:
    index, share = first_wall(terrain, terrain.loose_walls, start, end)
    if index == NO_WALL:
        return resting_place(terrain, end)
    before, after = side_of(terrain.walls[index], start), side_of(terrain.walls[index], end)
    if before <= 0.0 or before <= after:
        return start
    return resting_place(terrain, start + (end - start) * clamp(before / (before - after), 0.0, share))
