"""The window of `ra-gym play`."""

from collections.abc import Callable

import numpy as np
import pygame

from ra_gym.render import palette
from ra_gym.render.canvas import Canvas
from ra_gym.render.focus import Focus
from ra_gym.render.scene import Trails
from ra_gym.viewer.match import Match
from ra_gym.viewer.screen import MARGIN, Screen

_KEYS = (
    "click, arrows or WASD steer  ·  Tab next evader  ·  Space pause  ·  "
    "R retry  ·  N new game  ·  wheel zoom  ·  Esc quit"
)
_DIRECTIONS = {
    **dict.fromkeys((pygame.K_LEFT, pygame.K_a), (-1, 0)),
    **dict.fromkeys((pygame.K_RIGHT, pygame.K_d), (1, 0)),
    **dict.fromkeys((pygame.K_UP, pygame.K_w), (0, 1)),
    **dict.fromkeys((pygame.K_DOWN, pygame.K_s), (0, -1)),
}


class Play(Screen):
    """Lets a person play a match. Each game waits for the first move.

    Args:
        on_end: Called once for each game in which a step was played, when it ends or is left.
    """

    def __init__(self, match: Match, size: tuple[int, int], fps: float, on_end: Callable[[Match], None]):
        super().__init__("ra-gym play", match.scenario, size, fps)
        self.match = match
        self.is_paused = True
        self._on_end = on_end
        self._is_reported = False
        self._held: set[int] = set()
        self._tapped: set[int] = set()  # A key may go down and up again between two steps.

    def run(self) -> None:
        try:
            super().run()
        finally:
            self._report()

    def advance(self) -> None:
        directions = {_DIRECTIONS[key] for key in self._held or self._tapped}
        self._tapped.clear()
        self.match.step(np.sum([(0, 0), *directions], axis=0))
        if self.match.is_over:
            self.is_paused = True
            self._report()

    def respond(self, event: pygame.Event) -> None:
        is_click = event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT
        if event.type == pygame.KEYDOWN:
            self._press(event.key)
        elif event.type == pygame.KEYUP:
            self._held.discard(event.key)
        elif (is_click or event.type == pygame.MOUSEMOTION) and self.picture.is_on_board(event.pos):
            self.match.target = self.picture.scene.to_map(event.pos)
            self.is_paused = self.match.is_over

    def draw_picture(self) -> pygame.Surface:
        match = self.match
        focus = None if match.is_over else Focus(match.player, is_steered=True, target=match.target)
        return self.picture.draw(match.shown[-1], Trails.of(match.shown), focus)

    def draw_bar(self, canvas: Canvas) -> None:
        canvas.write(self._message(), (MARGIN, 16), palette.INK, 13, bold=True)
        canvas.write(f"seed {self.match.seed}", (canvas.width - MARGIN, 16), palette.MUTED, align="midright")
        canvas.write(_KEYS, (MARGIN, 37), palette.MUTED)

    def _message(self) -> str:
        match, frame = self.match, self.match.shown[-1]
        if match.is_over:
            ending = "Time is up" if "active" in frame.status else "Game over"
            score = f"{frame.arrived} arrived" + f", of at most {frame.arrival_ceiling}" * match.has_ceiling
            return f"{ending}: {score}. Press R to retry, or N for a new game."
        if self.is_paused:
            return f"You are E{match.steered}. " + ("Paused." if len(match.frames) > 1 else "Move to begin.")
        if frame.held[match.steered]:
            return f"E{match.steered} is held: it cannot arrive unless the pursuers let it go."
        return f"Take E{match.steered} to the goal."

    def _press(self, key: int) -> None:
        if key in _DIRECTIONS:
            self._held.add(key)
            self._tapped.add(key)
            self.is_paused = self.match.is_over
        elif key == pygame.K_SPACE:
            self.is_paused = self.match.is_over or not self.is_paused
        elif key == pygame.K_TAB:
            self.match.switch()
        elif key in (pygame.K_r, pygame.K_n):
            self._report()
            self.match.start(self.match.seed + (key == pygame.K_n))
            self._tapped.clear()
            self._is_reported, self.is_paused = False, True

    def _report(self) -> None:
        if len(self.match.frames) > 1 and not self._is_reported:
            self._is_reported = True
            self._on_end(self.match)
