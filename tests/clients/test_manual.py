"""The manual's trainers, run whole: the bare defaults lose to the league, and the example learns."""

import gymnasium as gym
import pytest
import torch

import ra_gym
from ra_gym.benchmark.records import Record
from tests.test_docs import BLOCK, ROOT, text_of


def trainings(page):
    return [code for _, code in BLOCK.findall(text_of(ROOT / page)) if "PPO(" in code]


def test_the_readme_shows_the_example_that_is_trained_here():
    assert trainings("README.md") == trainings("docs/guides/gymnasium.md")[1:]


@pytest.mark.parametrize(
    ("index", "least", "most"), [(0, 0.0, 0.15), (1, 0.25, 1.0)], ids=["bare", "example"]
)
def test_a_training_reaches_what_the_page_says(index, least, most):
    """The bounds are wide, since another processor rounds otherwise, as if it had another seed."""
    pytest.importorskip("benchmarl", reason="`make test-clients` runs this")
    torch.set_num_threads(1)
    scores = []
    exec(
        trainings("docs/guides/gymnasium.md")[index],
        {"gym": gym, "ra_gym": ra_gym, "print": scores.append},
    )
    print(*scores)
    assert least <= scores[0] <= most


def test_the_first_example_of_the_readme_reaches_what_it_says(tmp_path, monkeypatch):
    pytest.importorskip("benchmarl", reason="`make test-clients` runs this")
    monkeypatch.chdir(tmp_path)
    scores = []
    exec(BLOCK.findall(text_of(ROOT / "README.md"))[0][1], {"print": scores.append})
    assert scores[0] >= 0.55


@pytest.mark.parametrize("script", ["sb3_ppo", "single_file_ppo", "benchmarl_mappo"])
def test_the_table_of_baselines_shows_the_committed_records(script):
    record = Record.load(ROOT / "baselines" / "records" / "trainers" / f"{script}.json.gz")
    assert (record.suite.name, record.split, record.tracks["2v3"].games) == ("league", "validation", 500)
    by_opponent = [[run.score for run in each.runs] for each in record.tracks["2v3"].opponents.values()]
    worst = ", ".join(f"{min(scores):.2f}" for scores in zip(*by_opponent, strict=True))
    (row,) = (
        line for line in text_of(ROOT / "docs/guides/clients.md").splitlines() if f"| `{script}.py`" in line
    )
    assert f"| {worst} |" in row
