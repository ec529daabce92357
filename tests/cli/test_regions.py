import json

import pytest
from click.testing import CliRunner
from PIL import Image

from ra_gym.cli import main
from ra_gym.regions import winning_regions


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(main, ["regions", *line.split()])


def test_it_needs_no_options_but_takes_a_smaller_grid(run):
    result = run("--resolution 30")
    assert result.exit_code == 0, result.output
    assert "the evader wins" in result.stdout
    with Image.open("regions.png") as image:
        assert image.format == "PNG"


def test_json_gives_the_shares_that_python_gives(run, tmp_path):
    result = run(
        "default --pursuer 1 1 --resolution 30 --bounds -1 -1 15 15 --evader-speed 1.2 --out a.svg --json"
    )
    expected = winning_regions("default", [[1, 1]], resolution=30, bounds=(-1, -1, 15, 15), evader_speed=1.2)
    assert json.loads(result.stdout)["shares"] == expected.shares
    assert "<svg" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_the_example_in_the_help_runs(run):
    example = " ".join(run("--help").output.split()).partition("Example: ra-gym regions")[2]
    assert "--pursuer" in example
    assert run(f"{example} --resolution 10").exit_code == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("missing.yaml", "missing.yaml"),
        ("--pursuer -5 1", "outside the arena"),
        ("--pursuer nan 1", "finite"),
        ("--resolution 1", "--resolution"),
        ("--bounds 0 0 0 0", "bounds"),
        ("--out regions.jpg", ".png, .svg or .pdf"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_the_old_picture(run, tmp_path, line, message):
    (tmp_path / "regions.png").write_text("old")
    result = run(line)
    assert result.exit_code != 0
    (error,) = result.output.strip().splitlines()
    assert message in error
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
