"""Builds the tables of the paths to the goals, and of the sets that guard them."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.compiled.language import Int16
from ra_gym.compiled.memory import Gathered, Pinned, columns, zeros
from ra_gym.geometry.convex import convex_of
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.guarded import GuardedSet
from ra_gym.geometry.queries import Points, fill_target_tables, sees_all
from ra_gym.geometry.space import Piece, Space, bare_space
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import GAP
from ra_gym.geometry.vectors import Segment

RIM_PIECES = 32
MARKS = 16
INNER_POSTS = 8  # halfway from the centre to the rim


def space_with_goals(
    terrain: Pinned[Terrain], pieces: Sequence[tuple[int, Outline]], middles: Sequence[Points], is_true: bool
) -> Pinned[Space]:
    """Each piece comes with the number of its goal."""
    space, corners = bare_space(terrain), len(terrain["corners"])
    space["targets"], space["onward"] = zeros(Segment, 0), zeros(float, 0, corners)
    space["last_corners"] = zeros(Int16, 0, corners)
    records, goals = [], [goal for goal, _ in pieces]
    for goal, outline in pieces:
        edges = _add_targets(space, outline.starts, outline.ends)
        best = (edges[space["onward"][edges].argmin(axis=0)], np.arange(corners))
        tables = {name: space[name][best] for name in ("onward", "last_corners")}
        records.append(Pinned(Piece, shape=convex_of(outline), goal=goal, middle=middles[goal], **tables))
    marks = [_points_round(outline, MARKS // goals.count(goal))[0] for goal, outline in pieces]
    space["pieces"], space["marks"] = (
        Gathered.of(Piece, records),
        _add_targets(space, *[np.vstack(marks)] * 2),
    )
    counts = [len(outline.starts) for _, outline in pieces] + [len(points) for points in marks]
    space["pieces_of_targets"] = np.tile(np.arange(len(pieces), dtype=np.int16), 2).repeat(counts)
    if not is_true:
        _list_closest_walls(space, terrain)
    return space


def _walls_of(terrain: Pinned[Terrain]) -> NDArray[np.object_]:
    return shapely.linestrings(np.stack([terrain["walls"]["start"], terrain["walls"]["end"]], axis=1))


def _list_closest_walls(space: Pinned[Space], terrain: Pinned[Terrain]) -> None:
    side, tree = 1 / terrain["cells_per_unit"], shapely.STRtree(_walls_of(terrain))
    places = np.indices((terrain["rows"], terrain["columns"])).reshape(2, -1).T[:, ::-1]
    centres = shapely.points(terrain["low"] + (places + 0.5) * side)
    _, nearest = tree.query_nearest(centres, return_distance=True, all_matches=False)
    cells, walls = tree.query(centres, "dwithin", distance=nearest + 1.5 * side)  # above the diagonal
    space["closest"] = walls[np.lexsort((walls, cells))].astype(np.uint16)
    space["closest_starts"] = np.append(0, np.cumsum(np.bincount(cells, minlength=len(centres))))


def guarded_set(
    outline: Outline, margin: float, is_exact: bool, evaders: Pinned[Terrain], is_tight: bool
) -> Pinned[GuardedSet]:
    """With no anchors yet."""
    rim, _ = _points_round(outline, RIM_PIECES)
    reach = margin + GAP * evaders["epsilon"]
    is_near = [] if is_exact else shapely.dwithin(shapely.Polygon(outline.starts), _walls_of(evaders), reach)
    fields = {"margin": margin, "is_exact": is_exact, "is_tight": is_tight, "rim": np.vstack([rim, rim[:1]])}
    return Pinned(
        GuardedSet, shape=convex_of(outline), walls=np.flatnonzero(is_near).astype(np.int32), **fields
    )


def add_anchors(guarded: Pinned[GuardedSet], outline: Outline, space: Pinned[Space]) -> None:
    """They are the set's vertices, and the space's that see all of it. They become targets of the space.

    A tight set also has the other marks of its boundary, its centre, and a ring of points round that.
    """
    centre, rim, vertices = (
        guarded["shape"]["centre"],
        guarded["rim"][:-1],
        space["terrain"]["walls"]["start"],
    )
    marks, is_vertex = _points_round(outline, MARKS)
    posts = [marks[is_vertex], vertices[sees_all(space["terrain"], vertices, outline)]]
    if guarded["is_tight"]:
        posts += [
            marks[~is_vertex],
            centre,
            (centre + rim[np.arange(INNER_POSTS) * len(rim) // INNER_POSTS]) / 2,
        ]
    targets = _add_targets(space, *[np.vstack([*posts, centre])] * 2)
    guarded["anchors"], guarded["post"] = targets[:-1], targets[-1]


def _add_targets(space: Pinned[Space], starts: Points, ends: Points) -> NDArray[np.int32]:
    """Gives their numbers."""
    known, shape = len(space["targets"]), (len(starts), len(space["terrain"]["corners"]))
    new = {
        "targets": columns(Segment, start=starts, end=ends),
        "onward": np.full(shape, np.inf),
        "last_corners": zeros(Int16, *shape),
    }
    fill_target_tables(space["terrain"], *new.values())
    for name, rows in new.items():
        space[name] = np.concatenate([space[name], rows])
    return np.arange(known, known + len(starts), dtype=np.int32)


def _points_round(convex: Outline, count: int) -> tuple[Points, NDArray[np.bool_]]:
    """About `count` even points, and which of them are the vertices, which are all there."""
    # The odd offset keeps the count the same when rounding turns a square goal's 4 into 3.9999.
    pieces = np.maximum(np.floor(convex.lengths / convex.lengths.sum() * count + 0.577), 1).astype(int)
    edge = np.repeat(np.arange(len(pieces)), pieces)
    share = np.concatenate([np.arange(number) / number for number in pieces])
    return convex.starts[edge] + (convex.ends - convex.starts)[edge] * share[:, None], share == 0
