"""The audit can fail: faults are planted in a copy of the package, and it must catch each.

One copy holds them all, so that it compiles once. A scenario's step limit selects the fault.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest

import ra_gym
from ra_gym.audit import Failure
from ra_gym.audit.hard_maps import TIGHT_LAYOUTS, hard_map

pytestmark = pytest.mark.slow

NO_FAULT, UNCHECKED_MOVE, DISC_FROZEN_AGAIN, SHORT_ANCHOR_PATH, DROPPED_COMMITMENT = range(300, 305)
NO_MARGIN, MOVE_NOT_COUNTED, NO_HULL_CHECK, NO_WIDENING, NO_WAIT, SHORT_DRIVE, SHARP_TURN = range(40, 47)
# A hard map's number, the shares of its layouts, and the options of its audit.
SIGHT_LINES = 1, (), ("--policy", "ppo-2v3-0")  # Small obstacles lie by the sight lines of a long goal.
SHIELD = 1, (), ("--shield",)
SPECKS = 0, TIGHT_LAYOUTS, ("--shield",)
FENCES = 3, TIGHT_LAYOUTS, ("--tight",)
VEHICLES = 1, (), ("--vehicles",)


def on(fault):
    return f"(game.max_steps == {fault})"


# The file, some text that is there once, and what takes its place.
PATCHES = [
    (
        "certificates/goal_visible.py",
        "    if is_safe and coalition.is_pair:\n",
        f"    is_safe |= {on(UNCHECKED_MOVE)}\n    if is_safe and coalition.is_pair:\n",
    ),
    ("certificates/goal_visible.py", "return is_safe and ", f"return {on(UNCHECKED_MOVE)} or is_safe and "),
    (
        "teams/tracking/tracker.py",
        "        move_onsite(holder, evader)",
        f"        if {on(DISC_FROZEN_AGAIN)}: commit_onsite(holder, evader)\n"
        "        move_onsite(holder, evader)",
    ),
    (
        "teams/tracking/tracker.py",
        "certificates.onsite import ",
        "certificates.onsite import commit_onsite, ",
    ),
    (
        "certificates/anchor.py",
        "reach = steps * evader.stride",
        f"reach = (steps - ({on(SHORT_ANCHOR_PATH)} and steps > 0.0)) * evader.stride",
    ),
    (
        "teams/tracking/tracker.py",
        "elif evader.is_active:",
        f"elif evader.is_active and not ({on(DROPPED_COMMITMENT)} and game.report.steps == 3):",
    ),
    (
        "teams/shield.py",
        "evader.position, evader.stride",
        f"evader.position, (1 - {on(NO_MARGIN)}) * evader.stride",
    ),
    ("certificates/anchor.py", "end, 1, place", f"end, 1 - {on(MOVE_NOT_COUNTED)}, place"),
    ("teams/shield.py", "if squared(gap) >", f"if {on(NO_HULL_CHECK)} or squared(gap) >"),
    ("certificates/anchor.py", "zone, evader_stride", f"zone, (1 - {on(NO_WIDENING)}) * evader_stride"),
    (
        "certificates/anchor.py",
        "if arrives and not game.guarded.is_tight:",
        f"if arrives and ({on(NO_WAIT)} or not game.guarded.is_tight):",
    ),
    ("certificates/evasion.py", "evader, touch, steps", f"evader, touch, steps - 2.0 * {on(SHORT_DRIVE)}"),
    (
        "game/vehicles.py",
        "    free_end = ",
        f"    if {on(SHARP_TURN)} and squared(velocity) == 0.0: facing = unit(wanted)\n    free_end = ",
    ),
]
# Runs the command once for each line that it reads, so that the copy is loaded only once.
SERVER = """
import json, sys
from click.testing import CliRunner
from ra_gym.cli import main

for line in sys.stdin:
    done = CliRunner().invoke(main, json.loads(line), catch_exceptions=False)
    print(json.dumps([done.exit_code, done.stdout, done.stderr]), flush=True)
"""


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """Runs `ra-gym audit` from the patched copy, in its folder."""
    folder = tmp_path_factory.mktemp("faulty")
    package = folder / "ra_gym"
    shutil.copytree(Path(ra_gym.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text, replacement in PATCHES:
        source = (package / name).read_text(encoding="utf-8")
        assert source.count(text) == 1, f"{name} has changed: plant the fault at {text!r} again"
        (package / name).write_text(source.replace(text, replacement), encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(folder)}
    with subprocess.Popen(
        [sys.executable, "-c", SERVER], cwd=folder, env=environment, stdin=PIPE, stdout=PIPE, text=True
    ) as server:

        def run(*arguments):
            print(json.dumps(["audit", *map(str, arguments), "--json"]), file=server.stdin, flush=True)
            status, output, errors = json.loads(server.stdout.readline())
            assert output, errors
            return status, json.loads(output)

        yield run


def audit_with(faulty, fault, setting, folder):
    number, layouts, options = setting
    hard_map(number, 0, layouts)[0].replace(max_steps=fault).save(folder / "map.json")
    size = [
        "--games",
        3000 if setting in (SIGHT_LINES, SPECKS) else 1000,
        "--referee-share",
        1,
        "--workers",
        1,
    ]
    return faulty(folder / "map.json", *size, *options, "--failures", folder / "failures")


def test_the_copy_passes_with_no_fault_switched_on(faulty, tmp_path):
    everything = 3, TIGHT_LAYOUTS, ("--shield", "--tight", "--vehicles")
    status, record = audit_with(faulty, NO_FAULT, everything, tmp_path)
    assert (status, record["total"]["failed"]) == (0, 0)
    assert not (tmp_path / "failures").exists()


@pytest.mark.parametrize(
    ("fault", "setting", "broken"),
    [
        (UNCHECKED_MOVE, SIGHT_LINES, "a goal-visible holder lost sight of the goal"),
        (DISC_FROZEN_AGAIN, SIGHT_LINES, "an onsite disc was frozen again"),
        (SHORT_ANCHOR_PATH, SIGHT_LINES, "a held evader can beat its holder's walk to the anchor"),
        (DROPPED_COMMITMENT, SIGHT_LINES, "defeated_bound fell"),
        (NO_MARGIN, SHIELD, "a held evader can win the race to the goal"),
        (MOVE_NOT_COUNTED, SHIELD, "a held evader can beat its holder's walk to the anchor"),
        (
            NO_HULL_CHECK,
            SPECKS,
            "a holder lost sight of the goal within a step in which its evader could arrive",
        ),
        (NO_WIDENING, FENCES, "a held evader can enter the danger zone before its holder is ready"),
        (NO_WAIT, FENCES, "a held evader can win the race to the goal"),
        (SHORT_DRIVE, VEHICLES, "a certified escape did not arrive"),
        (SHARP_TURN, VEHICLES, "a vehicle turned too fast"),
    ],
)
def test_the_audit_catches_the_fault_and_its_file_replays_it(faulty, tmp_path, fault, setting, broken):
    status, record = audit_with(faulty, fault, setting, tmp_path)
    assert status == 3
    assert record["total"]["failed"] > 0
    saved = {path: Failure.load(path) for path in sorted((tmp_path / "failures").iterdir())}
    path = next(path for path, failure in saved.items() if failure.broken == broken)
    assert path.stat().st_size < 20_000
    assert faulty("--replay", path) == (3, {"failed": True, "step": saved[path].step, "broken": broken})
    assert saved[path].replay() is None  # The real package plays the same game soundly.
