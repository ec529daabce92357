"""The pages on the proofs name code, tests and constants. None of them may drift from the pages."""

import re
from pathlib import Path

import pytest

from ra_gym.geometry import goal_tables, tolerances
from ra_gym.teams.tracking import cp_sat, tracker

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/concepts/guarantees.md").read_text(encoding="utf-8")
PAPER = (ROOT / "docs/concepts/paper.md").read_text(encoding="utf-8")
ROWS = re.findall(
    r"^\| (.+) \| (`.+) \| (`.+) \|$", PAPER.partition("## From the paper to the code")[2], re.M
)


def test_the_table_has_every_result_of_the_paper():
    listed = {re.split("[:,]", result)[0] for result, _, _ in ROWS}
    counts = {"Lemma": 9, "Theorem": 5, "Algorithm": 2}
    assert listed >= {f"{kind} {number + 1}" for kind, count in counts.items() for number in range(count)}


def test_every_file_and_function_in_the_table_exists():
    for _, code, tests in ROWS:
        for folder, cell in [("ra_gym", code), ("tests", tests)]:
            for path, name in re.findall(r"`([^`:]+)(?:::(\w+))?`", cell):
                source = (ROOT / folder / path).read_text(encoding="utf-8")
                assert not name or re.search(rf"\n(def|class) {name}\b", source), (
                    f"{folder}/{path} has no {name}"
                )


@pytest.mark.parametrize(
    "phrase",
    [
        f"Pursuers × evaders ≤ {tracker.SMALL_TEAMS}, and at most {tracker.SMALL_MAP} corners",
        f"every {tracker.SEARCH_PERIOD} steps",
        f"after {cp_sat.NODE_CAP:,} nodes",
        f"about {goal_tables.RIM_PIECES} pieces",
        f"about {goal_tables.MARKS} fixed points",
        f"{goal_tables.INNER_POSTS} points halfway",
        f"ε is {tolerances.EPSILON:g} of",
        f"over ε/{1 / tolerances.RESTING:g} inside",
        f"only ε/{1 / tolerances.STRICT:g} into",
        f"Counted {tolerances.CORNER_CUT:g}ε shorter",
        f"Closed below {tolerances.GAP:g}ε",
    ],
)
def test_the_page_gives_the_constants_of_the_kernels(phrase):
    assert phrase.replace("e-0", "e-") in PAGE
