"""Finds a scenario, whether it is named, in a file or in a dict."""

import os
import reprlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ra_gym.choices import suggestion
from ra_gym.errors import ScenarioError
from ra_gym.files import DATA
from ra_gym.maps.formats import MAP_SUFFIXES
from ra_gym.reading import blaming, parse_json, parse_yaml, read_text
from ra_gym.scenarios.scenario import Scenario

MAX_SCENARIO_MEGABYTES = 4

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]


def load_scenario(source: ScenarioLike = "default") -> Scenario:
    """A scenario from a built-in name, a YAML or JSON file, or a dict in the file's form.

    Raises:
        ScenarioError: It names the file, the field and the cause.
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return Scenario(**{str(key): value for key, value in source.items()})
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f"a scenario is a name, a path, a dict or a Scenario, not {reprlib.repr(source)}")
    if isinstance(source, str):
        if source in built_in_names():
            return _built_in(source)
        if Path(source).name == source and not Path(source).suffix and not os.path.isfile(source):  # noqa: PTH113
            hint = suggestion(source, built_in_names()) or f" Choose from {', '.join(built_in_names())}."
            raise ScenarioError(f"{source!r} is neither a file nor a built-in scenario.{hint}")
    return _read(Path(source))


def load_scenarios(scenario: Any) -> tuple[Scenario, ...]:
    """One scenario or a list of them, each in any form that `load_scenario` takes."""
    if not isinstance(scenario, list | tuple):
        return (load_scenario(scenario),)
    if not scenario:
        raise ScenarioError("the list of scenarios is empty")
    return tuple(load_scenario(entry) for entry in scenario)


@cache
def built_in_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (DATA / "scenarios").glob("*.yaml")))


@cache
def _built_in(name: str) -> Scenario:
    return _read(DATA / "scenarios" / f"{name}.yaml")


def _read(path: Path) -> Scenario:
    is_a_map = ScenarioError(
        "this is a map, with no goal or teams: make a scenario of it with ra-gym import-map"
    )
    with blaming(path):
        suffix = path.suffix.lower()
        if suffix in MAP_SUFFIXES:
            raise is_a_map
        text = read_text(path, MAX_SCENARIO_MEGABYTES)
        fields = parse_json(text) if suffix == ".json" else parse_yaml(text)
        if not isinstance(fields, dict):
            raise ScenarioError(
                f"expected keys such as arena, goal and pursuers, but got {reprlib.repr(fields)}"
            )
        is_geojson = "type" in fields and fields.keys() & {"features", "geometry", "coordinates"}
        if is_geojson or fields.keys() >= {"image", "resolution"}:
            raise is_a_map
        name = path.stem if fields.get("name") is None else fields["name"]
        return load_scenario(fields | {"name": name, "map": _beside(path, fields.get("map"))})


def _beside(scenario_path: Path, map_field: Any) -> Any:
    """The `map` field, with its file found from the scenario's folder. Windows paths work everywhere."""
    if isinstance(map_field, str):
        return str(scenario_path.parent / map_field.replace("\\", "/"))
    if isinstance(map_field, dict) and isinstance(map_field.get("file"), str):
        return map_field | {"file": _beside(scenario_path, map_field["file"])}
    return map_field
