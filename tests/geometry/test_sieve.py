import numpy as np
import pytest

import ra_gym
from tests.reference import geometry, worlds

PACKED = ("resting_packs", "strict_packs", "loose_packs", "corner_packs", "cells")


def play(family):
    """From walls and corners, where a last bit decides."""
    scenario, random = worlds.world(family), np.random.default_rng(0)
    walls = geometry.walls(scenario.arena.free_space)
    starts = random.choice(np.concatenate([walls[:, 0], walls.mean(axis=1)]), (100, 5))
    batch = ra_gym.batch_env(100, scenario=scenario, frame="path", action_repeat=3)
    batch.reset(seed=0, options={"pursuers": starts[:, :2], "evaders": starts[:, 2:]})
    seen = [batch.step({"evaders": random.normal((1, 0), 1, (100, 3, 2))})[0]["evaders"] for _ in range(30)]
    return scenario.arena.terrain, np.array(seen)


@pytest.mark.parametrize("family", ["scattered", "thin", "star"])
def test_games_are_the_same_with_the_shortcut_as_with_the_index(family):
    terrain, with_packs = play(family)
    assert len(terrain["strict_packs"]) > 0
    terrain_fields = {name: terrain[name] for name in PACKED}
    for name in PACKED:
        terrain[name] = terrain[name][:0]
    try:
        assert (play(family)[1] == with_packs).all()
    finally:
        for name, value in terrain_fields.items():
            terrain[name] = value
