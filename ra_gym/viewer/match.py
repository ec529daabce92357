"""A game in which a person steers one evader, and a script the others."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ra_gym.envs.runner import Runner
from ra_gym.render.focus import shares_with
from ra_gym.render.frame import Frame, Glimpse
from ra_gym.render.recording import Recording
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.checks import MAX_STEPS
from ra_gym.sim.script_player import ScriptPlayer
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Points
from ra_gym.teams.table import PLANNED


class Match:
    """The game behind the window of `ra-gym play`.

    Attributes:
        frames: The game so far.
        steered: The person's evader. When it leaves the game, the next one takes its place.
        target: The point that this evader walks to while no key is held, if any.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        starts: str,
        teammates: str,
        pursuers: str = "mocg",
        shield: bool = False,
    ):
        self.scenario = scenario
        self._senses = scenario.senses["evaders"]
        self._runner = Runner.between(
            scenario, 1, pursuers, SideConfig(), starts=starts, shield=shield, pool=True
        )
        self._teammates = ScriptPlayer("evaders", SideConfig(teammates))
        self.start(seed)

    def start(self, seed: int) -> None:
        """Begin the game of this seed, with an evader that can escape, unless that would tell too much."""
        self.seed = seed
        self._runner.reset(seed)
        game = self._runner.snapshot()[0]
        self.frames = [Frame.of(game)]
        promise = 0 if self._senses.is_limited else 2 * game.escaping + (game.active & ~game.held)
        self.steered = int(np.argmax(promise + game.active))
        self.target: Points | None = None
        self._glimpses: list[Glimpse] = []
        self._look()

    @property
    def is_over(self) -> bool:
        return bool(self._runner.over[0])

    @property
    def has_ceiling(self) -> bool:
        return self._runner.has_ceiling

    @property
    def player(self) -> int:
        """The steered evader's place in a frame's `positions`."""
        return self.scenario.num_pursuers + self.steered

    @property
    def shown(self) -> list[Frame]:
        """What the person may know of each frame. Under limited sight, all is told when the game is over."""
        return [*self._glimpses] if self._glimpses and not self.is_over else self.frames

    @property
    def recording(self) -> Recording:
        return Recording(self.scenario, self.frames)

    def switch(self) -> None:
        """Take over the next evader that is still in the game."""
        status = self.frames[-1].status
        order = [*range(self.steered + 1, len(status)), *range(self.steered)]
        self.steered = next((index for index in order if status[index] == "active"), self.steered)
        self.target = None
        self._look()

    def step(self, direction: ArrayLike = (0, 0)) -> None:
        """Play one step. A direction, in the map's frame, overrides the target and clears it."""
        runner = self._runner
        if np.any(direction):
            self.target = None
        actions = runner.simulation.actions["evaders"]
        actions[:] = self._teammates.actions(runner.snapshot(), np.array([len(self.frames) == 1]))
        actions[0, self.steered] = direction if self.target is None else self._towards(self.target)
        runner.step()
        self.frames.append(Frame.of(runner.snapshot()[0]))
        if self.frames[-1].status[self.steered] != "active":
            self.switch()
        self._look()

    @cached_property
    def _driver(self) -> Simulation:
        return Simulation([self.scenario], 1, pursuers=SideConfig(), evaders=SideConfig(PLANNED))

    def _towards(self, target: Points) -> Points:
        """What the built-in driver would play in a copy of the game, or straight at a target out of reach."""
        here, count = self.frames[-1].evaders[self.steered], self.scenario.num_evaders
        if self.scenario.arena.distance(here, target) == math.inf:
            return (target - here) / (self.scenario.evader_speeds[self.steered] * self.scenario.dt)
        self._driver.restore(self._runner.snapshot())
        self._driver.plan(np.broadcast_to(target, (1, count, 1, 2)), np.full((1, count, 1), MAX_STEPS))
        self._driver.step()
        return self._driver.actions["evaders"][0, self.steered]

    def _look(self) -> None:
        """Keep what the steered evader sees at this moment. The window is given nothing else."""
        frame, pursuers = self.frames[-1], self.scenario.num_pursuers
        seen = frame.seen_by(self.player)
        if seen is None:
            return
        del self._glimpses[len(self.frames) - 1 :]
        players = np.arange(len(frame.positions))
        is_seen = np.isin(players, seen)
        is_exact = shares_with(self.player, frame, self._senses)
        rng = np.random.default_rng([self.seed, frame.steps])
        noise = rng.normal(0, self._senses.sensor_noise, (len(players), 2)) * ~is_exact[:, None]
        positions = np.where(is_seen[:, None], frame.positions + noise, np.nan)
        if self._glimpses:  # An evader that has left stays where it was a moment before, if that was seen.
            has_left = np.append(np.zeros(pursuers, bool), np.not_equal(frame.status, "active"))
            positions[has_left] = np.array(self._glimpses[-1].positions)[has_left]
        facings = np.reshape(frame.evader_facings, (-1, 2))
        self._glimpses.append(
            Glimpse(
                steps=frame.steps,
                pursuers=positions[:pursuers].tolist(),
                evaders=positions[pursuers:].tolist(),
                status=frame.status,
                arrival_floor=0,
                arrival_ceiling=len(frame.evaders),
                assignments=(),
                evader_facings=(facings * is_seen[pursuers:, None][: len(facings)]).tolist(),
            )
        )
