"""The window of `ra-gym replay`."""

import pygame

from ra_gym.render import palette
from ra_gym.render.canvas import Canvas, circle
from ra_gym.render.focus import focus_on, player_names
from ra_gym.render.recording import Recording
from ra_gym.render.scene import Trails
from ra_gym.render.sizes import FPS, SIZE, unit_of
from ra_gym.viewer.screen import MARGIN, Screen

_KEYS = (
    "Space pause  ·  ← → step  ·  ↑ ↓ speed  ·  Home End  ·  Tab follow  ·  wheel zoom  ·  "
    "right-drag pan  ·  Esc quit"
)
_SLOWEST, _FASTEST = 0.1, 640


class Replay(Screen):
    """Plays a recording, and stops at its last frame."""

    def __init__(
        self, recording: Recording, size: tuple[int, int] = SIZE, fps: float = FPS, follow: str = "auto"
    ):
        focus_on(follow, recording.frames[0])  # A wrong name is refused before a window opens.
        super().__init__("ra-gym replay", recording.scenario, size, fps)
        pygame.key.set_repeat(300, 50)
        self.recording = recording
        self.follow = follow
        self.index = 0
        self._trails = Trails.of(recording.frames)
        self._last = len(recording) - 1
        self._is_scrubbing = False

    def advance(self) -> None:
        self.index = min(self.index + 1, self._last)
        self.is_paused = self.index == self._last

    def respond(self, event: pygame.Event) -> None:
        if event.type == pygame.KEYDOWN:
            self._press(event.key)
        elif event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._is_scrubbing = event.pos[1] >= self.picture.size[1]
        elif event.type == pygame.MOUSEBUTTONUP:
            self._is_scrubbing = False
        if self._is_scrubbing and event.type in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEMOTION):
            margin = MARGIN * unit_of(self.picture.size)
            self._stop_at(round(self._last * (event.pos[0] - margin) / (self.picture.size[0] - 2 * margin)))

    def draw_picture(self) -> pygame.Surface:
        frame = self.recording.frames[self.index]
        return self.picture.draw(frame, self._trails.until(self.index), focus_on(self.follow, frame))

    def draw_bar(self, canvas: Canvas) -> None:
        length = canvas.width - 2 * MARGIN
        played = length * self.index / max(self._last, 1)
        canvas.box(MARGIN, 13, length, 4, palette.WALL, rounding=2)
        canvas.box(MARGIN, 13, played, 4, palette.INK, rounding=2)
        canvas.fill(circle((MARGIN + played, 15), 6), palette.INK)
        state = "paused" if self.is_paused else f"{self.fps:g} steps a second"
        canvas.write(state, (MARGIN, 36), palette.INK, bold=True)
        canvas.write(_KEYS, (canvas.width - MARGIN, 36), palette.MUTED, align="midright")

    def _press(self, key: int) -> None:
        stops = {
            pygame.K_LEFT: self.index - 1,
            pygame.K_RIGHT: self.index + 1,
            pygame.K_HOME: 0,
            pygame.K_END: self._last,
        }
        if key in stops:
            self._stop_at(stops[key])
        elif key == pygame.K_SPACE:
            self.is_paused = not self.is_paused
            if self.index == self._last:
                self.index = 0
        elif key == pygame.K_TAB:
            self._follow_next()
        elif key == pygame.K_UP and self.fps * 2 <= _FASTEST:
            self.fps *= 2
        elif key == pygame.K_DOWN and self.fps / 2 >= _SLOWEST:
            self.fps /= 2

    def _follow_next(self) -> None:
        """Each evader, each pursuer, and then nobody."""
        frame = self.recording.frames[self.index]
        names, pursuers, focus = player_names(frame), len(frame.pursuers), focus_on(self.follow, frame)
        order = ["nobody", *names[pursuers:], *names[:pursuers], "nobody"]
        self.follow = order[order.index(names[focus.player] if focus else "nobody") + 1]

    def _stop_at(self, index: int) -> None:
        self.index = min(max(index, 0), self._last)
        self.is_paused = True
