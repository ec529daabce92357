"""Opens a window, or says why there can be none."""

import os
import sys

import pygame

_UNSEEN_DRIVERS = ("dummy", "offscreen", "evdev")


class NoDisplayError(OSError):
    """There is no screen to open a window on. The message names the way out."""


def require_display(way_out: str, allow_unseen: bool = False) -> None:
    """Start pygame's display.

    Args:
        way_out: What the user can do if there is none.
        allow_unseen: Accept a driver that shows nothing, if SDL_VIDEODRIVER asks for it.
    """
    chosen = os.environ.get("SDL_VIDEODRIVER")
    if sys.platform == "linux" and not (
        chosen or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    ):
        raise NoDisplayError(f"there is no display (DISPLAY is not set): {way_out}")
    # SDL would otherwise turn SIGTERM into a click on the close button, and the process would live on.
    os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")
    try:
        pygame.display.init()
    except pygame.error as error:
        raise NoDisplayError(f"there is no display ({error}): {way_out}") from None
    if pygame.display.get_driver() in _UNSEEN_DRIVERS and not (chosen and allow_unseen):
        cause = f"SDL_VIDEODRIVER is {chosen}" if chosen else "the one named does not answer"
        raise NoDisplayError(f"there is no display ({cause}): {way_out}")


class Monitor:
    """The window of `render_mode="human"`. If a person closes it or none opens, the game goes on unseen."""

    def __init__(self, size: tuple[int, int], fps: float):
        self.is_open = False
        try:
            require_display('use render_mode="rgb_array", which needs none', allow_unseen=True)
        except NoDisplayError as error:
            # Neither an error nor a warning: the libraries' checkers try every mode, on servers too.
            print(f"ra_gym plays on unseen, since {error}", file=sys.stderr)
            return
        self._window = pygame.Window("ra_gym", size)
        self._clock = pygame.time.Clock()
        self._fps = fps
        self.is_open = True

    def show(self, surface: pygame.Surface) -> None:
        self._window.get_surface().blit(surface)
        self._window.flip()
        self._clock.tick(self._fps)
        for event in pygame.event.get(pygame.WINDOWCLOSE):
            if event.window is self._window:
                self.close()
            elif event.window is not None:
                pygame.event.post(event)  # It is meant for another environment's window.

    def close(self) -> None:
        if self.is_open and pygame.display.get_init():
            self._window.destroy()
        self.is_open = False
