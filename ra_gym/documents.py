"""What our file formats share: a version, and one clear message for each fault."""

import json
import os
import reprlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_serializer

from ra_gym.choices import suggestion
from ra_gym.errors import ScenarioError
from ra_gym.reading import blaming, read_bytes

Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    """Keys that people type, so that an unknown one is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Part(BaseModel):
    """A frozen piece of a document, whose fields can be read as attributes or as keys."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    def __getitem__(self, key: str) -> Any:
        if key not in self:
            raise KeyError(key)
        return getattr(self, key)

    def __contains__(self, key: object) -> bool:
        return key in type(self).model_fields


class Extended(Part):
    """A part that has gained fields. Unused ones are left out, so that old files keep their bytes."""

    ADDED: ClassVar[tuple[str, ...]]

    @model_serializer(mode="wrap")
    def _without_unused(self, write: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        unused = set(self.ADDED) - self.added_in_use()
        return {name: value for name, value in write(self).items() if name not in unused}

    def added_in_use(self) -> set[str]:
        return {name for name in self.ADDED if self[name] != type(self).model_fields[name].default}


class Document(Part):
    """A whole file. A subclass gives `format` a default, which marks the files of its kind."""

    KIND: ClassVar[str]
    NEWEST: ClassVar[int] = 1
    MAX_MEGABYTES: ClassVar[int] = 256

    format: str
    version: int = 1

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file of this kind, gzipped or not."""
        try:
            content = read_bytes(Path(path), cls.MAX_MEGABYTES)
        except ScenarioError as error:
            raise ValueError(f"{path}: {error}") from None
        return cls.parse(content, str(path))

    @classmethod
    def parse(cls, content: bytes, source: str) -> Self:
        try:
            data = json.loads(content)  # Given bytes, it detects a byte-order mark and UTF-16.
        except RecursionError:
            raise ValueError(f"{source}: not a {cls.KIND}: it is nested too deeply") from None
        except ValueError as error:
            raise ValueError(f"{source}: not a {cls.KIND}: it is not JSON ({error})") from None
        mark = cls.model_fields["format"].default
        if not isinstance(data, dict) or data.get("format") != mark:
            raise ValueError(f'{source}: not a {cls.KIND}: it lacks "format": "{mark}"')
        with blaming(source):
            check_version(data.get("version"), cls.NEWEST, cls.KIND)
            return validated(cls, data)


def check_version(version: Any, newest: int, kind: str) -> int:
    """Call this before `validated`, since a newer file has keys that would be called misspelt."""
    try:
        number = float(version)
    except (TypeError, ValueError, OverflowError):
        number = 0
    if number > newest:
        raise ScenarioError(
            f"this {kind} has version {number:g}, which is newer than the {newest} that this ra_gym reads: "
            "upgrade ra_gym"
        )
    if number not in range(1, newest + 1):
        raise ScenarioError(
            f"version: must be a whole number from 1 to {newest}, not {reprlib.repr(version)}"
        )
    return int(number)


def validated(model: type[Model], fields: Any, synonyms: Mapping[str, str] | None = None) -> Model:
    """The fields as a model, or an error that names the first wrong key and the cause.

    Args:
        synonyms: Words that people try, and the keys that they mean.
    """
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, so it is the one to report.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    key, got = ".".join(map(str, fault["loc"])), f"but got {reprlib.repr(fault['input'])}"
    match fault["type"]:
        case "extra_forbidden":
            raise ScenarioError(f"unknown key {key[:80]!r}.{_advice(key[:80], model, synonyms or {})}")
        case "missing":
            cause = "this key is missing: add it"
        case "model_type" if keys := _keys_under(key, model):
            cause = f"expected keys ({', '.join(keys)}), {got}"
        case "value_error":
            cause = str(fault["ctx"]["error"])
        case _:
            cause = f"{fault['msg'].replace('Input should', 'must').partition(', unable')[0]}, {got}"
    raise ScenarioError(f"{key}: {cause}" if key else cause)


def _advice(key: str, model: type[BaseModel], synonyms: Mapping[str, str]) -> str:
    section, dot, word = key.rpartition(".")
    if elsewhere := [repr(known) for known in _keys(model) if known.rpartition(".")[2] == word]:
        return f" Did you mean {' or '.join(elsewhere)}?"
    if ":" in key:
        return " Put a space after the colon."
    if word.isdigit():
        return " Write decimals with a point, and a list in [brackets]."
    siblings = _keys_under(section, model)
    nearest = suggestion(synonyms.get(word.lower(), word), siblings, prefix=section + dot)
    return nearest or f" Choose from {', '.join(siblings)}."


def _keys(model: type[BaseModel]) -> list[str]:
    """With those of its sections, as in `pursuers.speed`."""
    keys = list(model.model_fields)
    for name, field in model.model_fields.items():
        for kind in get_args(field.annotation) or [field.annotation]:
            keys += [f"{name}.{key}" for key in getattr(kind, "model_fields", ())]
    return keys


def _keys_under(section: str, model: type[BaseModel]) -> list[str]:
    return [key.rpartition(".")[2] for key in _keys(model) if key.rpartition(".")[0] == section]
