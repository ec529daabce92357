import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.benchmark.tracks import LEAGUE_TRACKS
from ra_gym.envs.runner import Runner
from ra_gym.sim.sides import SideConfig
from ra_gym.teams.table import HELD_OUT, LEAGUE
from tests.certificates import reference

EVERY_TEAM = (*LEAGUE, *HELD_OUT)
FIELD = {"arena": reference.SQUARE, "goal": [[9, 9], [11, 9], [11, 11], [9, 11]]}
STILL = SideConfig()  # Nobody writes their actions.


def placed(team, pursuers, evaders, layout=FIELD, games=20, opponent=STILL):
    """The same start in every game, each with its own seed."""
    scenario = reference.scenario(layout, [1.5] * len(pursuers), len(evaders), max_steps=600)
    runner = Runner.between(scenario, games, team, opponent)
    runner.reset(0, pursuers, evaders)
    return runner


def arrivals(maps, team, evaders, games):
    runner = Runner.between(maps, games, team, evaders, starts="open", shield=True)
    runner.reset(0)
    report = runner.run()
    assert (report["arrived"] <= report["arrival_ceiling"]).all()
    return report["arrived"].sum()


def test_the_league_draws_every_training_team_and_no_other():
    assert len(LEAGUE) >= 5
    assert len(HELD_OUT) >= 2
    assert not {*LEAGUE} & {*HELD_OUT}
    league = ra_gym.batch_env(100, opponent="league")
    drawn = league.reset(0)[1]["evaders"]["opponent_index"]
    still = {"evaders": np.zeros((100, 3, 2))}
    league.step(still)
    for index, team in enumerate(LEAGUE):
        alone = ra_gym.batch_env(100, opponent=team)
        alone.reset(0)
        alone.step(still)
        assert (drawn == index).sum() > 5
        assert np.array_equal(*(env.snapshot().pursuers[drawn == index] for env in (alone, league)))
    assert drawn.max() == len(LEAGUE) - 1


@pytest.mark.parametrize("track", LEAGUE_TRACKS)
@pytest.mark.slow
def test_every_team_keeps_the_ceiling_and_beats_shielded_chase_against_the_scripts(track):
    maps, games = LEAGUE_TRACKS[track].maps("train", 2), 60 if track == "8v6" else 150

    def conceded(team):
        return sum(arrivals(maps, team, evaders, games) for evaders in ("best-margin", "decoy"))

    by_chase = conceded("chase")
    assert [team for team in EVERY_TEAM if conceded(team) >= by_chase] == []


@pytest.mark.parametrize("team", EVERY_TEAM)
@pytest.mark.parametrize(("speeds", "evaders"), [([1.5], 1), ([1.5], 4), ([0.5, 1, 3], 2), ([1.3] * 64, 64)])
def test_any_teams_get_legal_moves_and_a_bound_that_never_falls(team, speeds, evaders):
    scenario = reference.scenario(reference.WALLED, speeds, evaders)
    runner = Runner.between(scenario, 1 if evaders == 64 else 10, team, "decoy", starts="uniform")
    runner.reset(0)
    for _ in range(40):
        before = runner.snapshot()
        runner.step()
        after = runner.snapshot()
        moves = np.linalg.norm(after.pursuers - before.pursuers, axis=-1)
        assert (moves <= scenario.pursuer_speeds * scenario.dt * (1 + 1e-9)).all()
        assert (after.defeated_bound >= before.defeated_bound).all()


@pytest.mark.parametrize("team", EVERY_TEAM)
def test_a_team_loads_as_a_policy_that_plays_the_same_game_from_outside(team):
    policy = ra_gym.load_policy(team, "pursuers")
    inside = ra_gym.batch_env(8, opponent=team, frame="path")
    outside = ra_gym.batch_env(8, "all", shield=True, frame="map")
    inside.reset(0)
    outside.reset(0)
    still = np.zeros((8, 3, 2))
    for step in range(10):
        actions = policy.act(None, outside.snapshot(), np.full(8, step == 0))
        outside.step({"pursuers": actions, "evaders": still})
        inside.step({"evaders": still})
    assert policy.shield
    np.testing.assert_allclose(outside.snapshot().pursuers, inside.snapshot().pursuers, atol=1e-4)


def replayed_wins(team):
    """Search for plans that win under one seed. How often do they win from the same start under others?"""
    rng, scenario, starts, plans, replays = (
        np.random.default_rng(0),
        ra_gym.load_scenario("default"),
        30,
        80,
        8,
    )

    def play(start, waypoints, until, seeds):
        runner = Runner.between(scenario, len(start), team, "planned", shield=True, end_when_decided=True)
        runner.reset(seeds.tolist(), games.pursuers[start], games.evaders[start])
        runner.simulation.plan(waypoints, until)
        return runner.run()["arrived"] > 0

    drawn = Runner.between(scenario, starts, "mocg", STILL, starts="open")
    drawn.reset(0)
    games, start = drawn.snapshot(), np.arange(starts).repeat(plans)
    points = rng.uniform(0, 20, (6 * len(start), 2))
    waypoints = points[scenario.arena.contains(points)][: 3 * len(start)].reshape(-1, 3, 1, 2)
    until = rng.integers(0, 80, (len(start), 3, 1))
    has_won = play(start, waypoints, until, start)
    is_contested = has_won.reshape(starts, plans).mean(axis=1)[start] < 0.1
    again = np.flatnonzero(has_won & is_contested).repeat(replays)
    assert len(again) >= 10 * replays
    return play(start[again], waypoints[again], until[again], starts + np.arange(len(again))).mean()


def test_a_memorised_plan_always_wins_against_a_team_with_no_randomness():
    assert replayed_wins("chase") == replayed_wins("mocg") == 1


@pytest.mark.parametrize("team", EVERY_TEAM)
@pytest.mark.slow
def test_a_memorised_plan_often_fails_against_the_league(team):
    share = replayed_wins(team)
    print(f"{team}: {share:.0%} of replayed plans win")
    assert share < 0.8


@pytest.mark.parametrize("team", ["hunter", "pack", "rematcher"])
def test_those_who_hunt_capture_evaders_that_hide_behind_walls(team):
    maps = [ra_gym.load_scenario("default"), *LEAGUE_TRACKS["indoor"].maps("train", 2)]
    runner = Runner.between(maps, 60, team, STILL, starts="open", max_cycles=1500)
    runner.reset(0)
    assert (runner.run()["captured"] == 3).all()


def test_the_keeper_waits_outside_the_doors_of_the_two_soonest():
    runner = placed("keeper", [[1, 1], [2, 1]], [[10, 19], [19, 10], [0.5, 19.5]])
    runner.step(200)
    games = runner.snapshot()
    assert not games.captured.any()
    doors = shapely.linestrings([[[10, 11], [10, 12.35]], [[11, 10], [12.35, 10]]])
    is_there = shapely.dwithin(shapely.points(games.pursuers)[:, :, None], doors, 1e-6)
    assert is_there.any(axis=1).all(axis=1).mean() > 0.7  # The third can seem sooner than it is.
    assert shapely.dwithin(shapely.points(games.pursuers), games.scenario.goal, 1.36).all()


def test_the_hunter_leaves_a_near_decoy_for_a_runner_where_chase_follows_it():
    start = [[10, 12]], [[10, 17], [10, 4]]
    for team, is_lured in (("hunter", False), (SideConfig("chase", is_shielded=True), True)):
        runner = placed(team, *start)
        runner.simulation.actions["evaders"][...] = [0, 1]
        runner.step(10)
        assert ((runner.snapshot().pursuers[:, 0, 1] > 12) == is_lured).all()


def test_the_hunter_aims_ahead_of_an_evader_that_crosses_its_way():
    runner = placed("hunter", [[10, 12]], [[10, 18]])
    runner.simulation.actions["evaders"][...] = [1, 0]
    runner.step(10)
    games = runner.snapshot()
    assert (games.pursuers[:, 0, 0] > 10.4).all()  # Heading for the evader itself would give 10.14.


def test_the_switcher_plays_each_step_as_the_hunter_or_the_keeper_and_changes_between_them():
    start = [[10, 10], [10, 11]], [[1, 1], [19, 1], [19, 19]]
    switcher, *models = (placed(team, *start) for team in ("switcher", "hunter", "keeper"))
    moods = []
    for _ in range(40):
        for model in models:
            model.simulation.restore(switcher.snapshot())
        hunter, keeper, played = ((each.step(), each.snapshot().pursuers)[1] for each in (*models, switcher))
        hunts, keeps = ((played == moves).all(axis=(1, 2)) for moves in (hunter, keeper))
        assert (hunts | keeps).all()
        moods.append(hunts)
    assert 0.3 < np.mean(moods) < 0.9
    assert np.diff(moods, axis=0).any(axis=0).mean() > 0.3


def test_the_pack_keeps_together_between_two_evaders_and_may_take_either():
    runner = placed("pack", [[10, 12], [10, 13]], [[1, 10], [19, 10]])
    runner.step(20)
    offsets = runner.snapshot().pursuers[..., 0] - 10
    assert (np.abs(offsets) > 0.5).mean() > 0.8
    assert (offsets.prod(axis=1) > 0).all()
    assert 0 < (offsets[:, 0] > 0).mean() < 1


def test_the_rematcher_drops_a_fleeing_evader_for_a_runner_where_mocg_does_not():
    for team, is_lured in (("rematcher", False), ("mocg", True)):
        runner = placed(team, [[10, 11]], [[10, 15], [10, 2]])
        runner.simulation.actions["evaders"][...] = [0, 1]
        runner.step(45)
        assert ((runner.snapshot().pursuers[:, 0, 1] > 15) == is_lured).all()


def test_the_zonal_team_attacks_only_within_its_leash():
    runner = placed("zonal", [[9, 10], [11, 10]], [[10, 14.5], [19.5, 0.5]])
    runner.step(300)
    games = runner.snapshot()
    assert (games.status == ["captured", "active"]).all()
    assert shapely.dwithin(shapely.points(games.pursuers), games.scenario.goal, 3.5).all()
