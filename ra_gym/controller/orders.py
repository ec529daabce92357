"""What a call of the controller gives."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ra_gym.geometry.queries import Points
from ra_gym.sim.assignments import Assignment
from ra_gym.sim.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Orders:
    """What the pursuers are to do in the next `dt` seconds, and what is proved if they do.

    Attributes:
        setpoints: Where each pursuer should be at the next call. Shape (pursuers, 2), in the map's units.
        velocities: The constant velocities, in map units a second, at which the set-points move there.
        overridden: For each pursuer, whether the shield overruled the move that was proposed for it.
        on_track: False if the proof had ended, so that this call certified afresh.
        reason: Why it had ended, or None.
        arrival_ceiling: How many evaders at most arrive, as proved at the first call or the last fresh start.
            On standing guard, it counts every intruder so far.
        defeated_bound: How many evaders are captured or held by now. It falls only in a call off track.
        twins: The imagined game at this call, which `Renderer` and `Recording.of` take. Its `pursuers` are
            the last call's set-points.
        conflicts: The pairs of robots whose set-points could not be kept apart.
    """

    setpoints: Points
    velocities: Points
    overridden: NDArray[np.bool_]
    on_track: bool
    reason: str | None
    arrival_ceiling: int
    defeated_bound: int
    twins: Snapshot = field(repr=False)
    conflicts: tuple[tuple[int, int], ...] = ()

    @property
    def assignments(self) -> tuple[Assignment, ...]:
        """Who holds whom, as in a snapshot."""
        return self.twins.assignments

    @property
    def active(self) -> NDArray[np.bool_]:
        """For each evader, whether the controller still plays against it."""
        return self.twins.active
