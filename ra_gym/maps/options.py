"""The options of reading a map, and the kinds of field that they share with a scenario file."""

import os
import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import shapely
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
)

from ra_gym.errors import ScenarioError
from ra_gym.maps.shapes import is_list, to_number, to_shape
from ra_gym.maps.where import to_where


def to_positive(value: Any) -> float:
    if (number := to_number(value)) <= 0:
        raise ScenarioError(f"must be above 0, not {number:g}")
    return number


def _distance(value: Any) -> float:
    if (number := to_number(value)) < 0:
        raise ScenarioError(f"must be 0 or more, not {number:g}")
    return number


def to_crop(value: Any) -> shapely.Geometry:
    """From [x_min, y_min, x_max, y_max], or from any polygon."""
    if not is_list(value) or any(is_list(entry) for entry in value):
        return to_shape(value)
    box = [to_number(entry) for entry in value]
    if len(box) != 4 or box[0] >= box[2] or box[1] >= box[3]:
        raise ScenarioError(f"expected x_min, y_min, x_max, y_max in that order, but got {reprlib.repr(box)}")
    return shapely.box(*box)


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
Crop = Annotated[Any, PlainValidator(to_crop), WithJsonSchema({"anyOf": [list_of(NUMBER, 4, 4), SHAPE]})]
_TEXT = {"type": "string"}
Choice = Annotated[
    Any, PlainValidator(to_where), WithJsonSchema({"anyOf": [_TEXT, list_of(_TEXT, 1), {"type": "object"}]})
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class MapOptions(Section):
    polygons: Literal["free", "obstacles", "rooms"] | None = Field(
        None, description="What the file's polygons are."
    )
    crs: Text | None = Field(None, description='"planar", "lonlat", or a system such as "EPSG:25832".')
    crop: Crop = Field(None, description="The part to keep, in the file's coordinates.")
    margin: Distance | None = Field(
        None, description="The room between the obstacles and the box round them."
    )
    simplify: Distance = Field(0.0, description="How far a wall may move to save corners.")
    credit: Text | None = Field(None, description="Who made the map, and under which licence.")
    where: Choice = Field(None, description='Which features count, such as "building" or "level=0".')
    wall_width: Positive | None = Field(None, description="Lines become walls of this width.")
    resolution: Positive | None = Field(None, description="Map units a pixel, for an image with no ROS file.")

    @property
    def are_released(self) -> bool:
        """Whether version 1 of scenarios had all that these say."""
        return self.polygons != "rooms" and not (self.where or self.wall_width or self.resolution)


def parse_map_options(options: Mapping[str, Any]) -> MapOptions:
    try:
        return MapOptions.model_validate({key: value for key, value in options.items() if value is not None})
    except ValidationError as error:
        raise ScenarioError(plain_words(error.errors()[0])) from None


def plain_words(fault: Mapping[str, Any]) -> str:
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return f"{'.'.join(map(str, fault['loc']))}: {cause}"
