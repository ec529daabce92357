"""The places at which a pursuer may wait under tight certificates. All of them see the whole goal."""

import numpy as np

from ra_gym.compiled.memory import Pinned, columns
from ra_gym.geometry.goal import Goal
from ra_gym.geometry.queries import fill_target_tables
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Segment

INNER_POSTS = 8  # halfway from the centre to the rim


def add_posts(terrain: Pinned[Terrain], goal: Pinned[Goal]) -> None:
    """Make a goal tight: its anchors gain the other marks, its centre and a ring of points round that."""
    rim, centre = goal["rim"][:-1], goal["centre"]
    points = np.vstack([centre, (centre + rim[np.arange(INNER_POSTS) * len(rim) // INNER_POSTS]) / 2])
    shape = (len(points), len(terrain["corners"]))
    inner = Pinned(
        Goal,
        targets=columns(Segment, start=points, end=points),
        onward=np.full(shape, np.inf),
        last_corners=np.zeros(shape, np.int16),
    )
    fill_target_tables(terrain, inner)
    numbers = len(goal["targets"]) + np.arange(len(points), dtype=np.int32)
    for table in ("targets", "onward", "last_corners"):
        goal[table] = np.concatenate([goal[table], inner[table]])
    goal["anchors"] = np.concatenate([goal["anchors"], np.setdiff1d(goal["marks"], goal["anchors"]), numbers])
    goal["is_tight"] = True
