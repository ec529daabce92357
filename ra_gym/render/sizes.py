"""The sizes and rates that pictures and movies may have."""

import numbers

SIZE = (896, 640)
"""The usual width and height in pixels. Video codecs like multiples of 16."""

MIN_SIDE, MAX_SIDE = 64, 4096

FPS = 20
"""The usual rate of game steps a second, in a window or a movie."""

MIN_FPS, MAX_FPS = 0.1, 50
"""A GIF counts hundredths of a second, and browsers slow down one that is faster than this."""


def checked_size(size: tuple[int, int]) -> tuple[int, int]:
    is_pair = isinstance(size, tuple | list) and len(size) == 2
    if not is_pair or not all(
        isinstance(side, numbers.Integral) and MIN_SIDE <= side <= MAX_SIDE for side in size
    ):
        raise ValueError(f"size: give a width and a height of {MIN_SIDE} to {MAX_SIDE} pixels, not {size!r}")
    return int(size[0]), int(size[1])


def unit_of(size: tuple[int, int]) -> float:
    """How many pixels long a point is: symbols and text grow with the picture, never with the map."""
    return min(size[0] / SIZE[0], size[1] / SIZE[1])
