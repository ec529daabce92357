import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

from ra_gym.cli import main
from ra_gym.teams.table import LEAGUE
from ra_gym.training import Run

SMALL = ["--set", "ppo.slots=12", "--set", "ppo.layers=[8]", "--set", "round_steps=2000"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_options_reach_the_recipe_and_a_second_run_gets_its_own_folder():
    Path("runs/default").mkdir(parents=True)
    options = [
        "--side",
        "pursuers",
        "--opponent",
        "decoy",
        "--scenario",
        "3v4",
        "--steps",
        "4e3",
        "--seed",
        "5",
    ]
    result = CliRunner().invoke(main, ["train", *options, *SMALL, "--json"])
    figures = json.loads(result.stdout)
    assert Path(figures["folder"]) == Path("runs/default-2")
    assert figures["pursuers"]["games"] > 0
    assert "100%" in result.stderr.splitlines()[-1]
    assert b"\r" not in result.stderr_bytes and len(result.stderr.splitlines()) == 2
    run = Run(figures["folder"])
    assert (run.recipe.opponents.evaders, run.recipe.seed, run.recipe.ppo.layers) == (["decoy"], 5, [8])
    assert (run.policy().side, run.policy().num_pursuers) == ("pursuers", 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.yaml"], "no such file"),
        (["--steps", "lots"], "steps"),
        (["--set", "ppo.epochs"], "KEY=VALUE"),
        (["--set", "epochs=2"], "ppo.epochs"),
        (["--set", "source=x"], "unknown key 'source'"),
        (["--set", "recipe=x"], "unknown key 'recipe'"),
        (["--opponent", "mogc"], "mocg"),
        (["self-play", "--opponent", "mocg"], "both sides"),
        (["--resume", "."], "no recipe.yaml"),
        (["--resume", ".", "--seed", "1"], "own recipe"),
    ],
)
def test_bad_input_gets_one_line_and_makes_no_folder(arguments, cause):
    result = CliRunner().invoke(main, ["train", *arguments])
    assert result.exit_code
    (line,) = result.output.splitlines()
    assert cause in line
    assert not list(Path().iterdir())


def test_without_the_extra_it_gives_the_line_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorboard", None)
    assert 'pip install ".[train]"' in CliRunner().invoke(main, ["demo"]).output
    assert not list(Path().iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.slow
def test_ctrl_c_leaves_a_checkpoint_and_says_how_to_go_on():
    command = [sys.executable, "-m", "ra_gym", "train", "--out", "my run", *SMALL]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not Path("my run/checkpoint.safetensors").exists():
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1].endswith('Stopped. Go on with: ra-gym train --resume "my run"\n')
    assert process.returncode == 130
    assert 0 < Run("my run").rounds_done < Run("my run").recipe.rounds


@pytest.mark.slow
def test_the_demo_prints_a_column_for_each_opponent_and_saves_its_pictures():
    result = CliRunner().invoke(main, ["demo", "--steps", "100000", "--games", "30"])
    header, *rows = (line.split() for line in result.stdout.splitlines()[3:9])
    assert header[:-2] == ["mocg", *LEAGUE, "worst"]
    scores = {row[0]: list(map(float, row[1:-3])) for row in rows}
    assert list(scores) == ["random", "shortest-path", "decoy", "ppo-2v3-0", "trained"]
    assert all(row[-1] == min(row[:-1]) and max(row) <= 1 for row in scores.values())
    assert scores["ppo-2v3-0"][0] > 2 * scores["ppo-2v3-0"][-1]
    with Image.open("runs/demo/game.gif") as animation, Image.open("runs/demo/curve.png") as curve:
        assert animation.n_frames > 5
        assert curve.width > 500
