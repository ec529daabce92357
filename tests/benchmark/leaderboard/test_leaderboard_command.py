import gzip
import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from ra_gym.benchmark.leaderboard.page import site_for
from ra_gym.benchmark.leaderboard.standings import rank
from ra_gym.cli import main

README = "# Title\n\n<!-- leaderboard -->\nold\n<!-- /leaderboard -->\n\nThe end.\n"


def run(*arguments):
    return CliRunner().invoke(main, ["leaderboard", *map(str, arguments)])


@pytest.fixture
def results(tmp_path, make_record):
    make_record("decoy", {"2v3": 0.8}).save(tmp_path / "results" / "decoy.json")
    return tmp_path / "results"


def test_it_finds_records_however_they_were_saved(results, make_record):
    def text(name):
        return make_record(name, {"2v3": 0.5}).to_json()

    (results / "deep").mkdir()
    (results / "deep" / "UPPER.JSON").write_text(text("upper"), encoding="utf-8-sig", newline="\r\n")
    (results / "wide.json").write_text(text("wide"), encoding="utf-16")
    (results / "packed.json.gz").write_bytes(gzip.compress(text("packed").encode()))
    (results / "._decoy.json").write_bytes(b"\0\5")
    (results / "other.json.partial").write_text("{")
    (results / "audit.json").write_text('{"format": "ra_gym.audit", "version": 1}')
    (board,) = json.loads(run(results, results / "decoy.json", "--json").stdout)["boards"]
    ranking = [(entry["rank"], entry["name"]) for entry in board["tracks"]["2v3"]]
    assert ranking == [(1, "decoy"), (2, "packed"), (2, "upper"), (2, "wide")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "not JSON"),
        ("[]", "not a result record"),
        ('{"format": "ra_gym.record", "version": 99}', "newer"),
    ],
)
def test_a_bad_record_is_named_and_nothing_is_written(results, tmp_path, content, cause):
    (results / "bad.json").write_text(content)
    outcome = run(results, "--out", tmp_path / "site")
    assert outcome.exit_code == 1
    assert re.fullmatch(f"Error: .*bad.json: .*{cause}.*\n", outcome.stderr)
    assert not (tmp_path / "site").exists()


def test_an_empty_folder_is_refused(tmp_path):
    assert "holds no result record" in run(tmp_path).stderr


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_only_the_marked_part_of_a_readme_changes(results, tmp_path, line_end):
    readme = tmp_path / "README.md"
    readme.write_text(README, encoding="utf-8-sig", newline=line_end)
    for _ in range(2):
        table = run(results, "--readme", readme).stdout
        assert readme.read_bytes() == README.replace("old\n", table).replace("\n", line_end).encode(
            "utf-8-sig"
        )


def test_a_readme_without_marks_is_left_alone(results, tmp_path):
    readme = tmp_path / "README.md"
    readme.write_text("# Title\n")
    assert "<!-- leaderboard -->" in run(results, "--readme", readme, "--out", tmp_path / "site").stderr
    assert readme.read_text() == "# Title\n"
    assert not (tmp_path / "site").exists()


def test_a_name_stays_text_in_a_table(results, make_record):
    name = "a|b\n*c* [d](e) <!-- /leaderboard --> \x1b www.x"
    make_record(name, {"2v3": 0.5}).save(results / "odd.json")
    assert r"| a\|b \*c\* \[d\](e) \<\!-- /leaderboard --\> www\.x | state " in run(results).stdout


def test_the_page_is_the_same_wherever_the_records_lie(results, tmp_path):
    run(results, "--out", tmp_path / "one")
    run(results.rename(tmp_path / "moved"), "--out", tmp_path / "two")
    assert (tmp_path / "one/index.html").read_bytes() == (tmp_path / "two/index.html").read_bytes()


def test_a_new_build_removes_the_views_and_games_of_the_last_and_nothing_else(results, tmp_path, make_record):
    site = tmp_path / "site"
    run(results, "--out", site)
    before = {*site.rglob("*.*")}
    make_record("mine", {"fog": {"hunter": 0.5, "pack": 0.6}}).save(results / "mine.json")
    run(results, "--out", site)
    assert {path.suffix for path in {*site.rglob("*.*")} - before} == {".html", ".js"}
    own = {site / "views" / "notes.html", site / "games" / f"{'a' * 16}.js"}
    for path in own:
        path.write_text("mine")
    run(results / "decoy.json", "--out", site)
    assert {*site.rglob("*.*")} == before | own


@pytest.mark.slow
def test_a_hundred_entries_open_in_under_500_kb(tmp_path, make_record):
    panel = dict.fromkeys(("mocg", "hunter", "keeper", "switcher", "pack", "rematcher", "zonal", "ace"), 0.5)
    scores = dict.fromkeys(("2v3", "4v3", "8v6", "indoor", "fog", "drive"), panel)
    record = make_record("net", scores, training_steps=10**7, description="A line on it. " * 6)
    records = {Path(f"{n}.json"): record.model_copy(update={"name": f"Entry {n}"}) for n in range(100)}
    files = site_for(tmp_path, rank(records))
    assert max(len(text.encode()) for text in files.values()) < 500_000


@pytest.mark.parametrize("encoding", ["cp437", "latin-1"])
def test_a_console_gets_plain_signs_for_those_that_it_lacks(results, make_record, encoding):
    make_record("网", {"2v3": 0.5}, training_steps=9).save(results / "net.json")
    outcome = CliRunner(charset=encoding).invoke(main, ["leaderboard", str(results)])
    assert outcome.exit_code == 0
    assert "0.50+ (0.48-0.52)" in outcome.stdout and r"\u7f51" in outcome.stdout
