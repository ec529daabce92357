"""Reads text, JSON and YAML as people save them, within stated limits. Nothing read is ever run."""

import gzip
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

import charset_normalizer
import numpy as np
import yaml

from ra_gym.errors import ScenarioError
from ra_gym.files import note_input

MAX_NESTING = 32
MAX_VALUES = 300_000  # In a YAML file, with every alias written out.

# Given a free choice, a library takes the one accent of a short file for Korean or Polish.
_ENCODINGS = "ascii utf_8 utf_16 utf_16_le utf_16_be utf_32 utf_32_le utf_32_be cp1252 latin_1"
_TOO_DEEP = f"the file is nested deeper than the limit of {MAX_NESTING} levels"
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_YAML_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {"!", *(_YAML_TAG + name for name in ("str", "int", "float", "null", "seq", "map"))}


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the name of a file or a field before the message of any ScenarioError, or of a failed read."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(f"{source}: {error}") from None
    except FileNotFoundError:
        raise ScenarioError(f"{source}: there is no such file") from None
    except OSError as error:
        raise ScenarioError(f"{source}: the file cannot be read: {error.strerror}") from None


def read_bytes(path: Path, max_megabytes: int) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    note_input(path)
    if path.exists() and not path.is_file():
        raise ScenarioError("this is not a file")
    with path.open("rb") as file:
        is_gzipped = file.peek(2).startswith(b"\x1f\x8b")
        try:
            content = (gzip.GzipFile(fileobj=file) if is_gzipped else file).read(max_megabytes * 2**20 + 1)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ScenarioError(f"the file is damaged ({error})") from None
    if len(content) > max_megabytes * 2**20:
        raise ScenarioError(f"the file is larger than the limit of {max_megabytes} MB")
    return content


def read_text(path: Path, max_megabytes: int) -> str:
    return decode_text(read_bytes(path, max_megabytes))


def decode_text(content: bytes) -> str:
    """From UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends."""
    # A map is no prose, so only its opening is judged, and no reading is dropped or preferred as language.
    readings = charset_normalizer.from_bytes(
        content,
        steps=1,
        chunk_size=64,
        threshold=99,
        cp_isolation=_ENCODINGS.split(),
        preemptive_behaviour=False,
        language_threshold=2,
    )
    # Ctrl-Z ends some DOS files, and text pasted from a web page has no-break spaces.
    text = re.sub("[\x80-\xa0]", " ", str(readings.best()).lstrip("\ufeff").rstrip("\x1a"))
    if not text.strip():
        raise ScenarioError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_nesting(text: str, opening: bytes, closing: bytes) -> None:
    """Refuse brackets deeper than the limit, before a recursive parser meets them."""
    others = bytes(set(range(256)) - set(opening + closing))
    brackets = np.frombuffer(text.encode(errors="replace").translate(None, others), dtype=np.uint8)
    changes = np.where(np.isin(brackets, list(opening)), np.int8(1), np.int8(-1))
    if changes.cumsum(dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise ScenarioError(_TOO_DEEP)


def parse_json(text: str, *, unique_keys: bool = True) -> Any:
    check_nesting(_JSON_STRING.sub("", text), b"[{", b"]}")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats if unique_keys else None, strict=False)
    except json.JSONDecodeError as error:
        raise ScenarioError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "JSON has only straight double quotes, no comments, and no comma before a closing bracket"
        ) from None
    except ScenarioError:
        raise
    except ValueError:
        raise ScenarioError("a number has too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = {}
    for key, value in pairs:
        if key in mapping:
            raise ScenarioError(f"the key {key!r} is repeated: keep one")
        mapping[key] = value
    return mapping


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Leaves numbers as text for the schema to read. YAML 1.1 takes 010 for 8, and 1e-1 for a word."""

    yaml_implicit_resolvers: ClassVar = {
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.Node, deep: bool = False) -> Any:
        lines: dict[str, int] = {}
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise ScenarioError(f"line {line}: a key must be a word")
            if key.value in lines:
                raise ScenarioError(
                    f"line {line}: the key {key.value!r} is repeated from line {lines[key.value]}: keep one"
                )
            lines[key.value] = line
        return super().construct_mapping(node, deep)


for _name in ("int", "float"):
    _Loader.add_constructor(_YAML_TAG + _name, _Loader.construct_yaml_str)


def parse_yaml(text: str) -> Any:
    """The one document in `text`. Its scalars are strings, or None."""
    try:
        _check_size(text)
        documents = [document for document in yaml.load_all(text, _Loader) if document is not None]
    except yaml.MarkedYAMLError as error:
        raise ScenarioError(_yaml_cause(error, text)) from None
    except yaml.reader.ReaderError as error:
        raise ScenarioError(
            f"this is not text: it has the control character U+{error.character:04X}"
        ) from None
    except UnicodeError:
        raise ScenarioError("the file has a broken Unicode character: save it as UTF-8") from None
    if len(documents) != 1:
        raise ScenarioError("the file has several documents: keep one" if documents else "the file is empty")
    return documents[0]


def _check_size(text: str) -> None:
    """Count values and levels as if each alias were written out, without building anything."""
    values = 0
    anchors: dict[str | None, tuple[int, int]] = {}  # The values and the levels that each stands for.
    unclosed: list[tuple[str | None, int]] = []
    deepest = [0]  # For the file and for each unclosed collection, the deepest level reached in it.
    for event in yaml.parse(text, _Loader):
        line = event.start_mark.line + 1 if event.start_mark else 1
        if (tag := getattr(event, "tag", None)) and tag not in _PLAIN_TAGS:
            tag = tag.replace(_YAML_TAG, "!!")
            raise ScenarioError(f"line {line}: remove the tag {tag!r}: write plain numbers and lists")
        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, values))
            deepest.append(len(unclosed))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before = unclosed.pop()
            level = deepest.pop()
            anchors[anchor] = (values - values_before, level - len(unclosed))
            deepest[-1] = max(deepest[-1], level)
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = (1, 0)
            values += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise ScenarioError(f"line {line}: the alias *{event.anchor} names no finished anchor")
            size, levels = anchors[event.anchor]
            values += size
            deepest[-1] = max(deepest[-1], len(unclosed) + levels)
        elif isinstance(event, yaml.DocumentStartEvent):
            anchors.clear()
        if deepest[-1] > MAX_NESTING:
            raise ScenarioError(_TOO_DEEP)
        if values > MAX_VALUES:
            raise ScenarioError(
                f"with its aliases written out, the file passes the limit of {MAX_VALUES:,} values"
            )


def _yaml_cause(error: yaml.MarkedYAMLError, text: str) -> str:
    if "nesting depth" in str(error.problem):  # libyaml reads ahead, and may meet its own limit first.
        return _TOO_DEEP
    line = error.problem_mark.line if error.problem_mark else 0
    if re.match(r" *\t", "".join(text.split("\n")[line : line + 1])):
        return f"line {line + 1}: indent with spaces, not tabs"
    start = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    return f"line {line + 1}: not valid YAML: {error.problem}{start}"
