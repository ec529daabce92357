"""The player that a picture follows, and the part of the map that it can see."""

import re
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.geometry.free_space import polygons_of
from ra_gym.geometry.shapes import disc, field_of_view
from ra_gym.render.canvas import Points
from ra_gym.render.frame import Frame
from ra_gym.scenarios.scenario import Scenario
from ra_gym.scenarios.senses import Senses


@dataclass(frozen=True)
class Focus:
    """Whom a picture follows.

    Attributes:
        player: A place in a frame's `positions`.
        is_steered: Whether it is a person's own.
        target: The point that it is heading for.
    """

    player: int
    is_steered: bool = False
    target: Points | None = None


def player_names(frame: Frame) -> list[str]:
    """As the picture labels them, in the order of `positions`."""
    pursuers = [f"P{index}" for index in range(len(frame.pursuers))]
    return pursuers + [f"E{index}" for index in range(len(frame.evaders))]


def focus_on(follow: str, frame: Frame) -> Focus | None:
    """`follow` is a player's label or its agent's name, or else one of the words that `Renderer` explains."""
    if follow in ("auto", "evaders") and frame.evaders_see and "active" in frame.status:
        return Focus(len(frame.pursuers) + frame.status.index("active"))
    if (follow == "pursuers" or (follow == "auto" and not frame.evaders_see)) and frame.pursuers_see:
        return Focus(0)
    if follow in ("auto", "evaders", "pursuers", "nobody"):
        return None
    names = player_names(frame)
    name = re.sub(r"^(P)URSUER_|^(E)VADER_", r"\1\2", str(follow).upper())
    if name not in names:
        raise ValueError(
            f"follow: choose a player from P0 to {names[len(frame.pursuers) - 1]} or E0 to {names[-1]}, "
            f"or auto, evaders, pursuers or nobody, not {follow!r}"
        )
    return Focus(names.index(name))


def shares_with(player: int, frame: Frame, senses: Senses) -> NDArray[np.bool_]:
    """For each player, whether it is this one, or a team-mate whose sightings this one gets."""
    players, pursuers = np.arange(len(frame.positions)), len(frame.pursuers)
    gaps = np.linalg.norm(np.subtract(frame.positions, frame.positions[player]), axis=1)
    is_linked = ((players < pursuers) == (player < pursuers)) & (gaps <= senses.radio_range)
    return (players == player) | (is_linked & senses.shares_sightings)


def ground_in_sight(scenario: Scenario, frame: Frame, player: int) -> list[Points] | None:
    """The outlines of what a player sees, alone or through its team. None if that is the whole map."""
    arena, pursuers = scenario.arena, len(frame.pursuers)
    senses = scenario.senses["pursuers" if player < pursuers else "evaders"]
    if senses.sees_through_walls and senses.sight_range >= arena.diameter:
        return None
    evaders = [pursuers + index for index, status in enumerate(frame.status) if status == "active"]
    team = range(pursuers) if player < pursuers else evaders
    is_shared = shares_with(player, frame, senses)
    observers = [each for each in team if is_shared[each]]
    eyes = np.array(frame.positions)[observers] - arena.origin
    views = [
        disc(eye, senses.sight_range)
        if senses.sees_through_walls
        else field_of_view(arena, eye, senses.sight_range)
        for eye in eyes[shapely.dwithin(arena.local_space, shapely.points(eyes), arena.diameter / 1e6)]
    ]
    parts = [part for view in views for part in polygons_of(view)]
    return [shapely.get_coordinates(part.exterior) + arena.origin for part in parts]
