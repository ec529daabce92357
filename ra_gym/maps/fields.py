"""The kinds of value that map options and scenario files share, each with its check and its JSON Schema."""

import os
import reprlib
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ra_gym.errors import ScenarioError
from ra_gym.maps.shapes import to_number


def to_positive(value: Any) -> float:
    if (number := to_number(value)) <= 0:
        raise ScenarioError(f"must be above 0, not {number:g}")
    return number


def _distance(value: Any) -> float:
    if (number := to_number(value)) < 0:
        raise ScenarioError(f"must be 0 or more, not {number:g}")
    return number


def to_text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike):
        raise ScenarioError(f"expected text, but got {reprlib.repr(value)}")
    return str(value).encode(errors="replace").decode()


def list_of(items: Mapping[str, Any], least: int, most: int | None = None) -> dict[str, Any]:
    return {"type": "array", "items": items, "minItems": least} | ({"maxItems": most} if most else {})


NUMBER = {"type": "number"}
POSITIVE = {"type": "number", "exclusiveMinimum": 0}
_GEOMETRY = {
    "type": "object",
    "properties": {"type": {"enum": ["Polygon", "MultiPolygon"]}, "coordinates": {"type": "array"}},
    "required": ["type", "coordinates"],
}
SHAPE = {"anyOf": [list_of(list_of(NUMBER, 2, 3), 3), _GEOMETRY]}

Text = Annotated[str, BeforeValidator(to_text)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(to_positive)]
Distance = Annotated[float, Field(ge=0), BeforeValidator(_distance)]
