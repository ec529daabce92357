import numpy as np
import pytest
from scipy import stats

import ra_gym
from ra_gym.policies.policy import other_side
from ra_gym.sim.blocks import BLOCKS
from tests.reference import worlds

FOG = {"sight_range": 6, "sees_through_walls": False, "sensor_noise": 0.2}


def shown(scenario, positions, side, frame="map"):
    """Each player's observation after a step, as bytes, so that even the sign of a zero counts."""
    batch = worlds.both_sides(scenario, *positions.values(), observation=BLOCKS, shield=True, frame=frame)
    still = {team: np.zeros((batch.num_games, count, 2)) for team, count in batch.num_agents.items()}
    return batch.step(still)[0][side].view(np.uint32), batch.snapshot()


@pytest.mark.parametrize("side", ["pursuers", "evaders"])
@pytest.mark.parametrize(("is_teammate", "shares"), [(True, False), (False, False), (False, True)])
def test_moving_an_unseen_player_changes_nothing_that_is_observed(side, is_teammate, shares):
    moved = side if is_teammate else other_side(side)
    scenario = worlds.scenario(arena=worlds.free_space("scattered"), pursuers=2, evaders=3)
    scenario = scenario.replace(**{side: FOG | {"shares_sightings": shares}})
    room, random = worlds.free_space("scattered").difference(worlds.GOAL.buffer(1)), np.random.default_rng(0)
    points = worlds.points_in(room, 1200, random).reshape(200, 6, 2)
    here = {"pursuers": points[:, :2], "evaders": points[:, 2:5]}
    there = here | {moved: np.concatenate([here[moved][:, :-1], points[:, 5:]], axis=1)}
    (first, before), (second, after) = (shown(scenario, each, side, "path") for each in (here, there))
    is_seen = before.seen_by(side, 0, moved)[:, -1] | after.seen_by(side, 0, moved)[:, -1]
    # The shield moves holders, and a capture is a change that anyone near may see.
    others = np.s_[:] if moved == "evaders" else np.s_[:-1]
    is_alike = (before.pursuers == after.pursuers)[:, others].all(axis=(1, 2))
    is_alike &= (before.active == after.active).all(axis=1)
    is_same = (first[:, 0] == second[:, 0]).all(axis=1)
    assert (is_alike & ~is_seen).sum() > 20
    assert (is_alike & ~is_seen & (before.held != after.held).any(axis=1)).any()
    assert is_same[is_alike & ~is_seen].all()
    assert not is_same[is_seen].any()


def seen_offsets(scenario, games=2000, steps=1, **keywords):
    """The error in where evaders at rest see the one pursuer. Shape (steps, games, evaders, 2)."""
    evaders = np.array([(3.0, 3.0), (3.0, 6.0)])
    batch = worlds.both_sides(scenario, [[(5, 4)]] * games, evaders, observation=["opponents"], **keywords)
    still = {"pursuers": np.zeros((games, 1, 2)), "evaders": np.zeros((games, 2, 2))}
    squashed = np.array([batch.step(still)[0]["evaders"][..., :2] for _ in range(steps)], float)
    scale = scenario.arena.diameter / 8 / (1 - np.linalg.norm(squashed, axis=-1, keepdims=True))
    return squashed * scale + evaders - (5, 4)


def test_noise_is_normal_and_new_for_each_step_axis_and_observer():
    noise = seen_offsets(worlds.scenario(evaders={"count": 2, "sensor_noise": 0.3}), steps=2)
    assert stats.kstest(noise.ravel(), stats.norm(0, 0.3).cdf).pvalue > 0.01
    series = noise.transpose(0, 2, 3, 1).reshape(8, -1)
    assert np.abs(np.corrcoef(series) - np.eye(8)).max() < 0.08


def test_a_team_that_shares_sightings_shares_their_noise():
    scenario = worlds.scenario(evaders={"count": 2, "sensor_noise": 0.3, "shares_sightings": True})
    (noise,) = seen_offsets(scenario, games=50)
    assert noise.std() > 0.2
    assert noise[:, 0] == pytest.approx(noise[:, 1], abs=1e-4)


def test_senses_change_no_game_and_noise_follows_the_seed_and_the_snapshot():
    clear = ra_gym.load_scenario("default")
    foggy = clear.replace(evaders=FOG, pursuers=FOG)
    batches = [
        ra_gym.batch_env(8, scenario=each, opponent=["random", "mocg"]) for each in (clear, foggy, foggy)
    ]
    for batch in batches:
        batch.reset(seed=3)
    for actions in np.random.default_rng(0).normal(size=(500, 8, 3, 2)):
        seen = [batch.step({"evaders": actions})[0]["evaders"] for batch in batches]
    assert (batches[0].snapshot().pursuers == batches[1].snapshot().pursuers).all()
    assert (seen[1] == seen[2]).all()
    assert (batches[2].restore(batches[1].snapshot())[0]["evaders"] == seen[1]).all()
    assert (batches[2].restore(batches[1].snapshot().reseeded(0))[0]["evaders"] != seen[1]).any()


def test_scenarios_with_other_senses_and_motion_share_a_batch():
    plain = ra_gym.load_scenario("default")
    scenarios = [plain, plain.replace(evaders=FOG), plain.replace(evaders={"max_acceleration": 1})]

    def play(scenario, **options):
        batch = ra_gym.batch_env(3, scenario=scenario, observation="sensors", action_repeat=5)
        batch.reset(seed=0, options=options)
        return batch.step({"evaders": np.ones((3, 3, 2))})[0]["evaders"]

    mixed = play(scenarios, scenario_index=[0, 1, 2])
    for game, scenario in enumerate(scenarios):
        assert (mixed[game] == play(scenario)[game]).all()
