"""The fields of a scenario file. `python -m ra_gym.scenarios.schema` prints them as a JSON Schema."""

import difflib
import json
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
import shapely
from pydantic import BeforeValidator, Field, PlainValidator, ValidationError, WithJsonSchema

from ra_gym.errors import ScenarioError
from ra_gym.game.limits import MAX_PLAYERS
from ra_gym.geometry.arena import Arena
from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps import options
from ra_gym.maps.options import Distance, MapOptions, Positive, Section, Text, list_of, plain_words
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


def _obstacles(value: Any) -> list[shapely.Geometry]:
    if isinstance(value, shapely.Geometry):
        value = polygons_of(value)
    if not is_list(value):
        raise ScenarioError(f"expected a list of polygons, but got {reprlib.repr(value)}")
    shapes, points = [], 0
    for index, entry in enumerate(value):
        with blaming(f"obstacle {index + 1}"):
            shapes.append(to_shape(entry))
        points += shapely.get_num_coordinates(shapes[-1])
        check_points(points)
    return shapes


def _arena(value: Any) -> Any:
    return value if isinstance(value, Arena) else to_shape(value)


_EACH_PLAYER = WithJsonSchema({"anyOf": [options.POSITIVE, list_of(options.POSITIVE, 1, MAX_PLAYERS)]})

Count = Annotated[int, Field(ge=1, le=MAX_PLAYERS), BeforeValidator(_whole(MAX_PLAYERS))]
Steps = Annotated[int, Field(ge=1, le=MAX_STEPS), BeforeValidator(_whole(MAX_STEPS))]
Limit = Annotated[Any, PlainValidator(_limit), WithJsonSchema(options.POSITIVE)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Speeds = Annotated[Any, PlainValidator(_each_player(options.to_positive)), _EACH_PLAYER]
Radii = Annotated[Any, PlainValidator(_each_player(_radius)), _EACH_PLAYER]
Positions = Annotated[
    Any, PlainValidator(_positions), WithJsonSchema(list_of(list_of(options.NUMBER, 2, 2), 1, MAX_PLAYERS))
]
Shape = Annotated[Any, PlainValidator(to_shape), WithJsonSchema(options.SHAPE)]
Boundary = Annotated[Any, PlainValidator(_arena), WithJsonSchema(options.SHAPE)]
Obstacles = Annotated[Any, PlainValidator(_obstacles), WithJsonSchema(list_of(options.SHAPE, 0))]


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


class Pursuers(Team):
    capture_radius: Radii = Field(description="One number, or one a player. At least 3 × speed × dt.")


class Evaders(Team):
    min_goal_distance: Distance = Field(
        0.0, description="The least straight distance from a drawn start to the goal."
    )
    max_acceleration: Limit = Field(None, description="In map units a second, a second. By default, any.")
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
    goal: Shape = Field(description="A convex polygon in free space.")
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
    with blaming("version"):  # First, since a newer file has keys that would be called misspelt.
        version = to_number(fields.get("version", 1))
        if version > VERSION:
            raise ScenarioError(
                f"{version:g} is newer than the {VERSION} that this ra_gym reads: upgrade ra_gym"
            )
        if version not in (1, 2):
            raise ScenarioError(f"must be 1 or 2, not {version:g}")
    fields["version"] = int(version)
    if isinstance(fields.get("map"), str | os.PathLike):
        fields["map"] = {"file": fields["map"]}
    elif isinstance(fields.get("map"), Arena) and "arena" not in fields:
        fields["arena"] = fields.pop("map")
    fields |= {key: _present(fields[key]) for key in _SECTIONS if isinstance(fields.get(key), Mapping)}
    try:
        return ScenarioFile.model_validate(fields)
    except ValidationError as error:
        raise ScenarioError(_explain(error)) from None


def _present(fields: Mapping[Any, Any]) -> dict[str, Any]:
    known = {
        *ScenarioFile.model_fields,
        *(key for section in _SECTIONS.values() for key in section.model_fields),
    }
    return {
        options.to_text(str(key)): value
        for key, value in fields.items()
        if value is not None or key not in known
    }


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest of the choices, or else all of them."""
    choices = list(choices)
    word = word[:100].lower()
    close = difflib.get_close_matches(_OTHER_NAMES.get(word, word), choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"


def _explain(error: ValidationError) -> str:
    # A misspelt key also makes the right one missing, so it is the one to report.
    fault = min(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
    *parents, key = map(str, fault["loc"])
    field = ".".join([*parents, key])
    section = _SECTIONS[parents[0]] if parents else ScenarioFile
    match fault["type"]:
        case "extra_forbidden":
            return "".join(f"{parent}: " for parent in parents) + _unknown_key(key, section)
        case "missing":
            return f"{field}: this key is missing: add it"
        case "model_type":
            keys = ", ".join(_SECTIONS[key].model_fields)
            return f"{field}: expected keys ({keys}), but got {reprlib.repr(fault['input'])}"
        case _:
            return plain_words(fault)


def _unknown_key(key: str, section: type[Section]) -> str:
    if section is Pursuers and any(word in key for word in ("accel", "turn")):
        return (
            f"remove {key!r}: a limit on a pursuer's motion would void the ceiling. For pursuers that cannot "
            "follow their orders exactly, use ra_gym.Controller and its tracking_error"
        )
    homes = [f"under {name}" for name, other in _SECTIONS.items() if key in other.model_fields]
    homes += ["at the top level"] * (key in ScenarioFile.model_fields)
    if homes:
        return f"the key {key!r} belongs {' or '.join(homes)}"
    if ":" in key:
        return f"unknown key {reprlib.repr(key)}: put a space after the colon"
    if key.isdigit():
        return f"unknown key {reprlib.repr(key)}: write decimals with a point, and a list in [brackets]"
    return f"unknown key {reprlib.repr(key)}: {suggestion(key, section.model_fields)}"


def json_schema() -> dict[str, Any]:
    schema = ScenarioFile.model_json_schema()
    schema["properties"]["map"]["anyOf"].insert(0, {"type": "string"})
    schema["properties"]["$schema"] = {"type": "string"}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": "ra_gym scenario",
        "oneOf": [{"required": ["arena"]}, {"required": ["map"]}],
        "dependentRequired": {"obstacles": ["arena"]},
    }


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
