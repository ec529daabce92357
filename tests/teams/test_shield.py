import copy
import pickle

import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.envs.runner import Runner
from ra_gym.policies.network import NetworkPolicy
from tests.certificates import reference
from tests.envs.forms import FORMS, Stalker, onward


class Deserter(ra_gym.Policy):
    """Pursuers that leave the goal as fast as they can."""

    observation = ("path",)

    def act(self, observations, games, first):
        return -observations[..., :2]


class ShieldedDeserter(Deserter):
    shield = True


def deserting_network(action_repeat=2):
    header = {"side": "pursuers", "num_pursuers": 2, "num_evaders": 3, "frame": "map"}
    layers = [
        (np.vstack([np.eye(3), -np.eye(3)]), np.zeros(6)),
        (np.hstack([-np.eye(2, 3), np.eye(2, 3)]), np.zeros(2)),
    ]
    return NetworkPolicy(layers, observation=["path"], action_repeat=action_repeat, **header)


@pytest.mark.parametrize("pursuers", ["random", "guard", Deserter(), Stalker(7), deserting_network()])
def test_any_pursuers_keep_the_ceiling_under_it_and_pass_it_without(pursuers):
    passed = {}
    for shield in (False, True):
        runner = Runner.between("default", 200, pursuers, "best-margin", shield=shield)
        runner.reset(0)
        report = runner.run()
        passed[shield] = (report["arrived"] > report["arrival_ceiling"]).sum()
        assert report["total_overrides"].any() == shield
    assert passed[True] == 0 < passed[False]


def test_a_policy_may_declare_it():
    runner = Runner.between("default", 50, ShieldedDeserter(), "best-margin")
    runner.reset(0)
    assert (runner.run()["arrived"] <= runner.report["arrival_ceiling"]).all()


@pytest.mark.parametrize("action_repeat", [1, 9])
def test_the_bound_never_falls_and_info_tells_what_was_played(action_repeat):
    batch = ra_gym.batch_env(
        100,
        "pursuers",
        shield=True,
        opponent="best-margin",
        action_repeat=action_repeat,
        autoreset_mode="disabled",
    )
    bound, overrides = batch.reset(seed=0)[1]["pursuers"]["defeated_bound"], 0
    for actions in np.random.default_rng(0).uniform(-0.7, 0.7, (20, 100, 2, 2)):
        before = batch.snapshot()
        info = batch.step({"pursuers": actions})[-1]["pursuers"]
        assert (info["defeated_bound"] >= bound).all()
        assert (info["overrides"] == info["overridden"].sum(axis=1)).all()
        is_kept = ~info["overridden"] & before.active.any(axis=1)[:, None]
        assert info["played_action"][is_kept] == pytest.approx(actions[is_kept])
        bound, overrides = info["defeated_bound"], overrides + info["overrides"].sum()
        if action_repeat == 1:
            holders = (before.holders[:, :, :, None] == np.arange(2)).any(axis=(1, 2))
            assert not (info["overridden"] & ~holders).any()
            moves = (batch.snapshot().pursuers - before.pursuers) / (1.5 * batch.scenario.dt)
            assert moves[info["overridden"]] == pytest.approx(
                info["played_action"][info["overridden"]], abs=1e-6
            )
    assert overrides > 20


def test_in_the_open_it_accepts_just_what_the_plain_margin_allows():
    goal = shapely.box(9, 9, 12, 12)
    scenario = reference.scenario({"arena": reference.SQUARE, "goal": goal})
    random, games = np.random.default_rng(0), 300
    turns = np.exp(2j * np.pi * random.random((3, games, 1)))
    evaders = 10.5 + 10.5j + 6 * turns[0]
    pursuers = 10.5 + 10.5j + random.uniform(3.5, 5.2, (games, 1)) * turns[1]
    pursuers, evaders, actions = (np.dstack([each.real, each.imag]) for each in (pursuers, evaders, turns[2]))
    batch = ra_gym.batch_env(games, "pursuers", scenario=scenario, shield=True)
    batch.reset(options={"pursuers": pursuers, "evaders": evaders})
    holds = np.flatnonzero(batch.snapshot().held[:, 0])
    for _ in range(40):  # Walk away until the shield objects, which brings each game to the edge.
        before = batch.snapshot()
        overridden = batch.step({"pursuers": actions})[-1]["pursuers"]["overridden"][:, 0]
        for game in [game for game in holds if overridden[game]][:2]:
            end = before.pursuers[game] + 0.15 * actions[game]
            if scenario.arena.contains(end[0]):
                margin = reference.margin(
                    goal, end, before.evaders[game, 0], np.array([1.5]), scenario.capture_radii
                )
                assert margin < 0.1 + 1e-6
        for game in [game for game in holds if not overridden[game] and before.held[game, 0]][:2]:
            end = batch.snapshot().pursuers[game]
            margin = reference.margin(
                goal, end, before.evaders[game, 0], np.array([1.5]), scenario.capture_radii
            )
            assert margin > 0.1 - 1e-6 or batch.snapshot().modes[game, 0] != "goal_visible"
        holds = holds[~overridden[holds] & batch.snapshot().held[holds, 0]]
    assert batch.snapshot().total_overrides.sum() > 100


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("opponent", ["random", Stalker(3), deserting_network()])
def test_copies_and_snapshots_play_on_alike_in_every_form(form, opponent):
    game, actions = form(opponent=opponent, shield=True, frame="path", action_repeat=2), onward(60)
    game.reset(seed=1)
    game.play(actions[:7])
    snapshot, copies = game.snapshot(), [copy.deepcopy(game), pickle.loads(pickle.dumps(game))]
    results = game.play(actions[7:])
    game.restore(snapshot)
    assert [each.play(actions[7:]) for each in (game, *copies)] == [results] * 3
    assert "overrides" in results[0][-1]


def test_threads_play_the_same_games():
    ends = []
    for threads in (1, 3):
        runner = Runner.between("4v3", 60, "random", "best-margin", shield=True, threads=threads)
        runner.reset(0)
        runner.run()
        ends.append(runner.snapshot().pursuers)
    assert (ends[0] == ends[1]).all()


def test_a_network_plays_in_the_kernel_as_in_python():
    class InPython(NetworkPolicy):
        pass

    network, ends = deserting_network(3), []
    outside = copy.copy(network)
    outside.__class__ = InPython
    for policy in (network, outside):
        runner = Runner.between("default", 30, policy, "decoy", shield=True)
        assert bool(runner.python_sides) == (policy is outside)
        runner.reset(0)
        runner.run()
        ends.append(runner.snapshot().pursuers)
    assert (ends[0] == ends[1]).all()
