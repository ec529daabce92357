"""Builds the tables of the paths to a goal, and of the set that guards it."""

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.language import Int16
from ra_gym.compiled.memory import Pinned, columns, zeros
from ra_gym.geometry.convex import convex_of
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.guarded import GuardedSet
from ra_gym.geometry.queries import Points, fill_target_tables, sees_all
from ra_gym.geometry.space import Space, bare_space
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Segment

RIM_PIECES = 32
MARKS = 16
INNER_POSTS = 8  # halfway from the centre to the rim


def space_with_goal(terrain: Pinned[Terrain], goal: Outline) -> Pinned[Space]:
    space, edges, corners = bare_space(terrain), len(goal.starts), len(terrain["corners"])
    space["goal"], space["targets"] = convex_of(goal), zeros(Segment, 0)
    space["onward"], space["last_corners"] = zeros(float, 0, corners), zeros(Int16, 0, corners)
    _add_targets(space, goal.starts, goal.ends)
    marks, _ = _points_round(goal, MARKS)
    space["marks"] = _add_targets(space, marks, marks)
    best = (space["onward"][:edges].argmin(axis=0), np.arange(corners))
    space["onward_to_goal"], space["last_corners_to_goal"] = (
        space["onward"][best],
        space["last_corners"][best],
    )
    return space


def guarded_set(space: Pinned[Space], outline: Outline, is_tight: bool) -> Pinned[GuardedSet]:
    """Its anchors are its vertices, and the space's that see all of it. They become targets of the space.

    A tight set also has the other marks of its boundary, its centre, and a ring of points round that.
    """
    shape, vertices = convex_of(outline), space["terrain"]["walls"]["start"]
    (rim, _), (marks, is_vertex) = _points_round(outline, RIM_PIECES), _points_round(outline, MARKS)
    posts = [marks[is_vertex], vertices[sees_all(space["terrain"], vertices, outline)]]
    if is_tight:
        ring = (shape["centre"] + rim[np.arange(INNER_POSTS) * len(rim) // INNER_POSTS]) / 2
        posts += [marks[~is_vertex], shape["centre"], ring]
    anchors = _add_targets(space, np.vstack(posts), np.vstack(posts))
    return Pinned(GuardedSet, shape=shape, rim=np.vstack([rim, rim[:1]]), anchors=anchors, is_tight=is_tight)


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
