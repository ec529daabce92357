"""SB3-Contrib's recurrent PPO trains evaders who see 5 units far, not through walls, and with noise.

pip install ".[train,clients]" && python baselines/recurrent_ppo.py
"""

import click
import torch
from sb3_contrib import RecurrentPPO

import ra_gym
from ra_gym.sb3 import make_vec_env

FOG = {"sight_range": 5, "sees_through_walls": False, "sensor_noise": 0.1, "shares_sightings": True}
SENSES = {"observation": "sensors", "slots": 2, "frame": "path", "action_repeat": 8}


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
    venv = make_vec_env(128, seed, scenario=scenario, starts="open", end_when_decided=True, **SENSES)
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
    report("untrained", ra_gym.as_policy(model, venv))
    model.learn(samples)
    network = model.policy  # Given no state, it begins with an empty memory.
    report(
        "trained, memory wiped",
        ra_gym.as_policy(lambda rows: network.predict(rows, deterministic=True)[0], venv),
    )
    report("trained", ra_gym.as_policy(model, venv))


if __name__ == "__main__":
    main()
