"""What the stored formats share: versioned JSON, read with one clear message for each fault."""

import gzip
import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_serializer

MAX_BYTES = 256 * 2**20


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

    format: str
    version: int = 1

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
        version = data.get("version")
        if not isinstance(version, int) or version < 1:
            raise ValueError(f"{source}: version: it must be a whole number from 1 to {cls.NEWEST}")
        if version > cls.NEWEST:
            raise ValueError(
                f"{source}: this {cls.KIND} has version {version}, which is newer than the {cls.NEWEST} "
                "that this ra_gym reads: upgrade ra_gym"
            )
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            field = ".".join(map(str, first["loc"]))
            cause = first["msg"].removeprefix("Value error, ")
            raise ValueError(f"{source}: {field}: {cause}" if field else f"{source}: {cause}") from None


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """A file's content, unpacked if it is gzipped, and refused if that passes `limit` bytes."""
    with path.open("rb") as file:
        is_gzipped = file.peek(2).startswith(b"\x1f\x8b")
        try:
            content = (gzip.GzipFile(fileobj=file) if is_gzipped else file).read(limit + 1)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ValueError(f"{path}: the file is damaged ({error})") from None
    if len(content) > limit:
        raise ValueError(f"{path}: the file is larger than the limit of {limit // 2**20} MB")
    return content
