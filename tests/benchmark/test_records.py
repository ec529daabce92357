import gzip
import json
from pathlib import Path

import pytest

from ra_gym.benchmark.records import Record
from ra_gym.benchmark.suites import load_suite

SAMPLES = Path(__file__).parents[1] / "samples"
TEXT = (SAMPLES / "record-v1.json").read_text()
RECORD = Record.load(SAMPLES / "record-v1.json")


def test_the_stored_record_is_the_same_after_it_is_saved_again(tmp_path):
    assert (RECORD.name, RECORD.tracks["2v3"].games) == ("decoy", 2)
    RECORD.save(tmp_path / "a.json")
    assert Record.load(tmp_path / "a.json") == RECORD


def test_the_stored_suite_opens():
    assert load_suite(SAMPLES / "suite-v1.json.gz").games("2v3", "test").positions.shape == (2, 5, 2)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode(),
        gzip.compress(TEXT.encode()),
    ],
    ids=["byte-order mark", "UTF-16", "Windows line ends", "gzip"],
)
def test_a_record_saved_another_way_is_the_same(content, tmp_path):
    (tmp_path / "a.json").write_bytes(content)
    assert Record.load(tmp_path / "a.json") == RECORD


def edited(**changes):
    return json.dumps(json.loads(TEXT) | changes)


FAULTS = {
    "not JSON": TEXT[:200],
    "nested too deeply": "[" * 100_000,
    "lacks": "[]",
    "newer.*upgrade": edited(version=99),
    "access": edited(access="oracle"),
    "finite": edited(score=float("nan")),
    "3 entries, one a game": TEXT.replace('"games": 2', '"games": 3'),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_wrong_record_is_refused_with_the_file_and_the_cause(cause, tmp_path):
    (tmp_path / "a.json").write_text(FAULTS[cause])
    with pytest.raises(ValueError, match=f"a.json: .*{cause}"):
        Record.load(tmp_path / "a.json")
