import multiprocessing
import os
import socket
import subprocess
import sys
import threading

import psutil
import pytest

from ra_gym.benchmark import workers
from ra_gym.benchmark.workers import run_tasks


def process_ids(tasks, **keywords):
    finished = list(run_tasks(lambda _: os.getpid(), tasks, **keywords))
    assert sorted(index for index, _ in finished) == list(range(len(tasks)))
    return [pid for _, pid in sorted(finished)]


@pytest.mark.parametrize("count", [None, 1, 2])
def test_each_task_is_answered_once_under_its_index(count):
    finished = run_tasks(lambda number: number**2, iter(range(20)), workers=count)
    assert sorted(finished) == [(number, number**2) for number in range(20)]


def test_a_short_job_starts_no_process(monkeypatch):
    monkeypatch.setattr(workers, "START_UP_SECONDS", 1e6)
    assert set(process_ids(range(50))) == {os.getpid()}


def test_a_long_job_begins_here_and_spreads(monkeypatch):
    monkeypatch.setattr(workers, "START_UP_SECONDS", 0.0)
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    first, *rest = process_ids(range(6))
    assert first == os.getpid()
    assert os.getpid() not in rest


def test_a_task_that_cannot_be_pickled_runs_here():
    assert process_ids([0, 1, 2, threading.Lock(), 4], workers=2)[3] == os.getpid()


def test_a_task_that_cannot_be_unpickled_runs_here():
    class Homebound:
        def __reduce__(self):
            return __import__, ("a_module_that_only_the_parent_has",)

    assert process_ids([Homebound(), Homebound()], workers=2) == [os.getpid()] * 2


def test_an_error_keeps_its_type_and_attributes():
    def fail(game):
        error = KeyError("no such move")
        error.game = game
        raise error

    with pytest.raises(KeyError, match="no such move") as raised:
        list(run_tasks(fail, [7, 7], workers=2))
    assert raised.value.game == 7


def test_an_error_that_cannot_be_pickled_keeps_its_message():
    def fail(_):
        error = ValueError("the policy is locked")
        error.lock = threading.Lock()
        raise error

    with pytest.raises(ValueError, match=r"^the policy is locked"):
        list(run_tasks(fail, range(2), workers=2))


def test_a_crashed_worker_is_reported():
    with pytest.raises(ChildProcessError, match="a worker process died"):
        list(run_tasks(os._exit, [1, 1], workers=2))


def test_closing_stops_the_workers():
    def answer_or_hang(hang):
        if hang:
            threading.Event().wait()
        return os.getpid()

    finished = run_tasks(answer_or_hang, [False, True, True], workers=2)
    _, pid = next(finished)
    finished.close()
    assert not psutil.pid_exists(pid)


def test_a_daemon_process_works_alone(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert process_ids(range(3), workers=2) == [os.getpid()] * 3


def test_a_script_needs_no_main_guard_and_keeps_its_output(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from ra_gym.benchmark.workers import run_tasks\n"
        "print('once')\n"
        "def double(number):\n"
        "    print('noise', flush=True)\n"
        "    return 2 * number\n"
        "print(sorted(run_tasks(double, range(3), workers=2)))\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert run.stdout == "once\n[(0, 0), (1, 2), (2, 4)]\n"
    assert run.stderr.count("noise") == 3


def test_no_workers_is_refused_at_once():
    with pytest.raises(ValueError, match="at least 1"):
        run_tasks(abs, [1], workers=0)


@pytest.mark.parametrize("address", ["local", "127.0.0.1", "127.0.0.1:port", "http://127.0.0.1:1", ""])
def test_a_malformed_ray_address_is_refused(address):
    with pytest.raises(ValueError, match="HOST:PORT"):
        workers._check_reachable(address)


def test_an_address_where_nothing_listens_is_refused():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="no Ray cluster answers"):
            workers._check_reachable(f"127.0.0.1:{silent.getsockname()[1]}")
