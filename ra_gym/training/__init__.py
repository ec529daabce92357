"""PPO from a recipe, on Stable-Baselines3."""
