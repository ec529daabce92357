"""From whatever names a policy to the policy."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ra_gym.choices import one_of, suggestion
from ra_gym.files import portable
from ra_gym.policies.foreign import USE_AS_POLICY
from ra_gym.policies.functions import CallablePolicy, ModulePolicy
from ra_gym.policies.network_classes import giving
from ra_gym.policies.planner import Planner
from ra_gym.policies.policy import Policy, claimed, declared, other_side
from ra_gym.policies.scripts import BUILT_IN, Script
from ra_gym.policies.weights import WEIGHTS, load_weights
from ra_gym.scenarios.loading import load_scenarios
from ra_gym.scenarios.scenario import SIDES
from ra_gym.teams.table import LEAGUE

PLANNER, THE_LEAGUE = "planner", "league"
NOT_A_POLICY = """\
{path} is a file, but a policy is a built-in name, a folder from `ra-gym train`, or module:function. \
To play another library's model that you trust, save lines like these as mine.py, and give mine:make:

    import ra_gym
    from stable_baselines3 import PPO  # or whatever saved it

    def make(_):
        env = ra_gym.batch_env(1)  # Give it the keywords of the training: frame, observation and so on.
        return ra_gym.as_policy(PPO.load({path!r}), env)"""


def load_policy(
    spec: Any, side: str = "evaders", *, scenario: Any = None, network: Any = None, reward: Any = None
) -> Policy:
    """Load a policy for one side.

    Args:
        spec: A built-in name; the name of shipped weights; a folder from `ra-gym train`; `module:function`,
            looked for in the working folder too; a policy; or a callable from observation to action.
        side: "evaders" or "pursuers".
        scenario: What `module:function` is to be called for at once. By default it is called when it
            first plays, or for the default scenario if what it declares is read before that.
        network: For a run that trained a network of your own, its class or `module:Class`.
        reward: Play needs none. If it is given, a run that names another is refused.
    """
    one_of("side", side, SIDES)
    with giving(network or getattr(spec, "_networks", None), reward):  # A `Run` knows its own.
        policy = _load(spec, side)
    if declared(policy, "side") not in (None, side):
        raise ValueError(f"{spec} plays the {policy.side}, not the {side}")
    if isinstance(policy, ModulePolicy) and scenario is not None:
        policy.prepare(load_scenarios(scenario))
    return policy


def read_once(spec: Any, side: str) -> Any:
    """What to keep for later games: weights as they are now, and the user's code as it was given."""
    policy = load_policy(spec, side)
    return policy if is_named(spec) and claimed(policy, "digest") else spec


def listed(spec: Any, side: str) -> list[Any] | None:
    """The entries of a list of policies, with the league's teams for its name. None for a single policy."""
    if is_league(spec):
        if side != "pursuers":
            raise ValueError("the league plays the pursuers, not the evaders")
        return list(LEAGUE)
    if not isinstance(spec, list | tuple):
        return None
    if not spec:
        raise ValueError("the list of opponents is empty")
    return [entry for each in spec for entry in listed(each, side) or [each]]


def is_league(spec: Any) -> bool:
    return isinstance(spec, str) and spec == THE_LEAGUE


def is_named(spec: Any) -> bool:
    return isinstance(spec, str | os.PathLike)


def label_of(spec: Any) -> str:
    """A name or a path with forward slashes; for an object, its own name or that of its class."""
    if is_named(spec):
        return portable(spec)
    names = (getattr(spec, attribute, None) for attribute in ("name", "spec", "__name__"))
    return next((name for name in names if isinstance(name, str)), type(spec).__name__)


@cache
def digest_of_ours(name: str, side: str) -> str | None:
    """Of the built-in team or the shipped weights of that name, if there are any."""
    if name in (*known_policies(), PLANNER):
        with suppress(ValueError):
            return claimed(load_policy(name, side), "digest")
    return None


def shipped_weights() -> list[str]:
    return sorted(folder.name for folder in WEIGHTS.glob("*") if folder.is_dir())


def known_policies() -> tuple[str, ...]:
    """The names that mean the same in every folder."""
    return (THE_LEAGUE, *BUILT_IN["pursuers"], *BUILT_IN["evaders"], *shipped_weights())


def _load(spec: Any, side: str) -> Policy:
    if isinstance(spec, type):
        raise ValueError(f"{spec.__name__} is a class: pass an instance, {spec.__name__}()")
    if hasattr(spec, "act"):
        return spec
    if callable(spec):
        return CallablePolicy(spec)
    if not is_named(spec):
        raise ValueError(
            f"a policy is a name, a folder, a callable or has an act method, but got {spec!r:.80}. "
            f"{USE_AS_POLICY}"
        )
    if isinstance(spec, str) and spec in BUILT_IN[side]:
        return Script(spec, side)
    if spec == PLANNER:
        return Planner()
    folder = WEIGHTS / spec if spec in shipped_weights() else Path(os.path.expanduser(spec))  # noqa: PTH111
    if spec and os.path.isdir(folder):  # noqa: PTH112  (Path.is_dir raises on a name that is too long.)
        return load_weights(folder, side)
    if os.path.isfile(folder) and folder.suffix != ".py":  # noqa: PTH113
        raise ValueError(NOT_A_POLICY.format(path=portable(folder)))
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
