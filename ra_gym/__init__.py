"""Reach-avoid games among polygons, with a proved floor and ceiling on every episode."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from ra_gym.errors import ScenarioError

if TYPE_CHECKING:
    pass

__version__ = "0.1.0"

# Loaded on first use, so that a program pays only for the libraries that it needs.
_HOMES = {
    "Arena": "geometry.arena",
    "Assignment": "sim.snapshot",
    "Policy": "agents.policy",
    "Recorder": "render.recorder",
    "Recording": "render.recording",
    "Renderer": "render.renderer",
    "Scenario": "scenarios.scenario",
    "Snapshot": "sim.snapshot",
    "Verdict": "sim.verdict",
    "batch_env": "envs.batch",
    "certify": "sim.verdict",
    "env": "envs.multi_agent",
    "evaluate": "benchmark.evaluation",
    "generate_scenario": "scenarios.generators",
    "load_map": "scenarios.maps",
    "load_policy": "agents.loading",
    "load_scenario": "scenarios.loading",
    "parallel_env": "envs.multi_agent",
    "record_game": "render.recorder",
    "safe_distance": "winning.safe_distance",
    "write_movie": "render.movie",
}
_SUBMODULES = ("reach_avoid_v0", "regions", "sb3")
__all__ = ["ScenarioError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"ra_gym.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"ra_gym.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'ra_gym' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES])


gymnasium.register(
    "ReachAvoidPolygon-v0",
    entry_point="ra_gym.envs.single:ReachAvoidEnv",
    vector_entry_point="ra_gym.envs.vector:ReachAvoidVectorEnv",
)
