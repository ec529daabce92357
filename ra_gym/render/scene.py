"""The map, and the game on it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pygame
import shapely
from numpy.typing import ArrayLike

from ra_gym.geometry.oval import common_outline
from ra_gym.render import palette, symbols
from ra_gym.render.canvas import Canvas, Points, circle
from ra_gym.render.frame import Frame, Link

if TYPE_CHECKING:
    from ra_gym.scenarios.scenario import Scenario

MAX_ZOOM = 200.0
CROWD = 16
"""With more players than this, symbols shrink, and names and the regions' shading are left out."""

_MARGIN = 16
_FOOTER = 18
_SEE_THROUGH = "#FF00FF"
_BEARINGS = circle((0, 0), 1, corners=360)


@dataclass(frozen=True)
class View:
    """What the scene shows: the map's point in its middle, and a zoom at which 1 fits the whole map."""

    centre: tuple[float, float] | None = None
    zoom: float = 1.0


class Scene:
    """Draws one scenario. What never moves is drawn once for each view, so a large map is no slower."""

    def __init__(self, scenario: "Scenario", size: tuple[int, int], unit: float, view: View):
        self.scenario = scenario
        self._canvas = Canvas(size, unit, palette.GROUND)
        self._middle = np.array([self._canvas.width, self._canvas.height - _FOOTER]) / 2
        self._is_crowded = scenario.num_pursuers + scenario.num_evaders > CROWD
        self.look(view)

    def look(self, view: View) -> None:
        low, high = np.reshape(self.scenario.arena.free_space.bounds, (2, 2))
        self.view = view
        self._centre = (low + high) / 2 if view.centre is None else np.clip(view.centre, low, high)
        self._scale = view.zoom * float(np.min(2 * (self._middle - _MARGIN) / (high - low)))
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

    def zoomed(self, factor: float, pixel: ArrayLike) -> View:
        """The view that is `factor` times closer, with the same place under `pixel`."""
        zoom = min(self.view.zoom * factor, MAX_ZOOM)
        if zoom <= 1:
            return View()
        fixed = self.to_map(pixel)
        x, y = fixed + (self._centre - fixed) * self.view.zoom / zoom
        return View((x, y), zoom)

    def dragged(self, pixels: ArrayLike) -> View:
        x, y = self._centre - self.to_map(pixels) + self.to_map((0, 0))
        return View((x, y), self.view.zoom)

    def draw(
        self, frame: Frame, trails: Points, steered: int | None = None, target: Points | None = None
    ) -> pygame.Surface:
        """Draw a frame.

        Args:
            trails: Every player's positions so far, this frame's last. Shape (moments, players, 2).
            steered: The evader to mark as a person's own.
            target: The point that this evader is heading for.
        """
        canvas = self._canvas
        pursuers, evaders = self.to_canvas(frame.pursuers), self.to_canvas(frame.evaders)
        links = [link for link in frame.assignments if frame.status[link.evader] == "active"]
        ground, walls = self._scenery = self._scenery or (self._draw_ground(), self._draw_walls())
        canvas.surface.blit(ground)
        for link in links:
            self._draw_region(link, frame)
        for at, radius in zip(pursuers, self.scenario.capture_radii, strict=True):
            symbols.capture_radius(canvas, at, radius * self._scale)
        canvas.surface.blit(walls)
        headings = self._draw_trails(self.to_canvas(trails))
        for link in links:
            if link.path:
                symbols.anchor_path(canvas, self.to_canvas(link.path))
            for member in link.pursuers:
                symbols.link(canvas, pursuers[member], evaders[link.evader], link.mode, link.holds)
        if steered is not None:
            canvas.stroke(circle(evaders[steered], 11), palette.INK, 1.6, closed=True)
            canvas.write("you", evaders[steered] + (12, -13), palette.INK, 11, bold=True)
        self._draw_players(frame, pursuers, evaders, headings)
        if target is not None:
            canvas.stroke(circle(self.to_canvas(target), 4), palette.INK, 1.2, closed=True)
        self._draw_captions()
        return canvas.finish()

    def _draw_ground(self) -> pygame.Surface:
        ground = Canvas(self._canvas.size, self._canvas.unit, palette.GROUND)
        symbols.goal(ground, self.to_canvas(shapely.get_coordinates(self.scenario.goal)))
        return ground.surface

    def _draw_walls(self) -> pygame.Surface:
        """A stencil with the free space cut out, so that discs and regions end at the walls."""
        free_space = self.scenario.arena.free_space
        stencil = Canvas(self._canvas.size, self._canvas.unit, palette.PAPER)
        stencil.fill(self.to_canvas(shapely.get_coordinates(free_space.convex_hull)), palette.WALL)
        rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(free_space)))
        # The largest first: a courtyard lies in a building, which lies in the arena.
        rings = rings[np.argsort(-shapely.area(shapely.polygons(rings)))]
        outlines = [self.to_canvas(shapely.get_coordinates(ring)) for ring in rings]
        for outline, is_free in zip(outlines, shapely.is_ccw(rings), strict=True):
            stencil.fill(outline, _SEE_THROUGH if is_free else palette.WALL)
        edge_width = 1.2 if self.scenario.arena.num_corners < 400 * self.view.zoom else 0.7
        for outline in outlines:
            stencil.stroke(outline, palette.WALL_EDGE, edge_width)
        stencil.surface.set_colorkey(_SEE_THROUGH, pygame.RLEACCEL)
        return stencil.surface

    def _draw_region(self, link: Link, frame: Frame) -> None:
        canvas, shaded = self._canvas, not self._is_crowded
        if link.disc is not None:
            symbols.frozen_disc(canvas, self.to_canvas(link.disc[:2]), link.disc[2] * self._scale, shaded)
        elif link.mode == "goal_visible":
            symbols.evasion_region(
                canvas, self.to_canvas(evasion_outline(self.scenario, frame, link)), shaded
            )

    def _draw_trails(self, trails: Points) -> list[complex]:
        """Returns the direction in which each player last moved."""
        headings = []
        for player, points in enumerate(trails.swapaxes(0, 1)):
            is_pursuer = player < self.scenario.num_pursuers
            symbols.trail(self._canvas, points, palette.PURSUER if is_pursuer else palette.EVADER)
            moves = np.diff(points @ (1, 1j))
            moves = moves[np.abs(moves) > 1e-6]
            headings.append(moves[-1] / abs(moves[-1]) if len(moves) else -1j)
        return headings

    def _draw_players(self, frame: Frame, pursuers: Points, evaders: Points, headings: list[complex]) -> None:
        canvas, size = self._canvas, 0.7 if self._is_crowded else 1.0
        for index, (at, status, is_held) in enumerate(zip(evaders, frame.status, frame.held, strict=True)):
            symbols.evader(canvas, at, "held" if is_held else status, size)
            if not self._is_crowded and status == "active":
                canvas.write(f"E{index}", np.add(at, (8, -11)), palette.EVADER, 11, bold=True, optional=True)
        for index, at in enumerate(pursuers):
            symbols.pursuer(canvas, at, headings[index], size)
            if not self._is_crowded:
                canvas.write(
                    f"P{index}",
                    np.add(at, (-9, -13)),
                    palette.PURSUER,
                    11,
                    align="midright",
                    bold=True,
                    optional=True,
                )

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


def evasion_outline(scenario: "Scenario", frame: Frame, link: Link) -> Points:
    """The edge of the region that the evader reaches before its pursuers can capture it, in the open.

    Shape (n, 2), and n = 0 if the evader is within a capture radius or the region has no bound.
    """
    members = list(link.pursuers)
    evader = np.array(frame.evaders[link.evader])
    gaps = evader - np.array(frame.pursuers)[members]
    speeds, radii = scenario.pursuer_speeds[members], scenario.capture_radii[members]
    evader_speed = scenario.evader_speeds[link.evader]
    if (np.linalg.norm(gaps, axis=1) <= radii).any() or not (0 < evader_speed < speeds.min()):
        return np.empty((0, 2))
    return evader + common_outline(gaps, speeds / evader_speed, radii, _BEARINGS)
