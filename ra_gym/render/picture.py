"""The whole picture: the scene, with the panel on its right."""

import threading
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pygame
from numpy.typing import NDArray

from ra_gym.render import panel
from ra_gym.render.focus import Focus
from ra_gym.render.frame import Frame
from ra_gym.render.scene import Camera, Scene, Trails
from ra_gym.render.sizes import SIZE, unit_of

if TYPE_CHECKING:
    from ra_gym.scenarios.scenario import Scenario


class Picture:
    """Draws the frames of one scenario, at one size in pixels and from one camera."""

    def __init__(self, scenario: "Scenario", size: tuple[int, int] = SIZE, camera: Camera | None = None):
        self.scenario = scenario
        self.size = width, height = size
        unit = unit_of(size)
        self._scene_width = width - round(panel.WIDTH * unit)
        self.scene = Scene(scenario, (self._scene_width, height), unit, camera or Camera())
        self._panel = panel.Panel(scenario, (width - self._scene_width, height), unit)

    def draw(self, frame: Frame, trails: Trails, focus: Focus | None = None) -> pygame.Surface:
        surface = pygame.Surface(self.size, depth=32)
        surface.blit(self.scene.draw(frame, trails, focus))
        surface.blit(self._panel.draw(frame, bool(trails.overridden.any())), (self._scene_width, 0))
        return surface

    def is_on_board(self, pixel: tuple[int, int]) -> bool:
        return 0 <= pixel[0] < self._scene_width and 0 <= pixel[1] < self.size[1]


def shared_picture(scenario: "Scenario", size: tuple[int, int]) -> Picture:
    """The one that all of this thread's games on a scenario use, since each takes some 40 MB."""
    return _picture_for(scenario, size, id(scenario), threading.get_ident())


@lru_cache(maxsize=4)
def _picture_for(scenario: "Scenario", size: tuple[int, int], *owner: int) -> Picture:
    return Picture(scenario, size)


def pixels_of(surface: pygame.Surface) -> NDArray[np.uint8]:
    """A fresh array of shape (height, width, 3)."""
    content = bytearray(pygame.image.tobytes(surface, "RGB"))
    return np.frombuffer(content, dtype=np.uint8).reshape(surface.get_height(), surface.get_width(), 3)
