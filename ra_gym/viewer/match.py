"""A game against MOCG in which a person steers one evader, and a script the others."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.render.frame import Frame
from ra_gym.render.recording import Recording
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.script_player import ScriptPlayer
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation


class Match:
    """The game behind the window of `ra-gym play`.

    Attributes:
        frames: The game so far.
        steered: The person's evader. When it leaves the game, the next one takes its place.
        target: The point that this evader walks to while no key is held, if any.
    """

    def __init__(self, scenario: Scenario, seed: int, starts: str, teammates: str):
        self.scenario = scenario
        self._simulation = Simulation(
            [scenario], 1, pursuers=SideConfig("mocg"), evaders=SideConfig(), starts=starts
        )
        self._teammates = ScriptPlayer("evaders", SideConfig(teammates))
        self.start(seed)

    def start(self, seed: int) -> None:
        """Begin the game of this seed, with an evader that can escape if there is one."""
        self.seed = seed
        self._simulation.reset(seed)
        game = self._simulation.snapshot()[0]
        self.frames = [Frame.of(game)]
        self.steered = int(np.argmax(2 * game.escaping + (game.active & ~game.held) + game.active))
        self.target: NDArray[np.float64] | None = None

    @property
    def is_over(self) -> bool:
        report = self._simulation.report[0]
        return bool(report["terminated"] or report["truncated"])

    @property
    def recording(self) -> Recording:
        return Recording(self.scenario, self.frames)

    def switch(self) -> None:
        """Take over the next evader that is still in the game."""
        status = self.frames[-1].status
        order = [*range(self.steered + 1, len(status)), *range(self.steered)]
        self.steered = next((index for index in order if status[index] == "active"), self.steered)
        self.target = None

    def step(self, direction: ArrayLike = (0, 0)) -> None:
        """Play one step. A direction, in the map's frame, overrides the target and clears it."""
        simulation = self._simulation
        if np.any(direction):
            self.target = None
        actions = simulation.actions["evaders"]
        actions[:] = self._teammates.actions(simulation.snapshot(), np.array([len(self.frames) == 1]))
        actions[0, self.steered] = direction if self.target is None else self._towards(self.target)
        simulation.step()
        self.frames.append(Frame.of(simulation.snapshot()[0]))
        if self.frames[-1].status[self.steered] != "active":
            self.switch()

    def _towards(self, target: NDArray[np.float64]) -> NDArray[np.float64]:
        """The action along the shortest path, or straight at a target that no path reaches."""
        here = np.array(self.frames[-1].evaders[self.steered])
        stride = self.scenario.evader_speeds[self.steered] * self.scenario.dt
        ahead = (
            point
            for point in self.scenario.arena.path(here, target)
            if np.hypot(*(point - here)) > stride * 1e-4
        )
        return (next(ahead, target) - here) / stride
