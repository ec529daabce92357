import gc
import tracemalloc

import numpy as np
import pytest
import shapely
from scipy import stats

import ra_gym
from tests.reference import rules, worlds

FILTERS = {
    "uniform": lambda floor, ceiling: True,
    "contested": lambda floor, ceiling: ceiling > 0,
    "held": lambda floor, ceiling: ceiling == 0,
    "winnable": lambda floor, ceiling: floor > 0,
    "open": lambda floor, ceiling: floor < ceiling,
}


def drawn(count, scenario, **keywords):
    batch = ra_gym.batch_env(count, scenario=scenario, **{"starts": "uniform"} | keywords)
    batch.reset(seed=0)
    return batch.snapshot()


@pytest.mark.parametrize("opponent", ["mocg", "random"])
@pytest.mark.parametrize("starts", FILTERS)
def test_starts_are_filtered_by_certify_whatever_the_opponent(starts, opponent):
    scenario = ra_gym.load_scenario("4v3")
    games = drawn(20, scenario, starts=starts, opponent=opponent)
    for game in games:
        verdict = ra_gym.certify(scenario, game.pursuers, game.evaders)
        assert (game.arrival_floor, game.arrival_ceiling) == (verdict.arrival_floor, verdict.arrival_ceiling)
        assert FILTERS[starts](verdict.arrival_floor, verdict.arrival_ceiling)
    assert len(np.unique(games.evaders, axis=0)) > 17


def test_pooled_starts_are_as_hard_as_fresh_ones():
    pooled, fresh = (drawn(600, "4v3", starts="contested", pool=pool) for pool in (True, False))
    to_goal = [
        shapely.distance(games.scenario.goal, shapely.points(games.evaders)) for games in (pooled, fresh)
    ]
    assert stats.ks_2samp(*(distances.min(axis=1) for distances in to_goal)).pvalue > 0.01
    assert not np.array_equal(pooled.evaders, fresh.evaders)


def test_drawn_starts_are_free_outside_the_goal_and_never_captured():
    courtyard = shapely.box(1, 1, 8, 8) - shapely.box(2, 2, 7, 7)
    scenario = worlds.scenario(
        [courtyard], pursuers={"count": 4, "capture_radius": 3}, evaders={"count": 3, "min_goal_distance": 4}
    )
    games = drawn(100, scenario)
    everyone = shapely.points(np.concatenate([games.pursuers, games.evaders], axis=1))
    assert (worlds.SQUARE - shapely.box(1, 1, 8, 8)).covers(everyone).all()
    assert 4 <= scenario.goal.distance(shapely.points(games.evaders)).min() < 4.2
    assert not any(
        rules.is_caught(scenario, game.pursuers, evader) for game in games for evader in game.evaders
    )


def test_uniform_starts_cover_the_free_space_evenly():
    scenario = worlds.world("star")
    cells = shapely.intersection(
        scenario.arena.free_space, [shapely.box(x, y, x + 7, y + 7) for x in (-1, 6, 13) for y in (-1, 6, 13)]
    )
    cells = cells[~shapely.is_empty(cells)]
    points = shapely.points(drawn(2000, scenario).pursuers.reshape(-1, 2))
    counts = np.array([shapely.contains(cell, points).sum() for cell in cells])
    areas = shapely.area(cells)
    assert stats.chisquare(counts, counts.sum() * areas / areas.sum()).pvalue > 0.01


def test_options_override_positions_which_override_the_region():
    region = shapely.Polygon([(1, 1), (6, 1), (1, 6)])
    scenario = worlds.scenario(
        pursuers={"count": 1, "positions": [[15, 15]], "start_region": region},
        evaders={"count": 2, "start_region": region},
    )
    batch = ra_gym.batch_env(30, scenario=scenario)
    batch.reset(seed=0)
    assert (batch.snapshot().pursuers == 15).all()
    assert region.covers(shapely.points(batch.snapshot().evaders)).all()
    batch.reset(options={"pursuers": [[3, 3]]})
    assert (batch.snapshot().pursuers == 3).all()
    assert batch.snapshot().active.all()


@pytest.mark.parametrize(
    ("pursuers", "starts", "cause"),
    [({"speed": 0.5}, "held", "no start is 'held'"), ({"capture_radius": 40}, "uniform", "no room")],
)
@pytest.mark.slow
def test_starts_that_cannot_be_found_are_an_error(pursuers, starts, cause):
    with pytest.raises(ra_gym.ScenarioError, match=cause):
        drawn(1, worlds.scenario(pursuers={"count": 1} | pursuers), starts=starts)


@pytest.mark.parametrize(
    ("evader", "cause"),
    [
        ((1.5, 1.5), "inside a wall"),
        ((4, 4), "walled off"),
        ((8, 8), "closed gap"),
        ((-1, 4), "outside the arena"),
        ((9, 10), "touches the goal"),
    ],
)
def test_a_start_that_is_not_legal_gets_its_reason(evader, cause):
    scenario = worlds.scenario(
        [shapely.box(1, 1, 8, 8) - shapely.box(2, 2, 7, 7), shapely.box(8, 8, 8.5, 8.5)], evaders=3
    )
    with pytest.raises(ra_gym.ScenarioError, match=f"evaders.*{cause}"):
        worlds.both_sides(scenario, [[(19, 19)]], [[(1, 1), (0, 5), evader]])


@pytest.mark.parametrize("pool", [True, False])
@pytest.mark.parametrize("region", [shapely.box(5, 5, 6, 6), shapely.box(14, 14, 15, 15)])
def test_pursuers_that_leave_the_evaders_no_room_are_drawn_again(region, pool):
    scenario = worlds.scenario(
        pursuers={"count": 2, "capture_radius": 3}, evaders={"count": 3, "start_region": region}
    )
    games = drawn(200, scenario, pool=pool)
    assert len(np.unique(games.pursuers, axis=0)) == 200
    assert region.covers(shapely.points(games.evaders)).all()
    assert np.linalg.norm(games.evaders[:, None] - games.pursuers[:, :, None], axis=-1).min() > 3


def test_each_step_limit_does_not_keep_memory_for_ever():
    def kept_after(limits):
        for limit in limits:
            ra_gym.batch_env(1, max_cycles=limit).reset(seed=0)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = kept_after(range(100, 112))
        assert kept_after(range(112, 142)) - before < 30 * 5000  # A pool of starts has 33 kB.
    finally:
        tracemalloc.stop()
