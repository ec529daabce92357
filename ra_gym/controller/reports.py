"""What the controller's kernels are told at a call, and what they remember until the next."""

from ra_gym.compiled.language import Record, Value
from ra_gym.geometry.vectors import Vec

GONE, ACTIVE, UNTOLD = range(3)  # what the user says of an evader
# Why a report ends a proof.
NO_FAULT, JUMPED, CAME_BACK, NOT_CAPTURED, LEFT_BEHIND, UNSEEN, SQUEEZED = range(7)
FAULTS = {
    JUMPED: "has moved further than its speed and the walls allow",
    CAME_BACK: "had left the game, and is reported active",
    NOT_CAPTURED: "was captured by a twin, and is reported active",
    LEFT_BEHIND: "is further from its twin than its speed and the sensor_error allow",
    UNSEEN: "has gone unreported for more calls than missed_reports allows",
    SQUEEZED: "is where its body_radius does not let it be",
}


class Intruder(Record):
    """One evader's row."""

    # Told at each call.
    measured: Vec  # NaN if the report is missing
    position: Vec  # the nearest free point, unless reports are noisy
    status: int
    is_in_goal: bool  # by more than the sensor's error
    fault: int  # the kernel's answer
    # Remembered.
    is_vacant: bool  # Its last evader has left, and is reported no more.
    latest: Vec  # the last report that was not missing
    age: int  # the calls since then
    may_have_arrived: bool  # It was free when it could have touched a goal.


class Robot(Record):
    # Told at each call.
    position: Vec  # the nearest free point to its report
    has_strayed: bool
    # Remembered.
    is_waiting: bool  # for its body to come back to its set-point
    walker: Vec  # It stands in for the twin, until it has walked into the twins' space.
    # The kernel's answers.
    setpoint: Vec
    move: Vec


class Settings(Value):
    is_standing: int
    keeps_clear: int  # Whether the twins keep off the walls. Then they outlive a call that is off track.
    tracking_error: float
    sensor_error: float
    missed_reports: int
    sensing: float  # σ, or 0 with exact reports
    spacing: float  # that set-points are kept apart by
