"""The hand-written learner, against PyTorch's autograd and Adam, and a plain loop."""

from pathlib import Path

import numpy as np
import pytest
import torch

import ra_gym
from ra_gym.training import Run, load_recipe
from ra_gym.training.curve import RoundTotals
from ra_gym.training.devices import open_device
from ra_gym.training.matches import Match
from ra_gym.training.networks import PlainNetwork
from ra_gym.training.optimizers import Parameters
from ra_gym.training.ppo import Learner
from ra_gym.training.rollout import collect

SETTINGS = load_recipe(ppo={"layers": [16, 8], "rollout": 24, "entropy": 0.01, "batch_size": 64}).ppo
KEYWORDS = {"frame": "path", "action_repeat": 8, "starts": "open", "autoreset_mode": "same_step"}
HEADER = {"side": "evaders", "num_pursuers": 2, "num_evaders": 3, "observation": ["lidar"], "frame": "path"}


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def match(random):
    match = Match([ra_gym.batch_env(games, max_cycles=11, **KEYWORDS) for games in (3, 5)])
    match.begin(random)
    return match


@pytest.fixture
def learner(match, random):
    size = match.view().observations.shape[1]
    learner = Learner(PlainNetwork(size, SETTINGS, random, open_device("cpu")), SETTINGS)
    learner.calibrate(match, random)
    learner.improve(match, random, 1.0, RoundTotals())
    return learner


def stack(parameters, name, values):
    for depth in range(3):
        values = torch.relu(values) if depth else values
        values = values @ parameters[f"{name}.{depth}.weight"].T + parameters[f"{name}.{depth}.bias"]
    return values


def textbook_loss(parameters, batch):
    inputs, advantages = torch.tensor(batch.view.observations), torch.tensor(batch.advantages)
    policy = torch.distributions.Normal(stack(parameters, "actor", inputs), parameters["log_std"].exp())
    log_probs = policy.log_prob(torch.tensor(batch.actions)).sum(1) + np.log(2 * np.pi)
    ratios = torch.exp(log_probs - torch.tensor(batch.log_probs))
    objective = torch.min(ratios * advantages, ratios.clamp(0.8, 1.2) * advantages).mean()
    teams = stack(parameters, "critic", inputs).split(batch.view.team_sizes.tolist())
    errors = torch.stack([team.mean() for team in teams]) - torch.tensor(batch.returns)
    return 0.5 * errors.square().mean() - objective - 0.01 * policy.entropy().sum(1).mean()


def test_updates_are_those_of_autograd_and_adam(learner, match, random):
    samples = collect(learner.network, match, SETTINGS, random, RoundTotals())
    learner.restore(
        {name: array * ("exp_avg" not in name and name != "steps") for name, array in learner.state().items()}
    )
    ours = learner.network.parameters
    theirs = {name: torch.tensor(array, requires_grad=True) for name, array in ours.values.items()}
    adam, clipped = torch.optim.Adam(theirs.values(), lr=0.01, eps=1e-5), 0
    for batch in samples.batches(128, random):
        adam.zero_grad()
        textbook_loss(theirs, batch).backward()
        learner.find_gradients(batch)
        for name, parameter in theirs.items():
            assert np.allclose(ours.gradients[name], parameter.grad, atol=1e-4), name
        torch.nn.utils.clip_grad_norm_(theirs.values(), 0.5)
        adam.step()
        ours.step(0.01)
        clipped += learner.diagnostics["clip_fraction"]
    assert clipped > 0.1
    for name, parameter in theirs.items():
        assert np.allclose(ours.values[name], parameter.detach(), atol=1e-4), name


def test_returns_look_past_a_time_limit_but_not_past_an_ending(learner, match, random, monkeypatch):
    network, played, play = learner.network, [], Match.play

    def value(view):
        return network.forward(network.prepare(view))[1]

    def noting(match, *arguments):
        before, outcome = value(match.view()), play(match, *arguments)
        after = np.where(outcome.ended, 0, value(match.view()))
        after[outcome.timed_out] = [number for view in outcome.last_views for number in value(view)]
        played.append((before, outcome.rewards.copy(), after, outcome.ended, outcome.timed_out))
        return outcome

    monkeypatch.setattr(Match, "play", noting)
    samples = collect(network, match, SETTINGS, random, RoundTotals())
    values, rewards, next_values, ended, timed_out = map(np.array, zip(*played, strict=True))
    assert 0 < timed_out.sum() < ended.sum()
    assert samples.view.team_sizes.min() < 3 == samples.view.team_sizes.max()
    for (step, game), found in np.ndenumerate(samples.returns.reshape(values.shape)):
        expected = values[step, game]
        for later in range(step, len(values)):
            error = rewards[later, game] + SETTINGS.gamma * next_values[later, game] - values[later, game]
            expected += (SETTINGS.gamma * SETTINGS.gae_lambda) ** (later - step) * error
            if ended[later, game]:
                break
        assert found == pytest.approx(expected, abs=1e-5)


def test_batches_keep_each_team_with_its_actions(learner, match, random):
    samples = collect(learner.network, match, SETTINGS, random, RoundTotals())
    for batch in samples.batches(64, random):
        learner.find_gradients(batch)
        assert learner.diagnostics["approx_kl"] == pytest.approx(0, abs=1e-6)
        residuals = batch.returns - learner.network.forward(batch.view)[1]
        assert np.corrcoef(residuals.repeat(batch.view.team_sizes), batch.advantages)[0, 1] > 0.9999


def test_the_learning_rate_rises_over_the_warmup(match, random, monkeypatch):
    rates, step = [], Parameters.step
    monkeypatch.setattr(Parameters, "step", lambda self, rate: (rates.append(rate), step(self, rate)))
    settings = SETTINGS.model_copy(update={"warmup": 4, "learning_rate": 0.008})
    network = PlainNetwork(match.view().observations.shape[1], settings, random, open_device("cpu"))
    Learner(network, settings).improve(match, random, 0.5, RoundTotals())
    assert rates[:6] == pytest.approx([0.001, 0.002, 0.003, 0.004, 0.004, 0.004])


def test_the_policy_acts_as_the_trained_network_does(learner, match):
    network, view = learner.network, match.view()
    means, _ = network.forward(network.prepare(view))
    expected = means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1)
    assert np.allclose(network.policy(**HEADER, action_repeat=8).act(view.observations), expected, atol=2e-3)


def test_a_version_1_checkpoint_gives_back_the_policy_that_was_saved_with_it(random):
    run = Run(Path(__file__).parents[1] / "samples" / "run-v1")
    size = run.policy().layers[0][0].shape[1]
    learner = Learner(PlainNetwork(size, run.recipe.ppo, random, open_device("cpu")), run.recipe.ppo)
    learner.restore(run._states["evaders"])
    restored = learner.network.policy(**HEADER, action_repeat=4)
    for ours, stored in zip(restored.layers, run.policy().layers, strict=True):
        assert all(np.allclose(*pair, atol=1e-4) for pair in zip(ours, stored, strict=True))
    assert learner.state()["steps"] > 0
