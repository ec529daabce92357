"""The panel beside the map: the score between its proved bounds, the assignments and the legend."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pygame

from ra_gym.maps.report import counted
from ra_gym.render import palette, symbols
from ra_gym.render.canvas import Canvas, Points, circle
from ra_gym.render.frame import Frame, Glimpse, Link

if TYPE_CHECKING:
    from ra_gym.scenarios.scenario import Scenario

WIDTH = 268
"""In points, as are all lengths here."""

_LEFT, _RIGHT = 8, WIDTH - 18
_ROW = 20
_ASSIGNMENTS_TOP = 226
_HIDDEN = "hidden until the game ends"
_SQUARE = np.array([(-7, -7), (7, -7), (7, 7), (-7, 7)])
_HALF_LINK = np.array([11, 0])
_BEND = np.array([(-11, 5), (-3, -4), (7, 0)])


Sample = Callable[[Canvas, Points], None]


def _mode_legend(mode: str) -> dict[str, Sample]:
    style = palette.MODES[mode]
    samples: dict[str, Sample] = {
        style.name: lambda canvas, at: symbols.link(canvas, at - _HALF_LINK, at + _HALF_LINK, mode),
        style.area: lambda canvas, at: symbols.area(canvas, circle(at, 8), mode),
    }
    return {name: sample for name, sample in samples.items() if name}


def _vehicle_sample(canvas: Canvas, at: Points) -> None:
    symbols.nose(canvas, at - (4, 0), 1)
    symbols.evader(canvas, at - (4, 0), "active")


_SIGHT_LEGEND: dict[str, Sample] = {
    "followed": lambda canvas, at: symbols.followed(canvas, at, 0.8),
    "out of its sight": lambda canvas, at: symbols.shade(canvas, at + _SQUARE),
}
_SHIELD_LEGEND: dict[str, Sample] = {
    "overruled": lambda canvas, at: symbols.shield(canvas, at, 0.75),
    "overruled move": lambda canvas, at: symbols.overruled_moves(
        canvas, at[None] - _HALF_LINK, at[None] + _HALF_LINK
    ),
}
_LEGEND: dict[str, Sample] = {
    "pursuer": symbols.pursuer,
    "capture radius": lambda canvas, at: symbols.capture_radius(canvas, at, 8),
    "evader": lambda canvas, at: symbols.evader(canvas, at, "active"),
    "held evader": lambda canvas, at: symbols.evader(canvas, at, "held"),
    "arrived": lambda canvas, at: symbols.evader(canvas, at, "arrived"),
    "captured": lambda canvas, at: symbols.evader(canvas, at, "captured"),
    **{name: sample for mode in palette.MODES for name, sample in _mode_legend(mode).items()},
    "anchor path": lambda canvas, at: symbols.anchor_path(canvas, at + _BEND),
    "waits at post": lambda canvas, at: symbols.anchor_path(canvas, np.array([at, at]), 0.65),
    "goal": lambda canvas, at: symbols.goal(canvas, at + _SQUARE),
    "the beat's path": lambda canvas, at: symbols.beat(
        canvas, np.array([[at - _HALF_LINK, at + _HALF_LINK]])
    ),
    "body": lambda canvas, at: symbols.body(canvas, at, 7, palette.PURSUER),
    "twin": lambda canvas, at: symbols.twin(canvas, at + _HALF_LINK / 2, at - _HALF_LINK),
    "radio link": lambda canvas, at: symbols.radio_link(
        canvas, at - _HALF_LINK, at + _HALF_LINK, palette.EVADER
    ),
}


class Panel:
    """Draws the panel, and keeps the part below the heading until the game's state changes."""

    def __init__(self, scenario: "Scenario", size: tuple[int, int], unit: float):
        self._scenario = scenario
        self._size = size
        self._unit = unit
        self._state: object = None
        self._body = pygame.Surface(size)

    def draw(self, frame: Frame, has_overrides: bool) -> pygame.Surface:
        legend = self._legend(has_overrides)
        links = [link for link in frame.assignments if frame.status[link.evader] == "active"]
        links.sort(key=lambda link: (not link.holds, link.evader, link.pursuers))
        rows = [(link.pursuers, link.evader, link.mode, link.holds) for link in links]
        state = (frame.status, frame.arrival_floor, frame.arrival_ceiling, rows, type(frame), has_overrides)
        if state != self._state:
            canvas = Canvas(self._size, self._unit, palette.PAPER)
            _draw_score(canvas, frame)
            none = _HIDDEN if isinstance(frame, Glimpse) else "none"
            _draw_assignments(canvas, links, none, bottom=_draw_legend(canvas, legend))
            self._state, self._body = state, canvas.finish()
        self._body.blit(self._heading(frame))
        return self._body

    def _legend(self, has_overrides: bool) -> dict[str, Sample]:
        """It explains only what this game can show. It grows upwards, so that no entry moves."""
        scenario = self._scenario
        is_limited = any(senses.is_limited for senses in scenario.senses.values())
        parts = (
            (has_overrides, _SHIELD_LEGEND),
            (is_limited, _SIGHT_LEGEND),
            (True, _LEGEND),
            (scenario.has_vehicles, {"evader": _vehicle_sample}),
        )
        legend = {name: sample for is_shown, part in parts if is_shown for name, sample in part.items()}
        is_used = {
            **dict.fromkeys(("danger zone", "waits at post"), scenario.certificates == "tight"),
            **dict.fromkeys(("beat", "the beat's path"), len(scenario.goals) > 1),
            "body": scenario.pursuer_body_radius or scenario.evader_body_radius,
            "twin": scenario.pursuer_max_acceleration,
            "radio link": any(senses.radio_range < np.inf for senses in scenario.senses.values()),
        }
        return {name: sample for name, sample in legend.items() if is_used.get(name, True)}

    def _heading(self, frame: Frame) -> pygame.Surface:
        scenario = self._scenario
        canvas = Canvas((self._size[0], round(60 * self._unit)), self._unit, palette.PAPER)
        canvas.write(scenario.name, (_LEFT, 26), palette.INK, 17, bold=True, room=_RIGHT - _LEFT)
        teams = f"{counted(scenario.num_pursuers, 'pursuer')}, {counted(scenario.num_evaders, 'evader')}"
        canvas.write(teams, (_LEFT, 48), palette.MUTED)
        canvas.write(f"step {frame.steps:,}", (_RIGHT, 48), palette.MUTED, align="midright")
        return canvas.finish()


def _section(canvas: Canvas, title: str, top: float) -> None:
    canvas.box(_LEFT, top, _RIGHT - _LEFT, 1, palette.RULE)
    canvas.write(title, (_LEFT, top + 16), palette.MUTED, 10, bold=True)


def _draw_score(canvas: Canvas, frame: Frame) -> None:
    _section(canvas, "ARRIVALS", 66)
    is_hidden = isinstance(frame, Glimpse)
    figures = (
        ("?" if is_hidden else frame.arrival_floor, "floor", palette.INK),
        (frame.arrived, "so far", palette.EVADER),
        ("?" if is_hidden else frame.arrival_ceiling, "ceiling", palette.INK),
    )
    for column, (figure, name, colour) in enumerate(figures):
        x = _LEFT + (_RIGHT - _LEFT) * (column + 0.5) / len(figures)
        canvas.write(str(figure), (x, 110), colour, 26, align="center", bold=True)
        canvas.write(name, (x, 134), palette.MUTED, align="center")
    _draw_gauge(canvas, frame, top=156)
    active, held = frame.status.count("active"), sum(frame.held)
    in_play = f"{active} in play" if is_hidden else f"{active - held} free  ·  {held} held"
    tally = f"{in_play}  ·  {frame.captured} captured"
    canvas.write(tally, ((_LEFT + _RIGHT) / 2, 204), palette.INK, align="center")


def _draw_gauge(canvas: Canvas, frame: Frame, top: float) -> None:
    """A cell for each evader, which an arrival fills, with marks at the floor and the ceiling."""
    cells = len(frame.status)
    width = (_RIGHT - _LEFT) / cells
    gap = min(4, width / 4)
    for cell in range(cells):
        colour = palette.tint(palette.RULE, 0.6)
        if cell < frame.arrived:
            colour = palette.EVADER
        elif cell < frame.arrival_ceiling:
            colour = palette.tint(palette.EVADER, 0.25)
        canvas.box(_LEFT + cell * width + gap / 2, top, width - gap, 12, colour, rounding=3)
    if isinstance(frame, Glimpse):
        return
    marks = {frame.arrival_floor: "floor", frame.arrival_ceiling: "ceiling"}
    for count in marks:
        canvas.box(_LEFT + count * width - 1, top - 4, 2, 20, palette.INK)
    # The two names stand back to back, so that they never overlap, and slide inwards at the ends.
    floor = np.clip(_LEFT + frame.arrival_floor * width - 15, _LEFT + 12, _RIGHT - 53)
    ceiling = np.clip(_LEFT + frame.arrival_ceiling * width + 20, floor + 36, _RIGHT - 17)
    canvas.write("floor", (floor, top + 25), palette.MUTED, 10, align="center")
    canvas.write("ceiling", (ceiling, top + 25), palette.MUTED, 10, align="center")


def _draw_assignments(canvas: Canvas, links: list[Link], none: str, bottom: float) -> None:
    _section(canvas, "ASSIGNMENTS", _ASSIGNMENTS_TOP)
    top = _ASSIGNMENTS_TOP + 38
    rows = int((bottom - top + _ROW / 2) // _ROW)
    shown = links if len(links) <= rows else links[: rows - 1]
    for row, link in enumerate(shown):
        y = top + row * _ROW
        team = "+".join(f"P{member}" for member in link.pursuers)
        canvas.write(team, (_LEFT, y), palette.PURSUER, 11, bold=True, room=62)
        symbols.link(canvas, (_LEFT + 8 * min(len(team), 7) + 10, y), (_LEFT + 88, y), link.mode, link.holds)
        canvas.write(f"E{link.evader}", (_LEFT + 96, y), palette.EVADER, 11, bold=True)
        canvas.write(
            palette.MODES[link.mode].name, (_LEFT + 126, y), palette.INK if link.holds else palette.MUTED
        )
        if link.holds:
            canvas.write("held", (_RIGHT, y), palette.INK, 11, align="midright", bold=True)
    if len(shown) < len(links) or not links:
        rest = f"and {len(links) - len(shown)} more" if links else none
        canvas.write(rest, (_LEFT, top + len(shown) * _ROW), palette.MUTED)


def _draw_legend(canvas: Canvas, legend: dict[str, Sample]) -> float:
    """Draws it at the foot of the panel, and returns its top."""
    spacing = _ROW + 3
    top = canvas.height - spacing * len(legend) / 2 - 22
    canvas.box(_LEFT, top, _RIGHT - _LEFT, 1, palette.RULE)
    for index, (name, draw) in enumerate(legend.items()):
        row, column = divmod(index, 2)
        at = np.array([_LEFT + 12 + 118 * column, top + 21 + spacing * row])
        draw(canvas, at)
        canvas.write(name, at + np.array([19, 0]), palette.INK)
    return top
