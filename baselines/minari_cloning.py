"""Stores a league team's games as a Minari dataset, loads it again, and clones the team from it.

pip install ".[train,clients]" && python baselines/minari_cloning.py
"""

import os
import warnings
from pathlib import Path

import click
import gymnasium as gym
import minari
import numpy as np
import torch

import ra_gym

# Not its own velocity: a clone would learn to repeat its last action.
SENSES = {"observation": ("path", "goal", "near_opponents", "near_teammates"), "slots": 3}


def collect(dataset_id, team, episodes, seed):
    teacher = ra_gym.load_policy(team, "pursuers")
    keywords = {"control": "pursuers", "opponent": "best-margin", "starts": "open", "shield": True}
    env = minari.DataCollector(gym.make("ReachAvoidPolygon-v0", pool=False, **keywords, **SENSES))
    for episode in range(episodes):
        observation, _ = env.reset(seed=seed + episode)
        terminated = truncated = False
        while not (terminated or truncated):
            game = env.unwrapped.snapshot()
            action = teacher.act(observation, game, np.array([game.steps == 0]))  # a batch of one
            observation, _, terminated, truncated, _ = env.step(action.ravel().astype(np.float32))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # Minari asks for an author.
        env.create_dataset(dataset_id, algorithm_name=team, description=f"{team} against best-margin")
    env.close()


def samples_of(dataset):
    """A row for each pursuer in each step. The dataset's own environment says how many pursuers there are."""
    pursuers = dataset.recover_environment().unwrapped.scenario.num_pursuers
    episodes = list(dataset.iterate_episodes())
    observations = np.concatenate([episode.observations[:-1] for episode in episodes])
    actions = np.concatenate([episode.actions for episode in episodes])
    return (torch.from_numpy(rows).reshape(pursuers * len(rows), -1) for rows in (observations, actions))


def clone(network, observations, actions, updates):
    optimiser = torch.optim.AdamW(network.parameters(), 3e-3, weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, updates)
    for _ in range(updates):
        rows = torch.randint(len(actions), (256,))
        # Not squared: the mean of two good directions is a bad one.
        loss = (network(observations[rows]) - actions[rows]).norm(dim=-1).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()


@click.command(help=__doc__)
@click.option("--team", default="hunter", show_default=True, help="The built-in pursuit team to clone.")
@click.option("--episodes", default=600, show_default=True, help="Games in the dataset.")
@click.option("--updates", default=8000, show_default=True)
@click.option("--games", default=1000, show_default=True, help="Games for each score.")
@click.option("--folder", default="runs/minari", show_default=True, type=Path, help="Minari's datasets.")
@click.option("--seed", default=0, show_default=True)
def main(team, episodes, updates, games, folder, seed):
    def report(name, policy):
        record = ra_gym.evaluate(
            policy, side="pursuers", scenario="default", starts="open", games=games, workers=1
        )
        print(f"{name:20} stops {record.score:.2f} of the evaders that have no proved escape", flush=True)

    torch.set_num_threads(1)
    torch.manual_seed(seed)
    os.environ["MINARI_DATASETS_PATH"] = str(folder.resolve())
    dataset_id = f"reach-avoid/{team}-{episodes}-games-seed-{seed}-v0"
    if dataset_id not in minari.list_local_datasets():
        collect(dataset_id, team, episodes, seed)
    dataset = minari.load_dataset(dataset_id)
    print(f"{dataset_id}: {dataset.total_episodes} games, {dataset.total_steps} actions of the team")

    observations, actions = samples_of(dataset)
    network = torch.nn.Sequential(
        *(torch.nn.Linear(observations.shape[1], 128), torch.nn.ReLU()),
        *(torch.nn.Linear(128, 128), torch.nn.ReLU()),
        torch.nn.Linear(128, 2),
    )
    bare, shielded = (ra_gym.batch_env(1, "pursuers", shield=shield, **SENSES) for shield in (False, True))
    report(team, team)
    report("untrained", ra_gym.as_policy(network, bare))
    report("untrained, shielded", ra_gym.as_policy(network, shielded))
    clone(network, observations, actions, updates)
    report("clone", ra_gym.as_policy(network, bare))
    report("clone, shielded", ra_gym.as_policy(network, shielded))


if __name__ == "__main__":
    main()
