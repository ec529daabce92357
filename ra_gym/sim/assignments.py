"""Who plays against whom, read from a game's state and told in the map's coordinates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.language import bits_of
from ra_gym.game.state import ANCHOR, BEAT, CAPTURE, JOINING, MATCHINGS, MODES, NOBODY, ONSITE, UNMATCHED
from ra_gym.geometry.queries import Points
from ra_gym.geometry.routes import NO_CORNER
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.tables import precomputed


@dataclass(frozen=True)
class Assignment:
    """One or two pursuers, and the evader that they play against.

    Attributes:
        mode: "onsite", "goal_visible", "anchor" or "beat" under a certificate, and "chase" without one.
        matching: "capture" (the evader is held), "enhanced", "non_dominated" or "closest".
        disc: For onsite, the frozen disc as (x, y, radius).
        path: For an anchor, the points (x, y) from the pursuer to the anchor. On the way to a beat, likewise.
        goals: With several guarded sets, the goals that it keeps the evader from. Two holders that share out
            the goals have an assignment each. None stands for all of them.
        beat: For a beat, its straight legs, each as two points.
    """

    pursuers: tuple[int, ...]
    evader: int
    mode: str
    matching: str = "capture"
    disc: tuple[float, float, float] | None = None
    path: tuple[tuple[float, float], ...] | None = None
    goals: tuple[int, ...] | None = None
    beat: tuple[tuple[tuple[float, float], ...], ...] | None = None


def stops_of(scenario: Scenario, side: str, route: Any, clearance: float = 0.0) -> Points:
    """The corners of a route in one side's space, and its end."""
    terrain = precomputed(scenario).tables[f"{side[:-1]}_space"]["terrain"]
    corners, corner = [], int(route["first"])
    while corner != NO_CORNER:
        corners.append(corner)
        corner = NO_CORNER if corner == route["last"] else int(terrain["hops"][route["last"], corner])
    bends = terrain["corners"][corners]
    return np.vstack([bends["point"] + bends["outward"] * clearance, route["end"]]) + scenario.arena.origin


def assignments_in(scenario: Scenario, pursuers: NDArray[Any], evaders: NDArray[Any]) -> Iterator[Assignment]:
    """From one game's records, in the pursuers' order."""
    guard, origin = precomputed(scenario).guard, scenario.arena.origin
    for index, pursuer in enumerate(pursuers):
        members, quarry, mode = [index], int(pursuer["evader"]), pursuer["mode"]
        if pursuer["matching"] == CAPTURE and len(guard.shapes) == 1:
            members = [
                int(each)
                for each in (evaders[quarry]["holder"], evaders[quarry]["partner"])
                if each != NOBODY
            ]
        if pursuer["matching"] == UNMATCHED or index != members[0]:
            continue
        details: dict[str, Any] = {}
        if mode == ONSITE:
            details["disc"] = (
                *(pursuer["disc"]["centre"] + origin).tolist(),
                float(pursuer["disc"]["radius"]),
            )
        if mode == ANCHOR or (mode == BEAT and pursuer["duty"] == JOINING):
            stops = stops_of(scenario, "pursuers", pursuer["route"])
            details["path"] = _tuples(np.vstack([pursuer["position"] + origin, stops]))
        if mode > ONSITE and len(guard.shapes) > 1:
            details["goals"] = tuple(bits_of(int(guard.record["shares"]["goals"][pursuer["share"]])))
        if mode == BEAT:
            details["beat"] = tuple(
                map(_tuples, guard.legs_of_beat(index, quarry, pursuer["share"]) + origin)
            )
        yield Assignment(tuple(members), quarry, MODES[mode], MATCHINGS[pursuer["matching"]], **details)


def _tuples(points: Points) -> tuple[tuple[float, float], ...]:
    return tuple((x, y) for x, y in points.tolist())
