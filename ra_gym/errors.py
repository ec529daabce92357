"""The errors that users see."""

import importlib
from types import ModuleType


class ScenarioError(ValueError):
    """A scenario, a map or a position is wrong. The message names the file, the field and the cause."""


class MissingExtraError(ImportError):
    """An optional dependency is absent. The message gives the line that installs it."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with one of the package's extras."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{error.name} is not installed. It comes with the '{extra}' extra: "
            f'in a clone of ra_gym, run pip install ".[{extra}]"'
        ) from error
