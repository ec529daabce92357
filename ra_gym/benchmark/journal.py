"""The batches that an evaluation has finished, kept beside its record so that it can resume."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

import filelock

from ra_gym.benchmark.playing import Played
from ra_gym.documents import Document, Part
from ra_gym.files import naming, write_text


class _Header(Document):
    KIND = "journal of an evaluation"
    NEWEST = 2

    format: Literal["ra_gym.journal"] = "ra_gym.journal"
    plan: str
    digests: list[str | None] | None = None  # Version 1 has none.


class _Line(Part):
    batch: int
    played: Played


class Journal:
    """`RECORD.partial`: a line that names the evaluation, then one JSON line for each finished batch.

    Attributes:
        finished: The batches so far, by index. With no record to write, they are only kept in memory.
        digests: Of everyone who played them, on both sides.
    """

    def __init__(self, record: Path | None, plan: str):
        self._path = record and record.with_name(record.name + ".partial")
        self._plan = plan
        self.digests: list[str | None] | None = None
        self.finished: dict[int, Played] = {}
        if self._path and self._path.exists():
            self._read(self._path)

    def begin(self, digests: Iterable[str | None]) -> None:
        """Write the journal afresh, which drops a line that an interruption cut short."""
        if self._path:
            header = _Header(version=_Header.NEWEST, plan=self._plan, digests=list(digests))
            lines = [_Line(batch=batch, played=played) for batch, played in self.finished.items()]
            write_text(self._path, "".join(f"{line.model_dump_json()}\n" for line in [header, *lines]))

    def add(self, batch: int, played: Played) -> None:
        self.finished[batch] = played
        if self._path:
            with naming(self._path), self._path.open("a", encoding="utf-8") as file:
                file.write(f"{_Line(batch=batch, played=played).model_dump_json()}\n")

    def remove(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)

    def _read(self, path: Path) -> None:
        first, *lines = path.read_bytes().split(b"\n")
        header = _Header.parse(first, str(path))
        if header.plan != self._plan:
            if any(lines):
                raise ValueError(
                    f"{path} holds the unfinished work of a different evaluation: run that command "
                    "again to finish it, write this one elsewhere, or delete the file"
                )
            return
        self.digests = header.digests
        for text in lines:
            with suppress(ValueError):  # A damaged batch is played again.
                line = _Line.model_validate(json.loads(text))
                self.finished[line.batch] = line.played


@contextmanager
def claimed(record: Path | None) -> Iterator[None]:
    """Keep a second evaluation from a record's file. The system frees the lock if this process is killed."""
    if record is None:
        yield
        return
    path = record.with_name(f".{record.name}.lock")
    lock = filelock.FileLock(path, blocking=False)
    try:
        with naming(record, path):
            lock.acquire()
    except filelock.Timeout:
        raise ValueError(
            f"another evaluation is writing {record}: wait for it, or save this one elsewhere"
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses, and there the lock removes its own file.
            path.unlink()
        lock.release()
