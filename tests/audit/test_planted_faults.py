"""The audit can fail: faults are planted in a copy of the package, and it must catch each.

One copy holds them all, so that it compiles once. A scenario's step limit selects the fault, and
code that sees no scenario is told that number as `FAULT`.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest
import shapely

import ra_gym
from ra_gym.audit import Failure
from ra_gym.audit.hard_maps import TIGHT_LAYOUTS, hard_map
from tests.game.test_bodies import HALL
from tests.game.test_goals import FIELD

pytestmark = pytest.mark.slow

NO_FAULT, UNCHECKED_MOVE, DISC_FROZEN_AGAIN, SHORT_ANCHOR_PATH, DROPPED_COMMITMENT = range(300, 305)
NO_MARGIN, MOVE_NOT_COUNTED, NO_HULL_CHECK, NO_WIDENING, NO_WAIT, SHORT_DRIVE, SHARP_TURN = range(40, 47)
NO_LAG, NO_CLEARANCE, NO_SENSING, NO_GOAL_MARGIN, NO_REPORTS_SPACE, BLIND_CAPTURE = range(60, 66)
BEAT_GIVEN_UP, CHECK_1_ON_A_BEAT, GOAL_WITH_NO_SET = range(120, 123)
# A scenario, or a hard map's number and the shares of its layouts. Then the audit's games and options.
SIGHT_LINES = (1, ()), 3000, "--policy ppo-2v3-0"  # Small obstacles lie by the sight lines of a long goal.
SHIELD = (1, ()), 1000, "--shield"
SPECKS = (0, TIGHT_LAYOUTS), 3000, "--shield"
FENCES = (3, TIGHT_LAYOUTS), 1000, "--tight"
VEHICLES = (1, ()), 1000, "--vehicles"
BODIES = HALL.replace(num_pursuers=1, num_evaders=1), 100, ""
CORNER = BODIES[0].replace(goal=shapely.box(18, 18, 20, 20), capture_radii=1.2, dt=0.1), 100, ""
THIN_WALLS = (
    HALL.replace(
        goal=shapely.box(7, 9, 8, 11),
        pursuers={"count": 1, "capture_radius": 2, "body_radius": None, "max_acceleration": None},
        evaders={"count": 1, "body_radius": None},
        dt=0.1,
    ),
    100,
    "--controller",
)
TWO_GOALS, SHIELDED_GOALS = (FIELD, 100, ""), (FIELD, 100, "--shield")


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
        "evader.position), evader.stride",
        f"evader.position), (1 - {on(NO_MARGIN)}) * evader.stride",
    ),
    ("certificates/anchor.py", "quarry, 1, way", f"quarry, 1 - {on(MOVE_NOT_COUNTED)}, way"),
    ("teams/shield.py", "if squared(gap) >", f"if {on(NO_HULL_CHECK)} or squared(gap) >"),
    ("certificates/anchor.py", "racer, evader.stride)", f"racer, (1 - {on(NO_WIDENING)}) * evader.stride)"),
    (
        "certificates/anchor.py",
        "if arrives and not guarded.is_tight:",
        f"if arrives and ({on(NO_WAIT)} or not guarded.is_tight):",
    ),
    ("certificates/evasion.py", "evader, touch, steps", f"evader, touch, steps - 2.0 * {on(SHORT_DRIVE)}"),
    (
        "game/vehicles.py",
        "    free_end = ",
        f"    if {on(SHARP_TURN)} and squared(velocity) == 0.0: facing = unit(wanted)\n    free_end = ",
    ),
    ("teams/shield.py", "beat import ", "beat import beat_of, "),
    ("teams/shield.py", "state import ", "state import BEAT, "),
    ("scenarios/budget.py", "radii - self.lags", f"radii - self.lags * (FAULT != {NO_LAG})"),
    ("scenarios/budget.py", "- self.sensing -", f"- self.sensing * (FAULT != {NO_SENSING}) -"),
    (
        "scenarios/spaces.py",
        "shrunk(true, clearance",
        f"shrunk(true, clearance / (1 + (FAULT == {NO_CLEARANCE}))",
    ),
    (
        "scenarios/spaces.py",
        "if budget.sensing else",
        f"if budget.sensing and FAULT != {NO_REPORTS_SPACE} else",
    ),
    (
        "scenarios/guarded_shapes.py",
        "if margin > epsilon",
        f"if FAULT != {NO_GOAL_MARGIN} and margin > epsilon",
    ),
    (
        "scenarios/guarded_shapes.py",
        "(goal,)) for goal in goals",
        f"(goal,)) for goal in goals[FAULT == {GOAL_WITH_NO_SET}:]",
    ),
    (
        "controller/noisy.py",
        "if is_in_range and sees",
        f"if is_in_range and {on(BLIND_CAPTURE)} or is_in_range and sees",
    ),
    (
        "teams/tracking/commitments.py",
        "    if evader.partner != NOBODY:\n",
        f"    if {on(BEAT_GIVEN_UP)} and wins_goal_visible(game, set_of(game, 1), member, NOBODY, evader):\n"
        "        game.pursuers[member].share, game.pursuers[member].mode = 1, GOAL_VISIBLE\n"
        "    if evader.partner != NOBODY:\n",
    ),
    (
        "teams/shield.py",
        "    if game.guard.shares[holder.share].only == NOBODY:\n",
        f"    if {on(CHECK_1_ON_A_BEAT)} and holder.mode == BEAT:\n"
        "        if _stays_goal_visible(game, set_of(game, 1), first, second, end.point):\n"
        "            holder.duty, holder.node = 0, beat_of(game, first, holder.evader, 0).posts[0]\n"
        "            return True\n"
        "    if game.guard.shares[holder.share].only == NOBODY:\n",
    ),
]
# Runs the command once for each line that it reads, so that the copy is loaded only once.
SERVER = """
import builtins, json, sys
builtins.FAULT = 0
from click.testing import CliRunner
from ra_gym.cli import main

for line in sys.stdin:
    builtins.FAULT, arguments = json.loads(line)
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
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

        def run(fault, *arguments):
            print(
                json.dumps([fault, ["audit", *map(str, arguments), "--json"]]), file=server.stdin, flush=True
            )
            status, output, errors = json.loads(server.stdout.readline())
            assert output, errors
            return status, json.loads(output)

        yield run


def audit_with(faulty, fault, setting, folder):
    source, games, options = setting
    scenario = hard_map(source[0], 0, source[1])[0] if isinstance(source, tuple) else source
    scenario.replace(max_steps=fault).save(folder / "map.json")
    size = ["--games", games, "--referee-share", 1, "--workers", 1]
    return faulty(fault, folder / "map.json", *size, *options.split(), "--failures", folder / "failures")


def test_the_copy_passes_with_no_fault_switched_on(faulty, tmp_path):
    everything = (3, TIGHT_LAYOUTS), 1000, "--shield --tight --vehicles"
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
        (NO_LAG, BODIES, "a held evader can win the race to the goal"),
        (NO_CLEARANCE, (BODIES[0], 400, ""), "a twin came too near a wall"),
        (NO_GOAL_MARGIN, CORNER, "a goal reaches beyond the margin of its guarded set"),
        (NO_SENSING, THIN_WALLS, "an evader was dropped without a capture"),
        (NO_REPORTS_SPACE, THIN_WALLS, "honest reports put the controller off track"),
        (BLIND_CAPTURE, THIN_WALLS, "an evader was dropped without a capture"),
        (BEAT_GIVEN_UP, TWO_GOALS, "an evader's holders leave a goal uncovered"),
        (CHECK_1_ON_A_BEAT, SHIELDED_GOALS, "a held evader can beat its holder to a post of the beat"),
        (GOAL_WITH_NO_SET, TWO_GOALS, "a goal has no guarded set"),
    ],
)
def test_the_audit_catches_the_fault_and_its_file_replays_it(faulty, tmp_path, fault, setting, broken):
    status, record = audit_with(faulty, fault, setting, tmp_path)
    assert status == 3
    assert record["total"]["failed"] > 0
    saved = {path: json.loads(path.read_bytes()) for path in sorted((tmp_path / "failures").iterdir())}
    assert broken in {failure["broken"] for failure in saved.values()}
    path = next(path for path, failure in saved.items() if failure["broken"] == broken)
    assert path.stat().st_size < 20_000
    assert faulty(fault, "--replay", path) == (
        3,
        {"failed": True, "step": saved[path]["step"], "broken": broken},
    )
    if fault != NO_CLEARANCE:  # The real twins may not even start there.
        assert Failure.load(path).replay() is None  # The real package plays the same game soundly.
