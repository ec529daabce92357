"""The threads that share a batch. Each has its own working memory."""

import atexit
import os
import threading
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

import numpy as np

from ra_gym.certificates.eight_regions import ROWS
from ra_gym.compiled.callbacks import PythonCallback
from ra_gym.compiled.entries import Entry
from ra_gym.compiled.language import DOUBLES
from ra_gym.compiled.memory import Pinned, zeros
from ra_gym.game.limits import MAX_GOALS
from ra_gym.game.state import Game
from ra_gym.geometry.routes import View, Views
from ra_gym.geometry.zones import Zones, room_for_zones
from ra_gym.sim.batch import OBSERVATION, Batch, Figure
from ra_gym.sim.step import help_with_steps, step_games
from ra_gym.sim.tables import Precomputed
from ra_gym.sim.work_queue import WORDS_APART, WorkQueue
from ra_gym.teams.chases import room_for_teams
from ra_gym.teams.network import room_for_activations
from ra_gym.teams.tracking.cp_sat import Matcher

Task = Callable[[], None]


@cache
def _tasks(process: int, threads: int) -> SimpleQueue[Task | None]:
    """What some helper threads do next. Each process has its own, since threads do not survive a fork.

    An executor would not do: Ctrl-C inside its `submit` can leave a lock held, and the process hung at exit.
    """
    tasks: SimpleQueue[Task | None] = SimpleQueue()

    def serve() -> None:
        while task := tasks.get():
            task()
            del task  # It would keep its batch alive.
        tasks.put(None)

    for _ in range(threads):
        helper = threading.Thread(target=serve, name="ra_gym", daemon=True)
        helper.start()
        atexit.register(helper.join)
    atexit.register(tasks.put, None)
    return tasks


def _room_for_zones(scenarios: Sequence[Precomputed], corners: int) -> Pinned[Zones]:
    pieces = max(
        (len(guarded["rim"]) for each in scenarios for guarded in each.guard.record["sets"].records),
        default=1,
    )
    walls = max(len(each.tables["evader_space"]["terrain"]["walls"]) for each in scenarios)
    return room_for_zones(sum(each.guard.num_zones for each in scenarios), pieces, walls, corners)


class Threads:
    """`shared` holds the fields of `Batch` that all threads have in common, and `rows` those of `Game`."""

    def __init__(
        self,
        threads: int,
        scenarios: Sequence[Precomputed],
        shared: dict[str, Any],
        rows: dict[str, Any],
        is_lean: bool,
    ):
        self._step, self._help_with_steps = (
            each.lean if is_lean else each for each in (step_games, help_with_steps)
        )
        self._errors: list[BaseException] = []
        self._callbacks: list[PythonCallback] = []
        self._views: list[Views] = []
        games = len(shared["reports"])
        threads = min(threads, games)
        self.batches = [self._batch(scenarios, shared, rows) for _ in range(threads)]
        self._address = self.batches[0].address
        self._solver, self._poll = self._callbacks[:2]  # the caller's own
        self._caller = 0
        starts = np.arange(threads + 1) * games // threads
        cursors, played = np.full(threads * WORDS_APART, games), zeros(int, WORDS_APART)
        self._queue = Pinned(WorkQueue, starts=starts, cursors=cursors, played=played)
        self._is_helping = {thread: threading.Lock() for thread in range(1, threads)}

    def _batch(
        self, scenarios: Sequence[Precomputed], shared: dict[str, Any], rows: dict[str, Any]
    ) -> Pinned[Batch]:
        pursuers, evaders = shared["pursuers"].shape[1], shared["evaders"].shape[1]
        corners = max(len(space["terrain"]["corners"]) for each in scenarios for space in each.spaces)
        targets = max(
            len(space["targets"]) + len(space["pieces"]) for each in scenarios for space in each.spaces
        )
        views = Views(pursuers + evaders + 2, corners, targets)
        matcher = Matcher(pursuers, evaders, self._errors)
        poll = PythonCallback(partial(time.sleep, 1e-4), self._errors)
        self._views.append(views)
        self._callbacks += [matcher.solver, poll]
        game = Pinned(
            Game,
            pursuer_views=views.records[:pursuers],
            evader_views=views.records[pursuers:-2],
            spare_view=Pinned.at(views.records[-1:], View),
            other_spare_view=Pinned.at(views.records[-2:], View),
            zones=_room_for_zones(scenarios, corners),
            zone_steps=zeros(float, MAX_GOALS),
            **rows,
        )
        return Pinned(
            Batch,
            game=game,
            scratch=room_for_teams(matcher.graph, pursuers, evaders),
            activations=room_for_activations(),
            poll=poll.record,
            last_phase=OBSERVATION,
            pursuer_figures=zeros(Figure, pursuers),
            evader_figures=zeros(Figure, evaders),
            seen_opponents=zeros(Figure, max(pursuers, evaders)),
            seen_teammates=zeros(Figure, max(pursuers, evaders)),
            keys=zeros(float, max(pursuers, evaders) + DOUBLES),
            searches=zeros(float, ROWS, DOUBLES),
            searched=zeros(int, DOUBLES),
            **shared,
        )

    def share(self, **fields: Any) -> None:
        """Change fields of every thread's batch, between steps."""
        for batch in self.batches:
            for name, value in fields.items():
                batch[name] = value

    def step(self, repeat: int, autoreset: int) -> None:
        self._caller = threading.get_ident()
        for thread in self._is_helping:
            if not self._is_helping[thread].locked():
                _tasks(os.getpid(), len(self._is_helping)).put(partial(self._help, thread))
        if self._step.raw(self._address, self._queue.address, repeat, autoreset) or self._errors:
            self._raise()

    def _help(self, thread: int) -> None:
        if self._is_helping[thread].acquire(blocking=False):
            try:
                self._help_with_steps.raw(self.batches[thread].address, self._queue.address, thread)
            except BaseException as error:  # Only an interpreted kernel can raise.
                self.batches[thread]["poll"]["has_failed"] = True
                self._errors.append(error)
                self._queue["played"][0] = self._queue["starts"][-1]
            self._is_helping[thread].release()

    def call(self, entry: Entry, *arguments: Any) -> Any:
        """Call `entry(batch, *arguments)` on this thread."""
        self._caller, self.batches[0]["work"] = threading.get_ident(), 0
        result = entry(self.batches[0], *arguments)
        if self._errors or self.is_halted:
            self._raise()
        return result

    def refuse_reentry(self) -> None:
        """A signal handler runs while a kernel waits for Python, and would find the games half written."""
        is_waiting = self._poll.calls.gi_running or self._solver.calls.gi_running
        if is_waiting and self._caller == threading.get_ident():
            raise RuntimeError(
                "a signal handler cannot use an environment in the middle of its step or reset: "
                "set a flag in the handler, and act on it afterwards"
            )

    @property
    def is_halted(self) -> bool:
        """Whether an error has cut a call short. The kernels then do nothing until `recover`."""
        return any(callback.record["has_failed"] for callback in self._callbacks)

    def recover(self) -> None:
        self._errors.clear()
        for callback in self._callbacks:
            callback.renew()

    def _raise(self) -> None:
        error = self._errors[0] if self._errors else KeyboardInterrupt()  # A second Ctrl-C leaves no trace.
        self._errors.clear()
        raise error
