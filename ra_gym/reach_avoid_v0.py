"""The environment under PettingZoo's usual names. Importing this registers `ra_gym/reach_avoid-v0`."""

import pettingzoo

from ra_gym.envs.multi_agent import env, parallel_env, raw_env

__all__ = ["env", "parallel_env", "raw_env"]

if hasattr(pettingzoo, "register"):  # Older releases have no registry.
    pettingzoo.register("aec", "ra_gym/reach_avoid-v0", env)
    pettingzoo.register("parallel", "ra_gym/reach_avoid-v0", parallel_env)
