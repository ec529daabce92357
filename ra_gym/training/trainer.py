"""Begins and resumes runs. What happens inside one is in `rounds`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ra_gym.envs.batch import batch_env
from ra_gym.errors import import_extra
from ra_gym.policies.policy import other_side
from ra_gym.scenarios.scenario import Scenario
from ra_gym.training.devices import open_device
from ra_gym.training.recipe import Recipe, load_recipe
from ra_gym.training.run import Run, check_unused, create, locked


def train(
    recipe: Recipe | str | os.PathLike[str] | Mapping[str, Any],
    folder: str | os.PathLike[str],
    *,
    progress: bool = False,
    **changes: Any,
) -> Run:
    """Train into a new folder, which `load_policy` then takes.

    Args:
        recipe: A built-in name, a file, a dict or a `Recipe`.
        progress: Whether to show a progress bar.
        changes: Keys of the recipe, such as `seed=1` or `ppo={"epochs": 2}`.
    """
    recipe, folder = load_recipe(recipe, **changes), Path(folder)
    check_unused(folder)
    scenarios = recipe.scenarios()
    _rehearse(recipe, scenarios)
    _require_extra()
    open_device(recipe.device)
    create(folder, recipe, scenarios)
    return _finish(folder, scenarios, progress)


def resume(folder: str | os.PathLike[str], *, progress: bool = False) -> Run:
    """Go on from the last checkpoint. The result is that of a run that was never stopped."""
    scenarios = Run(folder).recipe.scenarios()
    _require_extra()
    return _finish(Path(folder), scenarios, progress)


def _require_extra() -> None:
    for module in ("threadpoolctl", "tensorboard"):
        import_extra(module, "train")


def _rehearse(recipe: Recipe, scenarios: Sequence[Scenario]) -> None:
    """Play one step against each opponent, so that a recipe that cannot run leaves no folder behind."""
    for side in recipe.sides:
        for opponent in getattr(recipe.opponents, other_side(side)):
            env = batch_env(1, side, scenario=list(scenarios), opponent=opponent, **recipe.keywords())
            env.reset(0)
            env.step({side: np.zeros((1, env.num_agents[side], 2))})


def _finish(folder: Path, scenarios: Sequence[Scenario], progress: bool) -> Run:
    from ra_gym.training.rounds import Rounds

    with locked(folder):
        run = Run(folder)
        Rounds(run, scenarios).play(progress)
    return run
