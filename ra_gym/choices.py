"""Checks a name against the choices, and offers the nearest one."""

import difflib
from collections.abc import Collection, Iterable
from typing import Any


def suggestion(word: object, choices: Iterable[str], prefix: str = "") -> str:
    """A sentence that offers the nearest choice, or nothing if none is near."""
    nearest = difflib.get_close_matches(str(word)[:100].lower(), list(choices), n=1)
    return f" Did you mean {prefix + nearest[0]!r}?" if nearest else ""


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, but got {value!r}.{suggestion(value, choices)}")
    return value
