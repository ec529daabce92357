"""How each thing looks, on the map and in the legend alike. Shape and pattern say all that colour does."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ra_gym.render import palette
from ra_gym.render.canvas import Canvas, Points, circle

_DART = np.array([1.15, -0.8 + 0.85j, -0.45, -0.8 - 0.85j])
_STAR = np.exp(2j * np.pi * (np.arange(10) / 10 - 0.25)) * np.tile([1.0, 0.48], 5)
_DIAMOND = np.array([1, 1j, -1, -1j])
_SHIELD = np.array(
    [-1.1j, 0.95 - 0.8j, 0.95 + 0.15j, 0.6 + 0.8j, 1.25j, -0.6 + 0.8j, -0.95 + 0.15j, -0.95 - 0.8j]
)
_NOSE = np.array([2.7, 0.4 + 0.9j, 0.4 - 0.9j])


def _placed(shape: np.ndarray, at: ArrayLike) -> Points:
    return np.stack([shape.real, shape.imag], axis=1) + np.asarray(at)


def _badge(canvas: Canvas, outline: Points, colour: str) -> None:
    """A filled shape with a pale rim, which sets it off from whatever it crosses."""
    canvas.stroke(outline, palette.PAPER, 2.6, closed=True)
    canvas.fill(outline, colour)


def pursuer(canvas: Canvas, at: ArrayLike, heading: complex = 1, size: float = 1) -> None:
    _badge(canvas, _placed(8 * size * heading * _DART, at), palette.PURSUER)


def evader(canvas: Canvas, at: ArrayLike, state: str, size: float = 1) -> None:
    """`state` is "active", "held", "captured" or "arrived"."""
    if state == "arrived":
        _badge(canvas, _placed(10 * size * _STAR, at), palette.EVADER)
    elif state == "captured":
        for colour, width in ((palette.PAPER, 5.4), (palette.INK, 2.6)):
            for arm in (1 + 1j, 1 - 1j):
                canvas.stroke(_placed(4.5 * size * np.array([arm, -arm]), at), colour, width * size)
    else:
        canvas.fill(circle(at, 6.2 * size + 1.3), palette.PAPER)
        canvas.fill(circle(at, 6.2 * size), palette.EVADER)
        if state == "held":
            canvas.fill(circle(at, 3.8 * size), palette.PAPER)


def nose(canvas: Canvas, at: ArrayLike, facing: complex, size: float = 1) -> None:
    """Goes under a vehicle's circle."""
    _badge(canvas, _placed(6.2 * size * facing * _NOSE, at), palette.EVADER)


def shield(canvas: Canvas, at: ArrayLike, size: float = 1) -> None:
    canvas.stroke(_placed(11 * size * _SHIELD, at), palette.INK, 1.7, closed=True)


def shade(canvas: Canvas, outline: Points) -> None:
    canvas.fill(outline, palette.SHADE, palette.SHADE_OPACITY)


def veil(canvas: Canvas, at: ArrayLike, size: float = 1) -> None:
    """Fades a player that the followed one does not see."""
    shaded_ground = palette.tint(palette.SHADE, palette.SHADE_OPACITY, palette.GROUND)
    canvas.fill(circle(at, 11 * size), shaded_ground, 0.62)


def followed(canvas: Canvas, at: ArrayLike, size: float = 1) -> None:
    canvas.stroke(circle(at, 11 * size), palette.INK, 1.6, closed=True)


def capture_radius(canvas: Canvas, at: ArrayLike, radius: float) -> None:
    canvas.fill(circle(at, radius), palette.PURSUER, 0.13)
    canvas.stroke(circle(at, radius), palette.tint(palette.PURSUER, 0.6), 0.9, closed=True)


def body(canvas: Canvas, at: ArrayLike, radius: float, colour: str) -> None:
    canvas.fill(circle(at, radius), palette.tint(colour, 0.35))
    canvas.stroke(circle(at, radius), colour, 1.2, closed=True)


def twin(canvas: Canvas, at: ArrayLike, pursuer: ArrayLike) -> None:
    canvas.stroke(np.array([pursuer, at]), palette.PURSUER, 1.0)
    canvas.fill(circle(at, 3.6), palette.PURSUER)
    canvas.fill(circle(at, 2.2), palette.PAPER)


def radio_link(canvas: Canvas, start: ArrayLike, end: ArrayLike, colour: str) -> None:
    canvas.stroke(np.array([start, end]), palette.tint(colour, 0.6), 3.4)
    canvas.stroke(np.array([start, end]), palette.PAPER, 1.6)


def beat(canvas: Canvas, legs: Points) -> None:
    """`legs` has the shape (legs, 2, 2)."""
    for leg in legs:
        canvas.stroke(leg, palette.tint(palette.MODES["beat"].colour, 0.35), 5)


def link(canvas: Canvas, start: ArrayLike, end: ArrayLike, mode: str, holds: bool = True) -> None:
    width, dashes = palette.MODES[mode].link
    canvas.stroke(np.array([start, end]), palette.MODES[mode].colour, width if holds else 1.0, dashes)


def area(canvas: Canvas, outline: Points, mode: str, shaded: bool = True) -> None:
    style = palette.MODES[mode]
    if shaded:
        canvas.fill(outline, style.colour, 0.16)
    canvas.stroke(outline, style.colour, *style.edge, closed=True)


def anchor_path(canvas: Canvas, waypoints: Points, size: float = 1) -> None:
    """The diamond of a pursuer that has come to its anchor is large enough to show round it."""
    reach = 6 if np.ptp(waypoints, axis=0).max() > 4 else 14
    canvas.stroke(waypoints, palette.MODES["anchor"].colour, 3.6)
    canvas.stroke(waypoints, palette.PAPER, 1.2)
    _badge(canvas, _placed(reach * size * _DIAMOND, waypoints[-1]), palette.MODES["anchor"].colour)


def goal(canvas: Canvas, outline: Points, is_hole: bool = False) -> None:
    canvas.fill(outline, palette.tint(palette.GOAL, 0 if is_hole else 0.24, palette.GROUND))
    canvas.stroke(outline, palette.GOAL, 1.8, closed=True)


def trail(canvas: Canvas, points: Points, colour: str) -> None:
    """The way that a player has come, thinner and paler towards its start. It has gaps at NaN."""
    shades = 6
    cuts = np.linspace(0, len(points) - 1, shades + 1).round().astype(int)
    for shade in range(shades):
        recency = (shade + 1) / shades
        tinted = palette.tint(colour, 0.25 + 0.45 * recency, palette.GROUND)
        stretch = points[cuts[shade] : cuts[shade + 1] + 1]
        for run in np.ma.clump_unmasked(np.ma.masked_invalid(stretch[:, 0])):
            if run.stop - run.start > 1:
                corners = shapely.simplify(shapely.linestrings(stretch[run]), 0.1, preserve_topology=False)
                canvas.stroke(shapely.get_coordinates(corners), tinted, 1.1 + 0.9 * recency)


def overruled_moves(canvas: Canvas, starts: Points, ends: Points) -> None:
    canvas.segments(starts, ends, palette.INK, 1.8)
