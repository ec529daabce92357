"""Points, directions and segments in the plane."""

import math

from ra_gym.compiled.language import Value, kernel


class Vec(Value):
    x: float
    y: float

    @kernel
    def __add__(self, other: "Vec") -> "Vec":
        return Vec(self.x + other.x, self.y + other.y)

    @kernel
    def __sub__(self, other: "Vec") -> "Vec":
        return Vec(self.x - other.x, self.y - other.y)

    @kernel
    def __neg__(self) -> "Vec":
        return Vec(-self.x, -self.y)

    @kernel
    def __mul__(self, factor: float) -> "Vec":
        return Vec(self.x * factor, self.y * factor)

    @kernel
    def __truediv__(self, divisor: float) -> "Vec":
        return self * (1.0 / divisor)


class Segment(Value):
    start: Vec
    end: Vec


@kernel
def dot(a: Vec, b: Vec) -> float:
    return a.x * b.x + a.y * b.y


@kernel
def cross(a: Vec, b: Vec) -> float:
    """Positive when `b` points to the left of `a`."""
    return a.x * b.y - a.y * b.x


@kernel
def squared(a: Vec) -> float:
    return dot(a, a)


@kernel
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vec) -> Vec:
    """The direction of `a`. That of the zero vector is the x axis."""
    length = norm(a)
    return a / length if length > 0.0 else Vec(1.0, 0.0)


@kernel
def left_of(a: Vec) -> Vec:
    return Vec(-a.y, a.x)


@kernel
def into_frame(a: Vec, axis: Vec) -> Vec:
    """`a` in the frame whose x axis is the unit vector `axis`."""
    return Vec(dot(axis, a), cross(axis, a))


@kernel
def out_of_frame(a: Vec, axis: Vec) -> Vec:
    return axis * a.x + left_of(axis) * a.y


@kernel
def smaller(a: float, b: float) -> float:
    """`min` in one instruction."""
    return a if a < b else b


@kernel
def larger(a: float, b: float) -> float:
    return a if a > b else b


@kernel
def clamp(value: float, low: float, high: float) -> float:
    return smaller(larger(value, low), high)


@kernel
def toward(start: Vec, target: Vec, stride: float) -> Vec:
    """One step from `start`, which stops at `target` if that is nearer."""
    length = norm(target - start)
    return target if length <= stride else start + (target - start) * (stride / length)


@kernel
def nearest_on(segment: Segment, point: Vec) -> Vec:
    along = segment.end - segment.start
    reach, length_squared = dot(point - segment.start, along), squared(along)
    if reach <= 0.0:
        return segment.start
    return segment.end if reach >= length_squared else segment.start + along * (reach / length_squared)


@kernel
def side_of(segment: Segment, point: Vec) -> float:
    """Positive to the segment's left, which for a wall is the free side."""
    return cross(segment.end - segment.start, point - segment.start)
