"""The recipe: everything that decides a training run. Its defaults are those of data/recipes/default.yaml."""

import math
import os
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ra_gym.benchmark.suites import training_keywords
from ra_gym.benchmark.tracks import ALL_TRACKS
from ra_gym.choices import one_of
from ra_gym.documents import Section, check_version, validated
from ra_gym.errors import ScenarioError
from ra_gym.files import DATA
from ra_gym.policies.loading import known_policies
from ra_gym.policies.scripts import BUILT_IN
from ra_gym.policies.set_features import FeatureReader
from ra_gym.policies.trained import Widths
from ra_gym.reading import blaming, parse_yaml, read_text
from ra_gym.scenarios.loading import built_in_names, load_scenarios
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim import checks
from ra_gym.sim.blocks import Block
from ra_gym.sim.columns import SETS

VERSION = 2
RECIPES = DATA / "recipes"
MAX_MEGABYTES = 1
MAX_SAMPLES = 2**22
MAX_SHARE = 1000
SIGHT_OF_OPPONENTS = ("opponents", "near_opponents", "opponent_features", "held")

# What a recipe of version 1, or of none, means by the keys that it leaves out, where version 2 differs.
VERSION_1_DEFAULTS = {
    "version": 1,
    "action_repeat": 4,
    "ppo": {
        "rollout": 32,
        "batch_size": 2048,
        "learning_rate": 0.003,
        "gae_lambda": 0.9,
        "log_std": -0.5,
        "forward": 1.0,
    },
}


def _whole(value: Any) -> Any:
    """Lets 5e6 stand for 5000000."""
    try:
        return float(value) if isinstance(value, str) and "e" in value.lower() else value
    except ValueError:
        return value


def _listed(value: Any) -> Any:
    entries = value if isinstance(value, list | tuple) else [value]
    return [os.fspath(entry) if isinstance(entry, os.PathLike) else entry for entry in entries]


def _block_names(value: Any) -> list[str]:
    blocks = list(checks.observation_blocks(value))
    if any(isinstance(block, Block) for block in blocks):
        raise ValueError(
            "a recipe holds no code, so a Block goes in the `observation` of a network's class, such as a "
            "subclass of networks.SetNetwork"
        )
    return blocks


def _tracks(value: Any) -> Any:
    """A name stays as it is, and a list becomes equal shares."""
    if value is None:
        return None
    names = list(value) if isinstance(value, Mapping) else _listed(value)
    for name in names or [value]:
        one_of("it", name, ALL_TRACKS)
    if not isinstance(value, Mapping):
        return value if isinstance(value, str) else dict.fromkeys(names, 1.0)
    try:
        if all(0 < float(share) <= MAX_SHARE for share in value.values()):
            return value
    except (TypeError, ValueError):
        pass
    raise ValueError(f"each share must be above 0 and at most {MAX_SHARE:,}, but got {reprlib.repr(value)}")


Whole = Annotated[int, BeforeValidator(_whole)]
Share = Annotated[float, Field(ge=0, le=1)]
Names = Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]


class Opponents(Section):
    pursuers: Names
    evaders: Names


class Cloning(Section):
    """The run's first `steps` copy a policy, if one is named."""

    policy: str | None
    steps: Whole = Field(ge=1)


class Code(Section):
    """The names of the user's own class and function, as `train` was given them. They are never imported."""

    network: str | None
    reward: str | None


class Settings(Section):
    """PPO's own settings."""

    network: Literal["plain", "sets", "recurrent", "messages"]
    layers: Widths
    set_layers: Widths
    slots: Whole = Field(ge=1, le=65_536)
    rollout: Whole = Field(ge=2, le=4096)
    sequence: Whole = Field(ge=1, le=4096)
    batch_size: Whole = Field(ge=2)
    epochs: Whole = Field(ge=1)
    optimizer: Literal["adam", "soap", "muon"]
    learning_rate: float = Field(gt=0, le=1)
    warmup: Whole = Field(ge=0)
    gamma: Share
    gae_lambda: Share
    clip_range: float = Field(gt=0)
    entropy: float = Field(ge=0)
    log_std: float = Field(ge=-10, le=2)
    forward: float = Field(ge=-10, le=10)

    @model_validator(mode="after")
    def _fits_in_memory(self) -> "Settings":
        if self.slots * self.rollout > MAX_SAMPLES:
            raise ValueError(f"slots × rollout is above the limit of {MAX_SAMPLES:,} samples")
        return self


SECTIONS: dict[str, type[Section]] = {"opponents": Opponents, "clone": Cloning, "code": Code, "ppo": Settings}


class Recipe(Section):
    """A whole recipe, as `load_recipe` gives it. data/recipes/default.yaml explains each key."""

    version: Whole = Field(ge=1)
    scenario: Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)] | None
    track: Annotated[str | dict[str, float] | None, BeforeValidator(_tracks)]
    slower_pursuers: Annotated[
        list[Annotated[float, Field(gt=0, le=1)]], BeforeValidator(_listed), Field(max_length=16)
    ]
    starts: Literal["contested", "uniform", "held", "winnable", "open"]
    side: Literal["evaders", "pursuers", "both"]
    opponents: Opponents
    shield: bool
    clone: Cloning
    code: Code
    observation: Annotated[list[str], BeforeValidator(_block_names)]
    slots: Whole = Field(ge=1, le=64)
    held_flags: bool
    blind: bool
    frame: Literal["map", "path"]
    action_repeat: Whole = Field(ge=1, le=1000)
    policy_repeat: Annotated[Whole, Field(ge=1, le=1000)] | None
    shaping: float
    end_when_decided: bool
    seed: Whole = Field(ge=0, lt=2**32)
    steps: Whole = Field(ge=1, le=10**12)
    round_steps: Whole = Field(ge=1)
    device: str
    ppo: Settings

    @model_validator(mode="after")
    def _keys_agree(self) -> "Recipe":
        if self.clone.policy is not None and self.side == "both":
            raise ValueError("clone: self-play trains two sides, and one policy cannot be copied by both")
        if self.ppo.network == "sets" and not self.code.network:
            FeatureReader(self.blocks, "evaders", self.slots)
        return self

    @property
    def blocks(self) -> list[str]:
        """What the learner observes, unless its network says otherwise."""
        return self.blocks_for(None)

    def blocks_for(self, own: Any) -> list[Any]:
        """Given a network's `observation`. Ours read each slot's features, whether or not they are named."""
        blocks = list(self.observation if own is None else checks.observation_blocks(own))
        if self.ppo.network != "plain" and not self.code.network and {"path", "goal"} <= {*self.observation}:
            blocks += [
                features for name, features in SETS.items() if name in blocks and features not in blocks
            ]
        return [block for block in blocks if not (self.blind and block in SIGHT_OF_OPPONENTS)]

    @property
    def tracks(self) -> dict[str, float]:
        """Each track's share of the learner's players."""
        return {self.track: 1.0} if isinstance(self.track, str) else self.track or {}

    @property
    def sides(self) -> tuple[str, ...]:
        """The sides that learn, in the order of their turns."""
        return ("evaders", "pursuers") if self.side == "both" else (self.side,)

    @property
    def rounds(self) -> int:
        return math.ceil(self.steps / self.round_steps)

    def keywords(self) -> dict[str, Any]:
        """The environment's keywords, but for its scenario and opponent."""
        keys = {"starts", "shaping", "end_when_decided", "shield"}
        return self.model_dump(include=keys) | self.senses()

    def senses(self) -> dict[str, Any]:
        """The keywords that the trained policy declares too."""
        senses = self.model_dump(include={"slots", "frame", "action_repeat"})
        return senses | {"observation": self.blocks, "held_flags": self.held_flags and not self.blind}

    def scenarios(self) -> tuple[Scenario, ...]:
        if self.track is None:
            return load_scenarios(self.scenario)
        return tuple(scenario for track in self.tracks for scenario in track_scenarios(track))


def track_scenarios(track: str) -> tuple[Scenario, ...]:
    return load_scenarios(training_keywords(track)["scenario"])


def load_recipe(
    source: Recipe | str | os.PathLike[str] | Mapping[str, Any] = "default", **changes: Any
) -> Recipe:
    """A recipe from a built-in name, a YAML or JSON file, or a dict, with `changes` laid over it.

    Raises:
        ValueError: It names the file, the key and the cause.
    """
    return changed_recipe(source, changes)


def changed_recipe(source: Any, changes: Mapping[str, Any]) -> Recipe:
    if isinstance(source, Recipe):
        source = dict(source) | {key: dict(getattr(source, key)) for key in SECTIONS}
    name = "the recipe" if isinstance(source, Mapping) else os.fspath(source)
    with blaming(name):
        fields = source if isinstance(source, Mapping) else _read(_find(name))
        defaults = _read(RECIPES / "default.yaml")
        if check_version({**fields, **changes}.get("version", 1), VERSION, "recipe") == 1:
            defaults = _overlaid(defaults, VERSION_1_DEFAULTS)
        return validated(Recipe, _overlaid(_overlaid(defaults, fields), changes))


def _find(name: str) -> Path:
    built_in = sorted(path.stem for path in RECIPES.glob("*.yaml"))
    if name in built_in:
        return RECIPES / f"{name}.yaml"
    if not os.path.exists(name):  # noqa: PTH110  (Path.exists raises on a name that is too long.)
        raise ScenarioError(f"there is no such file, and the built-in recipes are {', '.join(built_in)}")
    return Path(name)


def _read(path: Path) -> dict[str, Any]:
    """The file's keys, with the files that they name found from its folder."""
    fields = parse_yaml(read_text(path, MAX_MEGABYTES))
    if not isinstance(fields, dict):
        raise ScenarioError(f"expected keys such as scenario and steps, but got {reprlib.repr(fields)}")
    if "goal" in fields:
        raise ScenarioError("this is a scenario, not a recipe: give it with --scenario")

    def beside(name: str) -> str:
        return str(path.parent / name.replace("\\", "/"))

    def if_there(name: Any) -> Any:
        """A name that fits nothing beside the recipe is left for the working folder."""
        return beside(name) if name and isinstance(name, str) and os.path.exists(beside(name)) else name  # noqa: PTH110

    def policy_beside(name: Any) -> Any:
        if isinstance(name, str) and ":" in name:
            module, _, function = name.rpartition(":")
            if (file := if_there(source := module.removesuffix(".py") + ".py")) != source:
                return f"{file}:{function}"
        return name if name in known_policies() else if_there(name)

    def scenario_beside(scenario: Any) -> Any:
        if isinstance(scenario, dict) and isinstance(scenario.get("map"), dict):
            return scenario | {"map": scenario["map"] | {"file": if_there(scenario["map"].get("file"))}}
        if isinstance(scenario, dict):
            return scenario | {"map": if_there(scenario.get("map"))}
        if isinstance(scenario, str) and any(mark in scenario for mark in "./\\"):
            return beside(scenario)
        return scenario if scenario in built_in_names() else if_there(scenario)

    if fields.get("scenario") is not None:
        fields["scenario"] = list(map(scenario_beside, _listed(fields["scenario"])))
    if isinstance(opponents := fields.get("opponents"), dict):
        for side in opponents.keys() & BUILT_IN.keys():
            opponents[side] = [policy_beside(name) for name in _listed(opponents[side])]
    if isinstance(clone := fields.get("clone"), dict) and "policy" in clone:
        clone["policy"] = policy_beside(clone["policy"])
    return fields


def _overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    fields = {**below, **above}
    for key in SECTIONS:
        if isinstance(below[key], Mapping) and isinstance(above.get(key), Mapping):
            fields[key] = {**below[key], **above[key]}
    has_scenario, has_track = (above.get(key) is not None for key in ("scenario", "track"))
    if has_scenario and has_track:
        raise ScenarioError("give a scenario or a track, not both")
    if has_scenario or has_track:
        fields["track" if has_scenario else "scenario"] = None
    if fields["scenario"] is None and fields["track"] is None:
        raise ScenarioError("give a scenario or a track")
    return fields
