"""The learner, against the textbook's loss and plain loops."""

from pathlib import Path

import numpy as np
import pytest
import torch

import ra_gym
from ra_gym import networks
from ra_gym.training import Run, load_recipe
from ra_gym.training.curve import RoundTotals
from ra_gym.training.matches import Match
from ra_gym.training.mixes import Mix
from ra_gym.training.ppo import Learner
from ra_gym.training.rollout import collect, tensors_of
from ra_gym.training.rounds import Rounds

SMALL = {"layers": [16, 8], "set_layers": [8], "rollout": 24, "entropy": 0.01, "batch_size": 64}
SETTINGS = load_recipe(ppo=SMALL).ppo
KEYWORDS = {"frame": "path", "action_repeat": 8, "starts": "open", "autoreset_mode": "same_step"}
GAMES = 8


def match_of(**keywords):
    """Teams of three and of four, in games that may run out of time."""
    keywords |= {"observation": "features", "max_cycles": 13, **KEYWORDS}
    match = Match(
        [ra_gym.batch_env(games, scenario=name, **keywords) for games, name in ((5, "default"), (3, "3v4"))]
    )
    match.begin(np.random.default_rng(0))
    match.play(np.zeros((GAMES, 4, 2)), RoundTotals())
    return match


def warmed_up(network, match, settings=SETTINGS):
    torch.manual_seed(0)
    learner, random = Learner(network, match, settings), np.random.default_rng(0)
    learner.calibrate(match, random)
    learner.improve(match, random, 1.0, RoundTotals())
    return learner


def rollout(learner, match):
    return collect(learner.model, match, SETTINGS, np.random.default_rng(1), RoundTotals())


def test_the_gradients_are_those_of_the_textbooks_loss_over_the_agents_that_are_in():
    learner = warmed_up(networks.PlainNetwork, match := match_of())
    model, batch = learner.model, rollout(learner, match)
    model.actor.head[0].bias.data += 0.3
    means, values, _ = model(batch.view, batch.memory)
    policy, is_in = torch.distributions.Normal(means, model.log_std.exp()), batch.view.is_in
    ratios = (policy.log_prob(batch.actions).sum(-1) + np.log(2 * np.pi) - batch.log_probs).exp()[is_in]
    advantages = batch.advantages[is_in]
    objective = torch.min(ratios * advantages, ratios.clamp(0.8, 1.2) * advantages).mean()
    loss = 0.5 * (values - batch.returns).square().mean() - objective - 0.01 * policy.entropy().sum(-1).mean()
    ours, theirs = (torch.autograd.grad(each, [*model.parameters()]) for each in (learner.loss(batch), loss))
    assert learner.diagnostics["clip_fraction"] > 0.1 and not is_in.all()
    assert all(torch.allclose(*pair, atol=1e-5) for pair in zip(ours, theirs, strict=True))


def arrivals_of_each(before, after):
    return (before.active & (after.status == "arrived")) + 0.01 * np.arange(before.active.shape[1])


@pytest.mark.parametrize(("reward", "values_a_game"), [("shaped", 1), (arrivals_of_each, 4)])
def test_returns_look_past_a_time_limit_but_not_past_an_ending(monkeypatch, reward, values_a_game):
    learner = warmed_up(networks.SetNetwork, match := match_of(reward=reward))
    played, play = [], Match.play

    def value(view):
        return learner.model(tensors_of(view, "cpu"), torch.zeros(*view.is_in.shape, 0))[1].numpy()

    def noting(match, *arguments):
        before, outcome = value(match.view()), play(match, *arguments)
        after = np.where(outcome.ended[:, None], 0, value(match.view()))
        if outcome.last_view:
            after[outcome.timed_out] = value(outcome.last_view)
        played.append((before, outcome.rewards[:, :values_a_game], after, outcome.ended, outcome.timed_out))
        return outcome

    monkeypatch.setattr(Match, "play", noting)
    returns = rollout(learner, match).returns.view(-1, GAMES, values_a_game).numpy()
    values, rewards, next_values, ended, timed_out = map(np.array, zip(*played, strict=True))
    assert 0 < timed_out.sum() < ended.sum()
    errors = rewards + SETTINGS.gamma * next_values - values
    for (step, game, agent), found in np.ndenumerate(returns):
        expected = values[step, game, agent]
        for later in range(step, len(values)):
            expected += (SETTINGS.gamma * SETTINGS.gae_lambda) ** (later - step) * errors[later, game, agent]
            if ended[later, game]:
                break
        assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("network", "length"), [(networks.SetNetwork, 1), (networks.MessageNetwork, 8)])
def test_a_shuffled_batch_gives_again_what_the_rollout_gave(network, length):
    learner = warmed_up(network, match := match_of())
    learner.model.actor.head[0].weight.data.normal_()
    for batch in rollout(learner, match).batches(GAMES, length, 128, np.random.default_rng(0)):
        learner.loss(batch)
        assert learner.diagnostics["approx_kl"] == pytest.approx(0, abs=1e-6)
        residuals = batch.returns - learner.model(batch.view, batch.memory, batch.goes_on)[1].detach()
        assert np.corrcoef(residuals[:, 0], batch.advantages[:, 0])[0, 1] > 0.9999


def test_gradients_flow_back_through_a_game_and_stop_at_its_start():
    learner = warmed_up(networks.RecurrentNetwork, match := match_of())
    samples = rollout(learner, match)
    assert samples.memory[:GAMES].any()  # It is carried over from the rollout before.
    samples.view.observations.requires_grad_()
    means = learner.model(samples.view, samples.memory[:GAMES], samples.goes_on)[0]
    means[-GAMES:][samples.view.is_in[-GAMES:]].sum().backward()
    is_reached = samples.view.observations.grad.view(-1, GAMES, 4, 242).any(-1).any(-1).numpy()
    ended = ~samples.goes_on.view(-1, GAMES)[:-1].numpy()
    starts = [np.flatnonzero(column)[-1] + 1 for column in ended.T]
    assert np.array_equal(is_reached, np.arange(SETTINGS.rollout)[:, None] >= starts)
    assert is_reached[:-1].any()


def test_the_learning_rate_rises_over_the_warmup(monkeypatch):
    rates, match = [], match_of()
    monkeypatch.setattr(torch.optim.Adam, "step", lambda self: rates.append(self.param_groups[0]["lr"]))
    settings = SETTINGS.model_copy(update={"warmup": 4, "learning_rate": 0.008})
    Learner(networks.PlainNetwork, match, settings).improve(
        match, np.random.default_rng(0), 0.5, RoundTotals()
    )
    assert rates[:6] == pytest.approx([0.001, 0.002, 0.003, 0.004, 0.004, 0.004])


@pytest.mark.parametrize("name", ["run-v1", "run-v2", "run-v2-half-plain", "run-v2-half-sets", "run-v3-sets"])
def test_a_stored_checkpoint_gives_back_the_policy_that_was_saved_with_it(name):
    run = Run(Path(__file__).parents[1] / "samples" / name)
    network = {"plain": networks.PlainNetwork, "sets": networks.SetNetwork}[run.recipe.ppo.network]
    rounds = Rounds(Mix(run.recipe, run.recipe.scenarios(), network))
    rounds.run = run
    rounds._states = {"evaders": rounds._first_state("evaders")}
    restored, state = rounds._policy("evaders"), rounds.learners["evaders"].state()
    for key, array in run.policy()._arrays().items():
        assert np.allclose(restored._arrays()[key], array, atol=1e-4)
    assert restored.training_steps == run.policy().training_steps
    assert all(
        moments["exp_avg_sq"].shape == state["weights"][name].shape
        for name, moments in state["moments"].items()
    )
    assert len(state["moments"]) == len([*rounds.learners["evaders"].model.parameters()]) and state["updates"]
