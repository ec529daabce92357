"""RA_GYM_INTERPRET and RA_GYM_CHECK_BOUNDS, as someone who debugs a kernel uses them."""

import io
import json
import os
import pdb
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ra_gym
from ra_gym.compiled.memory import Pinned
from ra_gym.teams.table import HELD_OUT, LEAGUE
from tests.pins.hashing import batch, hash_of, read_pins, single, vector

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
EXAMPLES = Path(__file__).with_name("examples.py")

ON_THE_DEFAULT_MAP = [
    (vector, {"steps": 8, "frame": "path", "autoreset_mode": "same_step", "max_cycles": 5}),
    (batch, {"steps": 5, "control": "pursuers", "opponent": "decoy"}),
    (batch, {"steps": 2, "opponent": "ppo-pursuers-0"}),
    (batch, {"steps": 1, "threads": 2}),
]
LIMITED = {"sight_range": 6, "sees_through_walls": False, "sensor_noise": 0.1, "max_turn_rate": 3}
ON_OTHER_MAPS = [
    (
        batch,
        {
            "steps": 3,
            "observation": "sensors",
            "scenario": ra_gym.load_scenario("default").replace(evaders=LIMITED),
        },
    ),
    *((batch, {"steps": 3, "frame": "path", "opponent": team}) for team in (*LEAGUE, *HELD_OUT)),
    (batch, {"steps": 3, "frame": "path", "scenario": "8v6", "starts": "uniform"}),
    (batch, {"steps": 10, "frame": "path", "scenario": "paper-3", "action_repeat": 2}),
    (
        batch,
        {"steps": 10, "frame": "path", "scenario": ra_gym.generate_scenario("maze", 1), "starts": "uniform"},
    ),
]
BAD_INDICES = [
    (0, 9, "return table[0][index]", "index 9 is outside an array of length 9"),
    (1, -1, "table[0][index] = 1.0", "index -1 is outside an array of length 9"),
    (2, 2, "len(table[index])", "index 2 is outside an array of length 2"),
    (3, -1, "part(words, index, 3)", "the part from -1 to 3 is outside an array of length 4"),
    (4, -5, "atomic_read(words, index)", "index -5 is outside an array of length 4"),
    (5, 2, "store_doubles(table[0]", "the part from 2 to 10 is outside an array of length 9"),
]


def hashes(cases):
    return [hash_of(form, **keywords) for form, keywords in cases]


def run(*arguments, folder=ROOT, **variables):
    paths = os.pathsep.join([str(ROOT), str(EXAMPLES.parent)])
    environment = os.environ | {"PYTHONPATH": paths} | variables
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )


def printed_by(program, **variables):
    done = run(
        "-c", f"from tests.compiled.test_debugging import *; print(json.dumps({program}))", **variables
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def line_of(text):
    (number,) = (number for number, line in enumerate(EXAMPLES.read_text().splitlines(), 1) if text in line)
    return number


def test_plain_python_plays_the_same_games_and_compiles_nothing(tmp_path):
    program = "[hash_of(single), *hashes(ON_THE_DEFAULT_MAP)]"
    pinned, *others = printed_by(program, RA_GYM_INTERPRET="1", RA_GYM_CACHE=str(tmp_path))
    assert pinned == read_pins(ROOT / "tests/pins/v0.json")["single: default"] == hash_of(single)
    assert others == hashes(ON_THE_DEFAULT_MAP)
    assert not list(tmp_path.iterdir())


def test_the_step_alone_can_be_interpreted_on_compiled_tables():
    program = "[hashes(ON_OTHER_MAPS), ra_gym.sim.step.step_games.raw.__module__]"
    expected = [hashes(ON_OTHER_MAPS), "ra_gym.compiled.interpreter"]
    assert printed_by(program, RA_GYM_INTERPRET="ra_gym.sim") == expected


def test_pdb_stops_on_a_kernels_line_and_shows_its_records(interpreted):
    commands = f"tbreak {EXAMPLES}:{line_of('return item.single * 3.0')}\ncontinue\np item\ncontinue\n"
    item, shown = Pinned(interpreted.Item), io.StringIO()
    debugger = pdb.Pdb(stdin=io.StringIO(commands), stdout=shown, nosigint=True, readrc=False)
    assert debugger.runcall(interpreted.fill, item, 3, (0.5, 1.0)) == 1.5
    assert "Item(flag=True, small=3, tagged=Tagged(tag=6, point=Vec(x=1.0, y=2.0))" in shown.getvalue()


def test_a_tracer_such_as_coverage_sees_just_the_lines_that_ran(interpreted):
    lines, before = [], sys.gettrace()

    def trace(frame, event, _):
        if event == "line" and frame.f_code.co_name == "_reach":
            lines.append((frame.f_code.co_filename, frame.f_lineno))
        return trace

    interpreted.reach(0, np.zeros((2, 9)), np.zeros(4, int), 0)
    sys.settrace(trace)
    try:
        interpreted.reach(0, np.zeros((2, 9)), np.zeros(4, int), 0)
    finally:
        sys.settrace(before)
    assert lines == [(str(EXAMPLES), line_of(text)) for text in ("if how == 0", "return table[0][index]")]


@pytest.mark.parametrize(("how", "index", "code", "message"), BAD_INDICES)
def test_a_bad_index_is_named_with_its_kernel(interpreted, how, index, code, message):
    with pytest.raises(IndexError, match=message):
        interpreted.reach(how, np.zeros((2, 9)), np.zeros(4, int), index)
    call = f"examples.reach({how}, numpy.zeros((2, 9)), numpy.zeros(4, int), {index})"
    done = run("-c", f"import numpy, examples; {call}", RA_GYM_CHECK_BOUNDS="1")
    place = f'File "{EXAMPLES}", line {line_of(code)}, in the kernel _reach'
    assert done.returncode == 1
    assert done.stderr.endswith(f"{place}\nIndexError: {message}\n")


def test_a_bad_index_into_a_tuple_is_noticed_too():
    call = "examples.reach(6, numpy.zeros((2, 9)), numpy.zeros(4, int), 2)"
    done = run("-c", f"import numpy, examples; {call}", RA_GYM_CHECK_BOUNDS="1")
    assert done.returncode == 1
    assert "in the kernel _reach\nIndexError: a tuple's index" in done.stderr


@pytest.mark.parametrize(
    "options",
    [
        "default 8v6 --hard-maps 2",
        "8v6 --hard-maps 4 --shield --tight",
        "default --hard-maps 3 --tight --vehicles --opponent "
        + " --opponent ".join(["league", "mocg", *HELD_OUT]),
    ],
)
def test_a_small_audit_stays_inside_every_array(tmp_path, options):
    audit = f"audit {options} --games 300 --workers 1 --referee-share 0 --json"
    program = "from ra_gym.cli import main; main()"
    done = run("-c", program, *audit.split(), folder=tmp_path, RA_GYM_CHECK_BOUNDS="1")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)
