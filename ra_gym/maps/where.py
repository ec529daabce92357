"""The option `where`, which chooses features by their properties, and the levels that a feature is on."""

import re
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import Tags, to_tag_value
from ra_gym.maps.shapes import is_list

LEVEL_KEYS = ("level", "level_id", "repeat_on")
MAX_LEVELS = 200

_CONDITION = re.compile(r"([^=!<>~]+?)\s*(?:(!=|==?)\s*(\S.*))?")
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?")


class Condition(NamedTuple):
    key: str
    value: str | None  # None for any value but "no" and 0

    def holds(self, tags: Tags) -> bool:
        if self.value is None:
            value = tags.get(self.key, "no")  # Many tables keep false as 0.
            return value != "no" and (value != "0" or self.key in (*LEVEL_KEYS, "layer"))
        return self.key in tags and self.value in {_plain(tags[self.key]), *_values(tags[self.key])}


@dataclass(frozen=True)
class Where:
    """Which features count.

    Attributes:
        alternatives: A feature counts if it meets all the conditions of one. With none, its tags decide.
        exclusions: It must meet none of these.
        level: It must be on this level, or name none.
    """

    alternatives: tuple[tuple[Condition, ...], ...] = ()
    exclusions: tuple[Condition, ...] = ()
    level: str | None = None

    @property
    def keys(self) -> set[str]:
        return {
            condition.key for conditions in (*self.alternatives, self.exclusions) for condition in conditions
        }

    def admits(self, tags: Tags) -> bool:
        is_on_level = self.level is None or self.level in (levels_of(tags) or {self.level})
        return is_on_level and not any(condition.holds(tags) for condition in self.exclusions)

    def picks(self, tags: Tags) -> bool:
        return any(all(condition.holds(tags) for condition in each) for each in self.alternatives)

    def flags(self, tags: Tags) -> bool:
        """Whether it picks them by a property that is true or false, such as `solid`."""
        conditions = (condition for each in self.alternatives for condition in each)
        return any(value in (None, "yes") and tags.get(key) in ("yes", "1") for key, value in conditions)


def written(key: str, value: str) -> str:
    """A condition as `to_where` reads it."""
    quote = "" if re.fullmatch(r"[\w.-]+", value) else '"' if "'" in value else "'"
    return f"{key}={quote}{value}{quote}"


def to_where(value: Any) -> Where:
    """From text such as "building or barrier=fence", a list of such alternatives, or a dict of tags."""
    if isinstance(value, Where):
        return value
    alternatives, exclusions, levels = [], [], set()
    for alternative in _alternatives(value):
        conditions = []
        for text in _split(alternative, " and |&+"):
            if (parts := _CONDITION.fullmatch(text.strip())) is None:
                raise ScenarioError(f"expected key, key=value or key!=value, but got {reprlib.repr(text)}")
            wanted = None if parts[3] in (None, "*") else _plain(parts[3].strip("'\""))
            condition = Condition(parts[1].strip("'\""), wanted)
            if parts[2] == "!=":
                exclusions.append(condition)
            elif condition.key in LEVEL_KEYS and wanted is not None:
                levels.add(wanted)
            else:
                conditions.append(condition)
        alternatives += [tuple(conditions)] if conditions else []
    if len(levels) > 1:
        raise ScenarioError("a game is played on one level: name one")
    return Where(tuple(alternatives), tuple(exclusions), min(levels, default=None))


def _alternatives(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        value = [
            _condition(key, each)
            for key, wanted in value.items()
            for each in (wanted if is_list(wanted) else [wanted])
        ]
    texts = list(value) if is_list(value) else [value]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise ScenarioError(f'expected text such as "building" or "level=0", but got {reprlib.repr(value)}')
    return [alternative for text in texts for alternative in _split(text.lower(), " or |,")]


def _condition(key: str, value: Any) -> str:
    text = "*" if str(value).lower() == "true" else to_tag_value(value)
    return f"{key}={text}" if text in ("*", "") else written(key, text)


def _split(text: str, separator: str) -> list[str]:
    """But not within a quoted value."""
    masked = re.sub(r"""=\s*(['"]).*?\1""", lambda value: "_" * len(value[0]), text)
    ends = [0, *(end for match in re.finditer(separator, masked) for end in match.span()), len(text)]
    return [text[start:end] for start, end in zip(ends[::2], ends[1::2], strict=True)]


def levels_of(tags: Tags) -> set[str]:
    """OpenStreetMap writes several as "0;1", or as the range "-1-2"."""
    levels = set()
    for text in (value for key in LEVEL_KEYS if key in tags for value in _values(tags[key])):
        if ends := re.fullmatch(r"(-?\d{1,3})-(-?\d{1,3})", text):
            low, high = sorted(map(int, ends.groups()))
            levels |= set(map(str, range(low, min(high, low + MAX_LEVELS) + 1)))
        elif text:
            levels.add(text)
    return levels


def in_order(levels: set[str]) -> list[str]:
    return sorted(levels, key=lambda level: (float(level) if _NUMBER.fullmatch(level) else 0, level))


def _values(text: str) -> list[str]:
    return [_plain(value.strip()) for value in text.split(";")]


def _plain(text: str) -> str:
    """So that 1.0 is 1, and true is yes."""
    if _NUMBER.fullmatch(text) and len(text) <= 15:
        return f"{float(text) + 0.0:.15g}"
    return {"true": "yes", "false": "no"}.get(text, text)
