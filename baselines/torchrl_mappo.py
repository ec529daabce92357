"""TorchRL's MAPPO trains the evaders: one actor that they share, and a critic that sees the whole game.

pip install ".[train,clients]" && python baselines/torchrl_mappo.py
"""

import click
import torch
from tensordict.nn import AddStateIndependentNormalScale, TensorDictModule
from torchrl.collectors import Collector
from torchrl.modules import MLP, IndependentNormal, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import ra_gym
from ra_gym.torchrl import make_env

GAMES, STEPS, EPOCHS, MINIBATCHES = 256, 16, 4, 4
ENDINGS = ("done", "terminated")
OBSERVATION, ACTION, REWARD, VALUE = (
    ("evaders", key) for key in ("observation", "action", "reward", "value")
)


class CentralCritic(torch.nn.Module):
    """The team's value, from the game's state and all that the team observes. Each agent gets a copy."""

    def __init__(self, inputs):
        super().__init__()
        self.network = MLP(inputs, 1, num_cells=[128, 64])

    def forward(self, state, observations):
        value = self.network(torch.cat([state, observations.flatten(-2)], dim=-1))
        return value.unsqueeze(-2).expand(*observations.shape[:-1], 1)


def build(env):
    """The network of the mean action, the actor round it, and the critic."""
    _, agents, size = env.observation_spec[OBSERVATION].shape
    network = MLP(size, 2, num_cells=[64, 64])
    with_scale = torch.nn.Sequential(network, AddStateIndependentNormalScale(2, init_value=-0.5))
    parameters = [("evaders", "loc"), ("evaders", "scale")]
    actor = ProbabilisticActor(
        TensorDictModule(with_scale, [OBSERVATION], parameters),
        in_keys=parameters,
        out_keys=[ACTION],
        distribution_class=IndependentNormal,  # The game scales a long action back by itself.
        return_log_prob=True,
    )
    critic = CentralCritic(env.observation_spec["state"].shape[-1] + agents * size)
    return network, actor, TensorDictModule(critic, ["state", OBSERVATION], [VALUE])


def train(env, actor, critic, frames):
    loss = ClipPPOLoss(actor, critic, entropy_bonus=False, functional=False)
    loss.set_keys(action=ACTION, reward=REWARD, value=VALUE)
    advantage = GAE(gamma=0.98, lmbda=0.9, value_network=critic, average_gae=True, deactivate_vmap=True)
    advantage.set_keys(reward=REWARD, value=VALUE, **{key: ("evaders", key) for key in ENDINGS})
    optimiser = torch.optim.Adam(loss.parameters(), 3e-3)
    rounds = max(frames // (GAMES * STEPS), 1)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, rounds)
    collector = Collector(env, actor, frames_per_batch=GAMES * STEPS, total_frames=rounds * GAMES * STEPS)
    for number, rollout in enumerate(collector, 1):
        if number % 25 == 0:
            arrived = rollout["next", "evaders", "info", "arrived"][rollout["next", "done"].squeeze(-1)]
            print(f"round {number} of {rounds}: {arrived.float().mean():.2f} arrivals a game", flush=True)
        for key in ENDINGS:  # GAE wants one for each agent.
            rollout["next", "evaders", key] = rollout["next", key][..., None].expand_as(
                rollout["next", REWARD]
            )
        with torch.no_grad():
            samples = advantage(rollout).exclude("next", ("evaders", "info")).reshape(-1)
        for _ in range(EPOCHS):
            for chosen in torch.randperm(len(samples)).chunk(MINIBATCHES):
                terms = loss(samples[chosen])
                optimiser.zero_grad()
                (terms["loss_objective"] + terms["loss_critic"]).backward()
                torch.nn.utils.clip_grad_norm_(loss.parameters(), 0.5)
                optimiser.step()
        schedule.step()
    collector.shutdown()


@click.command(help=__doc__)
@click.option("--frames", default=600_000, show_default=True, help="Actions of the whole team.")
@click.option("--games", default=1000, show_default=True, help="Games for each score.")
@click.option("--seed", default=0, show_default=True)
def main(frames, games, seed):
    def report(name, policy):
        record = ra_gym.evaluate(policy, scenario="default", starts="open", games=games, workers=1)
        print(f"{name:14} {record.score:.2f} of the ceiling", flush=True)

    torch.set_num_threads(1)
    torch.manual_seed(seed)
    env = make_env(GAMES, seed, starts="open", frame="path", action_repeat=4, end_when_decided=True)
    network, actor, critic = build(env)
    report("shortest path", "shortest-path")
    report("untrained", ra_gym.as_policy(network, env))
    train(env, actor, critic, frames)
    report("trained", ra_gym.as_policy(network, env))


if __name__ == "__main__":
    main()
