"""What stands behind an environment's `render()`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.render.sizes import FPS, SIZE, checked_size

if TYPE_CHECKING:
    from ra_gym.render.frame import Frame
    from ra_gym.render.window import Monitor
    from ra_gym.scenarios.scenario import Scenario
    from ra_gym.sim.snapshot import Snapshot

MODES = ("human", "rgb_array")


class Renderer:
    """Draws the snapshots of one game after another, with trails through those that it has been shown.

    It can be copied and pickled at any time. A copy keeps the trails, and opens a window of its own.

    Args:
        mode: "rgb_array" returns each picture and needs no display. "human" shows it in a window.
        size: The width and height in pixels.
        fps: The most pictures a second that the window shows.
        follow: The player whose sight is shown, such as "E0" or "pursuer_1", or "nobody". "evaders" and
            "pursuers" take that side's first player in play, if its sight is limited. "auto" tries both.
    """

    def __init__(
        self, mode: str = "rgb_array", size: tuple[int, int] = SIZE, fps: float = FPS, follow: str = "auto"
    ):
        if mode not in MODES:
            raise ValueError(f"render_mode: choose one of {', '.join(MODES)}, not {mode!r}")
        self.mode = mode
        self.size = checked_size(size)
        self.fps = fps
        self.follow = follow
        self._scenario: Scenario | None = None
        self._history: list[Frame] = []
        self._monitor: Monitor | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_monitor": None}

    def render(self, snapshot: "Snapshot") -> NDArray[np.uint8] | None:
        """Draw one game. Returns pixels of shape (height, width, 3), or None in "human" mode."""
        from ra_gym.render.focus import focus_on
        from ra_gym.render.frame import Frame
        from ra_gym.render.picture import pixels_of, shared_picture
        from ra_gym.render.scene import Trails
        from ra_gym.render.window import Monitor

        frame = Frame.of(snapshot)
        focus = focus_on(self.follow, frame)
        self._remember(frame, snapshot.scenario)
        if self.mode == "human":
            self._monitor = self._monitor or Monitor(self.size, self.fps)
            if not self._monitor.is_open:
                return None
        surface = shared_picture(snapshot.scenario, self.size).draw(frame, Trails.of(self._history), focus)
        if self._monitor is None:
            return pixels_of(surface)
        self._monitor.show(surface)
        return None

    def close(self) -> None:
        """Close the window and forget the trails. The renderer can be used again."""
        if self._monitor is not None:
            self._monitor.close()
        self._monitor = None
        self._history = []

    def _remember(self, frame: "Frame", scenario: "Scenario") -> None:
        """Keep the moments that lead to this one: none after a reset, the earlier ones after a restore."""
        history = self._history if scenario == self._scenario else []
        while history and history[-1].steps >= frame.steps:
            history.pop()
        if history and not frame.can_follow(history[-1], scenario):
            history = []
        self._scenario, self._history = scenario, [*history, frame]
