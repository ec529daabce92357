"""Where a capture radius goes: to a body's lag, to errors, to the goal's shape, and to the step rule."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.geometry.tolerances import STEP_RULE

MAX_TRAIL = 2000  # positions of a twin that its body is the mean of
HASTE = 1.1  # an evader's twin's speed over the evader's
# σ allows for this many sensor errors. With HASTE, a twin in the open gains ground once it is 2.41 behind.
ERRORS = 4.5


@dataclass(frozen=True)
class Allowances:
    """What a controller is told of the real world. A game has none."""

    tracking_error: float = 0.0
    sensor_error: float = 0.0
    missed_reports: int = 0

    @property
    def is_noisy(self) -> bool:
        return self.sensor_error > 0 or self.missed_reports > 0

    def sensing(self, evader_step: Any) -> Any:
        """σ: how far an evader can be from its twin."""
        return ERRORS * self.sensor_error + self.is_noisy * (self.missed_reports + 1) * evader_step


@dataclass(frozen=True, eq=False)
class Budget:
    """Where the capture radius goes, and how far the twins keep from walls. Print it to read that in words.

    Lengths are in the map's units. Those that differ among the pursuers are arrays, with an entry for each.

    Attributes:
        evader_speed: The fastest evader's.
        goal_margin: δ: how far a goal reaches beyond the convex set that is guarded in its place.
    """

    capture_radii: NDArray[np.float64]
    speeds: NDArray[np.float64]
    evader_speed: float
    dt: float
    max_acceleration: float | None = None
    body_radius: float = 0.0
    evader_body_radius: float = 0.0
    allowances: Allowances = Allowances()
    goal_margin: float = 0.0

    @property
    def trail_lengths(self) -> NDArray[np.int64]:
        """n: a body stands at the mean of its twin's last n positions."""
        steps = 2 * self.speeds / ((self.max_acceleration or math.inf) * self.dt)
        return np.ceil(steps * (1 - STEP_RULE)).clip(1, MAX_TRAIL + 1).astype(np.int64)

    @property
    def lags(self) -> NDArray[np.float64]:
        """λ: how far a body can be from its twin."""
        return self.speeds * self.dt * (self.trail_lengths - 1) / 2

    @property
    def tracking_error(self) -> float:
        return self.allowances.tracking_error

    @property
    def sensing(self) -> float:
        """σ: how far an evader can be from where the controller takes it to be."""
        return float(self.allowances.sensing(self.evader_speed * self.dt))

    @property
    def left(self) -> NDArray[np.float64]:
        """The radius with which the proofs play."""
        return self.capture_radii - self.lags - self.tracking_error - self.sensing - self.goal_margin

    @property
    def needed(self) -> NDArray[np.float64]:
        """Three steps."""
        return 3 * self.speeds * self.dt

    @property
    def fits(self) -> bool:
        is_enough = self.left + STEP_RULE * self.capture_radii >= self.needed
        return bool(is_enough.all()) and self.trail_lengths.max() <= MAX_TRAIL

    @property
    def clearance(self) -> float:
        """c: how far the twins keep from walls."""
        if not (
            self.body_radius or self.evader_body_radius or self.max_acceleration or self.allowances.is_noisy
        ):
            return 0.0
        variances = (self.speeds * self.dt) ** 2 * (self.trail_lengths**2 - 1) / 12
        for_bodies = np.sqrt((self.body_radius + self.tracking_error) ** 2 + variances)
        return float(max(self.lags.max() + self.tracking_error, for_bodies.max(), self.sensing))

    def largest_dt(self) -> float | None:
        """None if no dt fits. Shorter steps lengthen the trail, which may call for shorter still."""
        room = self.capture_radii - self.tracking_error - self.allowances.sensing(0.0) - self.goal_margin
        blind = self.allowances.sensing(self.evader_speed) - self.allowances.sensing(0.0)
        trails = np.ones(len(self.speeds), np.int64)
        while room.min() > 0 and trails.max() <= MAX_TRAIL:
            with np.errstate(over="ignore"):
                dt = float(f"{np.min(room / (self.speeds * ((trails + 5) / 2) + blind)):.15g}")
            trails, before = replace(self, dt=dt).trail_lengths, trails
            if (trails <= before).all():
                return dt
        return None

    def advice(self) -> str:
        """What would make it fit."""
        radius = (self.capture_radii - self.left + self.needed)[self._tightest]
        ways = [f"a capture_radius of {_rounded_up(radius):g} or more"]
        if (dt := self.largest_dt()) is not None:
            ways.insert(0, f"shorter steps, as in scenario.replace(dt={dt:.15g})")
        elif self.max_acceleration:
            ways.append(
                "slower pursuers or a higher max_acceleration, since the lag is about speed² / "
                "max_acceleration"
            )
        return f"Take {', or '.join(ways)}"

    @property
    def _tightest(self) -> int:
        return int(np.argmin(self.left - self.needed))

    def __str__(self) -> str:
        at = self._tightest
        uses = {
            "the body's lag behind its twin, the point that is steered": self.lags[at],
            "tracking_error": self.tracking_error,
            "sensor_error and missed_reports": self.sensing,
            "the part of a goal that reaches beyond the set that is guarded": self.goal_margin,
            "the three steps that the proofs need": self.needed[at],
        }
        spare = self.left[at] - self.needed[at]
        whose = "The" if np.ptp(self.left - self.needed) == 0 else f"Pursuer {at} has the least to spare. Its"
        lines = [f"{whose} capture radius of {self.capture_radii[at]:.4g} goes to:"]
        lines += [f"  {length:8.3f}  {use}" for use, length in uses.items() if length]
        lines.append(f"  {abs(spare):8.3f}  {'is to spare' if self.fits else 'is lacking'}")
        if self.clearance:
            lines.append(
                f"Twins keep {self.clearance:.3f} from walls, so they need doorways wider than "
                f"{2 * self.clearance:.3f}."
            )
        return "\n".join(lines)

    __repr__ = __str__


def _rounded_up(length: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(length)) - 3)
    return math.ceil(round(length / unit, 9)) * unit
