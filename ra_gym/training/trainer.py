"""Begins and resumes runs. What happens inside one is in `rounds`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ra_gym.errors import import_extra
from ra_gym.training.curve import RoundTotals
from ra_gym.training.devices import open_device
from ra_gym.training.mixes import Mix
from ra_gym.training.recipe import Recipe, changed_recipe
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
    recipe, folder = changed_recipe(recipe, changes), Path(folder)
    check_unused(folder)
    scenarios = recipe.scenarios()
    mix = Mix(recipe, scenarios)
    _rehearse(recipe, mix)
    _require_extra()
    open_device(recipe.device)
    create(folder, recipe, scenarios)
    return _finish(folder, mix, progress)


def resume(folder: str | os.PathLike[str], *, progress: bool = False) -> Run:
    """Go on from the last checkpoint. The result is that of a run that was never stopped."""
    recipe = Run(folder).recipe
    _require_extra()
    return _finish(Path(folder), Mix(recipe, recipe.scenarios()), progress)


def _require_extra() -> None:
    for module in ("threadpoolctl", "tensorboard"):
        import_extra(module, "train")


def _rehearse(recipe: Recipe, mix: Mix) -> None:
    """Play one step against each opponent, so that a recipe that cannot run leaves no folder behind."""
    for side in recipe.sides:
        for match in set(mix.turns(side)):
            match.begin(np.random.default_rng(0))
            if recipe.clone.policy is not None:
                match.advice()
            match.play(np.zeros((len(match.view().observations), 2)), RoundTotals())


def _finish(folder: Path, mix: Mix, progress: bool) -> Run:
    from ra_gym.training.rounds import Rounds

    with locked(folder):
        run = Run(folder)
        run._check_unchanged()
        Rounds(run, mix).play(progress)
    return run
