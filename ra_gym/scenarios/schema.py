"""The fields of a scenario file. `python -m ra_gym.scenarios.schema` prints them as a JSON Schema."""

import json
import os
import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
import shapely
from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from ra_gym.documents import Section, check_version, validated
from ra_gym.errors import ScenarioError
from ra_gym.game.limits import MAX_GOALS, MAX_PLAYERS
from ra_gym.geometry.arena import Arena
from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps.fields import (
    NUMBER,
    POSITIVE,
    SHAPE,
    Distance,
    Positive,
    Text,
    list_of,
    to_positive,
    to_text,
)
from ra_gym.maps.options import MapOptions
from ra_gym.maps.shapes import check_points, is_list, to_number, to_points, to_shape
from ra_gym.reading import blaming

VERSION = 2
MAX_STEPS = 100_000_000

_FLAGS: dict[str | None, bool] = dict.fromkeys(("true", "yes", "on", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "off", "0"), False)


def _whole(most: int) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        number = to_number(value)
        if not number.is_integer() or not 1 <= number <= most:
            raise ScenarioError(f"must be a whole number from 1 to the limit of {most:,}, not {number:.12g}")
        return int(number)

    return read


def _radius(value: Any) -> float:
    if (number := to_number(value)) <= 0:
        raise ScenarioError(f"must be above 0, not {number:g}: no dt could meet the step rule r ≥ 3·speed·dt")
    return number


def _limit(value: Any) -> float | None:
    """Above 0, and the same for the whole team. Infinity is no limit."""
    if is_list(value):
        raise ScenarioError(f"give one number for the whole team, not {reprlib.repr(value)}")
    if isinstance(value, str | float | np.floating) and str(value).lower() in ("inf", ".inf", "infinity"):
        return None
    if (number := to_number(value)) <= 0:
        raise ScenarioError(f"must be above 0, not {number:g}: leave it out to have no limit")
    return number


def _flag(value: Any) -> bool:
    word = str(value).lower() if isinstance(value, str | int | np.bool_) else None
    if word not in _FLAGS:
        raise ScenarioError(f"must be true or false, not {reprlib.repr(value)}")
    return _FLAGS[word]


def _check_team_size(values: Any) -> None:
    if is_list(values) and not 1 <= len(values) <= MAX_PLAYERS:
        raise ScenarioError(f"has {len(values)} entries, but a team has from 1 to {MAX_PLAYERS} players")


def _each_player(read: Callable[[Any], float]) -> Callable[[Any], float | list[float]]:
    def read_all(value: Any) -> float | list[float]:
        _check_team_size(value)
        return [read(entry) for entry in value] if is_list(value) else read(value)

    return read_all


def _positions(value: Any) -> Any:
    _check_team_size(value)
    return to_points(value, widths=(2,))


def _shapes(noun: str, value: Any) -> list[shapely.Geometry]:
    if isinstance(value, shapely.Geometry):
        value = polygons_of(value)
    if not is_list(value):
        raise ScenarioError(f"expected a list of polygons, but got {reprlib.repr(value)}")
    shapes, points = [], 0
    for index, entry in enumerate(value):
        with blaming(f"{noun} {index + 1}"):
            shapes.append(to_shape(entry))
        points += shapely.get_num_coordinates(shapes[-1])
        check_points(points)
    return shapes


def _arena(value: Any) -> Any:
    return value if isinstance(value, Arena) else to_shape(value)


_EACH_PLAYER = WithJsonSchema({"anyOf": [POSITIVE, list_of(POSITIVE, 1, MAX_PLAYERS)]})

Count = Annotated[int, Field(ge=1, le=MAX_PLAYERS), BeforeValidator(_whole(MAX_PLAYERS))]
Steps = Annotated[int, Field(ge=1, le=MAX_STEPS), BeforeValidator(_whole(MAX_STEPS))]
Limit = Annotated[Any, PlainValidator(_limit), WithJsonSchema(POSITIVE)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Speeds = Annotated[Any, PlainValidator(_each_player(to_positive)), _EACH_PLAYER]
Radii = Annotated[Any, PlainValidator(_each_player(_radius)), _EACH_PLAYER]
Positions = Annotated[
    Any, PlainValidator(_positions), WithJsonSchema(list_of(list_of(NUMBER, 2, 2), 1, MAX_PLAYERS))
]
Shape = Annotated[Any, PlainValidator(to_shape), WithJsonSchema(SHAPE)]
Boundary = Annotated[Any, PlainValidator(_arena), WithJsonSchema(SHAPE)]
Obstacles = Annotated[Any, PlainValidator(partial(_shapes, "obstacle")), WithJsonSchema(list_of(SHAPE, 0))]
Goals = Annotated[
    Any, PlainValidator(partial(_shapes, "polygon")), WithJsonSchema(list_of(SHAPE, 1, MAX_GOALS))
]


class Team(Section):
    count: Count | None = Field(
        None, description="How many players. A list of speeds or positions implies it."
    )
    speed: Speeds = Field(description="Top speed in map units a second: one number, or one a player.")
    positions: Positions = Field(None, description="A fixed start for each player.")
    start_region: Shape = Field(None, description="Where starts are drawn. By default, anywhere.")
    sight_range: Limit = Field(None, description="How far a player sees. By default, any distance.")
    sees_through_walls: Flag = Field(True, description="If false, a wall hides whoever is behind it.")
    sensor_noise: Distance = Field(0.0, description="The standard deviation of a seen position.")
    shares_sightings: Flag = Field(False, description="Whether all see whoever one of the team sees.")
    radio_range: Limit = Field(
        None, description="How far messages and shared sightings carry. By default, any."
    )
    body_radius: Distance = Field(0.0, description="How far each player's centre keeps from the walls.")
    max_acceleration: Limit = Field(None, description="In map units a second, a second. By default, any.")


class Pursuers(Team):
    capture_radius: Radii = Field(description="One number, or one a player. At least 3 × speed × dt.")

    @model_validator(mode="before")
    @classmethod
    def _turn_freely(cls, fields: Any) -> Any:
        for key in fields if isinstance(fields, Mapping) else ():
            if "turn" in key:
                raise ScenarioError(
                    f"remove {key!r}: a limit on a pursuer's turning would void the ceiling. For pursuers "
                    "that cannot follow their orders exactly, use ra_gym.Controller and its tracking_error"
                )
        return fields


class Evaders(Team):
    min_goal_distance: Distance = Field(
        0.0, description="The least straight distance from a drawn start to the goal."
    )
    max_turn_rate: Limit = Field(None, description="In radians a second. By default, any.")


class MapFile(MapOptions):
    file: Text = Field(description="The map file, relative to the scenario file.")


class ScenarioFile(Section):
    """A reach-avoid game: a map, a goal and two teams."""

    version: Literal[1, 2] = Field(1, description="The version of this format.")
    certificates: Literal["basic", "tight"] | None = Field(
        None, description="Which proofs hold evaders. By default basic in version 1, and tight in version 2."
    )
    name: Text | None = Field(None, description="By default, the file's name.")
    credit: Text | None = Field(None, description="Who made the map, and under which licence.")
    crs: Text | None = Field(None, description="The projection that the coordinates are in, if any.")
    arena: Boundary = Field(None, description="The outer wall.")
    obstacles: Obstacles = Field(
        None, description="Solid polygons. They may touch, overlap or cross the outer wall."
    )
    map: MapFile | None = Field(None, description="A map file, in place of arena and obstacles.")
    goal: Shape = Field(None, description="Any polygon. The part that evaders cannot reach is ignored.")
    goals: Goals = Field(None, description="In place of goal, several. An evader may arrive at any of them.")
    pursuers: Pursuers
    evaders: Evaders
    dt: Positive | None = Field(None, description="Seconds a step. By default, the largest that fits.")
    max_steps: Steps | None = Field(None, description="By default 400, or more on a large map.")


_SECTIONS: dict[str, type[Section]] = {"pursuers": Pursuers, "evaders": Evaders, "map": MapFile}
_OTHER_NAMES = {
    "radius": "capture_radius",
    "velocity": "speed",
    "target": "goal",
    "walls": "obstacles",
    "path": "file",
    "noise": "sensor_noise",
    "range": "sight_range",
}


def parse_fields(data: Mapping[str, Any]) -> ScenarioFile:
    """Check each field by itself. A field that is null counts as absent."""
    fields = _present(data)
    fields.pop("$schema", None)
    fields["version"] = check_version(fields.get("version", 1), VERSION, "scenario")
    if isinstance(fields.get("map"), str | os.PathLike):
        fields["map"] = {"file": fields["map"]}
    elif isinstance(fields.get("map"), Arena) and "arena" not in fields:
        fields["arena"] = fields.pop("map")
    fields |= {key: _present(fields[key]) for key in _SECTIONS if isinstance(fields.get(key), Mapping)}
    return validated(ScenarioFile, fields, _OTHER_NAMES)


def _present(fields: Mapping[Any, Any]) -> dict[str, Any]:
    known = {
        *ScenarioFile.model_fields,
        *(key for section in _SECTIONS.values() for key in section.model_fields),
    }
    return {
        to_text(str(key)): value for key, value in fields.items() if value is not None or key not in known
    }


def json_schema() -> dict[str, Any]:
    schema = ScenarioFile.model_json_schema()
    schema["properties"]["map"]["anyOf"].insert(0, {"type": "string"})
    schema["properties"]["$schema"] = {"type": "string"}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": "ra_gym scenario",
        "oneOf": [{"required": ["arena"]}, {"required": ["map"]}],
        "anyOf": [{"required": ["goal"]}, {"required": ["goals"]}],
        "dependentRequired": {"obstacles": ["arena"]},
    }


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
