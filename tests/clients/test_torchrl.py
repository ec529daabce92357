import copy
import inspect

import numpy as np
import pytest

import ra_gym
from tests.envs.forms import ID

pytest.importorskip("torchrl", reason="`make test-clients` runs this")

import torch
from tensordict.nn import TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import GymEnv, ObservationNorm, PettingZooWrapper, RewardSum, check_env_specs

from ra_gym.torchrl import make_env

pytestmark = pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested")
QUICK = {"frame": "path", "action_repeat": 10, "max_cycles": 9}


def forwards(tensordict):
    shape = tensordict["evaders"].shape
    return tensordict.set(("evaders", "action"), torch.tensor([1.0, 0.25]).expand(*shape, 2))


@pytest.mark.parametrize("games", [1, 3])
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"control": "all", "shield": True, "device": "cpu"},
        {"control": "pursuers", "continuous_actions": False, "observation": "sensors"},
        {"opponent": "league", "scenario": ["default", "default"]},
    ],
    ids=str,
)
def test_torchrls_checker_passes(games, keywords):
    check_env_specs(make_env(games, **keywords))


def test_a_collector_gets_the_games_that_pettingzoo_plays():
    env = make_env(3, seed=7, **QUICK)
    collector = Collector(env, forwards, frames_per_batch=120)
    rollout = next(iter(collector))
    for game, steps in enumerate(rollout):
        plain = ra_gym.parallel_env(**QUICK)
        observations, _ = plain.reset(seed=7 + game)
        for step in steps:
            assert np.array_equal(step["evaders", "observation"], list(observations.values()))
            assert np.array_equal(step["state"], plain.state())
            observations, *results, infos = plain.step(dict.fromkeys(plain.agents, (1.0, 0.25)))
            reward, terminated, truncated = (result["evader_0"] for result in results)
            after = step["next"]
            assert np.array_equal(after["evaders", "observation"], list(observations.values()))
            assert np.array_equal(after["state"], plain.state())
            assert after["evaders", "reward"].ravel().tolist() == [np.float32(reward)] * 3
            assert (after["terminated"].item(), after["truncated"].item()) == (terminated, truncated)
            for ours, theirs in zip(after["evaders", "info"], infos.values(), strict=True):
                assert {key: value.item() for key, value in ours.items()} == theirs
            if after["done"]:
                observations, _ = plain.reset()
    assert rollout["next", "terminated"].any() and rollout["next", "truncated"].any()


def test_a_rollout_until_every_game_is_over_adds_up_the_arrivals():
    env = make_env(8, seed=0, reward="sparse", frame="path", action_repeat=10)
    rollout = env.rollout(40, forwards, break_when_any_done=False, break_when_all_done=True)
    arrived = env.batch.snapshot().arrived
    assert rollout["next", "done"][:, -1].all() and arrived.any()
    is_played = rollout["next", "done"].cumsum(1) <= 1  # TorchRL repeats a game's last step to fill its row.
    assert np.array_equal((rollout["next", "evaders", "reward"][:, :, 0] * is_played).sum(1)[:, 0], arrived)


def test_a_transform_sums_each_games_rewards_apart():
    env = make_env(4, seed=0, reward="sparse", **QUICK).append_transform(RewardSum())
    after = env.rollout(40, forwards, break_when_any_done=False)["next", "evaders"]
    assert after["episode_reward"].any()
    assert torch.equal(after["episode_reward"], after["info", "arrived"].float())


def test_shielded_pursuers_see_what_was_played_and_keep_the_ceiling():
    torch.manual_seed(0)
    env = make_env(16, 0, control="pursuers", shield=True, opponent="best-margin", action_repeat=4)
    info = env.rollout(60, break_when_any_done=False)["next", "pursuers", "info"]
    assert (info["arrived"] <= info["arrival_ceiling"]).all()
    assert info["overridden"].any() and info["played_action"].shape == (16, 60, 2, 2)
    assert torch.equal(info["overridden"].sum(2), info["overrides"][:, :, 0])


def test_a_seed_acts_once_and_unseeded_copies_differ():
    env = make_env(2, starts="uniform")
    assert not torch.equal(copy.deepcopy(env).reset()["state"], copy.deepcopy(env).reset()["state"])
    env.set_seed(3)
    first, second = env.reset()["state"], env.reset()["state"]
    assert torch.equal(first, make_env(2, 3, starts="uniform").reset()["state"])
    assert not torch.equal(first, second)


def test_reset_takes_the_batchs_options():
    env = make_env(2)
    env.reset(options={"pursuers": [[1, 1], [19, 19]]})
    assert env.batch.snapshot().pursuers.tolist() == [[[1, 1], [19, 19]]] * 2


@pytest.mark.parametrize(("first", "then"), [("league", "mocg"), ("mocg", "league")])
def test_a_change_of_opponent_keeps_the_specs(first, then):
    env = make_env(2, opponent=first)
    env.batch.set_options(opponent=then)
    check_env_specs(env)


def test_bad_input_changes_nothing():
    env = make_env(2, 0)
    start = env.rand_action(env.reset())
    with pytest.raises(ValueError, match="finite"):
        env.step(start.clone().set(("evaders", "action"), torch.full((2, 3, 2), torch.nan)))
    with pytest.raises(ValueError, match="step together"):
        env.step(start.clone().set("_step", torch.tensor([True, False])))
    with pytest.raises(ValueError, match="seed"):
        env.set_seed(-1)
    assert not env.batch.snapshot().steps.any()


def test_it_draws_each_game():
    env = make_env(2, 0, render_mode="rgb_array")
    env.reset()
    first, second = env.render()
    assert first.shape[-1] == 3 and not np.array_equal(first, second)
    env.close()


@pytest.mark.parametrize("keywords", [{}, {"frame_skip": 2, "scenario": "duel"}])
def test_gymenv_makes_it(keywords):
    check_env_specs(GymEnv(ID, **keywords))


def test_the_pettingzoo_wrapper_takes_shielded_pursuers():
    check_env_specs(PettingZooWrapper(ra_gym.parallel_env("pursuers", shield=True), return_state=True))


def test_the_released_arguments_stay():
    """`tests/public_api.json` cannot pin them, since its test runs without TorchRL."""
    parameters = list(inspect.signature(make_env).parameters.values())[:5]
    assert [(each.name, each.default) for each in parameters] == [
        ("num_games", 96),
        ("seed", None),
        ("control", "evaders"),
        ("device", None),
        ("render_mode", None),
    ]


def test_reset_takes_a_seed_as_torchrls_own_wrappers_do():
    env = make_env(2)
    assert torch.equal(env.reset(seed=3)["state"], make_env(2, 3).reset()["state"])
    assert not torch.equal(env.reset(seed=3)["state"], env.reset(seed=4)["state"])


def test_it_takes_any_device():
    assert make_env(2, 0, device="cpu:0").rollout(3).shape == (2, 3)
    assert make_env(2, 0, device="meta").full_action_spec["evaders", "action"].device.type == "meta"


def test_own_rewards_blocks_and_the_final_snapshot_outlive_torchrls_reset():
    place = ra_gym.Block("place", 2, lambda games, side: games.evaders)
    own = {"observation": [place], "reward": lambda before, after: (after.evaders - before.evaders)[..., 0]}
    env = make_env(4, 0, **own, **QUICK)
    check_env_specs(env)
    shown, endings = env.reset(), 0
    for _ in range(12):
        before = env.snapshot()
        step, shown = env.step_and_maybe_reset(forwards(shown))
        final, ended = env.final_snapshot(), step["next", "done"].numpy().ravel()
        assert np.allclose(step["next", "evaders", "observation"], final.evaders)
        assert np.allclose(step["next", "evaders", "reward"][..., 0], own["reward"](before, final))
        assert final.steps.all() and not env.snapshot().steps[ended].any()
        endings += ended.sum()
    env.reset()
    assert endings >= 4 and not env.final_snapshot().steps.any()


def test_an_actor_plays_as_a_policy_and_a_transform_of_observations_is_refused():
    keys = [("evaders", "observation")], [("evaders", "action")]
    env = make_env(2, 0, **QUICK).append_transform(RewardSum())
    actor = TensorDictModule(torch.nn.Linear(39, 2), *keys)
    shown = actor(env.reset())["evaders"].detach().numpy()
    assert np.array_equal(ra_gym.as_policy(actor, env).act(shown["observation"], None, None), shown["action"])
    with pytest.raises(ValueError, match="may read one side's observation"):
        ra_gym.as_policy(TensorDictModule(torch.add, [*keys[0], "state"], keys[1]), env)
    with pytest.raises(ValueError, match="the wrapper ObservationNorm"):
        ra_gym.as_policy(actor, env.append_transform(ObservationNorm(0.5, 2.0, keys[0])))
