"""The map, and the game on it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, compress
from typing import TYPE_CHECKING, Self

import numpy as np
import pygame
import shapely
from numpy.typing import ArrayLike, NDArray

from ra_gym.certificates.outlines import outlines_of
from ra_gym.render import palette, symbols
from ra_gym.render.canvas import Canvas, Points, circle
from ra_gym.render.focus import Focus, ground_in_sight, player_names
from ra_gym.render.frame import Frame

if TYPE_CHECKING:
    from ra_gym.scenarios.scenario import Scenario

MAX_ZOOM = 200.0
CROWD = 16
"""With more players than this, symbols shrink, and names and the regions' shading are left out."""

_MARGIN = 16
_FOOTER = 18
_SEE_THROUGH = "#FF00FF"


@dataclass(frozen=True)
class Camera:
    """What the scene shows: the map's point in its middle, and a zoom at which 1 fits the whole map."""

    centre: tuple[float, float] | None = None
    zoom: float = 1.0


@dataclass(frozen=True)
class Trails:
    """A game so far, the present moment last.

    Attributes:
        positions: Shape (moments, players, 2).
        overridden: Shape (moments, pursuers): whether the shield overruled the move that led there.
    """

    positions: Points
    overridden: NDArray[np.bool_]

    @classmethod
    def of(cls, frames: Sequence[Frame]) -> Self:
        positions = np.array([frame.positions for frame in frames])
        return cls(positions, np.array([frame.overridden for frame in frames]))

    def until(self, moment: int) -> "Trails":
        return Trails(self.positions[: moment + 1], self.overridden[: moment + 1])


class Scene:
    """Draws one scenario. What never moves is drawn once for each camera, so a large map is no slower."""

    def __init__(self, scenario: "Scenario", size: tuple[int, int], unit: float, camera: Camera):
        self.scenario = scenario
        self._canvas = Canvas(size, unit, palette.GROUND)
        self._middle = np.array([self._canvas.width, self._canvas.height - _FOOTER]) / 2
        self._is_crowded = scenario.num_pursuers + scenario.num_evaders > CROWD
        self.look(camera)

    def look(self, camera: Camera) -> None:
        low, high = np.reshape(self.scenario.arena.free_space.bounds, (2, 2))
        self.camera = camera
        self._centre = (low + high) / 2 if camera.centre is None else np.clip(camera.centre, low, high)
        self._scale = camera.zoom * float(np.min(2 * (self._middle - _MARGIN) / (high - low)))
        self._scenery: tuple[pygame.Surface, pygame.Surface] | None = None

    def to_canvas(self, points: ArrayLike) -> Points:
        """From the map's coordinates, shape (..., 2), to the canvas's, where y points down."""
        exact = (np.asarray(points) - self._centre) * (self._scale, -self._scale) + self._middle
        return exact.round(4)  # Or the map's rounding errors would decide on which pixel a tie falls.

    def to_map(self, pixel: ArrayLike) -> Points:
        return (np.asarray(pixel) / self._canvas.unit - self._middle) / (
            self._scale,
            -self._scale,
        ) + self._centre

    def zoomed(self, factor: float, pixel: ArrayLike) -> Camera:
        """The camera that is `factor` times closer, with the same place under `pixel`."""
        zoom = min(self.camera.zoom * factor, MAX_ZOOM)
        if zoom <= 1:
            return Camera()
        fixed = self.to_map(pixel)
        x, y = fixed + (self._centre - fixed) * self.camera.zoom / zoom
        return Camera((x, y), zoom)

    def dragged(self, pixels: ArrayLike) -> Camera:
        x, y = self._centre - self.to_map(pixels) + self.to_map((0, 0))
        return Camera((x, y), self.camera.zoom)

    def draw(self, frame: Frame, trails: Trails, focus: Focus | None = None) -> pygame.Surface:
        canvas = self._canvas
        pursuers, evaders = self.to_canvas(frame.pursuers), self.to_canvas(frame.evaders)
        links = [link for link in frame.assignments if frame.status[link.evader] == "active"]
        ground, walls = self._scenery = self._scenery or (self._draw_ground(), self._draw_walls())
        canvas.surface.blit(ground)
        if focus and (in_sight := ground_in_sight(self.scenario, frame, focus.player)) is not None:
            canvas.shade_all_but(list(map(self.to_canvas, in_sight)), palette.SHADE, palette.SHADE_OPACITY)
        for link in links:
            symbols.beat(canvas, self.to_canvas(np.reshape(link.beat or (), (-1, 2, 2))))
            for outline in outlines_of(self.scenario, link, frame.twins or frame.pursuers, frame.evaders):
                symbols.area(canvas, self.to_canvas(outline), link.mode, not self._is_crowded)
        for at, radius in zip(pursuers, self.scenario.capture_radii, strict=True):
            if _is_known(at):
                symbols.capture_radius(canvas, at, radius * self._scale)
        canvas.surface.blit(walls)
        self._draw_bodies(frame)
        self._draw_radio_links(frame)
        headings = self._draw_trails(trails)
        for link in links:
            if link.path:
                symbols.anchor_path(canvas, self.to_canvas(link.path))
            for member in link.pursuers:
                symbols.link(canvas, pursuers[member], evaders[link.evader], link.mode, link.holds)
        for twin, body in zip(frame.twins, pursuers, strict=False):
            symbols.twin(canvas, self.to_canvas(twin), body)
        if focus:
            self._draw_focus(frame, focus)
        self._draw_players(frame, headings, frame.seen_by(focus.player) if focus else None)
        self._draw_captions()
        return canvas.finish()

    def _draw_ground(self) -> pygame.Surface:
        ground = Canvas(self._canvas.size, self._canvas.unit, palette.GROUND)
        for outline, is_inside in self._outlines(self.scenario.goal):
            symbols.goal(ground, outline, is_hole=not is_inside)
        return ground.surface

    def _draw_walls(self) -> pygame.Surface:
        """A stencil with the free space cut out, so that discs and regions end at the walls."""
        free_space = self.scenario.arena.free_space
        stencil = Canvas(self._canvas.size, self._canvas.unit, palette.PAPER)
        stencil.fill(self.to_canvas(shapely.get_coordinates(free_space.convex_hull)), palette.WALL)
        outlines = self._outlines(free_space)
        for outline, is_free in outlines:
            stencil.fill(outline, _SEE_THROUGH if is_free else palette.WALL)
        edge_width = 1.2 if self.scenario.arena.num_corners < 400 * self.camera.zoom else 0.7
        for outline, _ in outlines:
            stencil.stroke(outline, palette.WALL_EDGE, edge_width)
        stencil.surface.set_colorkey(_SEE_THROUGH, pygame.RLEACCEL)
        return stencil.surface

    def _outlines(self, region: shapely.Geometry) -> list[tuple[Points, bool]]:
        """Each ring, and whether the region is inside it. The largest comes first, as a painter needs."""
        rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(region)))
        rings = rings[np.argsort(-shapely.area(shapely.polygons(rings)))]
        return [(self.to_canvas(shapely.get_coordinates(ring)), ring.is_ccw) for ring in rings]

    def _teams_in_view(self, frame: Frame) -> Iterator[tuple[str, str, list[Points]]]:
        """Each side, its colour, and the places of its players that are in play and not hidden."""
        evaders = compress(frame.evaders, (status == "active" for status in frame.status))
        yield "pursuers", palette.PURSUER, list(filter(_is_known, map(np.array, frame.pursuers)))
        yield "evaders", palette.EVADER, list(filter(_is_known, map(np.array, evaders)))

    def _draw_bodies(self, frame: Frame) -> None:
        for side, colour, places in self._teams_in_view(frame):
            radius = getattr(self.scenario, f"{side[:-1]}_body_radius") * self._scale
            for place in places if radius else ():
                symbols.body(self._canvas, self.to_canvas(place), radius, colour)

    def _draw_radio_links(self, frame: Frame) -> None:
        """Only where the range has a limit: otherwise everybody is linked."""
        for side, colour, places in self._teams_in_view(frame):
            reach = self.scenario.senses[side].radio_range
            for pair in combinations(places if reach < math.inf else (), 2):
                if math.dist(*pair) <= reach:
                    symbols.radio_link(self._canvas, self.to_canvas(pair[0]), self.to_canvas(pair[1]), colour)

    def _draw_trails(self, trails: Trails) -> list[complex]:
        """Returns the direction in which each player last moved."""
        headings, positions = [], self.to_canvas(trails.positions)
        for player, points in enumerate(positions.swapaxes(0, 1)):
            is_pursuer = player < self.scenario.num_pursuers
            symbols.trail(self._canvas, points, palette.PURSUER if is_pursuer else palette.EVADER)
            moves = np.diff(points @ (1, 1j))
            moves = moves[np.abs(moves) > 1e-6]
            headings.append(moves[-1] / abs(moves[-1]) if len(moves) else -1j)
        moment, pursuer = np.nonzero(trails.overridden[1:])
        symbols.overruled_moves(self._canvas, positions[moment, pursuer], positions[moment + 1, pursuer])
        return headings

    def _draw_focus(self, frame: Frame, focus: Focus) -> None:
        canvas, at = self._canvas, self.to_canvas(frame.positions[focus.player])
        symbols.followed(canvas, at)
        if focus.is_steered:
            canvas.write("you", np.add(at, (14, -15)), palette.INK, 11, bold=True)
        if focus.target is not None:
            canvas.stroke(circle(self.to_canvas(focus.target), 4), palette.INK, 1.2, closed=True)

    def _draw_players(self, frame: Frame, headings: list[complex], seen: Sequence[int] | None) -> None:
        """The evaders first, so that a pursuer is never covered."""
        canvas, size, pursuers = self._canvas, 0.7 if self._is_crowded else 1.0, len(frame.pursuers)
        positions, names, held = self.to_canvas(frame.positions), player_names(frame), frame.held
        for player in [*range(pursuers, len(positions)), *range(pursuers)]:
            at, evader = positions[player], player - pursuers
            if not _is_known(at):
                continue
            if evader < 0:
                if frame.overridden[player]:
                    symbols.shield(canvas, at, size)
                symbols.pursuer(canvas, at, headings[player], size)
            elif frame.status[evader] != "active":
                symbols.evader(canvas, at, frame.status[evader], size)
                continue
            else:
                if frame.evader_facings:
                    symbols.nose(canvas, at, complex(*frame.evader_facings[evader]).conjugate(), size)
                symbols.evader(canvas, at, "held" if held[evader] else "active", size)
            if seen is not None and player not in seen:
                symbols.veil(canvas, at, size * (1.55 if evader >= 0 and frame.evader_facings else 1))
            if not self._is_crowded:
                self._write_name(names[player], at, is_pursuer=evader < 0)

    def _write_name(self, name: str, at: Points, is_pursuer: bool) -> None:
        offset, colour = ((-9, -13), palette.PURSUER) if is_pursuer else ((8, -11), palette.EVADER)
        align = "midright" if is_pursuer else "midleft"
        self._canvas.write(name, np.add(at, offset), colour, 11, align=align, bold=True, optional=True)

    def _draw_captions(self) -> None:
        """The scale bar, and the credit that a real map's licence asks for."""
        canvas, arena = self._canvas, self.scenario.arena
        canvas.box(0, canvas.height - _FOOTER - 4, canvas.width, _FOOTER + 5, palette.PAPER)
        decade = 10 ** np.floor(np.log10(100 / self._scale))
        length = max((n * decade for n in (2, 5) if n * decade * self._scale <= 100), default=decade)
        end, y = _MARGIN + length * self._scale, canvas.height - _FOOTER + 4
        canvas.stroke([(_MARGIN, y - 3), (_MARGIN, y + 2), (end, y + 2), (end, y - 3)], palette.MUTED, 1)
        canvas.write(f"{length:g}", (end + 6, y), palette.MUTED, 11)
        if arena.credit:
            right = canvas.width - _MARGIN
            canvas.write(arena.credit, (right, y), palette.MUTED, 10, align="midright", room=right - 170)


def _is_known(point: Points) -> bool:
    return not np.isnan(point[0])
