"""Finds the function that `module:function` or `path/to/file.py:function` names."""

import hashlib
import importlib
import importlib.util
import re
import sys
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

import gymnasium

from ra_gym.choices import suggestion

_WITH_WEIGHTS = re.compile(r"(.*?:[\w.]+)\((.+)\)")


def find_function(spec: str, folder: Path) -> Callable[[gymnasium.Env], Any]:
    """`module:function(path)` gives it that path as its second argument."""
    if given := _WITH_WEIGHTS.fullmatch(spec):
        make: Any = find_function(given[1], folder)
        return lambda env: make(env, given[2])
    source, _, name = spec.rpartition(":")
    try:
        module = _import(source, folder)
    except Exception as error:
        raise ValueError(f"{spec}: cannot import {source!r}: {type(error).__name__}: {error}") from error
    try:
        function: Any = reduce(getattr, name.split("."), module)
    except AttributeError:
        raise ValueError(f"{spec}: {source} has no {name!r}.{suggestion(name, dir(module))}") from None
    if not callable(function):
        raise ValueError(f"{spec}: {name} must be a function that takes the environment")
    return function


def _import(source: str, folder: Path) -> ModuleType:
    is_path = source.endswith(".py")
    file = (folder / (source if is_path else f"{source}.py")).resolve()
    home = str(file.parent if is_path else folder)
    if home not in sys.path:
        sys.path.append(home)  # Last, so that it hides no installed package.
    importlib.invalidate_caches()
    if not is_path and not file.is_file():
        return importlib.import_module(source)
    found = importlib.util.find_spec(file.stem) if file.stem.isidentifier() else None
    if found and found.origin and Path(found.origin).resolve() == file:
        return importlib.import_module(file.stem)
    return _import_under_another_name(file)


def _import_under_another_name(file: Path) -> ModuleType:
    """Import a file whose own name is taken, say by the `policy.py` of another folder."""
    name = f"_policy_{hashlib.sha256(bytes(file)).hexdigest()[:16]}"
    if name not in sys.modules:
        found = importlib.util.spec_from_file_location(name, file)
        assert found and found.loader
        sys.modules[name] = module = importlib.util.module_from_spec(found)
        try:
            found.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
