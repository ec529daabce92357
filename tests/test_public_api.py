"""A program that was written against a release keeps working.

`public_api.json` pins what has been released. `python -m tests.test_public_api` adds what is new to it, and
never changes or drops a pin.
"""

import inspect
import json
import re
from pathlib import Path

import click
import gymnasium as gym
import pytest

import ra_gym
from ra_gym.benchmark import audit
from ra_gym.benchmark.records import Record
from ra_gym.benchmark.replaying import differences
from ra_gym.benchmark.suites import training_keywords
from ra_gym.benchmark.tracks import TRACKS
from ra_gym.cli import main
from ra_gym.envs.config import Config
from ra_gym.envs.single import ReachAvoidEnv
from ra_gym.envs.vector import ReachAvoidVectorEnv
from ra_gym.policies.loading import shipped_weights
from ra_gym.policies.scripts import BUILT_IN
from ra_gym.scenarios.generators import FAMILIES
from ra_gym.scenarios.loading import built_in_names
from ra_gym.sim.blocks import BLOCKS

PINS = Path(__file__).with_name("public_api.json")
API_PAGE = Path(__file__).parents[1] / "docs/reference/api.md"
ONLY_RETURNED = {
    "Assignment",
    "AuditRecord",
    "Failure",
    "MapWarning",
    "Orders",
    "ProofWarning",
    "Recipe",
    "Recording",
    "Regions",
    "ScenarioError",
    "Snapshot",
    "Verdict",
}
METHODS = {
    ra_gym.Arena: "contains distance from_lonlat path to_lonlat visibility_graph visible",
    ra_gym.Controller: "act certify reset",
    ra_gym.Policy: "act",
    ra_gym.Recorder: "capture",
    ra_gym.Recording: "load of pictures save",
    ra_gym.Renderer: "close render",
    ra_gym.Scenario: "goal_visible replace save start_space to_dict",
    ra_gym.regions.Regions: "plot save",
    ra_gym.training.Run: "policy",
    audit.AuditRecord: "load",
    audit.Failure: "load",
    Record: "load save to_json",
    ReachAvoidEnv: "__init__ reset restore snapshot step",
    ReachAvoidVectorEnv: "__init__ reset restore snapshot step",
}
ATTRIBUTES = {
    "arena": "credit crs diameter free_space",
    "assignment": "disc evader goals matching mode path pursuers",
    "env": "observation_layout scenario scenarios set_options",
    "scenario": "arena capture_radii dt evader_positions evader_speeds fingerprint goal max_steps "
    "min_goal_distance name num_evaders num_pursuers pursuer_positions pursuer_speeds "
    "certificates has_vehicles max_acceleration max_turn_rate senses "
    "evader_body_radius goals has_bodies pursuer_body_radius pursuer_max_acceleration",
    "snapshot": "active arrival_ceiling arrival_floor arrived assignments captured defeated_bound escaping "
    "evaders held holders modes pursuers scenario scenario_index scenarios status steps "
    "evader_facings evader_velocities opponent_index overridden pursuer_velocities reseeded seen_by "
    "goal_reached total_overrides twins",
    "verdict": "arrival_ceiling arrival_floor defeated_bound escapes matching",
}


def public_objects():
    modules = (ra_gym, ra_gym.networks, ra_gym.regions, ra_gym.training, audit)
    found = {
        f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__
    }
    found["ra_gym.sb3.make_vec_env"] = ra_gym.sb3.make_vec_env
    for name in ("env", "parallel_env", "raw_env"):
        found[f"ra_gym.reach_avoid_v0.{name}"] = getattr(ra_gym.reach_avoid_v0, name)
    return found | {f"{it.__module__}.{it.__name__}": it for it in (differences, training_keywords)}


def parameters_of(function):
    """For each parameter: its place if it may be positional, and its default."""
    described = {}
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_rest = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        where = f"{place}" if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD else "keyword"
        described[parameter.name] = "the rest" if is_rest else f"{where}: {default}"
    return described


def options_of(command):
    described = {}
    for parameter in command.params:
        default = parameter.to_info_dict()["default"]
        kind = "flag" if getattr(parameter, "is_flag", False) else "value"
        state = "required" if parameter.required else "optional" if default is None else repr(default)
        described |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], f"{kind}: {state}")
    return described


def current_api():
    api = {
        name: {} if name.rpartition(".")[2] in ONLY_RETURNED else parameters_of(thing)
        for name, thing in public_objects().items()
    }
    for kind, methods in METHODS.items():
        api |= {f"{kind.__name__}.{name}": parameters_of(getattr(kind, name)) for name in methods.split()}
    api["keywords"] = {name: pin for name, pin in parameters_of(Config).items() if pin.startswith("keyword")}
    context = click.Context(main)
    api |= {
        f"ra-gym {name}": options_of(main.get_command(context, name)) for name in main.list_commands(context)
    }
    env = gym.make("ReachAvoidPolygon-v0")
    names = {
        "environment ids": [name for name in gym.registry if name.startswith("ReachAvoid")],
        "info": env.reset(seed=0)[1],
        "blocks": BLOCKS,
        "scenarios": built_in_names(),
        "families": FAMILIES,
        "tracks": TRACKS,
        "weights": shipped_weights(),
        **BUILT_IN,
    }
    api |= {group: dict.fromkeys(members, "name") for group, members in names.items()}
    api["observation layout"] = {name: repr(part) for name, part in env.unwrapped.observation_layout.items()}
    return api


def breaks(pinned, current):
    found = [f"{name} is gone" for name in pinned if name not in current]
    for name in pinned.keys() & current.keys():
        old, new = pinned[name], current[name]
        found += [f"{name}: {part} was {old[part]}" for part in old if new.get(part) != old[part]]
        found += [
            f"{name}: {part} is required" for part in new.keys() - old.keys() if "required" in new[part]
        ]
    return found


def with_additions(pinned, current):
    return pinned | {name: parts | pinned.get(name, {}) for name, parts in current.items()}


def test_nothing_that_was_released_has_changed():
    assert breaks(json.loads(PINS.read_text()), current_api()) == []


def test_everything_public_is_pinned():
    pinned = json.loads(PINS.read_text())
    assert with_additions(pinned, current_api()) == pinned, "run python -m tests.test_public_api"


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, c=2: 0, False),
        (lambda a, b=2: 0, True),
        (lambda a, c=1: 0, True),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, b=1, *, c: 0, True),
    ],
)
def test_the_pins_tell_a_break_from_an_addition(later, is_break):
    assert bool(breaks({"f": parameters_of(lambda a, b=1: 0)}, {"f": parameters_of(later)})) == is_break


def test_the_documented_attributes_are_there():
    env = gym.make("ReachAvoidPolygon-v0", scenario="paper-4").unwrapped
    env.reset(seed=0)
    verdict = ra_gym.certify(env.scenario)
    things = {"arena": env.scenario.arena, "assignment": verdict.matching[0], "env": env}
    things |= {"scenario": env.scenario, "snapshot": env.snapshot(), "verdict": verdict}
    for kind, names in ATTRIBUTES.items():
        assert [name for name in names.split() if not hasattr(things[kind], name)] == []


def test_the_api_page_names_everything_public():
    words = set(re.findall(r"\w+", API_PAGE.read_text(encoding="utf-8")))
    names = {name.rpartition(".")[2] for name in public_objects()}
    names |= set(" ".join([*METHODS.values(), *ATTRIBUTES.values()]).split()) - {"__init__"}
    assert names - words == set()


if __name__ == "__main__":
    pins = with_additions(json.loads(PINS.read_text()) if PINS.exists() else {}, current_api())
    PINS.write_text(json.dumps(pins, indent=1) + "\n")
