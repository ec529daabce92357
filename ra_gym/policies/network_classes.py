"""Finds the class of a network. A file only names a user's class: the user gives it again."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import cloudpickle

from ra_gym.choices import one_of
from ra_gym.policies.importing import find_function

OURS = {
    "plain": "PlainNetwork",
    "sets": "SetNetwork",
    "recurrent": "RecurrentNetwork",
    "messages": "MessageNetwork",
}
CUSTOM = "custom"

_given: ContextVar[tuple[tuple[type, ...], Any]] = ContextVar("given", default=((), None))


def network_class(spec: Any) -> Any:
    """From a class, from `module:Class`, or from the name of one of ours."""
    from ra_gym import networks

    found = spec
    if isinstance(spec, str) and ":" not in spec:
        found = getattr(networks, OURS[one_of("network, unless it is a class or module:Class,", spec, OURS)])
    elif isinstance(spec, str):
        found = find_function(spec, Path.cwd())
        if (module := sys.modules.get(getattr(found, "__module__", ""))) and kind_of(found) == CUSTOM:
            cloudpickle.register_pickle_by_value(module)  # A worker might not find it.
    if isinstance(found, networks.Network):
        raise ValueError(f"network takes the class itself, {type(found).__name__}, and not an instance")
    if not (isinstance(found, type) and issubclass(found, networks.Network)):
        raise ValueError(f"network must be a subclass of ra_gym.networks.Network, but got {spec!r:.80}")
    return found


def network_classes(specs: Any) -> tuple[type, ...]:
    """From None, one, or a list."""
    return tuple(
        map(network_class, specs if isinstance(specs, list | tuple) else [specs] * (specs is not None))
    )


def reward_function(spec: Any) -> Callable[..., Any] | None:
    """From a function, or from `module:function`."""
    if isinstance(spec, str) and ":" in spec:
        return find_function(spec, Path.cwd())
    if spec is not None and not callable(spec):
        raise ValueError(f"reward must be a function or module:function, but got {spec!r:.80}")
    return spec


def kind_of(network: Any) -> str:
    """Its name in `OURS`, or `CUSTOM`."""
    is_ours = getattr(network, "__module__", "").startswith("ra_gym.networks.")
    return next((kind for kind, name in OURS.items() if is_ours and network.__name__ == name), CUSTOM)


def name_of(code: Any) -> str:
    """As `module:name`. A script's own code is named by its file, as another program would import it."""
    named = code if hasattr(code, "__name__") else getattr(code, "func", type(code))
    module = getattr(named, "__module__", None) or "module"
    if module.startswith(("__main__", "_policy_")):
        module = Path(getattr(sys.modules.get(module), "__file__", None) or "module").stem
    return f"{module}:{named.__name__}"


def named_among(name: str, given: Any, keyword: str) -> Any:
    """The one that a file names. Only the last part counts, since code may be moved to another module."""
    for code in given:
        if name_of(code).rpartition(":")[2] == name.rpartition(":")[2]:
            return code
    advice = f"{keyword}={name.rpartition(':')[2]} in Python, or --{keyword} {name} to a command"
    if given:
        raise ValueError(
            f"its {keyword} is {name}, and not {' or '.join(map(name_of, given))}: give {advice}"
        )
    raise ValueError(f"its {keyword} is {name}, which is never imported unasked: give {advice}")


@contextmanager
def giving(network: Any, reward: Any = None) -> Iterator[None]:
    """Within this, weights that were trained in these networks can be loaded."""
    earlier, earlier_reward = _given.get()
    token = _given.set(((*network_classes(network), *earlier), reward_function(reward) or earlier_reward))
    try:
        yield
    finally:
        _given.reset(token)


def given_class(name: str) -> Any:
    return named_among(name, _given.get()[0], "network")


def check_reward(name: str | None) -> None:
    """Play needs no reward. But one that is given must be the one that the weights name."""
    if name and (reward := _given.get()[1]):
        named_among(name, [reward], "reward")
