"""The page on skills and limits shows the committed records."""

from pathlib import Path

import pytest

from ra_gym import compare
from ra_gym.benchmark.records import Record
from ra_gym.benchmark.tracks import FIELD_TRACKS

ROOT = Path(__file__).parents[2]
CONTROLS = ROOT / "baselines" / "controls"


def cells_of(track):
    lines = (ROOT / "docs/results/skills.md").read_text(encoding="utf-8").splitlines()
    (row,) = (line for line in lines if line.startswith(f"| `{track}` |"))
    return [cell.strip() for cell in row.split("|")[2:-1]]


@pytest.mark.parametrize("track", FIELD_TRACKS)
def test_a_skill_is_claimed_only_where_the_paired_test_shows_it(track):
    skilled, control = (Record.load(CONTROLS / f"{track}-{name}.json.gz") for name in ("skilled", "control"))
    gain = compare(skilled, control)[track]
    _, seeds, *figures, verdict = cells_of(track)
    assert int(seeds) == skilled.training_seeds == control.training_seeds
    difference = "{:.2f} ({:.2f} to {:.2f})".format(gain.difference, *gain.interval)
    assert figures == [*(f"{score:.2f}" for score in gain.scores), difference]
    assert (verdict == "Yes") == (gain.difference >= 0.1 and gain.p_value < 0.05)


@pytest.mark.parametrize("track", ["2v3", "indoor"])
def test_the_replies_are_those_of_the_records(track):
    first, second = (
        [
            each.score
            for each in Record.load(CONTROLS / f"{track}-{name}.json.gz").tracks[track].opponents.values()
        ]
        for name in ("specialist", "reply")
    )
    assert cells_of(track) == [f"{score:.2f}" for score in (min(first[:-1]), first[-1], second[-1])]
