"""Stable-Baselines3's SAC, as it comes, trains the evaders through the native VecEnv.

python baselines/sb3_sac.py
"""

import click
import torch
from stable_baselines3 import SAC

import ra_gym
from ra_gym.sb3 import make_vec_env


def report(name, policy):
    record = ra_gym.evaluate(policy, scenario="default", starts="open", split="test", workers=1)
    (result,) = record.tracks.values()
    print(f"{name:14} {result.arrivals:.2f} arrivals a game, {result.score:.2f} of the ceiling", flush=True)


@click.command(help=__doc__)
@click.option("--samples", default=600_000, show_default=True, help="Actions of single evaders.")
@click.option("--seed", default=0, show_default=True)
def main(samples, seed):
    torch.set_num_threads(1)
    venv = make_vec_env(32, seed, starts="open", frame="path", action_repeat=4, end_when_decided=True)
    model = SAC(
        "MlpPolicy",
        venv,
        learning_rate=1e-3,
        learning_starts=10_000,
        batch_size=512,
        gamma=0.98,
        tau=0.02,
        n_steps=5,
        ent_coef=0.005,  # A step's reward is about 0.01, which the default's first value of 1 would drown.
        policy_kwargs={"net_arch": [64, 64]},
        seed=seed,
        device="cpu",
    )
    report("shortest path", "shortest-path")
    report("untrained", ra_gym.as_policy(model, venv))
    model.learn(samples)
    report("trained", ra_gym.as_policy(model, venv))


if __name__ == "__main__":
    main()
