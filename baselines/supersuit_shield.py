"""Pursuers learn under the shield through PettingZoo, with SuperSuit and Stable-Baselines3's PPO.

pip install ".[train,clients]" && python baselines/supersuit_shield.py
"""

import click
import supersuit
import torch
from pettingzoo.utils import BaseParallelWrapper
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.utils import set_random_seed

import ra_gym


def arrivals_less_captures(before, after):
    """The evaders' reward, of which pursuers get the opposite. It pays for a capture at once."""
    return (after.arrived - before.arrived) - (after.captured - before.captured)


class KeepEnding(BaseParallelWrapper):
    """SuperSuit writes the next game's `info` over a game's last. This keeps that under a key of its own."""

    def step(self, actions):
        *results, infos = self.env.step(actions)
        if not self.env.agents:
            infos["pursuer_0"]["ending"] = dict(infos["pursuer_0"])
        return *results, infos


class Tally(BaseCallback):
    """Counts the training games that passed their ceiling, and the actions that the shield overruled."""

    games = passed = overruled = 0

    def _on_step(self):
        for info in self.locals["infos"]:
            self.overruled += info.get("overridden", False)
            if ending := info.get("ending"):
                self.games += 1
                self.passed += ending["arrived"] > ending["arrival_ceiling"]
        return True


@click.command(help=__doc__)
@click.option("--shield/--no-shield", default=True, show_default=True)
@click.option("--samples", default=400_000, show_default=True, help="Actions of single pursuers.")
@click.option("--games", default=1000, show_default=True, help="Games for each score.")
@click.option("--seed", default=0, show_default=True)
def main(shield, samples, games, seed):
    def report(name, policy):
        record = ra_gym.evaluate(
            policy, side="pursuers", scenario="default", starts="open", games=games, workers=1
        )
        print(f"{name:10} stops {record.score:.2f} of the evaders that have no proved escape", flush=True)

    torch.set_num_threads(1)
    set_random_seed(seed)
    env = ra_gym.parallel_env(
        "pursuers",
        shield=shield,
        opponent="best-margin",
        starts="open",
        reward=arrivals_less_captures,
        observation=["path", "near_opponents", "near_teammates"],
        slots=3,
        frame="path",
        action_repeat=8,
    )
    one_game = supersuit.pettingzoo_env_to_vec_env_v1(KeepEnding(env))
    venv = supersuit.concat_vec_envs_v1(one_game, 64, base_class="stable_baselines3")
    venv.venv.reset(seed=seed)  # PPO's own `seed` needs a method that SuperSuit lacks.
    model = PPO(
        "MlpPolicy",
        venv,
        n_steps=32,
        batch_size=512,
        n_epochs=4,
        learning_rate=lambda remaining: 3e-3 * remaining,
        gamma=0.95,
        gae_lambda=0.8,
        policy_kwargs={"log_std_init": -0.3},
        device="cpu",
    )
    report("MOCG", "mocg")
    report("untrained", ra_gym.as_policy(model, env))
    tally = Tally()
    model.learn(samples, tally)
    print(f"{tally.passed:,} of {tally.games:,} training games passed their ceiling")
    print(f"the shield overruled {tally.overruled / model.num_timesteps:.0%} of the actions")
    report("trained", ra_gym.as_policy(model, env))


if __name__ == "__main__":
    main()
