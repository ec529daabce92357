"""BenchMARL's MAPPO trains the evaders against the league, through `ra_gym.benchmarl`.

pip install ".[benchmarl]" && python baselines/benchmarl_mappo.py
"""

import time
from pathlib import Path

import click
import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.experiment import Callback, Experiment, ExperimentConfig
from benchmarl.models import MlpConfig

import ra_gym
from ra_gym.benchmark.suites import training_keywords
from ra_gym.benchmarl import ReachAvoidTask

GAMES, ROLLOUT = 1024, 16  # Between two updates, each game plays so many actions.
TRAINING_REPEAT, PLAYING_REPEAT = 6, 4  # game steps for each action
PURSUER_SPEEDS = (1.25, 1.375, 1.5)  # The track has the last. Evaders discover luring against slower ones.
LEARNING_RATE = 2e-3


class FallingRate(Callback):
    """The learning rate falls to 0 in a straight line."""

    def on_batch_collected(self, batch):
        run = self.experiment
        for optimiser in run.optimizers["evaders"].values():
            optimiser.param_groups[0]["lr"] = LEARNING_RATE * (
                1 - run.n_iters_performed / run.config.max_n_iters
            )


def train(steps, seed, folder):
    keywords = training_keywords("2v3", "league") | {"observation": "features", "slots": 2, "frame": "path"}
    keywords["scenario"] = [
        scenario.replace(pursuers={"speed": speed})
        for scenario in keywords["scenario"]
        for speed in PURSUER_SPEEDS
    ]
    keywords |= {"action_repeat": TRAINING_REPEAT, "shaping": 0.1, "end_when_decided": True}
    algorithm = MappoConfig.get_from_yaml()
    vars(algorithm).update(
        lmbda=0.8, entropy_coef=0.0003, use_tanh_normal=False, scale_mapping="biased_softplus_0.7"
    )
    network = MlpConfig(num_cells=[128, 128], layer_class=torch.nn.Linear, activation_class=torch.nn.ReLU)
    config = ExperimentConfig.get_from_yaml()
    vars(config).update(
        max_n_iters=max(steps // (GAMES * ROLLOUT * TRAINING_REPEAT), 1),
        max_n_frames=None,
        on_policy_n_envs_per_worker=GAMES,
        on_policy_collected_frames_per_batch=GAMES * ROLLOUT,
        on_policy_n_minibatch_iters=2,
        on_policy_minibatch_size=1024,
        evaluation=False,
        loggers=["csv"],
        create_json=False,
        save_folder=folder,
    )
    task = ReachAvoidTask("2v3", keywords)
    # Game i is seeded with the experiment's seed + i.
    experiment = Experiment(task, algorithm, network, seed * GAMES, config, callbacks=[FallingRate()])
    experiment.run()
    policy = ra_gym.as_policy(experiment.policy, experiment.test_env, PLAYING_REPEAT)
    policy.training_steps = experiment.total_frames * TRAINING_REPEAT
    return policy


@click.command(help=__doc__)
@click.option("--steps", default=15_000_000, show_default=True, help="Game steps.")
@click.option("--seed", "seeds", default=[0], multiple=True, help="Repeat it for several runs.")
@click.option("--games", type=int, help="Games against each opponent. By default, the whole split.")
@click.option("--out", help="Where to save the record of all the runs.")
@click.option("--folder", default="runs/benchmarl", show_default=True, type=Path, help="BenchMARL's logs.")
def main(steps, seeds, games, out, folder):
    torch.set_num_threads(1)
    folder.mkdir(parents=True, exist_ok=True)
    track, policies = {"suite": "league", "tracks": "2v3", "games": games, "workers": 1}, []
    for seed in seeds:
        began = time.process_time()
        policies.append(train(steps, seed, folder))
        seconds, score = time.process_time() - began, ra_gym.evaluate(policies[-1], **track).score
        print(f"seed {seed}: worst score {score:.3f}, after {seconds:.0f} CPU seconds", flush=True)
    if out:
        ra_gym.evaluate(policies, name="BenchMARL MAPPO", out=out, **track)


if __name__ == "__main__":
    main()
