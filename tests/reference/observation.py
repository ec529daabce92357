"""Each block of a player's observation, slowly and plainly, as the docs describe it."""

import math
from functools import partial

import numpy as np
import shapely

from tests.reference.geometry import free_run, sees


def observe(game, paths, side, player, frame, slots=6):
    """The blocks by name, from a single snapshot with no sensor noise. `paths` are those of its scenario."""
    scenario, diameter = game.scenario, game.scenario.arena.diameter
    rivals = "pursuers" if side == "evaders" else "evaders"
    position = getattr(game, side)[player]
    is_active = _is_active(game, side, player)
    heading, length = _way_to_goal(game, paths, position) if is_active else (None, 0.0)
    axis = heading if frame == "path" else np.array([1.0, 0.0])
    speeds = {"pursuers": scenario.pursuer_speeds, "evaders": scenario.evader_speeds}
    shows_holds = not scenario.senses[side].is_limited

    def turned(vector):
        return [np.dot(vector, axis), axis[0] * vector[1] - axis[1] * vector[0]]

    def offset(point):
        return turned((point - position) / (math.dist(point, position) + diameter / 8))

    def opponent(index):
        return [*offset(getattr(game, rivals)[index]), side == "pursuers" or holds_me(index)]

    def holds_me(index):
        return shows_holds and index in game.holders[player]

    def teammate(index):
        point = getattr(game, side)[index]
        return [
            *offset(point),
            1,
            shows_holds and _is_engaged(game, side, index),
            _way_to_goal(game, paths, point)[1],
        ]

    def velocity(team, index):
        return turned(getattr(game, f"{team[:-1]}_velocities")[index] / speeds[team][index])

    def near(team, index):
        point, speed = getattr(game, team)[index], speeds[team][index]
        radius = scenario.capture_radii[index] if team == "pursuers" else 0
        sizes = speed / (speed + speeds[side][player]), radius / (radius + diameter / 8)
        return [1, *offset(point), *velocity(team, index), _way_to_goal(game, paths, point)[1], *sizes]

    def nearest_first(team, describe, size):
        points = getattr(game, team)
        others = [index for index in range(len(points)) if (team, index) != (side, player)]
        present = [index for index in others if is_seen(game, paths.space, side, player, team, index)]
        present.sort(key=lambda index: math.dist(points[index], position))
        return [number for index in present for number in describe(index)] + [0] * size * (
            len(others) - len(present)
        )

    def features(team, other_team):
        goal = np.mean(scenario.goal.exterior.coords[:-1], axis=0)
        points = getattr(game, other_team)
        others = [i for i in range(len(points)) if (other_team, i) != (side, player)]
        others = [points[i] for i in others if is_seen(game, paths.space, side, player, other_team, i)]
        others = sorted(others, key=lambda point: math.dist(point, position))[:slots]

        def describe(index):
            point, scale = getattr(game, team)[index], diameter / 8
            distance = math.hypot(*offset(point))
            toward = np.divide(offset(point), distance + 2**-12)
            x, y = velocity(team, index)
            from_goal = turned((point - goal) / (math.dist(point, goal) + scale))
            its_way, own_way = (
                share / (1 - share) * diameter / 4 for share in (near(team, index)[5], length)
            )
            speed = near(team, index)[6]
            lead = (its_way * (1 - speed) / (speed + 2**-12) - own_way) / scale
            gap = min((math.dist(point, other) for other in others), default=1e9)
            motion = x * toward[0] + y * toward[1], y * toward[0] - x * toward[1]
            return [
                distance,
                *toward,
                *motion,
                *from_goal,
                length,
                lead / (0.5 + abs(lead)),
                gap / (gap + scale),
            ]

        return (nearest_first(team, describe, 10) + [0] * 10 * slots)[: 10 * slots]

    low, high = np.reshape(scenario.arena.free_space.bounds, (2, 2))
    facing = turned(game.evader_facings[player]) if side == "evaders" else [0, 0]
    return {
        "lidar": lidar(paths.space, position, axis, diameter / 4) if is_active else [0] * 16,
        "path": [*turned(heading), length] if is_active else [0, 0, 0],
        "goal": offset(np.mean(scenario.goal.exterior.coords[:-1], axis=0)),
        "time": [1 - game.steps / scenario.max_steps],
        "opponents": nearest_first(rivals, opponent, 3),
        "teammates": nearest_first(side, teammate, 5),
        "velocity": [*velocity(side, player), *facing] if is_active else [0] * 4,
        "near_opponents": (nearest_first(rivals, partial(near, rivals), 8) + [0] * 8 * slots)[: 8 * slots],
        "near_teammates": (nearest_first(side, partial(near, side), 8) + [0] * 8 * slots)[: 8 * slots],
        "opponent_features": features(rivals, side),
        "teammate_features": features(side, rivals),
        "position": (2 * position - low - high) / max(high - low),
        "near_goals": ([1, *turned(heading), length] if is_active else [0] * 4) + [0] * 4 * (slots - 1),
        "twin": [0, 0],
        "held": [shows_holds and _is_engaged(game, side, player)],
        "active": [is_active],
    }


def is_seen(game, space, side, player, team, index):
    senses, point = game.scenario.senses[side], getattr(game, team)[index]
    if not senses.is_limited or not _is_active(game, team, index):
        return _is_active(game, team, index)
    return any(
        _is_active(game, side, observer)
        and math.dist(position, point) <= senses.sight_range
        and (senses.sees_through_walls or sees(space.buffer(1e-9), position, point))
        for observer, position in enumerate(getattr(game, side))
        if observer == player or (senses.shares_sightings and hears(game, side, player, observer))
    )


def hears(game, side, player, mate):
    points, reach = getattr(game, side), game.scenario.senses[side].radio_range
    return reach == math.inf or (
        _is_active(game, side, player) and math.dist(points[player], points[mate]) <= reach
    )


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
