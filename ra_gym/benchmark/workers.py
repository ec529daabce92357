"""Runs independent tasks in this process, on the local cores or on a Ray cluster."""

import logging
import multiprocessing
import os
import pickle
import signal
import socket
import statistics
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar
from urllib.parse import urlsplit

import cloudpickle

import ra_gym
from ra_gym.benchmark import ONE_THREAD
from ra_gym.errors import import_extra

Task = TypeVar("Task")
Result = TypeVar("Result")

START_UP_SECONDS = 2.0  # about what a new process takes to import the package and load its kernels
IDLE_SECONDS = 60  # a worker whose parent was killed leaves after this long
CONNECT_SECONDS = 10  # left to itself, Ray tries a wrong address for many minutes
RETRIES = 8  # finite, because a task that crashes every worker looks like a lost one


class _CannotTravelError(ValueError):
    """A task cannot be pickled here, or cannot be unpickled where it should run."""


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    ray_address: str | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yield `(index, function(task))` for each task, as they finish.

    Args:
        workers: How many tasks run at once; 1 stays in this process. By default the work begins here, and
            spreads over the local cores once it is long enough to repay starting them. Tasks that cannot be
            sent to another process run in this one.
        ray_address: A running Ray cluster to use in place of this machine. Lost tasks are run again.

    A task's exception is raised here. That, or closing the generator, stops the other tasks.
    """
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    waiting = deque(enumerate(tasks))
    if ray_address is not None:
        return _run_on_cluster(function, waiting, workers, ray_address)
    return _run_locally(function, waiting, workers)


def _run_locally(function: Callable, waiting: deque, workers: int | None) -> Generator:
    if workers is None:
        yield from _run_while_short(function, waiting)
    may_have_children = not multiprocessing.current_process().daemon
    if workers != 1 and len(waiting) > 1 and may_have_children:
        with suppress(_CannotTravelError):
            yield from _run_in_processes(function, waiting, workers)
    for index, task in waiting:
        yield index, function(task)


def _run_while_short(function: Callable, waiting: deque) -> Iterator:
    """Work here until the rest is seen to be long. The first task also compiles the kernels for all."""
    durations: list[float] = []
    while waiting:
        index, task = waiting.popleft()
        began = time.perf_counter()
        result = function(task)
        durations.append(time.perf_counter() - began)
        yield index, result
        typical = statistics.median_low(durations[-3:])
        if sum(durations) > START_UP_SECONDS and typical * len(waiting) > 2 * START_UP_SECONDS:
            return


def _run_in_processes(function: Callable, waiting: deque, workers: int | None) -> Iterator:
    # Unlike the standard pools, loky neither forks nor imports the user's script a second time.
    import loky

    processes = min(workers or loky.cpu_count(), len(waiting))
    if processes == 1:
        return
    pool = loky.ProcessPoolExecutor(
        processes, timeout=IDLE_SECONDS, initializer=_prepare_process, env=ONE_THREAD
    )
    try:
        yield from _gather(lambda parcel: pool.submit(_serve, parcel), function, waiting, 2 * processes)
    except BrokenExecutor as error:
        raise ChildProcessError(
            "a worker process died: it crashed or ran out of memory. Try again with fewer workers"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _prepare_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.dup2(2, 1)  # a policy that prints must not spoil the JSON on the parent's standard output


def _run_on_cluster(function: Callable, waiting: deque, workers: int | None, address: str) -> Generator:
    with _connected(address) as ray:
        serve = ray.remote(num_cpus=1, max_retries=RETRIES)(_serve_on_node)
        unfinished = set()

        def submit(parcel: bytes) -> Future:
            reference = serve.remote(parcel, str(Path.cwd()), ra_gym.__version__)
            unfinished.add(reference)
            future = reference.future()
            future.add_done_callback(lambda _: unfinished.discard(reference))
            return future

        # A queue longer than the cluster is wide is what tells an autoscaler to add nodes.
        at_once = workers or max(64, 4 * int(ray.cluster_resources().get("CPU", 0)))
        try:
            yield from _gather(submit, function, waiting, at_once)
        except ray.exceptions.RayError as error:
            cause = str(error).strip().splitlines()[-1]
            raise ChildProcessError(f"the Ray cluster at {address} could not run a task: {cause}") from error
        finally:
            for reference in unfinished.copy():
                ray.cancel(reference, force=True)


@contextmanager
def _connected(address: str) -> Iterator[ModuleType]:
    """Join a running cluster, and never start one. The caller's own connection is used and left open."""
    ray = import_extra("ray", "ray")
    if ray.is_initialized():
        yield ray
        return
    if address != "auto":
        _check_reachable(address)
    try:
        ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
    except (ray.exceptions.RayError, RuntimeError) as error:  # no token, or another version of Ray or Python
        cause = " ".join(str(error).split())
        raise ConnectionError(f"cannot join the Ray cluster at {address}: {cause}") from error
    try:
        with redirect_stdout(sys.stderr):  # Ray prints news of a lost node, which would spoil JSON output
            yield ray
    finally:
        ray.shutdown()


def _check_reachable(address: str) -> None:
    try:
        parts = urlsplit(address if "://" in address else f"ray://{address}")
        well_formed = parts.scheme == "ray" and parts.hostname and parts.port
    except ValueError:
        well_formed = False
    if not well_formed:
        raise ValueError(f"a Ray address is HOST:PORT, ray://HOST:PORT or auto, not {address!r}")
    try:
        socket.create_connection((parts.hostname, parts.port or 0), CONNECT_SECONDS).close()
    except OSError as error:
        raise ConnectionError(
            f"no Ray cluster answers at {address} ({error.strerror or error}). Is `ray start` running?"
        ) from error


def _gather(submit: Callable[[bytes], Future], function: Callable, waiting: deque, at_once: int) -> Iterator:
    """Keep `at_once` tasks under way elsewhere. Those left unfinished by an error go back to `waiting`."""
    under_way: dict[Future, tuple[int, Any]] = {}
    try:
        while waiting or under_way:
            while waiting and len(under_way) < at_once:
                future = submit(_pack(function, waiting[0][1]))
                under_way[future] = waiting.popleft()
            for future in wait(under_way, return_when=FIRST_COMPLETED).done:
                result, error = pickle.loads(future.result())
                if error is not None:
                    raise error
                yield under_way.pop(future)[0], result
    finally:
        waiting.extendleft(reversed(under_way.values()))


def _pack(function: Callable, task: Any) -> bytes:
    try:
        return cloudpickle.dumps((function, task))
    except Exception as error:
        raise _CannotTravelError(
            f"the work cannot be sent to another process ({error}). Name the policy as module:function"
        ) from error


def _serve(parcel: bytes) -> bytes:
    """Run one packed task and pack `(result, error)`, so that an error keeps its type on any transport."""
    try:
        function, task = pickle.loads(parcel)
    except Exception as error:
        return _pack_error(_CannotTravelError(f"{socket.gethostname()} cannot load the work: {error}"))
    try:
        return cloudpickle.dumps((function(task), None))
    except (Exception, SystemExit) as error:
        return _pack_error(error)


def _serve_on_node(parcel: bytes, folder: str, version: str) -> bytes:
    if version != ra_gym.__version__:
        message = f"{socket.gethostname()} has ra_gym {ra_gym.__version__}; every node needs {version}"
        return _pack_error(ValueError(message))
    os.environ.update(ONE_THREAD)
    with suppress(OSError):
        os.chdir(folder)  # where the nodes share it, relative paths mean what they mean to the user
    return _serve(parcel)


def _pack_error(error: BaseException) -> bytes:
    note = "In the worker:\n" + "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = ValueError(str(error)) if isinstance(error, ValueError) else RuntimeError(repr(error))
    error.add_note(note)
    return cloudpickle.dumps((None, error))
