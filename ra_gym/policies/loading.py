"""From whatever names a policy to the policy."""

import os
from pathlib import Path
from typing import Any

from ra_gym.choices import one_of, suggestion
from ra_gym.errors import ScenarioError
from ra_gym.files import DATA
from ra_gym.policies.foreign import why_not_a_policy
from ra_gym.policies.functions import CallablePolicy, ModulePolicy
from ra_gym.policies.policy import Policy, declared, other_side
from ra_gym.policies.scripts import BUILT_IN, Script
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import SIDES, Scenario

WEIGHTS = DATA / "weights"
PLANNER = "planner"


def load_policy(spec: Any, side: str = "evaders", *, scenario: Any = None) -> Policy:
    """Load a policy for one side.

    Args:
        spec: A built-in name; the name of shipped weights; a folder from `ra-gym train`; `module:function`,
            looked for in the working folder too; a policy; or a callable from observation to action.
        side: "evaders" or "pursuers".
        scenario: What `module:function` is to be called for at once. By default it is called when it
            first plays, or for the default scenario if what it declares is read before that.
    """
    one_of("side", side, SIDES)
    policy = _load(spec, side)
    if declared(policy, "side") not in (None, side):
        raise ValueError(f"{spec} plays the {policy.side}, not the {side}")
    if isinstance(policy, ModulePolicy) and scenario is not None:
        policy.prepare(load_scenarios(scenario))
    return policy


def load_scenarios(scenario: Any) -> tuple[Scenario, ...]:
    """One scenario or a list of them, each in any form that `load_scenario` takes."""
    if not isinstance(scenario, list | tuple):
        return (load_scenario(scenario),)
    if not scenario:
        raise ScenarioError("the list of scenarios is empty")
    return tuple(load_scenario(entry) for entry in scenario)


def shipped_weights() -> list[str]:
    return sorted(folder.name for folder in WEIGHTS.glob("*") if folder.is_dir())


def _load(spec: Any, side: str) -> Policy:
    if isinstance(spec, type):
        raise ValueError(f"{spec.__name__} is a class: pass an instance, {spec.__name__}()")
    if hasattr(spec, "act"):
        return spec
    if callable(spec):
        return CallablePolicy(spec)
    if not isinstance(spec, str | os.PathLike):
        raise ValueError(
            f"a policy is a name, a folder, a callable or has an act method, but got {spec!r:.80}"
        )
    if isinstance(spec, str) and spec in BUILT_IN[side]:
        return Script(spec, side)
    if spec == PLANNER:
        from ra_gym.policies.planner import Planner

        return Planner()
    folder = WEIGHTS / spec if spec in shipped_weights() else Path(os.path.expanduser(spec))  # noqa: PTH111
    if spec and os.path.isdir(folder):  # noqa: PTH112  (Path.is_dir raises on a name that is too long.)
        from ra_gym.policies.trained import TrainedPolicy

        return TrainedPolicy.load(folder, side)
    if os.path.isfile(folder) and folder.suffix != ".py":  # noqa: PTH113
        raise ValueError(why_not_a_policy(folder))
    if isinstance(spec, str) and ":" in spec:
        return ModulePolicy(spec, side)
    raise ValueError(_why_unknown(str(spec), side))


def _why_unknown(spec: str, side: str) -> str:
    if spec in BUILT_IN[other_side(side)]:
        return f"{spec!r} plays the {other_side(side)}, not the {side}, who have {', '.join(BUILT_IN[side])}"
    if spec.endswith(".py"):
        return f"name the function that takes the environment too, as in {spec}:make"
    names = [*BUILT_IN[side], PLANNER] if side == "evaders" else BUILT_IN[side]
    return (
        f"there is no policy {spec!r}. Give a built-in one ({', '.join(names)}), the name of shipped "
        "weights, a folder from `ra-gym train`, or module:function."
        + suggestion(spec, [*names, *shipped_weights()])
    )
