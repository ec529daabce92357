"""One moment of one game, as plain values: all that a picture shows and a recording keeps."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field

from ra_gym.documents import Part

if TYPE_CHECKING:
    from ra_gym.scenarios.scenario import Scenario
    from ra_gym.sim.snapshot import Assignment, Snapshot

_Coordinate = Annotated[float, Field(ge=-1e15, le=1e15)]
_Count = Annotated[int, Field(ge=0, le=2**31)]
_Point = tuple[_Coordinate, _Coordinate]


class Link(Part):
    """Who is assigned to an evader, and how. It has the fields of `Assignment`."""

    pursuers: tuple[_Count, ...] = Field(min_length=1, max_length=2)
    evader: _Count
    mode: Literal["onsite", "goal_visible", "anchor", "chase"]
    matching: Literal["capture", "enhanced", "non_dominated", "closest"]
    disc: tuple[_Coordinate, _Coordinate, _Coordinate] | None = None
    path: tuple[_Point, ...] | None = Field(None, max_length=10_000)

    @classmethod
    def of(cls, assignment: "Assignment") -> Self:
        return cls.model_validate(
            {name: np.asarray(getattr(assignment, name)).tolist() for name in cls.model_fields}
        )

    @property
    def holds(self) -> bool:
        return self.matching == "capture"


class Frame(Part):
    """The visible part of a `Snapshot`, under the same names. Positions are in the map's coordinates."""

    steps: _Count
    pursuers: tuple[_Point, ...]
    evaders: tuple[_Point, ...]
    status: tuple[Literal["active", "captured", "arrived"], ...]
    arrival_floor: _Count
    arrival_ceiling: _Count
    assignments: tuple[Link, ...] = Field((), max_length=1024)

    @classmethod
    def of(cls, snapshot: "Snapshot") -> Self:
        if np.ndim(snapshot.steps) != 0:
            raise ValueError("this snapshot holds a batch of games: choose one, as in snapshot[0]")
        return cls(
            steps=int(snapshot.steps),
            pursuers=snapshot.pursuers.tolist(),
            evaders=snapshot.evaders.tolist(),
            status=np.asarray(snapshot.status).tolist(),
            arrival_floor=int(snapshot.arrival_floor),
            arrival_ceiling=int(snapshot.arrival_ceiling),
            assignments=tuple(map(Link.of, snapshot.assignments)),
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

    def can_follow(self, earlier: "Frame", scenario: "Scenario") -> bool:
        """Whether this can be a later moment of the same game: nobody outran its speed or came back."""
        elapsed = (self.steps - earlier.steps) * scenario.dt
        if elapsed <= 0 or any(
            was not in ("active", now) for was, now in zip(earlier.status, self.status, strict=True)
        ):
            return False
        moved = np.linalg.norm(np.subtract(self.positions, earlier.positions), axis=1)
        speeds = np.concatenate([scenario.pursuer_speeds, scenario.evader_speeds])
        return bool((moved <= 1.01 * speeds * elapsed + scenario.arena.epsilon).all())
