"""How fast TorchRL collects random actions: from the native environment, and through its PettingZoo wrapper.

pip install ".[train,clients]" && python baselines/torchrl_rate.py
"""

import time

import click
import torch
from torchrl.collectors import Collector
from torchrl.envs import PettingZooWrapper, SerialEnv

import ra_gym
from ra_gym.torchrl import make_env

STEPS = 16  # of each game, in one batch of the collector
KEYWORDS = {"starts": "open", "frame": "path", "action_repeat": 4}


def wrapped():
    return PettingZooWrapper(ra_gym.parallel_env(**KEYWORDS), return_state=True)


def rate(env, seconds):
    """Actions of the team in a second of CPU time, resets included. The first batch is not timed."""
    collector = Collector(env, frames_per_batch=STEPS * env.batch_size.numel())
    batches = iter(collector)
    next(batches)
    frames, began = 0, time.process_time()
    while (spent := time.process_time() - began) < seconds:
        frames += next(batches).numel()
    collector.shutdown()
    return frames / spent


@click.command(help=__doc__)
@click.option("--seconds", default=3.0, show_default=True, help="Of CPU time, for each row.")
def main(seconds):
    torch.set_num_threads(1)
    rows = {
        "PettingZooWrapper, 1 game": wrapped,
        "SerialEnv of those, 16 games": lambda: SerialEnv(16, wrapped),
        **{f"make_env({games})": lambda games=games: make_env(games, **KEYWORDS) for games in (1, 16, 256)},
    }
    for name, make in rows.items():
        print(f"{name:30} {rate(make(), seconds):9,.0f} actions of the team a second", flush=True)


if __name__ == "__main__":
    main()
