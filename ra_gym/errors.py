"""The errors that users see."""

import importlib
from types import ModuleType

from gymnasium.error import ResetNeeded


class ScenarioError(ValueError):
    """A scenario, a map or a position is wrong. The message names the file, the field and the cause."""


class MapWarning(UserWarning):
    """Part of a map file was left out of the arena. The message says what, and how to keep it."""


class ProofWarning(UserWarning):
    """The strongest certificates do not apply to a scenario. The message says why, and what would mend it."""


class NotResetError(ResetNeeded, RuntimeError):
    """An environment was used before its first reset, or after an interrupt spoilt its games."""

    def __init__(
        self, message: str = "call reset() first: no game has begun, or an interrupt cut the last call short"
    ):
        super().__init__(message)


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
