"""Stable-Baselines3's PPO, with a plain network that the evaders share, trains against the league.

python baselines/sb3_ppo.py
"""

import time

import click
import torch
from pytorch_optimizer import SOAP
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import ra_gym
from ra_gym.benchmark.suites import training_keywords

GAMES = 340
PURSUER_SPEEDS = (1.25, 1.375, 1.5)  # The track has the last. Evaders discover luring against slower ones.


def train(steps, seed):
    keywords = training_keywords("2v3", "league") | {"observation": "features", "slots": 2, "frame": "path"}
    keywords["scenario"] = [
        scenario.replace(pursuers={"speed": speed})
        for scenario in keywords["scenario"]
        for speed in PURSUER_SPEEDS
    ]
    venv = ra_gym.sb3.make_vec_env(GAMES, action_repeat=6, shaping=0.1, end_when_decided=True, **keywords)
    venv = VecNormalize(venv, norm_reward=False, epsilon=0.0025)
    model = PPO(
        "MlpPolicy",
        venv,
        n_steps=16,
        batch_size=2040,
        n_epochs=2,
        learning_rate=lambda remaining: 3e-3 * remaining,
        gamma=0.99,
        gae_lambda=0.8,
        ent_coef=0.003,
        policy_kwargs={
            "net_arch": [128, 128],
            "activation_fn": torch.nn.ReLU,
            "log_std_init": -0.3,
            "optimizer_class": SOAP,
            "optimizer_kwargs": {"weight_decay": 0.0},
        },
        seed=seed * GAMES,  # Game i is seeded with that + i.
        device="cpu",
    )
    model.policy.action_net.bias.data[0] = 0.5  # It begins by walking toward the goal.
    model.learn(steps // venv.action_repeat * venv.num_agents)
    return ra_gym.as_policy(model, venv, action_repeat=4)  # Long actions explore better, short ones dodge.


@click.command(help=__doc__)
@click.option("--steps", default=8_000_000, show_default=True, help="Game steps.")
@click.option("--seed", "seeds", default=[0], multiple=True, help="Repeat it for several runs.")
@click.option("--games", type=int, help="Games against each opponent. By default, the whole split.")
@click.option("--out", help="Where to save the record of all the runs.")
def main(steps, seeds, games, out):
    torch.set_num_threads(1)
    track, policies = {"suite": "league", "tracks": "2v3", "games": games, "workers": 1}, []
    for seed in seeds:
        began = time.process_time()
        policies.append(train(steps, seed))
        seconds, score = time.process_time() - began, ra_gym.evaluate(policies[-1], **track).score
        print(f"seed {seed}: worst score {score:.3f}, after {seconds:.0f} CPU seconds", flush=True)
    if out:
        ra_gym.evaluate(policies, name="Stable-Baselines3 PPO", out=out, **track)


if __name__ == "__main__":
    main()
