import numpy as np
import pytest

import ra_gym

pytest.importorskip("benchmarl", reason="`make test-clients` runs this")

import torch
from benchmarl.algorithms import IppoConfig, MappoConfig, MasacConfig, QmixConfig
from benchmarl.experiment import Callback, Experiment, ExperimentConfig
from benchmarl.models import GruConfig, MlpConfig
from torchrl.envs import ExplorationType, set_exploration_type

from ra_gym.benchmarl import ReachAvoidTask

QUICK = {
    "observation": ["features", "position"],
    "slots": 2,
    "frame": "path",
    "action_repeat": 10,
    "max_cycles": 4,
}


class Keep(Callback):
    def on_batch_collected(self, batch):
        self.batch = batch.clone()

    def on_evaluation_end(self, rollouts):
        self.evaluated = rollouts


@pytest.fixture
def run(tmp_path):
    def run(algorithm, network=MlpConfig, **keywords):
        config = ExperimentConfig.get_from_yaml()
        for kind in ("on_policy", "off_policy"):
            vars(config).update({f"{kind}_n_envs_per_worker": 4, f"{kind}_collected_frames_per_batch": 32})
        vars(config).update(on_policy_n_minibatch_iters=1, off_policy_n_optimizer_steps=1)
        vars(config).update(off_policy_memory_size=64, on_policy_minibatch_size=32)
        vars(config).update(max_n_frames=32, evaluation_interval=32, loggers=[], save_folder=tmp_path)
        task = ReachAvoidTask("test", QUICK | keywords)
        experiment = Experiment(
            task, algorithm.get_from_yaml(), network.get_from_yaml(), 0, config, None, [Keep()]
        )
        experiment.run()
        return experiment

    return run


@pytest.mark.parametrize(
    ("algorithm", "keywords", "side"),
    [
        (MappoConfig, {"opponent": "league"}, "evaders"),
        (IppoConfig, {"control": "all", "shield": True}, "pursuers"),
        (MasacConfig, {}, "evaders"),
        (QmixConfig, {"control": "pursuers"}, "pursuers"),
    ],
)
def test_an_algorithm_trains_and_its_actor_plays_as_a_policy(run, algorithm, keywords, side):
    experiment = run(algorithm, **keywords)
    assert max(map(len, experiment.callbacks[0].evaluated)) == 4
    actor, env = experiment.group_policies[side], experiment.test_env
    policy = ra_gym.as_policy(actor, env, side=side)
    with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
        shown = actor(env.reset())[side].numpy()
    assert np.allclose(policy.act(shown["observation"], None, None), shown["action"])
    record = ra_gym.evaluate(policy, side=side, scenario="default", games=2, workers=1)
    assert record.access == "observation"


def test_own_rewards_and_blocks_reach_the_learner(run):
    place = ra_gym.Block("place", 2, lambda games, side: games.evaders)
    own = {"observation": [place], "reward": lambda before, after: (after.evaders - before.evaders)[..., 0]}
    batch = run(IppoConfig, **own).callbacks[0].batch
    moves = batch["next", "evaders", "observation"] - batch["evaders", "observation"]
    assert moves.any() and torch.allclose(batch["next", "evaders", "reward"], moves[..., :1], atol=1e-5)


def test_a_recurrent_actor_trains_and_plays_with_its_memory(run):
    experiment = run(MappoConfig, GruConfig, opponent="chase")
    env = experiment.test_env
    policy = ra_gym.as_policy(experiment.policy, env)
    with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
        rollout = env.rollout(9, experiment.policy, break_when_any_done=False)
    for step in rollout.unbind(1):
        shown, first = step["evaders"].numpy(), step["is_init"].numpy().ravel()
        assert np.allclose(policy.act(shown["observation"], None, first), shown["action"], atol=1e-6)
