"""PPO in one file, to read from top to bottom and then change. The evaders train against the league.

python baselines/single_file_ppo.py
"""

import time
from pathlib import Path

import click
import numpy as np
import torch
from pytorch_optimizer import SOAP
from safetensors.torch import load_file, save_file
from torch import nn

import ra_gym
from ra_gym.benchmark.suites import training_keywords

GAMES, ROLLOUT = 340, 16  # Between two updates, each game plays so many actions.
TRAINING_REPEAT, PLAYING_REPEAT = 6, 4  # Long actions explore better, and short ones dodge better.
PURSUER_SPEEDS = (1.25, 1.375, 1.5)  # The track has the last. Evaders discover luring against slower ones.
WIDTH, MINIBATCHES = 128, 8
LEARNING_RATE, WARMUP = 6e-3, 4  # It rises for so many updates, and falls to 0 in a straight line.
GAMMA, GAE_LAMBDA, CLIP_RANGE, ENTROPY = 0.995, 0.7, 0.2, 0.005
CURVE_GAMES = 2000  # for each point of the learning curve


def make_env(games=GAMES):
    keywords = training_keywords("2v3", "league")
    keywords["scenario"] = [
        scenario.replace(pursuers={"speed": speed})
        for scenario in keywords["scenario"]
        for speed in PURSUER_SPEEDS
    ]
    return ra_gym.batch_env(
        games,
        autoreset_mode="same_step",
        observation="features",
        slots=2,
        frame="path",
        action_repeat=TRAINING_REPEAT,
        reward="sparse",
        end_when_decided=True,
        **keywords,
    )


def layers(inputs, outputs):
    return nn.Sequential(
        nn.Linear(inputs, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, outputs)
    )


class Agent(nn.Module):
    """Each evader runs the actor on its own observation, standardised by the figures of some `examples`."""

    def __init__(self, examples):
        super().__init__()
        self.register_buffer("mean", examples.mean(0))
        self.register_buffer("spread", examples.std(0) + 0.05)
        self.actor, self.critic = layers(len(self.mean), 2), layers(len(self.mean), 1)
        self.log_std = nn.Parameter(torch.full((2,), -0.2))
        self.actor[-1].weight.data *= 0.01
        self.actor[-1].bias.data = torch.tensor([1.5, 0.0])  # It begins by walking toward the goal.

    def forward(self, observations):
        """The mean actions. (..., evaders, size) gives (..., evaders, 2)."""
        return self.actor((observations - self.mean) / self.spread)

    def distribution(self, observations):
        return torch.distributions.Normal(self(observations), self.log_std.exp(), validate_args=False)

    def value(self, observations):
        """The team's, as the sum of a share for each evader. (..., evaders, size) gives (...)."""
        return self.critic((observations - self.mean) / self.spread).sum((-2, -1))


def train(steps, seed):
    torch.manual_seed(seed)
    env = make_env()
    env.reset(seed * GAMES)  # Game i is seeded with that + i.
    team = (GAMES, env.num_agents["evaders"])

    # Wander toward the goal for a while, to see what the observations are like.
    examples = []
    for _ in range(32):
        results = env.step({"evaders": torch.randn(*team, 2).numpy() + np.array([0.5, 0])})
        seen, *_, info = (part["evaders"] for part in results)
        examples.append(torch.from_numpy(seen).flatten(0, 1))
    agent = Agent(torch.cat(examples))
    optimiser = SOAP(agent.parameters(), weight_decay=0.0)

    observations, actions = torch.zeros(ROLLOUT + 1, *seen.shape), torch.zeros(ROLLOUT, *team, 2)
    log_probs, active = torch.zeros(2, ROLLOUT, *team)
    rewards, ended = torch.zeros(2, ROLLOUT, GAMES)
    steps_per_update = GAMES * ROLLOUT * TRAINING_REPEAT
    updates, curve, arrivals = max(steps // steps_per_update, 1), [], []

    for update in range(updates):
        # Play. A game that ends begins again in the same step.
        with torch.no_grad():
            for step in range(ROLLOUT):
                observations[step], active[step] = torch.from_numpy(seen), torch.from_numpy(info["active"])
                distribution = agent.distribution(observations[step])
                actions[step] = distribution.sample()
                log_probs[step] = distribution.log_prob(actions[step]).sum(-1)
                results = env.step({"evaders": actions[step].numpy()})
                seen, reward, terminated, truncated, info = (part["evaders"] for part in results)
                over = (terminated | truncated)[:, 0]  # Nobody arrives after the step limit either.
                rewards[step], ended[step] = torch.from_numpy(reward[:, 0]), torch.from_numpy(over)
                if over.any():
                    arrivals += info["final_info"]["arrived"][over].tolist()
            observations[ROLLOUT] = torch.from_numpy(seen)

            # Estimate the team's advantages, from the last action back to the first.
            values, advantages = agent.value(observations), torch.zeros(ROLLOUT + 1, GAMES)
            for step in reversed(range(ROLLOUT)):
                future = GAMMA * (1 - ended[step]) * (values[step + 1] + GAE_LAMBDA * advantages[step + 1])
                advantages[step] = rewards[step] + future - values[step]
            returns, advantages = (values + advantages)[:-1], advantages[:-1]
            advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)

        # Learn. The actions of an evader that has left did nothing, so they teach nothing.
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * min((update + 1) / WARMUP, 1 - update / updates)
        for chosen in torch.randperm(ROLLOUT * GAMES).chunk(MINIBATCHES):
            rows = chosen // GAMES, chosen % GAMES
            distribution, advantage = agent.distribution(observations[rows]), advantages[rows][:, None]
            ratios = (distribution.log_prob(actions[rows]).sum(-1) - log_probs[rows]).exp()
            gains = torch.min(ratios * advantage, ratios.clamp(1 - CLIP_RANGE, 1 + CLIP_RANGE) * advantage)
            policy_loss = -(gains * active[rows]).sum() / active[rows].sum()
            value_loss = (agent.value(observations[rows]) - returns[rows]).square().mean()
            optimiser.zero_grad()
            (policy_loss + 0.5 * value_loss - ENTROPY * agent.log_std.sum()).backward()
            nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
            optimiser.step()

        if len(arrivals) >= CURVE_GAMES:
            curve.append(((update + 1) * steps_per_update, np.mean(arrivals)))
            arrivals = []

    return agent.state_dict() | {
        "steps": torch.tensor(updates * steps_per_update),
        "curve": torch.tensor(curve),
    }


def policy_of(tensors):
    weights, agent = dict(tensors), Agent(torch.zeros(2, len(tensors["mean"])))
    steps, curve = int(weights.pop("steps")), weights.pop("curve").tolist()
    agent.load_state_dict(weights)
    policy = ra_gym.as_policy(agent, make_env(1), PLAYING_REPEAT)
    policy.execution, policy.training_steps, policy.trained_on = (
        "independent",
        steps,
        "2v3 against the league",
    )
    policy.curve = [(int(step), arrivals) for step, arrivals in curve]
    return policy


def load(_, path):
    """For `ra-gym eval baselines/single_file_ppo.py:load --weights PATH`."""
    return policy_of(load_file(path))


@click.command(help=__doc__)
@click.option("--steps", default=10_000_000, show_default=True, help="Game steps.")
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
        ra_gym.evaluate(policies, name="PPO in one file", out=out, **track)


if __name__ == "__main__":
    main()
