"""Each block of a player's observation, slowly and plainly, as docs/environment.md describes it."""

import math

import numpy as np
import shapely

from tests.reference.geometry import free_run


def observe(game, paths, side, player, frame):
    """The blocks by name, from a single snapshot. `paths` are those of its scenario."""
    scenario, diameter = game.scenario, game.scenario.arena.diameter
    rivals = "pursuers" if side == "evaders" else "evaders"
    position = getattr(game, side)[player]
    is_active = _is_active(game, side, player)
    heading, length = _way_to_goal(game, paths, position) if is_active else (None, 0.0)
    axis = heading if frame == "path" else np.array([1.0, 0.0])

    def turned(vector):
        return [np.dot(vector, axis), axis[0] * vector[1] - axis[1] * vector[0]]

    def offset(point):
        return turned((point - position) / (math.dist(point, position) + diameter / 8))

    def opponent(index):
        return [*offset(getattr(game, rivals)[index]), side == "pursuers" or index in game.holders[player]]

    def teammate(index):
        point = getattr(game, side)[index]
        return [*offset(point), 1, _is_engaged(game, side, index), _way_to_goal(game, paths, point)[1]]

    def nearest_first(team, describe, size):
        points = getattr(game, team)
        others = [index for index in range(len(points)) if (team, index) != (side, player)]
        present = [index for index in others if _is_active(game, team, index)]
        present.sort(key=lambda index: math.dist(points[index], position))
        return [number for index in present for number in describe(index)] + [0] * size * (
            len(others) - len(present)
        )

    return {
        "lidar": lidar(paths.space, position, axis, diameter / 4) if is_active else [0] * 16,
        "path": [*turned(heading), length] if is_active else [0, 0, 0],
        "goal": offset(np.mean(scenario.goal.exterior.coords[:-1], axis=0)),
        "time": [1 - game.steps / scenario.max_steps],
        "opponents": nearest_first(rivals, opponent, 3),
        "teammates": nearest_first(side, teammate, 5),
        "held": [_is_engaged(game, side, player)],
        "active": [is_active],
    }


def _is_active(game, side, index):
    return side == "pursuers" or game.status[index] == "active"


def _is_engaged(game, side, index):
    holds = [assignment for assignment in game.assignments if assignment.matching == "capture"]
    return any(index == hold.evader if side == "evaders" else index in hold.pursuers for hold in holds)


def _way_to_goal(game, paths, position):
    """The direction of the shortest path, and its length as it is shown."""
    if game.scenario.goal.intersects(shapely.Point(position)):
        return np.array([1.0, 0.0]), 0.0
    length, waypoints = paths.to_polygon(position, game.scenario.goal)
    leg = np.subtract(waypoints[1], position)
    return leg / np.linalg.norm(leg), length / (length + game.scenario.arena.diameter / 4)


def lidar(space, position, axis, reach):
    angles = math.atan2(axis[1], axis[0]) + np.radians(11.25 + 22.5 * np.arange(16))
    ends = position + reach * np.column_stack([np.cos(angles), np.sin(angles)])
    return [free_run(space, position, end) / reach for end in ends]
