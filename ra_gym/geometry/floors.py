"""Which parts of a region round the goal are joined to the goal through free space.

The region must be a union of discs about goal points. Going straight toward the nearest goal point then never
leaves it, so each of its points is joined to its *floor*: the first wall that way, or else the goal. Along a
path, the floor changes only where that line passes a vertex, which is then in the region too. So it is enough
to group, at each vertex in the region, its two walls and the floor under it.

A wall is one floor even if it meets the region twice. That can only join more.
"""

from ra_gym.compiled.language import Int32, Span, kernel
from ra_gym.geometry.convex import Convex, nearest_in
from ra_gym.geometry.sight import NO_WALL, first_wall
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Vec

GOAL_FLOOR = 0  # The walls follow it. A group is named by its lowest floor.


@kernel
def _floor_of(wall: int) -> int:
    return GOAL_FLOOR if wall == NO_WALL else wall + 1


@kernel
def floor_under(terrain: Terrain, goal: Convex, point: Vec) -> int:
    return _floor_of(first_wall(terrain, terrain.loose_walls, point, nearest_in(goal, point))[0])


@kernel
def separate_floors(groups: Span[Int32]) -> None:
    for floor in range(len(groups)):
        groups[floor] = floor


@kernel
def _group_of(groups: Span[Int32], floor: int) -> int:
    while groups[floor] != floor:
        groups[floor] = groups[groups[floor]]
        floor = groups[floor]
    return floor


@kernel
def _join(groups: Span[Int32], floor: int, other: int) -> None:
    first, second = _group_of(groups, floor), _group_of(groups, other)
    groups[max(first, second)] = min(first, second)


@kernel
def join_to_goal(groups: Span[Int32], wall: int) -> None:
    _join(groups, _floor_of(wall), GOAL_FLOOR)


@kernel
def join_at_vertex(terrain: Terrain, goal: Convex, groups: Span[Int32], wall: int, following: int) -> None:
    """At the vertex where `wall` ends and `following` starts."""
    _join(groups, _floor_of(wall), _floor_of(following))
    _join(groups, _floor_of(wall), floor_under(terrain, goal, terrain.walls[wall].end))


@kernel
def settle_floors(groups: Span[Int32]) -> None:
    """Afterwards `groups[floor]` names the floor's group."""
    for floor in range(len(groups)):
        groups[floor] = groups[groups[floor]]
