"""The threads that share a batch. Each has its own working memory."""

import os
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from ra_gym.compiled.entries import Entry
from ra_gym.compiled.language import Int16
from ra_gym.compiled.memory import Pinned, dtype_of, zeros
from ra_gym.game.state import Game
from ra_gym.geometry.routes import Route, View, Views
from ra_gym.geometry.vectors import Vec
from ra_gym.geometry.zones import Capsule, Zone, Zones
from ra_gym.sim.batch import OBSERVATION, Batch, Figure
from ra_gym.sim.step import help_with_steps, step_games
from ra_gym.sim.tables import Precomputed
from ra_gym.sim.work_queue import WORDS_APART, WorkQueue
from ra_gym.teams.chases import Chases, Scratch
from ra_gym.teams.tracking.cp_sat import Matcher

ZONE_BYTES = 2**26


@cache
def _executor(process: int, threads: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(threads, thread_name_prefix="ra_gym")


def _room_for_zones(scenarios: Sequence[Precomputed], corners: int) -> Pinned[Zones]:
    """The system backs only the part of it that gets used."""
    pieces = max(len(each.tables["goal"]["rim"]) for each in scenarios)
    walls = max(len(each.tables["terrain"]["walls"]) for each in scenarios)
    per_corner = dtype_of(float).itemsize + dtype_of(Int16).itemsize
    size = pieces * dtype_of(Capsule).itemsize + corners * per_corner
    count = min(sum(each.num_zones for each in scenarios), ZONE_BYTES // size + 1)
    return Pinned(
        Zones,
        zones=zeros(Zone, count),
        capsules=zeros(Capsule, count, pieces),
        onward=zeros(float, count, corners),
        last_corners=zeros(Int16, count, corners),
        doors=zeros(Vec, 2 * pieces * walls + count * min(walls, pieces + corners // 10)),
    )


class Threads:
    """`shared` holds the fields of `Batch` that all threads have in common."""

    def __init__(self, threads: int, scenarios: Sequence[Precomputed], shared: dict[str, Any], plans: Any):
        self._errors: list[BaseException] = []
        self._memory: list[Any] = []
        games = len(shared["reports"])
        threads = min(threads, games)
        self.batches = [self._batch(scenarios, shared, plans) for _ in range(threads)]
        self._games, self._address = games, self.batches[0].address
        starts = np.arange(threads + 1) * games // threads
        cursors, played = np.full(threads * WORDS_APART, games), zeros(int, WORDS_APART)
        self._queue = Pinned(WorkQueue, starts=starts, cursors=cursors, played=played)
        self._helpers: dict[int, Future[None] | None] = dict.fromkeys(range(1, threads))

    def _batch(self, scenarios: Sequence[Precomputed], shared: dict[str, Any], plans: Any) -> Pinned[Batch]:
        pursuers, evaders = shared["pursuers"].shape[1], shared["evaders"].shape[1]
        corners = max(len(each.tables["terrain"]["corners"]) for each in scenarios)
        targets = max(len(each.tables["goal"]["targets"]) for each in scenarios)
        views = Views(pursuers + evaders + 1, corners, targets)
        matcher = Matcher(pursuers, evaders, self._errors)
        self._memory += [views, matcher]
        game = Pinned(
            Game,
            pursuer_views=views.records[:pursuers],
            evader_views=views.records[pursuers:-1],
            spare_view=Pinned.at(views.records[-1:], View),
            zones=_room_for_zones(scenarios, corners),
            plans=plans,
        )
        chases = Pinned(Chases, routes=zeros(Route, pursuers, evaders), known=zeros(int, pursuers))
        return Pinned(
            Batch,
            game=game,
            scratch=Pinned(Scratch, graph=matcher.graph, chases=chases),
            last_phase=OBSERVATION,
            pursuer_figures=zeros(Figure, pursuers),
            evader_figures=zeros(Figure, evaders),
            keys=zeros(float, max(pursuers, evaders)),
            **shared,
        )

    def step(self, repeat: int, autoreset: int) -> None:
        for thread, helper in self._helpers.items():
            if helper is None or helper.done():
                self._helpers[thread] = _executor(os.getpid(), len(self._helpers)).submit(self._help, thread)
        if not step_games.raw(self._address, self._queue.address, repeat, autoreset):
            self._wait()
        if self._errors:
            self._raise()

    def _help(self, thread: int) -> None:
        help_with_steps.raw(self.batches[thread].address, self._queue.address, thread)

    def _wait(self) -> None:
        """Not even Ctrl-C may return to the caller while a helper still writes to the games."""
        while self._queue["played"][0] < self._games:
            try:
                time.sleep(1e-4)
            except KeyboardInterrupt as interrupt:
                self._errors.append(interrupt)

    def call(self, entry: Entry, *arguments: Any) -> Any:
        """Call `entry(batch, *arguments)` on this thread."""
        result = entry(self.batches[0], *arguments)
        if self._errors:
            self._raise()
        return result

    def _raise(self) -> None:
        error = self._errors[0]
        self._errors.clear()
        raise error
