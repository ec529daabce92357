"""What the windows share: the picture over a bar, resizing, zooming, and the loop of events."""

from abc import ABC, abstractmethod

import pygame

from ra_gym.render import palette
from ra_gym.render.canvas import Canvas
from ra_gym.render.picture import Picture
from ra_gym.render.scene import Camera
from ra_gym.render.sizes import MAX_SIDE, MIN_SIDE, unit_of
from ra_gym.scenarios.scenario import Scenario

MARGIN = 16
_BAR_HEIGHT = 52
_REFRESHES_A_SECOND = 60
_LONGEST_LAPSE = 0.25
"""Seconds. After a stall the game goes on from where it was, and does not leap ahead."""


class Screen(ABC):
    """A window in which time passes at `fps` steps a second. pygame's display must have been started."""

    def __init__(self, title: str, scenario: Scenario, size: tuple[int, int], fps: float):
        self.scenario = scenario
        self.fps = fps
        self.is_open = True
        self.is_paused = False
        self.window = pygame.Window(title, (size[0], size[1] + _bar_height(size)), resizable=True)
        self.picture = Picture(scenario, size)
        self._steps_due = 0.0
        self._is_stale = True

    @abstractmethod
    def advance(self) -> None:
        """Let one step pass."""

    @abstractmethod
    def respond(self, event: pygame.Event) -> None:
        """Act on a key or the mouse."""

    @abstractmethod
    def draw_picture(self) -> pygame.Surface: ...

    @abstractmethod
    def draw_bar(self, canvas: Canvas) -> None: ...

    def run(self) -> None:
        """Until the window is closed."""
        clock = pygame.time.Clock()
        try:
            while self.is_open:
                self.update(clock.tick(_REFRESHES_A_SECOND) / 1000)
        finally:
            self.window.destroy()

    def update(self, seconds: float) -> None:
        """Take the waiting events, let so much time pass, and draw if anything may have changed."""
        for event in pygame.event.get():
            self._handle(event)
        self._steps_due += min(seconds, _LONGEST_LAPSE) * self.fps
        while self._steps_due >= 1 and self.is_open and not self.is_paused:
            self._steps_due -= 1
            self.advance()
            self._is_stale = True
        if self.is_paused:
            self._steps_due = 0
        if self._is_stale and self.is_open:
            self._draw()

    def _handle(self, event: pygame.Event) -> None:
        if event.type == pygame.MOUSEMOTION and not any(event.buttons):
            return
        self._is_stale = True
        scene = self.picture.scene
        key = event.key if event.type == pygame.KEYDOWN else None
        if event.type in (pygame.QUIT, pygame.WINDOWCLOSE) or key in (pygame.K_ESCAPE, pygame.K_q):
            self.is_open = False
        elif event.type == pygame.MOUSEWHEEL:
            scene.look(scene.zoomed(1.25**event.y, pygame.mouse.get_pos()))
        elif event.type == pygame.MOUSEMOTION and any(event.buttons[1:]):
            scene.look(scene.dragged(event.rel))
        elif key == pygame.K_0:
            scene.look(Camera())
        else:
            self.respond(event)

    def _draw(self) -> None:
        surface = self.window.get_surface()
        width, height = (min(max(side, 2 * MIN_SIDE), MAX_SIDE) for side in surface.get_size())
        if (width, height) != (self.picture.size[0], self.picture.size[1] + _bar_height(self.picture.size)):
            self._resize(width, height)
        size = self.picture.size
        bar = Canvas((size[0], height - size[1]), unit_of(size), palette.tint(palette.RULE, 0.35))
        self.draw_bar(bar)
        surface.blit(self.draw_picture())
        surface.blit(bar.finish(), (0, size[1]))
        self.window.flip()
        self._is_stale = False

    def _resize(self, width: int, height: int) -> None:
        size = width, height - _bar_height((width, height - _bar_height((width, height))))
        if size != self.picture.size:
            self.picture = Picture(self.scenario, size, self.picture.scene.camera)


def _bar_height(size: tuple[int, int]) -> int:
    return round(_BAR_HEIGHT * unit_of(size))
