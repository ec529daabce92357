"""A batch of games in the kernels' memory. Every environment is a shell round a runner round this."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.compiled.language import Span, Table
from ra_gym.compiled.memory import Pinned, columns, words_of, zeros
from ra_gym.errors import NotResetError, ScenarioError
from ra_gym.game.state import Bookkeeping, Evader, Leg, Pursuer, Report
from ra_gym.geometry.lidar import ray_directions
from ra_gym.scenarios.scenario import SIDES, Scenario
from ra_gym.sim import step as kernels
from ra_gym.sim.batch import ABSENT, AUTORESETS, STARTS, BatchScenario, Side
from ra_gym.sim.blocks import BLOCKS, layout
from ra_gym.sim.reset_options import games_of, local_positions, scenario_indices, streams_of
from ra_gym.sim.snapshot import Snapshot, State
from ra_gym.sim.starts import ACCEPTED, NO_ROOM
from ra_gym.sim.tables import precomputed
from ra_gym.sim.threads import Threads
from ra_gym.teams.table import CALLER, PLANNED, TEAMS

FRAMES = ("map", "path")
PLAN_LEGS = 4
NO_ROOM_MESSAGE = (
    "there is no room for a start: evaders must be in their start_region, min_goal_distance from the goal, "
    "and outside every capture radius"
)
_AUTORESET_CODES = {name: code for code, name in enumerate(AUTORESETS)}


@dataclass(frozen=True)
class SideConfig:
    """Who plays a side: a built-in team, or with None the caller. And what the side is shown."""

    team: str | None = None
    observation: Sequence[str] = ()
    frame: str = "map"


class Simulation:
    """Games on one or more scenarios with equal team sizes.

    Attributes:
        actions: By side, float64 of shape (games, players, 2). The caller writes finite numbers here before
            a step. A script leaves what it played, in the map's frame.
        observations: By side, float32 of shape (games, players, size).
        report: A `Report` for each game. After a reset in the same step it has that step's reward and ending
            beside the new game's counts, and `final_report` and `final_observations` hold the old game's.
        active: Shape (games, evaders).

    All of these are live: each step writes over them.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        num_games: int,
        *,
        pursuers: SideConfig = SideConfig("mocg"),
        evaders: SideConfig = SideConfig(),
        starts: str = "contested",
        shaping: float = 0.5,
        end_when_decided: bool = False,
        max_steps: int | None = None,
        pool: bool = True,
        threads: int = 1,
    ):
        self._options = {name: value for name, value in locals().items() if name not in ("self", "scenarios")}
        self.scenarios, self.num_games = tuple(scenarios), num_games
        self.players = _team_sizes(self.scenarios)
        self._precomputed = [precomputed(scenario) for scenario in self.scenarios]
        limits = [max_steps or scenario.max_steps for scenario in self.scenarios]
        self._pools = [
            tables.pool(starts, limit, pool) for tables, limit in zip(self._precomputed, limits, strict=True)
        ]

        self.layout: dict[str, dict[str, slice]] = {}
        self.actions: dict[str, NDArray[np.float64]] = {}
        self.observations: dict[str, NDArray[np.float32]] = {}
        self.final_observations: dict[str, NDArray[np.float32]] = {}
        sides = self._side("pursuers", pursuers), self._side("evaders", evaders)
        self._state = state = State(
            zeros(Report, num_games),
            zeros(Bookkeeping, num_games),
            zeros(Pursuer, num_games, self.players["pursuers"]),
            zeros(Evader, num_games, self.players["evaders"]),
            self.actions["pursuers"],
            self.actions["evaders"],
        )
        self.report, self.final_report = state.reports, zeros(Report, num_games)
        self.active: NDArray[np.bool_] = state.evaders["is_active"]
        self._plans = zeros(Leg, num_games, self.players["evaders"], PLAN_LEGS * (evaders.team == PLANNED))

        shared = {
            "scenarios": self._batch_scenarios(limits),
            "reports": state.reports,
            "final_reports": self.final_report,
            "bookkeeping": state.bookkeeping,
            "pursuers": state.pursuers,
            "evaders": state.evaders,
            "pursuer_side": sides[0],
            "evader_side": sides[1],
            "starts": STARTS.index(starts),
            "shaping": shaping,
            "ends_when_decided": end_when_decided,
            "rays": ray_directions(),
        }
        self._threads = Threads(threads, self._precomputed, shared, _by_player(self._plans))
        self.has_begun = self._can_draw = False
        state.bookkeeping["start_stream"] = np.frombuffer(os.urandom(8 * num_games), np.int64)

    def _batch_scenarios(self, limits: list[int]) -> NDArray[Any]:
        keys = np.cumsum([1, *(tables.num_zones for tables in self._precomputed[:-1])])
        self._first_zones = [
            tables.first_zones + key for tables, key in zip(self._precomputed, keys, strict=True)
        ]
        return columns(
            BatchScenario,
            tables=[each.tables.address for each in self._precomputed],
            max_steps=limits,
            first_zones=[words_of(Table[int], table) for table in self._first_zones],
            pool=[words_of(Span[int], seeds) for seeds in self._pools],
        )

    def _side(self, side: str, config: SideConfig) -> Pinned[Side]:
        keeps_holds = config.team is not None and TEAMS[side][config.team].keeps_holds
        slices = layout(config.observation, side, self.players["pursuers"], self.players["evaders"])
        shape = (self.num_games, self.players[side], max((part.stop for part in slices.values()), default=0))
        self.layout[side], self.actions[side] = slices, np.zeros((*shape[:2], 2))
        self.observations[side], self.final_observations[side] = np.zeros((2, *shape), np.float32)
        return Pinned(
            Side,
            team=CALLER if config.team is None else list(TEAMS[side]).index(config.team),
            keeps_holds=keeps_holds,
            is_tracked=keeps_holds,
            has_path_frame=config.frame == "path",
            offsets=np.array(
                [slices[block].start if block in slices else ABSENT for block in BLOCKS], np.int64
            ),
            actions=self.actions[side],
            observations=_by_player(self.observations[side]),
            final_observations=_by_player(self.final_observations[side]),
        )

    def __getstate__(self) -> tuple[Any, ...]:
        return self.scenarios, self._options, self.has_begun, self._buffers()

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        scenarios, options, has_begun, buffers = saved
        Simulation.__init__(self, scenarios, **options)
        self.has_begun = has_begun
        for ours, theirs in zip(self._buffers(), buffers, strict=True):
            ours[...] = theirs

    def _buffers(self) -> list[NDArray[Any]]:
        shown = [*self.observations.values(), *self.final_observations.values()]
        return [*self._state.arrays(), self.final_report, self._plans, *shown]

    def check_begun(self) -> None:
        if not self.has_begun:
            raise NotResetError

    @property
    def over(self) -> NDArray[np.bool_]:
        return (self.report["terminated"] | self.report["truncated"]) & ~self.report["first"]

    def reset(
        self,
        seeds: Any = None,
        pursuers: ArrayLike | None = None,
        evaders: ArrayLike | None = None,
        scenario_index: ArrayLike | None = None,
        mask: ArrayLike | None = None,
    ) -> None:
        """Begin every game, or those in `mask`. An error changes nothing.

        Args:
            seeds: One a game, or a number s that gives game i the seed s + i. None goes on from the last.
            pursuers, evaders: Positions, of shape (players, 2) or (games, players, 2).
        """
        games = games_of(mask, self.num_games)
        seeded, streams = streams_of(seeds, games, self.num_games)
        if not self.has_begun and len(games) < self.num_games:
            raise NotResetError("the first reset must begin every game, so it takes no reset_mask")
        is_drawn = pursuers is None and evaders is None
        indices = scenario_indices(scenario_index, self.num_games, len(self.scenarios), is_drawn)[games]
        positions = [
            local_positions(side, given, self.actions[side].shape, games, indices, self._precomputed)
            for side, given in (("pursuers", pursuers), ("evaders", evaders))
        ]
        if is_drawn:
            self._find_first_starts()
        may_fail = (pursuers is None) != (evaders is None)
        saved = [buffer.copy() for buffer in self._buffers()] if may_fail else []
        self._state.bookkeeping["start_stream"][seeded] = streams
        if self._threads.call(kernels.reset_games, games, indices, *positions) < len(games):
            for buffer, before in zip(self._buffers(), saved, strict=True):
                buffer[...] = before
            raise ScenarioError(NO_ROOM_MESSAGE)
        self.has_begun = True

    def _find_first_starts(self) -> None:
        """Make sure that every scenario has a start, so that no later reset can fail."""
        for index, seeds in enumerate(() if self._can_draw else self._pools):
            if seeds[0] != 0:
                continue
            first_game = self._state.copy(slice(1))
            try:
                outcome = self._threads.call(kernels.find_first_start, index)
            finally:
                self._state.fill_from(first_game, slice(1))
            if outcome != ACCEPTED:
                cause = (
                    f'no start is {self._options["starts"]!r} here, or too few to find: try starts="uniform"'
                )
                name = self.scenarios[index].name
                raise ScenarioError(f"{name}: {NO_ROOM_MESSAGE if outcome == NO_ROOM else cause}")
        self._can_draw = True

    def step(self, repeat: int = 1, autoreset: str = "disabled") -> None:
        """Play up to `repeat` steps of each game. With no autoreset, a game that is over stays as it is."""
        code = _AUTORESET_CODES[autoreset]
        self.check_begun()
        if code and not self._can_draw:
            self._find_first_starts()
        self._threads.step(repeat, code)

    def finish_step(self, was_over: NDArray[np.bool_], autoreset: str) -> None:
        """Apply the autoreset to a step that was played in parts without one."""
        if autoreset != "disabled" and self.over.any():
            self._find_first_starts()
            self._threads.call(kernels.finish_steps, was_over, _AUTORESET_CODES[autoreset])

    def snapshot(self) -> Snapshot:
        self.check_begun()
        return Snapshot(self.scenarios, self._state.copy())

    def restore(self, snapshot: Snapshot) -> None:
        """Resume from a batch's snapshot, or copy one game's into every game, whoever played there."""
        if not isinstance(snapshot, Snapshot):
            raise TypeError(f"restore takes what snapshot() gave, not {type(snapshot).__name__}")
        if snapshot.is_batched and len(snapshot) != self.num_games:
            raise ValueError(f"the snapshot has {len(snapshot)} games, and this batch has {self.num_games}")
        indices = snapshot._state.reports["scenario_index"]
        if snapshot.scenarios != self.scenarios:
            ours = {scenario: index for index, scenario in enumerate(self.scenarios)}
            indices = np.array([ours.get(scenario, ABSENT) for scenario in snapshot.scenarios])[indices]
            if (indices == ABSENT).any():
                raise ScenarioError("the snapshot was taken in another scenario")
        self._state.fill_from(snapshot._state)
        self.report["scenario_index"] = indices
        self.has_begun = True
        self._threads.call(kernels.resume_games)

    def plan(self, waypoints: ArrayLike, until_steps: ArrayLike) -> None:
        """Tell the "planned" evaders, in each game as it now is, where to go and until which step.

        The shapes are (games, evaders, legs, 2) and (games, evaders, legs), with up to four legs. An evader
        takes the shortest path to each waypoint and waits there. After the last one it runs for the goal.
        """
        points, limits = np.asarray(waypoints, dtype=np.float64), np.asarray(until_steps)
        fits = (
            limits.ndim == 3
            and limits.shape[:2] == self._plans.shape[:2]
            and points.shape == (*limits.shape, 2)
        )
        if not (fits and limits.shape[2] <= self._plans.shape[2] and np.isfinite(points).all()):
            raise ValueError(
                f'a plan is for "planned" evaders, with up to {PLAN_LEGS} finite waypoints for each'
            )
        origins = np.array([scenario.arena.origin for scenario in self.scenarios])[
            self.report["scenario_index"]
        ]
        self._plans["until_step"] = 0
        self._plans["waypoint"][:, :, : limits.shape[2]] = points - origins[:, None, None]
        self._plans["until_step"][:, :, : limits.shape[2]] = limits


def _by_player(array: NDArray[Any]) -> NDArray[Any]:
    return array.reshape(array.shape[0] * array.shape[1], array.shape[2])


def _team_sizes(scenarios: Sequence[Scenario]) -> dict[str, int]:
    sizes = sorted({(scenario.num_pursuers, scenario.num_evaders) for scenario in scenarios})
    if len(sizes) != 1:
        found = ", ".join(f"{pursuers} v {evaders}" for pursuers, evaders in sizes) or "no scenario"
        raise ScenarioError(
            f"a list of scenarios needs one or more, with equal team sizes, but it has {found}"
        )
    return dict(zip(SIDES, sizes[0], strict=True))
