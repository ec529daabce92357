"""Stable-Baselines3's SAC, as it comes, trains the evaders through the native VecEnv.

python baselines/sb3_sac.py
"""

import click
import torch
from sb3_ppo import Team, report
from stable_baselines3 import SAC

from ra_gym.sb3 import make_vec_env


@click.command(help=__doc__)
@click.option("--samples", default=600_000, show_default=True, help="Actions of single evaders.")
@click.option("--seed", default=0, show_default=True)
def main(samples, seed):
    torch.set_num_threads(1)
    venv = make_vec_env(
        32, seed, starts="open", frame=Team.frame, action_repeat=Team.action_repeat, end_when_decided=True
    )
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
    report("untrained", Team(model))
    model.learn(samples)
    report("trained", Team(model))


if __name__ == "__main__":
    main()
