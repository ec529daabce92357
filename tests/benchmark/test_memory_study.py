"""examples/memory_study.py, with a tiny budget."""

import pytest
from click.testing import CliRunner

from ra_gym.benchmark.records import Record

pytest.importorskip("torch")


@pytest.mark.slow
def test_the_study_runs_from_training_to_the_paper(tmp_path):
    from examples.memory_study import study

    options = ["--seeds", "2", "--steps", "20000", "--games", "6"]
    outcome = CliRunner().invoke(study, [str(tmp_path), *options], catch_exceptions=False)
    assert outcome.stdout.startswith("Memory gains ")
    record = Record.load(tmp_path / "results" / "Remembering.json")
    assert (record.training_seeds, record.access, record.execution) == (2, "state", "independent")
    assert "Forgetting & state & independent" in (tmp_path / "scores.tex").read_text("utf-8")
    assert (tmp_path / "curves.pdf").read_bytes().startswith(b"%PDF")
    assert b"ftyp" in (tmp_path / "worst.mp4").read_bytes()[:12]
