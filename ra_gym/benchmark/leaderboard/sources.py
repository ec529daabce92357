"""Finds the result records in files and folders."""

import re
from collections.abc import Iterable
from pathlib import Path

from ra_gym.benchmark.records import Record
from ra_gym.reading import blaming, read_bytes

SUFFIXES = (".json", ".json.gz")
_OTHER_DOCUMENT = re.compile(rb'"format":\s*"ra_gym(?!\.record")')


def read_records(sources: Iterable[Path]) -> dict[Path, Record]:
    """The records in some files and folders. A folder may hold our other formats too."""
    records: dict[Path, Record] = {}
    for source in sources:
        found = {}
        for path in _files_in(source) if source.is_dir() else [source]:
            with blaming(path):
                content = read_bytes(path, Record.MAX_MEGABYTES)
            if path == source or not _OTHER_DOCUMENT.search(content[:200]):
                found[path.resolve()] = Record.parse(content, str(path))
        if not found:
            raise ValueError(
                f"{source} holds no result record: `ra-gym eval POLICY --out FILE.json` makes one"
            )
        records |= found
    return records


def _files_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if path.name.lower().endswith(SUFFIXES)
        and path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )
