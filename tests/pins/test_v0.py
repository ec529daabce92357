"""With released arguments, a seed gives the released game, bit for bit.

`v0.json` was recorded at commit 3a26c64. If a case fails, the change is wrong: make it opt-in.
`python -m tests.pins.test_v0` pins new cases, and must be run on that commit's package.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ra_gym
from tests.envs.forms import Stalker, minus_captures
from tests.pins.hashing import add_pins, batch, hash_of, parallel, read_pins, sb3, single, turns, vector

PINS = Path(__file__).with_name("v0.json")
FORMS = (single, vector, batch, parallel, turns, sb3)
MAZE, ROOMS = (ra_gym.generate_scenario(family, 1) for family in ("maze", "rooms"))
LARGE = {"pursuers": {"count": 12, "speed": 1.2}, "evaders": {"count": 9}}
PLACED = {"pursuers": [[1, 1], [19, 19]], "evaders": [[1, 19], [19, 1], [19, 2]]}

ON_EVERY_FORM = {
    "default": {},
    "pursuers": {"control": "pursuers"},
    "path": {"frame": "path", "action_repeat": 3, "scenario": ["default", MAZE, ROOMS]},
    "python opponent": {"opponent": Stalker(2), "action_repeat": 3, "frame": "path"},
    "reward function": {"reward": minus_captures, "frame": "path", "max_cycles": 70},
}
ON_A_BATCH = {
    **{name: {"scenario": name} for name in ("duel", "2v1", "3v4", "4v3", "8v6", "fences", "harbour")},
    **{f"paper-{case}": {"scenario": f"paper-{case}"} for case in (1, 2, 3, 4)},
    "12v9": {"scenario": ra_gym.load_scenario("default").replace(**LARGE)},
    **{f"{starts} starts": {"starts": starts} for starts in ("open", "winnable")},
    **{f"{starts} starts": {"starts": starts, "scenario": "4v3"} for starts in ("uniform", "held")},
    "no pool": {"starts": "winnable", "pool": False},
    **{f"against {name}": {"opponent": name} for name in ("chase", "guard", "random", "ppo-pursuers-0")},
    **{
        f"pursuing {name}": {"control": "pursuers", "opponent": name}
        for name in ("random", "best-margin", "decoy", "ppo-2v3-0")
    },
    "sparse": {"reward": "sparse"},
    "shaping": {"shaping": 2.0},
    "blocks": {"observation": ["time", "teammates", "lidar", "held"]},
    "decided": {"end_when_decided": True},
    "max_cycles": {"max_cycles": 20, "action_repeat": 2},
    "threads": {"threads": 2},
    "both placed": {"options": PLACED},
    "evaders placed": {"options": {"evaders": PLACED["evaders"]}},
    "scenario_index": {"scenario": ["default", MAZE], "options": {"scenario_index": 1}},
}
CASES = {
    **{f"{form.__name__}: {name}": (form, its) for form in FORMS for name, its in ON_EVERY_FORM.items()},
    **{f"batch: {name}": (batch, {"frame": "path", **its}) for name, its in ON_A_BATCH.items()},
    **{f"{form.__name__}: all": (form, {"control": "all"}) for form in (batch, parallel, turns)},
    **{
        f"{form.__name__}: removing": (form, {"remove_finished": True, "frame": "path"})
        for form in (parallel, turns)
    },
    **{
        f"vector: {mode}{name}": (vector, {"autoreset_mode": mode, "frame": "path", **its})
        for mode in ("same_step", "disabled")
        for name, its in (("", {}), (", network", {"opponent": "ppo-pursuers-0", "action_repeat": 3}))
    },
}


@pytest.mark.parametrize("name", CASES)
def test_a_seed_gives_the_released_game(name):
    form, keywords = CASES[name]
    assert hash_of(form, **keywords) == read_pins(PINS)[name]


@pytest.mark.slow
def test_the_pins_catch_x_and_y_swapped_in_the_drawing_of_starts(tmp_path):
    package = shutil.copytree(Path(ra_gym.__file__).parent, tmp_path / "ra_gym")
    starts = package / "sim" / "starts.py"
    assert starts.read_text().count("size.x * x, size.y * y") == 1
    starts.write_text(starts.read_text().replace("size.x * x, size.y * y", "size.x * y, size.y * x"))
    program = "from tests.pins.hashing import *; print(hash_of(single))"
    paths = os.pathsep.join([str(tmp_path), str(Path(__file__).parents[2])])
    played = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths, "RA_GYM_INTERPRET": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert re.fullmatch(r"\w{32}", played.stdout.strip())
    assert played.stdout.strip() != read_pins(PINS)["single: default"]


if __name__ == "__main__":
    add_pins(PINS, CASES)
