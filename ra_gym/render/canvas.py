"""A surface for smooth drawing: pygame paints it enlarged, and shrinking it blends every edge."""

import importlib.util
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import pygame
import shapely
from numpy.typing import ArrayLike, NDArray
from PIL import Image

Points = NDArray[np.float64]

_BLEED = 8
"""Shapes are cut this far outside the canvas, since pygame's work grows with a shape's full size."""


def circle(centre: ArrayLike, radius: float) -> Points:
    """A circle's outline, of shape (corners, 2). It strays under a tenth of a point from round."""
    corners = int(np.clip(8 * np.sqrt(abs(radius)), 12, 2000))
    angles = np.arange(corners) * (2 * np.pi / corners)
    return np.asarray(centre) + radius * np.stack([np.cos(angles), np.sin(angles)], axis=1)


class Canvas:
    """Takes lengths in points, which are `unit` pixels long, and places them to a fraction of a pixel."""

    def __init__(self, size: tuple[int, int], unit: float, colour: str):
        self.size = size
        self.unit = unit
        self.width, self.height = size[0] / unit, size[1] / unit
        self._oversampling = oversampling = 3 if size[0] * size[1] < 500_000 else 2
        self._zoom = unit * oversampling
        self.surface = pygame.Surface((size[0] * oversampling, size[1] * oversampling), depth=32)
        self.surface.fill(colour)
        self._bounds = np.array([[-_BLEED, -_BLEED], [self.width + _BLEED, self.height + _BLEED]])
        self._labels: list[tuple[pygame.Surface, pygame.Rect]] = []

    def fill(self, outline: ArrayLike, colour: str, opacity: float = 1.0) -> None:
        """Fill a polygon, given its vertices, of shape (n, 2)."""
        for piece in self._visible_pieces(np.asarray(outline, dtype=np.float64), filled=True):
            corners = (piece * self._zoom).astype(int)
            if opacity == 1:
                pygame.draw.polygon(self.surface, colour, corners.tolist())
                continue
            low = corners.min(axis=0)
            film = pygame.Surface((corners.max(axis=0) - low + 1).tolist(), pygame.SRCALPHA)
            pygame.draw.polygon(
                film, (*pygame.Color(colour)[:3], round(255 * opacity)), (corners - low).tolist()
            )
            self.surface.blit(film, low.tolist())

    def stroke(
        self, points: ArrayLike, colour: str, width: float, dashes: Sequence[float] = (), closed: bool = False
    ) -> None:
        """Draw a line with round joints. `dashes` gives the lengths of a dash and of the gap after it."""
        points = np.asarray(points, dtype=np.float64)
        if closed:
            points = np.vstack([points, points[:1]])
        for piece in self._visible_pieces(points, filled=False):
            starts, ends = _dashed(piece, *dashes) if dashes else (piece[:-1], piece[1:])
            self._bars(starts * self._zoom, ends * self._zoom, pygame.Color(colour), width * self._zoom)

    def segments(self, starts: Points, ends: Points, colour: str, width: float) -> None:
        """Draw many short lines at once. Those that are wholly to one side of the canvas are left out."""
        low, high = np.minimum(starts, ends), np.maximum(starts, ends)
        shown = ((high > self._bounds[0]) & (low < self._bounds[1])).all(axis=1)
        self._bars(
            starts[shown] * self._zoom, ends[shown] * self._zoom, pygame.Color(colour), width * self._zoom
        )

    def shade_all_but(self, outlines: Sequence[Points], colour: str, opacity: float) -> None:
        film = pygame.Surface(self.surface.get_size(), pygame.SRCALPHA)
        film.fill((*pygame.Color(colour)[:3], round(255 * opacity)))
        for outline in outlines:
            for piece in self._visible_pieces(outline, filled=True):
                pygame.draw.polygon(film, (0, 0, 0, 0), (piece * self._zoom).astype(int).tolist())
        self.surface.blit(film)

    def box(
        self, left: float, top: float, width: float, height: float, colour: str, rounding: float = 0
    ) -> None:
        area = [round(length * self._zoom) for length in (left, top, width, height)]
        pygame.draw.rect(self.surface, colour, area, border_radius=round(rounding * self._zoom))

    def write(
        self,
        text: str,
        at: ArrayLike,
        colour: str,
        size: float = 12,
        *,
        align: str = "midleft",
        bold: bool = False,
        room: float = np.inf,
        optional: bool = False,
    ) -> None:
        """Write one line over all shapes, cut to fit `room`. An optional one gives way to earlier text."""
        label = _label(text, colour, max(1, round(size * self.unit)), bold, room * self.unit)
        x, y = np.clip(np.asarray(at) * self.unit, -1e6, 1e6)
        place = label.get_rect(**{align: (round(x), round(y))})
        if not (optional and place.collidelistall([taken for _, taken in self._labels])):
            self._labels.append((label, place))

    def finish(self) -> pygame.Surface:
        """The picture at its true size."""
        # Pillow's mean is exact. pygame's `smoothscale` rounds down, which turns white to grey.
        large = Image.frombuffer(
            "RGBX", self.surface.get_size(), self.surface.get_buffer(), "raw", "RGBX", 0, 1
        )
        picture = pygame.Surface(self.size, depth=32)
        picture.get_buffer().write(large.reduce(self._oversampling).tobytes())
        picture.blits(self._labels)
        self._labels = []
        return picture

    def _bars(self, starts: Points, ends: Points, colour: pygame.Color, width: float) -> None:
        along = ends - starts
        length = np.maximum(np.hypot(*along.T), 1e-9)[:, None]
        # pygame fills a polygon's border pixels too, which adds one pixel to the width.
        aside = along[:, ::-1] * (-1, 1) / length * max(width - 1, 0) / 2
        for corners in np.stack(
            [starts + aside, ends + aside, ends - aside, starts - aside], axis=1
        ).tolist():
            pygame.draw.polygon(self.surface, colour, corners)
        if width >= 4:
            for joint in (np.vstack([starts, ends]) + 0.5).tolist():
                pygame.draw.circle(self.surface, colour, joint, width / 2)

    def _visible_pieces(self, points: Points, filled: bool) -> Iterator[Points]:
        if len(points) < 2 + filled:
            return
        low, high = points.min(axis=0), points.max(axis=0)
        if (low >= self._bounds[0]).all() and (high <= self._bounds[1]).all():
            yield points
        elif (high > self._bounds[0]).all() and (low < self._bounds[1]).all():
            if filled:
                whole = shapely.make_valid(shapely.Polygon(points))
                inside = whole.intersection(shapely.box(*self._bounds.flat))
                pieces = shapely.get_rings(shapely.get_parts(inside))
            else:
                pieces = shapely.get_parts(
                    shapely.clip_by_rect(shapely.LineString(points), *self._bounds.flat)
                )
            yield from (shapely.get_coordinates(piece) for piece in pieces if not piece.is_empty)


def _dashed(points: Points, dash: float, gap: float) -> tuple[Points, Points]:
    """The starts and ends of the straight pieces that make up a line's dashes."""
    travelled = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    begins = np.arange(0, travelled[-1], dash + gap)
    cuts = np.unique(np.concatenate([travelled, begins, np.minimum(begins + dash, travelled[-1])]))
    inked = (cuts[:-1] + cuts[1:]) / 2 % (dash + gap) < dash
    at = np.stack([np.interp(cuts, travelled, axis) for axis in points.T], axis=1)
    return at[:-1][inked], at[1:][inked]


@lru_cache(maxsize=1024)
def _label(text: str, colour: str, size: int, bold: bool, room: float) -> pygame.Surface:
    # A font is opened afresh, because one that outlives the user's `pygame.quit()` is invalid.
    pygame.font.init()
    font = pygame.font.Font(_font_file(bold), size)
    text = "".join(letter if letter.isprintable() else " " for letter in text[:200])
    while len(text) > 1 and font.size(text)[0] > room:
        text = text[:-2] + "…"
    return font.render(text, True, colour) if font.size(text)[0] else pygame.Surface((0, 0))


@lru_cache
def _font_file(bold: bool) -> Path | None:
    """DejaVu Sans, which matplotlib ships, so that games and plots match. None is pygame's own font."""
    package = importlib.util.find_spec("matplotlib")
    if package is None or package.origin is None:
        return None
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    path = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / name
    return path if path.is_file() else None
