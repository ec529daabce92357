import numpy as np
import pytest

import ra_gym
from tests.reference import worlds

SYMMETRIC = worlds.scenario(goal=[[9, 9], [11, 9], [11, 11], [9, 11]], pursuers=2, evaders=2)


@pytest.mark.parametrize("scenario", ["default", "8v6", worlds.world("star"), SYMMETRIC])
def test_searching_eight_at_once_finds_the_same_bits(scenario):
    """A list of scenarios searches one at a time. Whole starts and compass moves make exact ties."""
    batches = [
        ra_gym.batch_env(200, scenario=each, starts="uniform", continuous_actions=False)
        for each in (scenario, [scenario, scenario])
    ]
    random, options = np.random.default_rng(0), {"scenario_index": 0}
    if scenario is SYMMETRIC:
        options |= {
            "pursuers": random.integers(6, 15, (200, 2, 2)),
            "evaders": random.integers(1, 9, (200, 2, 2)),
        }
    for batch in batches:
        batch.reset(seed=0, options=options)
    modes = set()
    for actions in random.integers(9, size=(12, 200, batches[0].num_agents["evaders"])).repeat(5, axis=0):
        for batch in batches:
            batch.step({"evaders": actions})
        eight, one = (batch.snapshot() for batch in batches)
        assert (eight.pursuers == one.pursuers).all()
        modes |= set(eight.modes.ravel())
    assert "goal_visible" in modes
