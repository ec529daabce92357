"""SB3-Contrib's recurrent PPO trains evaders who see 5 units far, not through walls, and with noise.

pip install ".[train,clients]" && python baselines/recurrent_ppo.py
"""

import click
import numpy as np
import torch
from sb3_contrib import RecurrentPPO

import ra_gym
from ra_gym.sb3 import make_vec_env

FOG = {"sight_range": 5, "sees_through_walls": False, "sensor_noise": 0.1, "shares_sightings": True}


class Team(ra_gym.Policy):
    """A recurrent model as a policy. Each evader has a memory of its own, which a new game wipes."""

    observation = "sensors"
    slots = 2
    frame = "path"
    action_repeat = 8
    access = "observation"

    def __init__(self, model, remembers=True):
        self.network, self.remembers, self.memory = model.policy, remembers, None

    def act(self, observations, games, first):
        _, agents, size = observations.shape
        actions, self.memory = self.network.predict(
            observations.reshape(-1, size),
            state=self.memory if self.remembers and not first.all() else None,
            episode_start=np.repeat(first, agents),
            deterministic=True,
        )
        return actions.reshape(-1, agents, 2)


@click.command(help=__doc__)
@click.option("--samples", default=2_000_000, show_default=True, help="Actions of single evaders.")
@click.option("--games", default=1000, show_default=True, help="Games for each score.")
@click.option("--seed", default=0, show_default=True)
def main(samples, games, seed):
    def report(name, policy):
        record = ra_gym.evaluate(policy, scenario=scenario, starts="open", games=games, workers=1)
        print(f"{name:22} {record.score:.2f} of the ceiling", flush=True)

    torch.set_num_threads(1)
    scenario = ra_gym.load_scenario("default").replace(evaders=FOG)
    declared = {name: getattr(Team, name) for name in ("observation", "slots", "frame", "action_repeat")}
    venv = make_vec_env(128, seed, scenario=scenario, starts="open", end_when_decided=True, **declared)
    model = RecurrentPPO(
        "MlpLstmPolicy",
        venv,
        n_steps=16,
        batch_size=1536,
        n_epochs=3,
        learning_rate=lambda remaining: 3e-3 * remaining,
        gamma=0.98,
        gae_lambda=0.9,
        ent_coef=0.01,
        policy_kwargs={
            "lstm_hidden_size": 64,
            "enable_critic_lstm": False,
            "net_arch": [64],
            "log_std_init": -0.5,
        },
        seed=seed,
        device="cpu",
    )
    report("shortest path", "shortest-path")
    report("untrained", Team(model))
    model.learn(samples)
    report("trained, memory wiped", Team(model, remembers=False))
    report("trained", Team(model))


if __name__ == "__main__":
    main()
