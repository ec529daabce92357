"""The baselines' records. A wheel holds a copy of the clone's `baselines/records`."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from ra_gym.benchmark.records import Record
from ra_gym.benchmark.suites import shipped_suites
from ra_gym.files import DATA

FOLDER = DATA / "records" if (DATA / "records").is_dir() else DATA.parents[1] / "baselines" / "records"


@cache
def published(suite: str, split: str) -> dict[Path, Record]:
    if suite not in shipped_suites():
        return {}
    if (suite, split) == ("full", "test"):
        paths = FOLDER.glob("*.json")
    else:
        paths = (FOLDER if split == "test" else FOLDER / split).glob(f"{suite}/*.json.gz")
    return {path.resolve(): Record.load(path) for path in sorted(paths)}


def baselines_for(records: Mapping[Path, Record]) -> dict[Path, Record]:
    """The published records that stand in one table with any of these, cut down to those tracks."""
    tables = {record.table_key(track) for record in records.values() for track in record.tracks}
    found = {}
    for suite, split in {(record.suite.name, record.split) for record in records.values()}:
        for path, baseline in published(suite, split).items():
            shared = {
                track: each for track, each in baseline.tracks.items() if baseline.table_key(track) in tables
            }
            if shared and baseline not in records.values():
                found[path] = baseline.model_copy(update={"tracks": shared})
    return found
