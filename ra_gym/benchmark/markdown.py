"""Tables for the README and the docs, and the marked places in those pages that hold them."""

import re
from collections.abc import Sequence
from pathlib import Path

from ra_gym.files import write_text

_MARKUP = re.compile(r"[\\`*\[\]<>|~&$#!@]|(?<![^\W_])_|_(?![^\W_])|:(?! )|(?<=www)\.|^[-+=]|(?<=^\d)[.)]")
_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]+")


def one_line(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text).strip()


def plain(text: str) -> str:
    """Markdown that shows `text` as it is, on one line."""
    return _MARKUP.sub(r"\\\g<0>", one_line(text))


def command_block(command: str) -> str:
    """A command as indented code, on one line that cannot pass for the mark of a section."""
    return "    " + one_line(command).replace("<!--", "<! --")


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Cells are Markdown. Columns are padded, so that the table also reads well in a terminal."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Plain columns for a terminal, with a line end after each row."""
    rows = [list(map(one_line, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def read_section(page: Path, name: str) -> str:
    """What stands between `<!-- name -->` and `<!-- /name -->`."""
    return _split(page, name)[1].replace("\r\n", "\n").strip()


def replace_section(page: Path, name: str, content: str) -> None:
    """Put `content` between `<!-- name -->` and `<!-- /name -->`, and leave the rest as it is."""
    before, _, after = _split(page, name)
    line_end = "\r\n" if "\r\n" in before + after else "\n"
    write_text(page.resolve(), before + f"\n{content}\n".replace("\n", line_end) + after)


def _split(page: Path, name: str) -> tuple[str, str, str]:
    try:
        text = page.read_bytes().decode()
    except UnicodeDecodeError:
        raise ValueError(f"{page}: the file is not UTF-8 text") from None
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    if text.count(opening) != 1 or text.count(closing) != 1 or text.index(closing) < text.index(opening):
        raise ValueError(f"{page}: mark the table's place with one {opening} and, after it, one {closing}")
    start, stop = text.index(opening) + len(opening), text.index(closing)
    return text[:start], text[start:stop], text[stop:]
