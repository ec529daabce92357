"""Stable-Baselines3's PPO, with a plain network that the evaders share, trains against the league.

python baselines/sb3_ppo.py
"""

import time
from pathlib import Path

import click
import numpy as np
import torch
from pytorch_optimizer import SOAP
from safetensors.torch import load_file, save_file
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import ra_gym
from ra_gym.benchmark.suites import training_keywords

GAMES = 340
CURVE_POINTS = 16
PURSUER_SPEEDS = (1.25, 1.375, 1.5)  # The track has the last. Evaders discover luring against slower ones.


def make_model(games, seed):
    keywords = training_keywords("2v3", "league") | {"observation": "features", "slots": 2, "frame": "path"}
    keywords["scenario"] = [
        scenario.replace(pursuers={"speed": speed})
        for scenario in keywords["scenario"]
        for speed in PURSUER_SPEEDS
    ]
    venv = ra_gym.sb3.make_vec_env(games, action_repeat=6, shaping=0.1, end_when_decided=True, **keywords)
    venv = VecNormalize(venv, norm_reward=False, epsilon=0.0025)
    return PPO(
        "MlpPolicy",
        venv,
        n_steps=16,
        batch_size=6 * games,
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
        seed=seed * games,  # Game i is seeded with that + i.
        device="cpu",
    )


def train(steps, seed):
    """Gives all that is needed to play: the weights, the observations' figures and the learning curve."""
    model = make_model(GAMES, seed)
    venv, ends = model.get_env(), []
    model.policy.action_net.bias.data[0] = 0.5  # It begins by walking toward the goal.

    def note_arrivals(step, _):
        played = model.num_timesteps // venv.num_agents * venv.action_repeat
        ends.extend((played, step["infos"][slot]["arrived"]) for slot in np.flatnonzero(step["dones"]))
        return True

    model.learn(steps // venv.action_repeat * venv.num_agents, note_arrivals)
    curve = [
        (part[-1, 0], part[:, 1].mean()) for part in np.array_split(np.array(ends), CURVE_POINTS) if len(part)
    ]
    figures = {
        "mean": venv.obs_rms.mean,
        "var": venv.obs_rms.var,
        "actions": model.num_timesteps,
        "curve": curve,
    }
    return model.policy.state_dict() | {name: torch.tensor(each) for name, each in figures.items()}


def policy_of(tensors):
    model, weights = make_model(1, 0), dict(tensors)
    venv, model.num_timesteps = model.get_env(), int(weights.pop("actions"))
    venv.obs_rms.mean, venv.obs_rms.var, curve = (
        weights.pop(name).numpy() for name in ("mean", "var", "curve")
    )
    model.policy.load_state_dict(weights)
    policy = ra_gym.as_policy(model, venv, action_repeat=4)  # Long actions explore better, short ones dodge.
    policy.curve, policy.trained_on = (
        [(int(step), each) for step, each in curve.tolist()],
        "2v3 against the league",
    )
    return policy


def load(_, path):
    """For `ra-gym eval baselines/sb3_ppo.py:load --weights PATH`."""
    return policy_of(load_file(path))


@click.command(help=__doc__)
@click.option("--steps", default=8_000_000, show_default=True, help="Game steps.")
@click.option("--seed", "seeds", default=[0], multiple=True, help="Repeat it for several runs.")
@click.option("--games", type=int, help="Games against each opponent. By default, the whole split.")
@click.option("--out", help="Where to save the record of all the runs.")
@click.option(
    "--weights", type=click.Path(exists=True, path_type=Path), help="A folder for each seed's weights."
)
def main(steps, seeds, games, out, weights):
    torch.set_num_threads(1)
    track, policies = {"suite": "league", "tracks": "2v3", "games": games, "workers": 1}, []
    for seed in seeds:
        began = time.process_time()
        tensors = train(steps, seed)
        policies.append(policy_of(tensors))
        if weights:
            save_file(tensors, weights / f"{seed}.safetensors")
        seconds, score = time.process_time() - began, ra_gym.evaluate(policies[-1], **track).score
        print(f"seed {seed}: worst score {score:.3f}, after {seconds:.0f} CPU seconds", flush=True)
    if out:
        ra_gym.evaluate(policies, name="Stable-Baselines3 PPO", out=out, **track)


if __name__ == "__main__":
    main()
