"""The options of reading a map."""

import re
import reprlib
from typing import Annotated, Any, Literal

import shapely
from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from ra_gym.documents import Section
from ra_gym.errors import ScenarioError
from ra_gym.maps.fields import NUMBER, SHAPE, Distance, Positive, Text, list_of
from ra_gym.maps.shapes import is_list, to_number, to_shape
from ra_gym.maps.where import to_where


def as_list(value: Any) -> Any:
    """Numbers may come as one text, as messages and command lines write them."""
    return re.findall(r"[^\s,;\[\]()]+", value) if isinstance(value, str) else value


def _point(value: Any) -> shapely.Point:
    value = shapely.get_coordinates(value).ravel() if isinstance(value, shapely.Point) else as_list(value)
    if not is_list(value) or len(value) != 2:
        raise ScenarioError(f"expected a point x, y, but got {reprlib.repr(value)}")
    return shapely.Point(*map(to_number, value))


def to_crop(value: Any) -> shapely.Geometry:
    """From [x_min, y_min, x_max, y_max], or from any polygon."""
    if not is_list(value := as_list(value)) or any(is_list(entry) for entry in value):
        return to_shape(value)
    box = [to_number(entry) for entry in value]
    if len(box) != 4 or box[0] >= box[2] or box[1] >= box[3]:
        raise ScenarioError(f"expected x_min, y_min, x_max, y_max in that order, but got {reprlib.repr(box)}")
    return shapely.box(*box)


Crop = Annotated[Any, PlainValidator(to_crop), WithJsonSchema({"anyOf": [list_of(NUMBER, 4, 4), SHAPE]})]
Point = Annotated[Any, PlainValidator(_point), WithJsonSchema(list_of(NUMBER, 2, 2))]
Grey = Annotated[float, Field(gt=0, le=255), BeforeValidator(to_number)]
_TEXT = {"type": "string"}
WhereField = Annotated[
    Any, PlainValidator(to_where), WithJsonSchema({"anyOf": [_TEXT, list_of(_TEXT, 1), {"type": "object"}]})
]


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
    where: WhereField = Field(None, description='Which features count, such as "building" or "level=0".')
    wall_width: Positive | None = Field(None, description="Lines become walls of this width.")
    resolution: Positive | None = Field(None, description="Map units a pixel, for an array or a bare image.")
    inside: Point = Field(None, description="Only the part that holds this point, in the file's coordinates.")
    threshold: Grey | None = Field(None, description="In a bare image, a pixel below this grey is wall.")
    min_wall: Positive | None = Field(None, description="In an image, a thinner stroke is no wall.")

    @property
    def are_released(self) -> bool:
        """Whether version 1 of scenarios had all that these say."""
        return self.polygons != "rooms" and not (self.where or self.wall_width or self.inside)
