"""RLlib's multi-agent PPO trains the evaders, who share one policy, through PettingZoo.

pip install ".[train,ray]" && python baselines/rllib_ppo.py
"""

import os
import secrets
import tempfile
from pathlib import Path

import click
import torch
from sb3_sac import report

import ra_gym

KEYWORDS = {"starts": "open", "frame": "path", "action_repeat": 4, "end_when_decided": True}


def policy_of(module):
    """Every evader plays the mean of its own action."""

    def means(observations):
        outputs = module.forward_inference({"obs": torch.from_numpy(observations)})
        return outputs["action_dist_inputs"][:, :2].clamp(-1, 1)

    return ra_gym.as_policy(means, ra_gym.parallel_env(**KEYWORDS))


def keep_ray_on_loopback(home):
    """Call this before importing Ray. Usage reporting being off does not stop all of its requests."""
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # Or it asks the clouds' metadata services.
    os.environ.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))
    os.environ.update(
        HOME=str(home),
        RAY_TMPDIR=str(home),
        RAY_USAGE_STATS_ENABLED="0",
        RAY_USAGE_STATS_REPORT_URL="nowhere",  # Or it reports that reporting is off.
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # Or it listens on the machine's outside address.
        RAY_AUTH_MODE="token",
        RAY_AUTH_TOKEN=secrets.token_hex(32),
    )


def build(seed):
    from ray.rllib.algorithms.ppo import PPOConfig
    from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
    from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
    from ray.tune.registry import register_env

    register_env("reach_avoid", lambda _: ParallelPettingZooEnv(ra_gym.parallel_env(**KEYWORDS)))
    return (
        PPOConfig()
        .environment("reach_avoid")
        .env_runners(num_env_runners=0, num_envs_per_env_runner=16)
        .multi_agent(policies={"evaders"}, policy_mapping_fn=lambda *_, **__: "evaders")
        .rl_module(
            model_config=DefaultModelConfig(fcnet_hiddens=[64, 64], free_log_std=True, vf_share_layers=False)
        )
        .training(
            train_batch_size_per_learner=2048,
            minibatch_size=1024,
            num_epochs=6,
            lr=2e-3,
            gamma=0.98,
            lambda_=0.9,
        )
        .debugging(seed=seed, log_level="ERROR")
        .build_algo()
    )


@click.command(help=__doc__)
@click.option("--iterations", default=30, show_default=True, help="Each has 2,048 actions of the team.")
@click.option("--seed", default=0, show_default=True)
def main(iterations, seed):
    torch.set_num_threads(1)
    report("shortest path", "shortest-path")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        keep_ray_on_loopback(Path(home))
        import ray

        ray.init(address="local", num_cpus=1, include_dashboard=False, object_store_memory=200_000_000)
        try:
            algorithm = build(seed)
            report("untrained", policy_of(algorithm.get_module("evaders")))
            for iteration in range(1, iterations + 1):
                games = algorithm.train()["env_runners"]
                print(
                    f"iteration {iteration}: return {games['agent_episode_returns_mean']['evader_0']:.2f}",
                    flush=True,
                )
            report("trained", policy_of(algorithm.get_module("evaders")))
            algorithm.stop()
        finally:
            ray.shutdown()


if __name__ == "__main__":
    main()
