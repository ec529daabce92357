"""The set network's hand-written gradients against autograd, and the mixes of games that it learns on."""

import numpy as np
import pytest
import torch

import ra_gym
from ra_gym.policies.set_features import FeatureReader
from ra_gym.teams.table import LEAGUE
from ra_gym.training import load_recipe, train
from ra_gym.training.curve import RoundTotals
from ra_gym.training.devices import open_device
from ra_gym.training.mixes import Mix
from ra_gym.training.ppo import Learner
from ra_gym.training.set_network import SetNetwork

SMALL = {"layers": [16, 12], "set_layers": [8, 6], "slots": 48, "rollout": 6, "batch_size": 96}
RECIPE = load_recipe("generalist", track={"2v3": 2, "8v6": 1, "fog": 1}, ppo=SMALL)


@pytest.fixture(scope="module")
def mix():
    return Mix(RECIPE, RECIPE.scenarios())


@pytest.fixture(params=["cpu", "cpu:0"])
def network_and_view(mix, request):
    random, (match,) = np.random.default_rng(0), mix.turns("evaders")
    reader = FeatureReader(RECIPE.blocks, "evaders", RECIPE.slots)
    learner = Learner(SetNetwork(reader, RECIPE.ppo, random, open_device(request.param)), RECIPE.ppo)
    learner.calibrate(match, random)
    learner.improve(match, random, 1.0, RoundTotals())
    return learner.network, match.view()


def textbook_outputs(parameters, scaling, view):
    def stack(name, values):
        for depth in range(sum(key.startswith(name) for key in parameters) // 2):
            values = torch.relu(values) if depth else values
            values = values @ parameters[f"{name}.{depth}.weight"].T + parameters[f"{name}.{depth}.bias"]
        return values

    def standardised(name, rows):
        return torch.tensor((rows - scaling[f"{name}.mean"]) / scaling[f"{name}.spread"])

    own, sets, mirror = FeatureReader(RECIPE.blocks, "evaders", RECIPE.slots).read(view.observations)
    inputs = [standardised("own", own)]
    for name, (rows, counts) in zip(("near_opponents", "near_teammates"), sets, strict=True):
        codes = stack(name, standardised(name, rows)).relu().split(counts.tolist())
        inputs.append(torch.stack([seen.sum(0) for seen in codes]))
    hidden = stack("trunk", torch.cat(inputs, 1)).relu()
    teams = torch.stack([team.mean(0) for team in hidden.split(view.team_sizes.tolist())])
    actions = stack("actor", hidden) * torch.tensor(np.stack([abs(mirror), mirror], 1))
    return actions, stack("critic", torch.cat([teams, torch.tensor(view.hints)], 1))[:, 0]


def test_its_outputs_and_gradients_are_those_of_autograd(network_and_view):
    network, view = network_and_view
    get, ours = network.device.get, network.parameters
    theirs = {name: torch.tensor(get(array), requires_grad=True) for name, array in ours.values.items()}
    outputs, expected = network.forward(view), textbook_outputs(theirs, network.scaling, view)
    pulls = [np.random.default_rng(1).standard_normal(each.shape, np.float32) for each in outputs]
    network.backward(view, *pulls)
    torch.autograd.backward(expected, list(map(torch.tensor, pulls)))
    assert all(np.allclose(a, b.detach(), atol=1e-4) for a, b in zip(outputs, expected, strict=True))
    for name in theirs.keys() - {"log_std"}:
        assert np.allclose(get(ours.gradients[name]), theirs[name].grad, atol=1e-3), name


def test_the_policy_acts_as_the_trained_network_does(network_and_view):
    network, view = network_and_view
    means, _ = network.forward(view)
    policy = network.policy(side="evaders", num_pursuers=None, num_evaders=None, **RECIPE.senses())
    expected = means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1)
    assert np.allclose(policy.act(view.observations), expected, atol=5e-3)


def test_tracks_share_the_players_and_each_has_its_slower_copies():
    recipe = load_recipe(RECIPE, slower_pursuers=[0.5], opponents={"pursuers": ["league", "mocg"]})
    (match,) = Mix(recipe, recipe.scenarios()).turns("evaders")
    assert [batch.num_games * batch.num_agents["evaders"] for batch in match.batches] == [24, 12, 12]
    speeds = [scenario.pursuer_speeds[0] for batch in match.batches for scenario in batch.scenarios]
    assert speeds == pytest.approx([1.5, 1.25, 1.2, 1.1, 1.5, 1.25])
    met = [match.batches[0].reset(seed)[1]["evaders"]["opponent_index"] for seed in range(0, 100, 10)]
    assert len(np.unique(met)) == len(LEAGUE) + 1


@pytest.mark.parametrize("blind", [False, True])
def test_only_the_blind_control_plays_the_same_wherever_the_pursuers_are(tmp_path, blind):
    policy = train(RECIPE, tmp_path, blind=blind, steps=2000).policy()
    assert policy.action_repeat == RECIPE.policy_repeat < RECIPE.action_repeat
    batch = ra_gym.batch_env(8, scenario="4v3", observation=policy.observation, frame=policy.frame)
    evaders = [[[1, 1], [19, 1], [1, 19]]] * 8
    here, there = (policy.act(batch.reset(seed, {"evaders": evaders})[0]["evaders"]) for seed in (0, 100))
    assert np.array_equal(here, there) == blind
