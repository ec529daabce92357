"""Where shipped data lives, writing that destroys nothing, and how paths and commands are spelt."""

import gzip
import os
import re
import shlex
import tempfile
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePath
from typing import Any

DATA = Path(__file__).parent / "data"

# How each kind of file that we write begins, with the kind's name in a group. Plain text has no name.
_KINDS = (
    rb'\s*\{.*?"format":\s*"(ra_gym[^"]*)"',  # documents
    rb'.{0,8}\{"__metadata__":\{"(ra_gym[^"]*)"',  # weights and checkpoints
    rb"\s*<!doctype html>.*?<title>(ra_gym [a-z]*)",
    rb"(?:<[?!][^>]*>\s*)*<(svg)",
    rb".{0,4}?(PNG|GIF8|%PDF|ftyp)",
)
_HEAD_BYTES = 2**16
_inputs: ContextVar[list[Path]] = ContextVar("inputs")
_BARE = re.compile(r"[\w@+=:,./-]+")
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["$`!%\\\n]')  # To one shell or another.


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft path with the same suffix, which takes the place of `path` only if the block succeeds.

    It never takes the place of an input of the running command, or of a file of another kind.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        with naming(path, draft):
            yield draft
            _refuse_loss(path, kind_of(draft))
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def naming(path: Path, draft: Path | None = None) -> Iterator[None]:
    """Put `path` in an error of the system that names no file, as a full disk's does, or only the draft."""
    try:
        yield
    except OSError as error:
        if error.errno is None or str(error.filename or draft) != str(draft):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error


def check_writable(path: Path, kind: str | None = None) -> None:
    """Learn now, and not after long work, that its result cannot be saved. `kind` is a document's format."""
    _refuse_loss(path, kind)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error


@contextmanager
def keeping_inputs() -> Iterator[None]:
    """Within this, no file that was given to `note_input` is replaced."""
    token = _inputs.set([])
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: Path) -> None:
    _inputs.get([]).append(path)


def _refuse_loss(path: Path, kind: str | None) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise ValueError(f"{path} is {'a folder' if path.is_dir() else 'no ordinary file'}: name a file")
    if any(each.exists() and path.samefile(each) for each in _inputs.get([])):
        raise ValueError(f"{path} is an input of this command, so it is not replaced: choose another name")
    if kind is not None and path.stat().st_size and kind_of(path) != kind:
        raise ValueError(f"{path} is a file of another kind, so it is not replaced: choose another name")


def kind_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    with suppress(OSError, EOFError, zlib.error), gzip.open(path) as unpacked:
        head = unpacked.read(_HEAD_BYTES)
    head = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")  # The names are ASCII, in any encoding.
    found = re.match(b"|".join(_KINDS), head, re.DOTALL)
    return b"".join(found.groups(b"")).decode(errors="replace") if found else ""


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text, all of it or none."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def portable(path: str | os.PathLike[str]) -> str:
    """A path with forward slashes, which every system reads."""
    return path.as_posix() if isinstance(path, PurePath) else os.fspath(path).replace(os.sep, "/")


def command_line(words: Iterable[str | os.PathLike[str]], **options: Any) -> str:
    """A command to paste into sh or cmd.exe. Where no quoting suits both, this system's shell is served.

    An option is repeated for each of a list, stands alone if it is True, and is left out if None or False.
    """
    words = list(words)
    for name, values in options.items():
        for value in values if isinstance(values, list | tuple) else [values]:
            if value is not None and value is not False:
                words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    return " ".join(_quoted(word if isinstance(word, str) else portable(word)) for word in words)


def _quoted(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    if not _SPECIAL_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    if os.sep == "/":
        return shlex.quote(word)
    # Backslashes are doubled before a quote, and cmd.exe expands % even inside quotes.
    escaped = re.sub(r'(\\+)(?=["%]|\Z)', r"\1\1", word).replace('"', '""').replace("%", '"^%"')
    return f'"{escaped}"'
