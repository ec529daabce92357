"""A batch of games in the kernels' memory. Every environment is a shell round a runner round this."""

import os
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.compiled.entries import Entry
from ra_gym.compiled.language import Span
from ra_gym.compiled.memory import columns, words_of, zeros
from ra_gym.errors import NotResetError, ScenarioError
from ra_gym.game.state import Bookkeeping, Evader, Leg, Pursuer, Report
from ra_gym.geometry.lidar import ray_directions
from ra_gym.geometry.vectors import Vec
from ra_gym.scenarios.scenario import SIDES, Scenario
from ra_gym.sim import step as kernels
from ra_gym.sim.batch import ABSENT, AUTORESETS, STARTS, BatchScenario
from ra_gym.sim.matchups import Matchups
from ra_gym.sim.memory import State
from ra_gym.sim.reset_options import games_of, indices_of, local_positions, streams_of
from ra_gym.sim.sides import SideConfig, by_player
from ra_gym.sim.sightings import normal_quantiles
from ra_gym.sim.snapshot import Snapshot
from ra_gym.sim.starts import ACCEPTED, NO_ROOM
from ra_gym.sim.tables import precomputed
from ra_gym.sim.threads import Threads
from ra_gym.teams.table import PLANNED

Sides = SideConfig | Sequence[SideConfig]
MOCG, THE_CALLER = SideConfig("mocg"), SideConfig()
PLAN_LEGS = 4
NO_ROOM_MESSAGE = (
    "there is no room for a start: evaders must be in their start_region, min_goal_distance from the goal, "
    "and outside every capture radius"
)
_AUTORESET_CODES = {name: code for code, name in enumerate(AUTORESETS)}


class Simulation:
    """Games on one or more scenarios with equal team sizes.

    Attributes:
        actions: By side, float64 of shape (games, players, 2). The caller writes finite numbers here before
            a step. A script leaves what it played, in the map's frame.
        observations: By side, float32 of shape (games, players, size).
        flat: By side, those two as views of one axis, which one game's step reads quicker.
        report: A `Report` for each game. After a reset in the same step it has that step's reward and ending
            beside the new game's counts, and `final_report` and `final_observations` hold the old game's.
            Such a reset needs `keeps_endings`.
        active: Shape (games, evaders).
        overridden, played_actions: What the shield did with each pursuer's last action.

    The arrays are live: each step writes over them. One side may have a list of configs, from which each
    reset draws one.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        num_games: int,
        *,
        pursuers: Sides = MOCG,
        evaders: Sides = THE_CALLER,
        starts: str = "contested",
        shaping: float = 0.5,
        scenario_weights: Sequence[float] | None = None,
        end_when_decided: bool = False,
        max_steps: int | Sequence[int] | None = None,
        pool: bool = True,
        threads: int = 1,
        keeps_endings: bool = False,
    ):
        self._options = {name: value for name, value in locals().items() if name not in ("self", "scenarios")}
        self.scenarios, self.num_games = tuple(scenarios), num_games
        self.players = _team_sizes(self.scenarios)
        self._lock = threading.RLock()
        self._precomputed = [precomputed(scenario) for scenario in self.scenarios]
        self._first_zones = np.cumsum([1, *(each.guard.num_zones for each in self._precomputed[:-1])])
        self._is_lean = all(each.is_lean for each in self._precomputed)

        self._state, self._final = state, final = self._room(num_games), self._room(num_games * keeps_endings)
        self.actions = {"pursuers": state.pursuer_actions, "evaders": state.evader_actions}
        self.report, self.final_report = state.reports, final.reports
        self.active, self.final_active = state.evaders["is_active"], final.evaders["is_active"]
        self.overridden, self.played_actions = state.pursuers["is_overridden"], state.pursuers["played"]
        is_planned = isinstance(evaders, SideConfig) and evaders.team == PLANNED
        self._plans = zeros(Leg, num_games, self.players["evaders"], PLAN_LEGS * is_planned)
        self.matchups = Matchups(state)

        shared = {
            "matchups": self.matchups.of_games,
            "reports": state.reports,
            **{
                f"final_{name}": getattr(final, name)
                for name in ("reports", "bookkeeping", "pursuers", "evaders")
            },
            "bookkeeping": state.bookkeeping,
            "pursuers": state.pursuers,
            "evaders": state.evaders,
            "final_trails": by_player(final.trails),
            "ends_when_decided": end_when_decided,
            "rays": ray_directions(),
            "normal_quantiles": normal_quantiles(),
        }
        self._threads = Threads(
            threads,
            self._precomputed,
            shared,
            {"plans": by_player(self._plans), "trails": by_player(state.trails)},
            self._is_lean,
        )
        self.has_begun = self.is_seeded = False
        self._apply(self._options)

    def _room(self, games: int) -> State:
        pursuers, evaders = self.players.values()
        records = zeros(Report, games), zeros(Bookkeeping, games)
        players = zeros(Pursuer, games, pursuers), zeros(Evader, games, evaders)
        trails = zeros(Vec, games, pursuers, max(each.longest_trail for each in self._precomputed))
        return State(*records, *players, zeros(Vec, games, pursuers), zeros(Vec, games, evaders), trails)

    def _apply(self, options: dict[str, Any]) -> None:
        sides = [[each] if isinstance(each, SideConfig) else each for each in map(options.get, SIDES)]
        self.matchups.offer(*sides, options["shaping"])  # type: ignore[call-arg, arg-type]
        first = self.matchups.offered[0]
        self.memories = memories = {
            side: self.matchups.memories[side][getattr(first, side)] for side in SIDES
        }
        self.layout = {side: memory.layout for side, memory in memories.items()}
        self.observations = {side: memory.observations for side, memory in memories.items()}
        self.final_observations = {side: memory.final_observations for side, memory in memories.items()}
        self.flat = {side: (self.actions[side].ravel(), self.observations[side].ravel()) for side in SIDES}
        self._options, self._can_draw = options, False
        limits = options["max_steps"] or [each.max_steps for each in self.scenarios]
        self._limits = np.full(len(self.scenarios), limits).tolist()
        self._pools = [
            each.pool(options["starts"], limit, options["pool"])
            for each, limit in zip(self._precomputed, self._limits, strict=True)
        ]
        sums = np.cumsum(options["scenario_weights"] or [], dtype=float)
        self._threads.share(
            on_offer=self.matchups.on_offer,
            starts=STARTS.index(options["starts"]),
            scenario_shares=sums / sums[-1:],
            scenarios=columns(
                BatchScenario,
                tables=[each.tables.address for each in self._precomputed],
                max_steps=self._limits,
                first_zone=self._first_zones,
                pool=[words_of(Span[int], seeds) for seeds in self._pools],
            ),
        )

    def set_options(self, **changes: Any) -> None:
        """Change the sides, `starts`, `shaping` or `scenario_weights`, from each game's next reset on."""
        with self.lock:
            before = self._options
            try:
                self._apply(before | changes)
                if "starts" in changes:
                    self._find_first_starts()
            except BaseException:
                self._apply(before)
                raise

    @property
    def lock(self) -> "threading.RLock":
        """Held during each call, so that Python threads take turns."""
        self._threads.refuse_reentry()
        return self._lock

    def __getstate__(self) -> tuple[Any, ...]:
        with self.lock:
            return self.scenarios, self._options, self._save()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        scenarios, options, saved = state
        Simulation.__init__(self, scenarios, **options)
        self._load(saved)

    def _buffers(self) -> list[NDArray[Any]]:
        return [*self._state.arrays(), *self._final.arrays(), self._plans]

    def _save(self) -> tuple[Any, ...]:
        buffers = [buffer.copy() for buffer in self._buffers()]
        return self.has_begun, self.is_seeded, buffers, self.matchups.export()

    def _load(self, saved: tuple[Any, ...]) -> None:
        self.has_begun, self.is_seeded, buffers, matchups = saved
        for ours, theirs in zip(self._buffers(), buffers, strict=True):
            ours[...] = theirs
        self.matchups.adopt(*matchups)

    def _give_up_if_halted(self) -> None:
        """A call that was cut short leaves games that no proof covers, so it asks for a reset."""
        if self._threads.is_halted:
            self.has_begun = False
            self._threads.recover()

    def call(self, entry: Entry, *arguments: Any) -> Any:
        """Call `entry(batch, *arguments)`, for a caller that holds the lock."""
        try:
            return self._threads.call(entry, *arguments)
        except BaseException:
            self._give_up_if_halted()
            raise

    def _call(self, entry: Entry, *arguments: Any) -> Any:
        """One of the step's own. Only a batch that needs the extras waits for them to be compiled."""
        return self.call(entry.lean if self._is_lean else entry, *arguments)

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
        opponent_index: ArrayLike | None = None,
    ) -> None:
        """Begin every game, or those in `mask`. An error changes nothing.

        Args:
            seeds: One a game, or a number s that gives game i the seed s + i. None goes on from the last.
            pursuers, evaders: Positions, of shape (players, 2) or (games, players, 2).
        """
        with self.lock:
            games = games_of(mask, self.num_games)
            seeded, streams = streams_of(seeds, games, self.num_games)
            if not self.has_begun and len(games) < self.num_games:
                raise NotResetError("the first reset must begin every game, so it takes no reset_mask")
            scenarios = indices_of("scenario_index", scenario_index, self.num_games, len(self.scenarios))[
                games
            ]
            opponents = indices_of(
                "opponent_index", opponent_index, self.num_games, len(self.matchups.on_offer)
            )
            positions = [
                local_positions(side, given, self.actions[side].shape, games, scenarios, self._precomputed)
                for side, given in (("pursuers", pursuers), ("evaders", evaders))
            ]
            if pursuers is None and evaders is None:
                self._find_first_starts()
            saved = self._save() if (pursuers is None) != (evaders is None) else None
            if not self.is_seeded:  # Not before now, so that copies of a new batch differ.
                self._state.bookkeeping["start_stream"] = np.frombuffer(
                    os.urandom(8 * self.num_games), np.int64
                )
            self._state.bookkeeping["start_stream"][seeded], self.is_seeded = streams, True
            begun = self._call(kernels.reset_games, games, scenarios, opponents[games], *positions)
            if saved and begun < len(games):
                self._load(saved)
                raise ScenarioError(NO_ROOM_MESSAGE)
            self.has_begun = True

    def _find_first_starts(self) -> None:
        """Make sure that every scenario has a start, so that no later reset can fail."""
        for index, seeds in enumerate(() if self._can_draw else self._pools):
            if seeds[0] != 0:
                continue
            first_game = self._state.copy(slice(1))
            try:
                outcome = self._call(kernels.find_first_start, index)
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
        with self.lock:
            self.step_unlocked(repeat, autoreset)

    def step_unlocked(self, repeat: int, autoreset: str) -> None:
        """For a caller that holds the lock, or shares this with no other thread."""
        code = _AUTORESET_CODES[autoreset]
        if not self.has_begun:
            raise NotResetError
        if code and not self._can_draw:
            self._find_first_starts()
        try:
            self._threads.step(repeat, code)
        except BaseException:
            self._give_up_if_halted()
            raise

    def finish_step(self, was_over: NDArray[np.bool_], autoreset: str) -> bool:
        """Apply the autoreset to a step that was played in parts without one. Says whether a game began."""
        with self.lock:
            is_due = autoreset != "disabled" and (self.over if autoreset == "same_step" else was_over).any()
            if is_due:
                self._find_first_starts()
                self._call(kernels.finish_steps, was_over, _AUTORESET_CODES[autoreset])
            return bool(is_due)

    def aim(self, state: State, resumes: bool) -> None:
        """Take over a state for the first phase of a step, which leaves each team's moves in its actions."""
        with self.lock:
            self._state.fill_from(state)
            if resumes:
                self.matchups.seat_games()
                self._call(kernels.resume_games, False)
            self._call(kernels.aim_games)

    def snapshot(self) -> Snapshot:
        with self.lock:
            self.check_begun()
            return Snapshot(self.scenarios, self._state.copy(), True, self.matchups.in_use)

    def final_snapshot(self) -> Snapshot:
        """As `snapshot`, but a game that was reset in the last step is as it ended."""
        with self.lock:
            games, report = self.snapshot(), self.report
            if len(self.final_report):
                ended = np.flatnonzero(report["first"] & (report["terminated"] | report["truncated"]))
                games._state.fill_from(self._final.copy(ended), ended)
            return games

    def restore(self, snapshot: Snapshot, *, certifies: bool = False) -> None:
        """Resume from a batch's snapshot, or copy one game's into every game.

        A game keeps its players if this batch has, or had, them. With `certifies`, a floor or a ceiling that
        rested on other players or another step limit is proved afresh.
        """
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
        with self.lock:
            self.has_begun = False  # until the copy is whole
            self._state.fill_from(snapshot._state)
            self.report["scenario_index"] = indices
            self.matchups.seat_games()
            self._call(kernels.resume_games, certifies)
            self.has_begun = self.is_seeded = True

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


def _team_sizes(scenarios: Sequence[Scenario]) -> dict[str, int]:
    sizes = sorted({(scenario.num_pursuers, scenario.num_evaders) for scenario in scenarios})
    if len(sizes) != 1:
        found = ", ".join(f"{pursuers} v {evaders}" for pursuers, evaders in sizes) or "no scenario"
        raise ScenarioError(
            f"a list of scenarios needs one or more, with equal team sizes, but it has {found}"
        )
    return dict(zip(SIDES, sizes[0], strict=True))
