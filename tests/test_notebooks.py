"""The tutorials run in a real Jupyter kernel, on a small budget, and are committed without their outputs."""

import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
SMALL_BUDGET = "STEPS, GAMES, RESOLUTION = 1, 4, 20"
# What each notebook's prose says that its cells print.
PRINTS = {
    "first-game": ["floor 0 and ceiling 1", "0 arrived and 3 were captured", "against hunter"],
    "own-network": ["linked", "careful less plain"],
    "own-map": ["ceiling 0 and arrivals 0", "False pursuer 0"],
}

pytestmark = pytest.mark.parametrize(
    "path", sorted(ROOT.glob("docs/tutorials/*.ipynb")), ids=lambda path: path.stem
)


def test_it_is_committed_without_outputs(path):
    cells = nbformat.read(path, as_version=4).cells
    assert [cell.source for cell in cells if cell.get("outputs") or cell.get("execution_count")] == []


@pytest.mark.slow
def test_it_runs_and_prints_what_its_text_says(path, tmp_path, monkeypatch):
    for name in ("TMPDIR", "IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(path, as_version=4)
    (budget,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    budget.source += f"\n{SMALL_BUDGET}\nimport sys\nassert sys.prefix == {sys.prefix!r}"
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    printed = "".join(output.get("text", "") for output in outputs)
    assert [words for words in PRINTS[path.stem] if words not in printed] == []
    warned = [line for line in printed.splitlines() if "Warning" in line]
    # PyTorch 2.4 warns of its own code whenever a tensor is sent to another process.
    assert [line for line in warned if "torch/storage.py" not in line] == []
    assert any("image/png" in output.get("data", ()) for output in outputs)
