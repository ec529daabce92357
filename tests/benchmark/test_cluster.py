"""Work on a real Ray cluster of two nodes on loopback, one of which is lost while it runs a task."""

import importlib.util
import json
import os
import secrets
import socket
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

pytestmark = [
    pytest.mark.skipif(not importlib.util.find_spec("ray"), reason='needs Ray: pip install ".[ray]"'),
    pytest.mark.skipif(sys.platform != "linux", reason="Ray has clusters of several nodes only on Linux"),
]

HEAD, SECOND = "127.0.0.2", "127.0.0.3"  # Ray would swap 127.0.0.1 for the machine's outside address
PATIENCE = 600


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def free_port():
    with socket.create_server((HEAD, 0)) as listener:
        return listener.getsockname()[1]


def kill_tree(process):
    with suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()


def is_working(node):
    for process in node.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if "ray::_serve_on_node" in " ".join(process.cmdline()):
                return True
    return False


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.address = f"{HEAD}:{self.port}"
        self.variables = {
            **os.environ,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "nowhere",  # or Ray reports that reporting is off
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # or Ray looks for its route to the internet
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_TMPDIR": str(folder),
            "RAY_health_check_period_ms": "500",
        }
        # Without this file in its home, a head asks the clouds' metadata services where it is.
        (folder / "ray_bootstrap_config.yaml").write_text("{}")
        self.variables.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))
        self.variables["HOME"] = str(folder)

    @contextmanager
    def node(self, ip, *options):
        start = [sys.executable, "-m", "ray.scripts.scripts", "start", "--block", "--disable-usage-stats"]
        start += [f"--node-ip-address={ip}", "--num-cpus=1", "--object-store-memory=100000000"]
        start += ["--dashboard-agent-listen-port=0", "--min-worker-port=0", "--max-worker-port=0"]
        log = self.folder / f"{ip}.log"
        variables = {**self.variables, "PYTHONUNBUFFERED": "1"}
        if ip != HEAD:
            variables["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "1"  # no node may join without it
        with log.open("w") as output:
            node = psutil.Popen([*start, *options], env=variables, stdout=output, stderr=output)
        try:
            wait_for(lambda: "Ray runtime started" in log.read_text() or node.poll() is not None)
            assert node.poll() is None, log.read_text()
            yield node
        finally:
            kill_tree(node)
            node.wait()

    def run(self, *arguments, lose_a_node=False):
        """What a Python command prints. A second node may join first, to be killed in mid-task."""
        with ExitStack() as stack:
            if lose_a_node:
                second = stack.enter_context(self.node(SECOND, f"--address={self.address}"))
            output = stack.enter_context(tempfile.TemporaryFile("w+"))
            driver = psutil.Popen([sys.executable, *arguments], env=self.variables, stdout=output)
            stack.callback(kill_tree, driver)
            if lose_a_node:
                wait_for(lambda: is_working(second) or driver.poll() is not None)
                assert driver.poll() is None, "the run ended before the second node had a task"
                kill_tree(second)
            assert driver.wait(PATIENCE) == 0
            output.seek(0)
            return output.read()


@pytest.fixture(scope="module")
def cluster():
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are too deep for a socket's path
        cluster = Cluster(Path(folder))
        ports = [f"--port={cluster.port}", f"--ray-client-server-port={free_port()}"]
        with cluster.node(HEAD, "--head", "--include-dashboard=false", *ports):
            yield cluster


SQUARES = f"""
import json, sys, time, ray
from ra_gym.benchmark.workers import run_tasks

def square(number):
    time.sleep(3600 if ray.util.get_node_ip_address() == "{SECOND}" else 0.3)
    return number**2

print(json.dumps(sorted(run_tasks(square, range(12), ray_address=sys.argv[1]))))
"""

FAILURE = """
import sys
from ra_gym.benchmark.workers import run_tasks

try:
    list(run_tasks({}.__getitem__, ["no such move"], ray_address=sys.argv[1]))
except KeyError as error:
    print(error)
"""


def test_a_task_on_a_lost_node_is_run_again(cluster):
    printed = cluster.run("-c", SQUARES, cluster.address, lose_a_node=True)
    assert json.loads(printed) == [[number, number**2] for number in range(12)]


def test_an_error_on_the_cluster_keeps_its_type(cluster):
    assert cluster.run("-c", FAILURE, cluster.address) == "'no such move'\n"


def test_a_missing_token_is_reported_in_one_line(cluster, monkeypatch):
    monkeypatch.delitem(cluster.variables, "RAY_AUTH_TOKEN")
    printed = cluster.run("-c", FAILURE.replace("KeyError", "ConnectionError"), cluster.address)
    assert printed.startswith(f"cannot join the Ray cluster at {cluster.address}")
    assert "token" in printed
    assert printed.count("\n") == 1


@pytest.mark.parametrize(
    "command",
    [
        "eval ppo-{track}-0 ppo-{track}-1 --suite full --tracks 3v4,8v6 --json",
        "eval decoy --suite league --split test --tracks 2v3,fog --json",
        "audit default 4v3 --hard-maps 3 --games 20000 --referee-share 0.002 --json",
    ],
)
def test_a_cluster_that_loses_a_node_gives_the_same_record(cluster, command):
    arguments = ["-m", "ra_gym", *command.split()]
    alone = cluster.run(*arguments, "--workers", "1")
    assert json.loads(alone)["format"].startswith("ra_gym")
    assert cluster.run(*arguments, "--ray-address", cluster.address, lose_a_node=True) == alone
