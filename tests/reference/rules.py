"""One step of the game, slowly and plainly: motion, capture and arrival."""

import math

import numpy as np
import shapely

from tests.reference.geometry import free_run, sees, walls


def move(space, start, action, reach, slack):
    """Where a player ends who can go `reach` in a step, and may cut `slack` into a wall."""
    roomy = space.buffer(slack, join_style="mitre")
    target = start + np.asarray(action) / max(1.0, math.hypot(*action)) * reach
    if sees(roomy, start, target):
        return target
    contact = _advance(roomy, start, target)
    edges = walls(space)
    tail, head = edges[np.argmin(shapely.distance(shapely.linestrings(edges), shapely.Point(contact)))]
    along = (head - tail) / math.dist(head, tail)
    on_wall = tail + along * np.dot(target - tail, along)
    return on_wall if sees(roomy, start, on_wall) else _advance(roomy, start, on_wall)


def _advance(space, start, target):
    return start + (target - start) * free_run(space, start, target) / math.dist(start, target)


def is_caught(scenario, pursuers, evader):
    space = scenario.arena.free_space.buffer(scenario.arena.epsilon, join_style="mitre")
    return any(
        math.dist(pursuer, evader) <= radius and sees(space, pursuer, evader)
        for pursuer, radius in zip(pursuers, scenario.capture_radii, strict=True)
    )


def fate(scenario, pursuers, moved_pursuers, evader, moved_evader):
    """An evader's status after a step in which all go straight, and where it then is."""
    touched = shapely.MultiPoint([evader, moved_evader]).convex_hull.intersection(scenario.goal)
    if touched.is_empty:
        return "captured" if is_caught(scenario, moved_pursuers, moved_evader) else "active", moved_evader
    instant = touched.distance(shapely.Point(evader)) / math.dist(evader, moved_evader)
    entry = evader + instant * (moved_evader - evader)
    caught = is_caught(scenario, pursuers + instant * (moved_pursuers - pursuers), entry)
    return "captured" if caught else "arrived", entry
