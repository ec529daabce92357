import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

from ra_gym.benchmark.markdown import read_section
from ra_gym.cli import main
from ra_gym.speed import release, report, rows
from ra_gym.speed.record import SpeedRecord

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests/samples/speed-v1.json"


def run(*arguments):
    return CliRunner().invoke(main, ["bench", *map(str, arguments)])


def summary_of(**figures):
    return report.summary(SpeedRecord(command="", machine="", versions={}, rows=figures))


def test_chosen_rows_are_measured_and_saved(tmp_path):
    outcome = run("single", "map", "--seconds", 0, "--json", "--out", tmp_path / "speed.json")
    record = json.loads(outcome.stdout)
    assert record == json.loads((tmp_path / "speed.json").read_text())
    assert {name: set(row) for name, row in record["rows"].items()} == {"single": {"random", "decoy"}}
    assert record["skipped"] == {"map": "name a map with --map"}


def test_a_peer_that_is_absent_or_broken_is_reported(monkeypatch):
    def call_apart(_, name, seconds, python):
        if name == "vmas":
            raise ChildProcessError("ImportError: no torch")
        return {"version": "1", "rates": {"8": 5.0}} if (name, python) == ("jaxmarl", "other") else None

    monkeypatch.setattr(rows, "call_apart", call_apart)
    record = rows.run_rows(["mpe2", "vmas", "jaxmarl"], rows.Settings(peer_python="other"), "")
    assert record.rows == {"jaxmarl": {"8": 5.0}}
    assert 'pip install ".[peers]"' in record.skipped["mpe2"]
    assert "no torch" in record.skipped["vmas"]


def test_a_peer_is_measured_twice_and_keeps_its_better_rates(monkeypatch):
    rates = iter([{"8": 5.0, "64": 9.0}, {"8": 7.0, "64": 2.0}])
    monkeypatch.setattr(rows, "call_apart", lambda *_, python: {"version": "1", "rates": next(rates)})
    assert rows.run_rows(["vmas"], rows.Settings(), "").rows == {"vmas": {"8": 7.0, "64": 9.0}}


def test_a_row_that_fails_keeps_the_others_and_fails_the_command(monkeypatch):
    monkeypatch.setitem(rows.OURS, "memory", lambda _: {"bytes_a_game": 1000})
    monkeypatch.setitem(rows.OURS, "warm", lambda _: 1 / 0)
    outcome = run("memory", "warm")
    assert outcome.exit_code == 1
    assert "1.0 kB" in outcome.stdout
    assert "ZeroDivisionError" in outcome.stdout


def test_new_games_are_compared_with_the_releases_default_batch():
    row = {
        f"{case} {evaders}": 200
        for case in ("default then", "8v6 then", "single then")
        for evaders in rows.EVADERS
    }
    row |= {f"{case} now {evaders}": 300 for case in report.BESIDE_RELEASE for evaders in rows.EVADERS}
    text = summary_of(release=row | {"default then decoy": 600, "identical": 0})
    assert [
        line.split("|")[-2].strip() for line in text.splitlines() if "8 v 6" in line or "sensors" in line
    ] == [
        "1.50 / 1.50 ×",
        "1.50 / 0.50 ×",
    ]
    assert "**other games**" in text


@pytest.mark.slow
def test_this_release_plays_the_same_games_as_itself(monkeypatch):
    monkeypatch.setattr(release, "CASES", {"default": {}, "refused": {"opponent": "nobody"}})
    monkeypatch.setattr(release, "TURNS", 1)
    row = release.beside_release(ROOT, ("random",), 0)
    assert set(row) == {"default then random", "default now random", "identical"}
    assert row["identical"]


def test_the_stored_sample_fills_a_page_and_a_plot(tmp_path):
    page = Path(shutil.copy(ROOT / "docs/results/speed.md", tmp_path))
    outcome = run("--from", SAMPLE, "--page", page, "--plot", tmp_path / "speed.png")
    assert outcome.stdout == f"{read_section(page, 'speed')}\n\n{read_section(page, 'profile')}\n"
    assert set(rows.ROWS) - set(SpeedRecord.load(SAMPLE).rows) == {
        "release",
        "sensors",
        "bodies",
        "goals",
        "controller",
        "guard",
    }
    assert Image.open(tmp_path / "speed.png").size == (1000, 420)


def test_the_published_page_shows_the_published_record():
    record, page = SpeedRecord.load(ROOT / "docs/results/speed.json"), ROOT / "docs/results/speed.md"
    assert read_section(page, "speed") == report.summary(record)
    assert read_section(page, "profile") == report.profile(record)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fastest"], "there is no row 'fastest'"),
        (["--seconds", "nan"], "--seconds must be"),
        (["--plot", "speed.txt"], ".png or .svg"),
        (["--page", ROOT / "LICENSE"], "<!-- speed -->"),
        (["--out", ROOT / "LICENSE/speed.json"], "LICENSE"),
        (["--from", ROOT / "LICENSE"], "not a speed record"),
        (["--from", SAMPLE, "single"], "measures nothing"),
        (["release", "--release", ROOT / "docs"], "has no ra_gym in it"),
        (["--map", ROOT / "LICENSE"], "LICENSE"),
    ],
)
def test_bad_input_is_refused_in_one_line_before_the_run(arguments, cause):
    outcome = run(*arguments)
    assert outcome.exit_code != 0
    assert cause in outcome.stderr.splitlines()[-1]


def test_a_newer_record_is_refused(tmp_path):
    (tmp_path / "new.json").write_text(SAMPLE.read_text().replace('"version": 1', '"version": 2'))
    assert "upgrade ra_gym" in run("--from", tmp_path / "new.json").stderr
