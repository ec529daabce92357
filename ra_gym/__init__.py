"""Reach-avoid games among polygons, with a proved floor and ceiling on every episode."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from ra_gym.errors import MapWarning, ProofWarning, ScenarioError

if TYPE_CHECKING:
    from ra_gym import networks as networks
    from ra_gym import reach_avoid_v0 as reach_avoid_v0
    from ra_gym import regions as regions
    from ra_gym import sb3 as sb3
    from ra_gym import training as training
    from ra_gym.benchmark.comparing import compare as compare
    from ra_gym.benchmark.evaluation import evaluate as evaluate
    from ra_gym.certificates.safe_distance import safe_distance as safe_distance
    from ra_gym.controller import Controller as Controller
    from ra_gym.controller import Orders as Orders
    from ra_gym.envs.batch import batch_env as batch_env
    from ra_gym.envs.models import as_policy as as_policy
    from ra_gym.envs.multi_agent import env as env
    from ra_gym.envs.multi_agent import parallel_env as parallel_env
    from ra_gym.envs.recorder import Recorder as Recorder
    from ra_gym.envs.recorder import record_game as record_game
    from ra_gym.geometry.arena import Arena as Arena
    from ra_gym.maps.importing import load_map as load_map
    from ra_gym.policies.loading import load_policy as load_policy
    from ra_gym.policies.policy import Policy as Policy
    from ra_gym.render.movie import write_movie as write_movie
    from ra_gym.render.recording import Recording as Recording
    from ra_gym.render.renderer import Renderer as Renderer
    from ra_gym.scenarios.generators import generate_scenario as generate_scenario
    from ra_gym.scenarios.loading import load_scenario as load_scenario
    from ra_gym.scenarios.scenario import Scenario as Scenario
    from ra_gym.sim.assignments import Assignment as Assignment
    from ra_gym.sim.blocks import Block as Block
    from ra_gym.sim.snapshot import Snapshot as Snapshot
    from ra_gym.sim.verdict import Verdict as Verdict
    from ra_gym.sim.verdict import certify as certify

__version__ = "0.3.0"
ENVIRONMENT = "ReachAvoidPolygon-v0"

# Loaded on first use, so that a program pays only for the libraries that it needs.
_HOMES = {
    "Arena": "geometry.arena",
    "Assignment": "sim.assignments",
    "Block": "sim.blocks",
    "Controller": "controller",
    "Orders": "controller",
    "Policy": "policies.policy",
    "Recorder": "envs.recorder",
    "Recording": "render.recording",
    "Renderer": "render.renderer",
    "Scenario": "scenarios.scenario",
    "Snapshot": "sim.snapshot",
    "Verdict": "sim.verdict",
    "as_policy": "envs.models",
    "batch_env": "envs.batch",
    "certify": "sim.verdict",
    "compare": "benchmark.comparing",
    "env": "envs.multi_agent",
    "evaluate": "benchmark.evaluation",
    "generate_scenario": "scenarios.generators",
    "load_map": "maps.importing",
    "load_policy": "policies.loading",
    "load_scenario": "scenarios.loading",
    "parallel_env": "envs.multi_agent",
    "record_game": "envs.recorder",
    "safe_distance": "certificates.safe_distance",
    "write_movie": "render.movie",
}
_SUBMODULES = ("networks", "reach_avoid_v0", "regions", "sb3", "training")
__all__ = ["MapWarning", "ProofWarning", "ScenarioError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"ra_gym.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"ra_gym.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'ra_gym' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES])


gymnasium.register(
    ENVIRONMENT,
    entry_point="ra_gym.envs.single:ReachAvoidEnv",
    vector_entry_point="ra_gym.envs.vector:ReachAvoidVectorEnv",
)
