"""Stable-Baselines3's PPO, as it comes, trains the evaders through the native VecEnv.

python baselines/sb3_ppo.py
"""

import click
import torch
from stable_baselines3 import PPO

import ra_gym
from ra_gym.sb3 import make_vec_env


class Team(ra_gym.Policy):
    """A Stable-Baselines3 model as a policy: every evader runs it on its own observation."""

    frame = "path"
    action_repeat = 4
    access = "observation"

    def __init__(self, model):
        self.network = model.policy

    def act(self, observations, games, first):
        actions, _ = self.network.predict(
            observations.reshape(-1, observations.shape[-1]), deterministic=True
        )
        return actions.reshape(len(observations), -1, 2)


def report(name, policy):
    record = ra_gym.evaluate(policy, scenario="default", starts="open", split="test", workers=1)
    (result,) = record.tracks.values()
    print(f"{name:14} {result.arrivals:.2f} arrivals a game, {result.score:.2f} of the ceiling", flush=True)


@click.command(help=__doc__)
@click.option("--samples", default=1_500_000, show_default=True, help="Actions of single evaders.")
@click.option("--seed", default=0, show_default=True)
def main(samples, seed):
    torch.set_num_threads(1)
    venv = make_vec_env(
        96, seed, starts="open", frame=Team.frame, action_repeat=Team.action_repeat, end_when_decided=True
    )
    model = PPO(
        "MlpPolicy",
        venv,
        n_steps=32,
        batch_size=2304,
        n_epochs=4,
        learning_rate=lambda remaining: 1e-3 * remaining,
        gamma=0.98,
        policy_kwargs={"log_std_init": -0.5},
        seed=seed,
        device="cpu",
    )
    report("shortest path", "shortest-path")
    report("untrained", Team(model))
    model.learn(samples)
    report("trained", Team(model))


if __name__ == "__main__":
    main()
