"""Begins and resumes runs. What happens inside one is in `rounds`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ra_gym.errors import import_extra
from ra_gym.policies.network_classes import (
    CUSTOM,
    giving,
    kind_of,
    name_of,
    named_among,
    network_class,
    network_classes,
    reward_function,
)
from ra_gym.training.mixes import Mix
from ra_gym.training.recipe import Recipe, changed_recipe
from ra_gym.training.run import Run, check_unused, create, locked

if TYPE_CHECKING:
    from ra_gym.training.rounds import Rounds


def train(
    recipe: Recipe | str | os.PathLike[str] | Mapping[str, Any],
    folder: str | os.PathLike[str],
    *,
    network: Any = None,
    reward: Any = None,
    progress: bool = False,
    **changes: Any,
) -> Run:
    """Train into a new folder, which `load_policy` then takes. A run that cannot begin leaves none behind.

    Args:
        recipe: A built-in name, a file, a dict or a `Recipe`.
        network: A subclass of `networks.Network`, or `module:Class`, in place of the recipe's `ppo.network`.
            In a list the first learns, and the others are those of trained opponents.
        reward: The environment's keyword of that name: a function, or `module:function`.
        progress: Whether to show a progress bar.
        changes: Keys of the recipe, such as `seed=1` or `ppo={"epochs": 2}`.
    """
    networks, reward = network_classes(network), reward_function(reward)
    recipe, folder = changed_recipe(recipe, with_code(changes, networks, reward)), Path(folder)
    check_unused(folder)
    _require_extra()
    with giving(networks):
        rounds = _prepared(recipe, networks, reward, "the recipe")
        create(folder, recipe, rounds.mix.scenarios)
        return _finish(folder, rounds, networks, progress)


def resume(
    folder: str | os.PathLike[str], *, network: Any = None, reward: Any = None, progress: bool = False
) -> Run:
    """Go on from the last checkpoint. The result is that of a run that was never stopped.

    A run that was given a `network` or a `reward` of your own needs them again.
    """
    run = Run(folder)
    run._check_unchanged()
    _require_extra()
    networks = network_classes(network)
    with giving(networks):
        rounds = _prepared(run.recipe, networks, reward_function(reward), os.fspath(folder))
        return _finish(run.folder, rounds, networks, progress)


def with_code(changes: Mapping[str, Any], network: Any, reward: Any) -> dict[str, Any]:
    """The changes to a recipe, and those that name this network and reward in it."""
    changes, names = dict(changes), {}
    for learner in network_classes(network)[:1]:
        names["network"] = name_of(learner) if kind_of(learner) == CUSTOM else None
        if not names["network"] and isinstance(settings := changes.get("ppo", {}), Mapping):
            changes["ppo"] = {**settings, "network": kind_of(learner)}
    if reward:
        names["reward"] = name_of(reward_function(reward))
    return changes | {"code": names} if names else changes


def _require_extra() -> None:
    for module in ("threadpoolctl", "tensorboard", "torch", "pytorch_optimizer"):
        import_extra(module, "train")


def _prepared(recipe: Recipe, networks: tuple[type, ...], reward: Any, source: str) -> "Rounds":
    from ra_gym.training.rounds import Rounds

    code = recipe.code
    try:
        network = named_among(code.network, networks, "network") if code.network else None
        if code.reward:
            named_among(code.reward, [reward] if reward else [], "reward")
        elif reward:
            raise ValueError(f"it was trained on the built-in reward, and not on {name_of(reward)}")
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    return Rounds(Mix(recipe, recipe.scenarios(), network or network_class(recipe.ppo.network), reward))


def _finish(folder: Path, rounds: "Rounds", networks: tuple[type, ...], progress: bool) -> Run:
    with locked(folder):
        run = Run(folder, network=networks)
        run._check_unchanged()
        rounds.play(run, progress)
    return run
