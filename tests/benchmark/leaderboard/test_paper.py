"""Tables and curves for a paper, and an entry's place beside the baselines."""

import csv
import json
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import ra_gym
from ra_gym.benchmark.leaderboard.charts import charts_of
from ra_gym.benchmark.leaderboard.standings import rank
from ra_gym.cli import main

NAMES = ["=1+1", "1e5", r"50% of a_b & $x^2$ \input{x} ~#", "[γ = 0.9] -- <é> 网", "*b*|c"]


def run(*arguments):
    return CliRunner().invoke(main, list(arguments))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def results(make_record):
    for index, name in enumerate(NAMES):
        record = make_record(name, {"2v3": 0.9 - index / 10}, training_steps=100, execution="linked")
        record.save(f"results/{index}.json")


@pytest.mark.usefixtures("results")
def test_names_stay_text_in_a_spreadsheet_and_in_markdown():
    assert run("leaderboard", "results", "--table", "a.csv", "--table", "a.md").exit_code == 0
    rows = list(csv.DictReader(Path("a.csv").read_text("utf-8-sig").splitlines()))
    assert [row["entry"] for row in rows] == ["'=1+1", "'1e5", *NAMES[2:]]
    assert (float(rows[0]["score"]), rows[0]["execution"]) == (0.9, "linked")
    assert r"| \*b\*\|c " in Path("a.md").read_text("utf-8")


@pytest.mark.usefixtures("results")
def test_names_stay_text_in_latex():
    assert run("leaderboard", "results", "--table", "a.tex").exit_code == 0
    table = Path("a.tex").read_text("utf-8")
    assert r"50{\%} of a{\_}b {\&} {$\$$}x{\textasciicircum}2{$\$$} {\textbackslash}input{\{}x" in table
    assert r"\textbf{0.90}" in table


@pytest.mark.usefixtures("results")
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, with booktabs")
@pytest.mark.slow
def test_the_latex_compiles():
    run("leaderboard", "results", "--table", "a.tex")
    paper = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\input{a}\end{document}"
    subprocess.run(["pdflatex", "-halt-on-error", "-interaction=batchmode", paper], check=True)


@pytest.mark.usefixtures("results")
@pytest.mark.parametrize(
    "options",
    [["--table", "paper.tex"], ["--table", "a.doc"], ["--curves", "a.gif"], ["--repository", "javascript:1"]],
)
def test_a_bad_option_is_refused_before_anything_is_written(options):
    Path("paper.tex").write_text("My paper")
    assert "Error" in run("leaderboard", "results", "--table", "a.md", *options).stderr
    assert sorted(map(str, Path().iterdir())) == ["paper.tex", "results"]
    assert Path("paper.tex").read_text() == "My paper"


@pytest.mark.usefixtures("results")
def test_the_curves_are_drawn_whatever_the_names():
    assert run("leaderboard", "results/2.json", "results/4.json", "--curves", "a.svg").exit_code == 0
    assert NAMES[4] in Path("a.svg").read_text("utf-8")


def with_curves(record, track, curves, trained_on):
    runs = zip(record.tracks[track].runs, curves, strict=True)
    record.tracks[track].runs[:] = [
        run.model_copy(update={"learning_curve": curve, "trained_on": trained_on}) for run, curve in runs
    ]
    return record


def test_a_band_covers_the_seeds_and_another_opponent_has_another_chart(make_record):
    seeds = [[(0, 0.0), (10, 1.0)], [(0, 0.0), (5, 1.0), (20, 4.0)], [(0, 0.3), (10, 3.0)]]
    trainings = ["2v3 against mocg", "2v3 against league", "2v3, fog against mocg"]
    records = [
        with_curves(make_record(name, {"2v3": 0.5}, seeds=3, training_steps=20), "2v3", seeds, trained_on)
        for name, trained_on in zip("abc", trainings, strict=True)
    ]
    charts = charts_of(rank({Path(each.name): each for each in records})[0])
    assert [[each.name for each in chart.series] for chart in charts] == [
        ["a, on 2v3 (3 seeds)", "c, on 2v3, fog (3 seeds)"],
        ["b (3 seeds)"],
    ]
    series = charts[0].series[0]
    np.testing.assert_allclose(
        [series.steps, series.low, series.high], [[0, 5, 10], [0, 0.5, 1], [0.3, 1.65, 3]]
    )


def test_records_that_differ_in_their_senses_share_a_table():
    for name, sight in (("near", 2), ("far", 9)):
        scenario = ra_gym.load_scenario("default").replace(name=name, evaders={"sight_range": sight})
        ra_gym.evaluate(
            "random", scenario=scenario, games=4, workers=1, name=name, out=f"results/{name}.json"
        )
    assert (
        "ra-gym compare results/far.json results/near.json"
        in run("leaderboard", "results", "--table", "a.md").stderr
    )
    assert Path("a.md").read_text("utf-8").count("| Entry") == 1


def follow_the_advice(outcome):
    assert run(*shlex.split(outcome.stderr.strip().splitlines()[-1])[1:]).exit_code == 0


@pytest.mark.slow
def test_the_advice_leads_an_entry_to_the_baselines():
    run(
        *shlex.split(
            "eval decoy --suite league-quick --tracks 2v3 --games 5 --name Mine --out results/a.json"
        )
    )
    few = run("leaderboard", "results", "--baselines")
    assert "5 games a track rather than 50" in few.stderr
    follow_the_advice(few)
    assert "ra-gym leaderboard results --baselines" in run("leaderboard", "results").stderr
    together = run("leaderboard", "results", "--baselines", "--json")
    (board,) = json.loads(together.stdout)["boards"]
    ranks = {entry["name"]: entry["rank"] for entry in board["tracks"]["2v3"]}
    assert together.stderr == "" and ranks["Mine"] == ranks["Decoy"] > ranks["Generalist"]


def test_the_advice_gives_an_entry_company_on_its_own_scenario():
    run(*shlex.split("eval decoy --scenario default --games 4 --seed 3 --workers 1 --out results/a.json"))
    follow_the_advice(run("leaderboard", "results"))
    assert run("leaderboard", "results").stderr == ""
