"""Where some players move: a terrain, with the tables of its shortest paths to the goal."""

from ra_gym.compiled.language import Int16, Int32, Record, Span, Table
from ra_gym.compiled.memory import Pinned
from ra_gym.geometry.convex import Convex
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Segment


class Space(Record):
    key: int  # Spaces that are equal are one record, and so have one key.
    terrain: Terrain
    goal: Convex  # as far as it lies in this space
    # Targets are the places with tables: each edge of the goal, and then points, as segments of no length.
    targets: Span[Segment]
    marks: Span[Int32]  # the targets that are fixed points of the goal's boundary
    onward: Table[float]  # [target][corner]: the length of the shortest path
    last_corners: Table[Int16]  # [target][corner]: where that path last bends
    onward_to_goal: Span[float]
    last_corners_to_goal: Span[Int16]


def bare_space(terrain: Pinned[Terrain]) -> Pinned[Space]:
    """With no goal."""
    space = Pinned(Space, terrain=terrain)
    space["key"] = space.address
    return space
