"""The command that a record holds: how it is written, and how it is read back."""

import os
import re
import shlex
from collections.abc import Sequence
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

from ra_gym.benchmark.records import TRACK_MARK
from ra_gym.files import command_line, portable
from ra_gym.policies.loading import is_named, label_of


def with_weights(policies: Sequence[Any], weights: Any) -> list[str]:
    """`module:function(path)` for each path, which is how a record names them."""
    if len(policies) != 1 or not (is_named(policies[0]) and re.search(r":[\w.]+$", portable(policies[0]))):
        raise ValueError("weights go with one module:function. In a command, repeat --weights for each file")
    paths = _spelt(weights)
    if not paths or not all(map(is_named, paths)):
        raise ValueError(f"weights must be a path or a list of paths, but got {weights!r:.80}")
    for path in [path for path in paths if TRACK_MARK not in path and not Path(path).exists()]:
        raise ValueError(f"weights: there is no file or folder {path}")
    return [f"{portable(policies[0])}({path})" for path in paths]


def named_in(command: str, option: str) -> list[str]:
    """The names, paths or numbers that a record's command has under an option. "" gives its policies."""
    if command.startswith("ra-gym"):
        words = shlex.split(command)[2:]
        if not option:
            return list(takewhile(lambda word: not word.startswith("--"), words))
        return [value for flag, value in pairwise(words) if flag == f"--{option}"]
    given = re.search(rf" {option.replace('-', '_')}=(\[.*?\]|'.*?'|\d+|<.*?>)", command)
    return [text or rest for text, rest in re.findall(r"'(.*?)'|(<.*?>|\d+)", given[1])] if given else []


def local_path(policy: str) -> str:
    """A record of version 1 that was made on Windows has that system's slashes."""
    return policy if os.path.exists(policy) else policy.replace("\\", "/")  # noqa: PTH110


def command_for(policies: Sequence[Any], options: dict[str, Any]) -> str:
    """The command that gives the same record, or the Python call if some argument has no name."""
    given = {name: value for name, value in options.items() if value is not None}
    spelt = {
        name: [each] if name in ("name", "description") else _spelt(each) for name, each in given.items()
    }
    if all(isinstance(word, str | int) for words in (_spelt(policies), *spelt.values()) for word in words):
        return command_line(["ra-gym", "eval", *_spelt(policies)], **spelt)
    keywords = "".join(f", {name}={_source(value)}" for name, value in given.items())
    return f"ra_gym.evaluate({_source(policies)}{keywords})"


def _spelt(value: Any) -> list[Any]:
    values = value if isinstance(value, list | tuple) else [value]
    return [portable(each) if is_named(each) else each for each in values]


def _source(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_source, value))}]"
    if is_named(value):
        return repr(os.fspath(value))
    return str(value) if isinstance(value, int) else f"<{label_of(value)}>"
