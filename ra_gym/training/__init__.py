"""Training with PPO, from a recipe."""

from ra_gym.training.recipe import Recipe, load_recipe
from ra_gym.training.run import Run
from ra_gym.training.trainer import resume, train

__all__ = ["Recipe", "Run", "load_recipe", "resume", "train"]
