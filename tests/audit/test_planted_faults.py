"""The audit can fail: four faults are planted in a copy of the package, and it must catch each.

One copy holds them all, so that it compiles once. A scenario's step limit selects the fault.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ra_gym
from ra_gym.audit import Failure
from ra_gym.audit.hard_maps import hard_map

MAP = 1  # It has small obstacles by the sight lines of a long goal.
NO_FAULT, UNCHECKED_MOVE, DISC_FROZEN_AGAIN, SHORT_ANCHOR_PATH, DROPPED_COMMITMENT = range(300, 305)
# The file, a pattern that is there once, and what takes its place.
PATCHES = [
    (
        "certificates/goal_visible.py",
        r"( +)(if is_safe and coalition\.is_pair:\n.*\n)",
        rf"\1is_safe |= game.max_steps == {UNCHECKED_MOVE}\n\1\2"
        rf"\1if game.max_steps == {UNCHECKED_MOVE}:\n\1    return True\n",
    ),
    (
        "teams/tracking/tracker.py",
        r"( +)(move_onsite\(holder, evader\))",
        rf"\1if game.max_steps == {DISC_FROZEN_AGAIN}:\n\1    commit_onsite(holder, evader)\n\1\2",
    ),
    ("teams/tracking/tracker.py", r"(from ra_gym\.certificates\.onsite import )", r"\1commit_onsite, "),
    (
        "certificates/anchor.py",
        r"( +)(if farthest - reach <= to_beat:)",
        rf"\1if game.max_steps == {SHORT_ANCHOR_PATH} and reach > evader.stride:"
        r"\n\1    reach -= evader.stride\n\1\2",
    ),
    (
        "teams/tracking/tracker.py",
        r"( +)(upgrade\(game, quarry, searches\))",
        rf"\1if game.max_steps == {DROPPED_COMMITMENT} and game.report.steps == 3:"
        r"\n\1    release(game, evader)\n\1else:\n\1    \2",
    ),
]


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """Runs `ra-gym audit` from the patched copy, in its folder."""
    folder = tmp_path_factory.mktemp("faulty")
    package = folder / "ra_gym"
    shutil.copytree(Path(ra_gym.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for name, pattern, replacement in PATCHES:
        source, count = re.subn(pattern, replacement, (package / name).read_text(encoding="utf-8"))
        assert count == 1, f"{name} has changed: plant the fault at {pattern} again"
        (package / name).write_text(source, encoding="utf-8")

    def run(*arguments):
        command = [sys.executable, "-m", "ra_gym", "audit", *map(str, arguments), "--json"]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
        assert done.stdout, done.stderr
        return done.returncode, json.loads(done.stdout)

    return run


def audit_with(faulty, fault, folder):
    hard_map(MAP, seed=0)[0].replace(max_steps=fault).save(folder / "map.json")
    settings = ["--games", 3000, "--referee-share", 1, "--workers", 1, "--policy", "ppo-2v3-0"]
    return faulty(folder / "map.json", *settings, "--failures", folder / "failures")


def test_the_copy_passes_with_no_fault_switched_on(faulty, tmp_path):
    status, record = audit_with(faulty, NO_FAULT, tmp_path)
    assert (status, record["total"]["failed"]) == (0, 0)
    assert not (tmp_path / "failures").exists()


@pytest.mark.parametrize(
    ("fault", "broken"),
    [
        (UNCHECKED_MOVE, "a goal-visible holder lost sight of the goal"),
        (DISC_FROZEN_AGAIN, "an onsite disc was frozen again"),
        (SHORT_ANCHOR_PATH, "a held evader can beat its holder's walk to the anchor"),
        (DROPPED_COMMITMENT, "defeated_bound fell"),
    ],
)
def test_the_audit_catches_the_fault_and_its_file_replays_it(faulty, tmp_path, fault, broken):
    status, record = audit_with(faulty, fault, tmp_path)
    assert status == 3
    assert record["total"]["failed"] > 0
    saved = {path: Failure.load(path) for path in sorted((tmp_path / "failures").iterdir())}
    path = next(path for path, failure in saved.items() if failure.broken == broken)
    assert path.stat().st_size < 20_000
    assert faulty("--replay", path) == (3, {"failed": True, "step": saved[path].step, "broken": broken})
    assert saved[path].replay() is None  # The real package plays the same game soundly.
