"""Where shipped data lives, writing that never leaves half a file, and how paths and commands are spelt."""

import os
import re
import shlex
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

DATA = Path(__file__).parent / "data"

_BARE = re.compile(r"[\w@+=:,./-]+")
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["$`!%\\\n]')  # To one shell or another.


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft path with the same suffix, which takes the place of `path` only if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        with naming(path, draft):
            yield draft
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


def check_writable(path: Path) -> None:
    """Learn now, and not after long work, that its result cannot be saved."""
    path.parent.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=path.parent).close()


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
