"""A small paper: does memory help evaders that see little, and tell each other nothing?

    python examples/memory_study.py study

It trains one network with and without its memory, and writes the records, a table, the learning curves and a
film of the worst game into that folder. It needs the extra `train`.
"""

import subprocess
import sys
from pathlib import Path

import click
import torch

import ra_gym
from ra_gym import networks, training

SENSES = {"sight_range": 5, "sees_through_walls": False, "sensor_noise": 0.1}
PPO = {"rollout": 16, "batch_size": 2048, "optimizer": "soap", "warmup": 30, "gae_lambda": 0.7}
RECIPE = {"opponents": {"pursuers": "hunter"}, "action_repeat": 6, "policy_repeat": 4, "ppo": PPO}
CAPTURE_COST = 0.05


def share_in_sight(games, side):
    """How much of the other team each player sees: shape (games, agents, 1)."""
    return games.sightings(side).mean(axis=2, keepdims=True)


def team_arrivals_less_own_capture(before, after):
    """An arrival pays every evader, so that a decoy gains too. A capture costs only the one who is caught."""
    is_caught = before.active & (after.status == "captured")
    return (after.arrived - before.arrived)[:, None] - CAPTURE_COST * is_caught


class Remembering(networks.Network):
    observation = ("features", ra_gym.Block("in_sight", 1, share_in_sight))

    def __init__(self, layout):
        super().__init__(width=96 + 32, memory_size=32)
        self.senses = networks.SetEncoder(layout, width=96)
        self.cell = torch.nn.GRUCell(96, 32)

    def forward(self, observations, memory, links):
        seen = self.senses(observations)
        memory = self.cell(seen.flatten(0, 1), memory.flatten(0, 1)).view_as(memory)
        return torch.cat([seen, memory], dim=-1), memory


class Forgetting(Remembering):
    """The control has the same layers, but its memory is wiped before every action."""

    def forward(self, observations, memory, links):
        return super().forward(observations, torch.zeros_like(memory), links)


@click.command(context_settings={"show_default": True})
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--seeds", default=3, help="Training seeds of each variant.")
@click.option("--steps", default=4_000_000, help="Game steps of each training.")
@click.option("--games", default=1000, help="Games that each seed is scored on.")
def study(folder, seeds, steps, games):
    scenario = ra_gym.load_scenario("default").replace(name="dusk", evaders=SENSES)
    recipe = RECIPE | {"scenario": scenario, "steps": steps, "round_steps": steps // 10}
    policies, records = {}, {}
    for network in (Remembering, Forgetting):
        name = network.__name__
        code = {"network": network, "reward": team_arrivals_less_own_capture}
        runs = [folder / "runs" / f"{name}-{seed}" for seed in range(seeds)]
        for seed, run in enumerate(runs):
            training.train("league", run, seed=seed, progress=True, **code, **recipe)
        policies[name] = [ra_gym.load_policy(run, network=network) for run in runs]
        records[name] = ra_gym.evaluate(
            policies[name], scenario=scenario, opponent="hunter", starts="open", games=games, name=name
        )
        records[name].save(folder / "results" / f"{name}.json")

    record = records["Remembering"]
    gain = ra_gym.compare(record, records["Forgetting"])["dusk"]
    low, high = gain.interval
    print(f"Memory gains {gain.difference:+.3f} ({low:+.3f} to {high:+.3f}), p = {gain.p_value:.2g}\n")

    worst = record.recording("dusk", record.worst_game("dusk"), policy=policies["Remembering"][0])
    ra_gym.write_movie(worst, folder / "worst.mp4")
    files = ["--table", folder / "scores.tex", "--curves", folder / "curves.pdf"]
    subprocess.run([sys.executable, "-m", "ra_gym", "leaderboard", folder / "results", *files], check=True)


if __name__ == "__main__":
    study()
