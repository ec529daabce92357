"""One moment of one game, as plain values: all that a picture shows and a recording keeps."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from ra_gym.documents import Part
from ra_gym.game.limits import MAX_GOALS
from ra_gym.game.state import MATCHINGS, MODES
from ra_gym.scenarios.scenario import SIDES, Scenario

if TYPE_CHECKING:
    from ra_gym.sim.assignments import Assignment
    from ra_gym.sim.snapshot import Snapshot

_Coordinate = Annotated[float, Field(ge=-1e15, le=1e15)]
_Count = Annotated[int, Field(ge=0, le=2**31)]
_Point = tuple[_Coordinate, _Coordinate]


class Link(Part):
    """Who is assigned to an evader, and how. It has the fields of `Assignment`."""

    pursuers: tuple[_Count, ...] = Field(min_length=1, max_length=2)
    evader: _Count
    mode: Literal[MODES]  # type: ignore[valid-type]
    matching: Literal[MATCHINGS[1:]]  # type: ignore[valid-type]
    disc: tuple[_Coordinate, _Coordinate, _Coordinate] | None = None
    path: tuple[_Point, ...] | None = Field(None, max_length=10_000)
    goals: tuple[_Count, ...] | None = Field(None, min_length=1, max_length=MAX_GOALS)
    beat: tuple[tuple[_Point, _Point], ...] | None = Field(None, max_length=10_000)

    @classmethod
    def of(cls, assignment: "Assignment") -> Self:
        return cls.model_validate(
            {name: np.asarray(getattr(assignment, name)).tolist() for name in cls.model_fields}
        )

    @property
    def holds(self) -> bool:
        return self.matching == "capture"


class Frame(Part):
    """The visible part of a `Snapshot`, under the same names. Positions are in the map's coordinates.

    Attributes:
        twins: Empty unless the pursuers have a limit on their acceleration.
        evader_facings: Empty unless the evaders are vehicles.
        pursuers_see, evaders_see: For each player of that side, whom it sees, as places in `positions`. Empty
            unless the side's sight is limited.
    """

    steps: _Count
    pursuers: tuple[_Point, ...]
    evaders: tuple[_Point, ...]
    status: tuple[Literal["active", "captured", "arrived"], ...]
    arrival_floor: _Count
    arrival_ceiling: _Count
    assignments: tuple[Link, ...] = Field((), max_length=1024)
    overridden: tuple[bool, ...] = ()
    evader_facings: tuple[_Point, ...] = ()
    pursuers_see: tuple[tuple[_Count, ...], ...] = ()
    evaders_see: tuple[tuple[_Count, ...], ...] = ()
    twins: tuple[_Point, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _overrule_nobody_by_default(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and isinstance(fields.get("pursuers"), list | tuple):
            return {"overridden": (False,) * len(fields["pursuers"])} | fields
        return fields

    @classmethod
    def of(cls, snapshot: "Snapshot") -> Self:
        if np.ndim(snapshot.steps) != 0:
            raise ValueError("this snapshot holds a batch of games: choose one, as in snapshot[0]")
        # A standing guard also counts the arrivals of intruders whose rows have been used again.
        earlier = snapshot.arrived - np.count_nonzero(np.asarray(snapshot.status) == "arrived")
        return cls(
            steps=int(snapshot.steps),
            pursuers=snapshot.pursuers.tolist(),
            evaders=snapshot.evaders.tolist(),
            status=np.asarray(snapshot.status).tolist(),
            arrival_floor=int(snapshot.arrival_floor),
            arrival_ceiling=int(min(snapshot.arrival_ceiling - earlier, len(snapshot.evaders))),
            assignments=tuple(map(Link.of, snapshot.assignments)),
            overridden=snapshot.overridden.tolist(),
            evader_facings=snapshot.evader_facings.tolist() if snapshot.scenario.has_vehicles else (),
            pursuers_see=_sightings(snapshot, "pursuers"),
            evaders_see=_sightings(snapshot, "evaders"),
            twins=snapshot.twins.tolist() if snapshot.scenario.pursuer_max_acceleration else (),
        )

    @property
    def arrived(self) -> int:
        return self.status.count("arrived")

    @property
    def captured(self) -> int:
        return self.status.count("captured")

    @property
    def held(self) -> tuple[bool, ...]:
        """For each evader, whether the capture matching holds it."""
        held = {link.evader for link in self.assignments if link.holds}
        return tuple(index in held and status == "active" for index, status in enumerate(self.status))

    @property
    def positions(self) -> tuple[_Point, ...]:
        """The pursuers', then the evaders'."""
        return self.pursuers + self.evaders

    def seen_by(self, player: int) -> tuple[int, ...] | None:
        """Whom a player sees, or None if its sight has no limit. Players are places in `positions`."""
        is_evader = player >= len(self.pursuers)
        sightings = self.evaders_see if is_evader else self.pursuers_see
        return sightings[player - is_evader * len(self.pursuers)] if sightings else None

    def can_follow(self, earlier: "Frame", scenario: Scenario) -> bool:
        """Whether this can be a later moment of the same game: nobody outran its speed or came back."""
        elapsed = (self.steps - earlier.steps) * scenario.dt
        if elapsed <= 0 or any(
            was not in ("active", now) for was, now in zip(earlier.status, self.status, strict=True)
        ):
            return False
        moved = np.linalg.norm(np.subtract(self.positions, earlier.positions), axis=1)
        speeds = np.concatenate([scenario.pursuer_speeds, scenario.evader_speeds])
        return bool((moved <= 1.01 * speeds * elapsed + scenario.arena.epsilon).all())


class Glimpse(Frame):
    """As much of a frame as one player knows. Whoever it does not see is at NaN, and no proof is told."""

    model_config = ConfigDict(allow_inf_nan=True)

    pursuers: tuple[tuple[float, float], ...]
    evaders: tuple[tuple[float, float], ...]


def _sightings(snapshot: "Snapshot", side: str) -> tuple[tuple[int, ...], ...]:
    if not snapshot.scenario.senses[side].is_limited:
        return ()
    masks = np.hstack([snapshot.sightings(side, team) for team in SIDES])
    return tuple(tuple(np.flatnonzero(mask).tolist()) for mask in masks)
