"""Tight certificates: the cut zone against shapely, and the wait at a post."""

import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.audit.tightness import duel_shares, with_players
from ra_gym.envs.runner import Runner
from ra_gym.regions import winning_regions
from ra_gym.sim.tables import precomputed
from tests.certificates import reference
from tests.certificates.test_anchor import CELL, Samples

# The goal's room has one door, to the north-east. A screen stands in it, and a passage runs behind it.
ROOM = {
    "arena": reference.SQUARE,
    "obstacles": [
        [[7.7, 4], [7.8, 4], [7.8, 15], [7.7, 15]],
        [[7.7, 7.7], [16, 7.7], [16, 7.8], [7.7, 7.8]],
        [[9.2, 12.3], [10.6, 12.4], [10.5, 12.7]],
        [[6.1, 8.9], [6.9, 9.3], [6.3, 10.2]],
        [[12.4, 7.7], [12.5, 7.7], [12.5, 10.5], [12.4, 10.5]],
    ],
    "goal": [[8, 8], [12, 8], [12, 12], [8, 12]],
}


def cut_zone(game, post):
    """Z_s, from the discs about close points of the goal's edge."""
    rim = shapely.get_coordinates(game.goal.exterior.segmentize(CELL))
    radii = (np.linalg.norm(rim - post, axis=1) - game.capture_radii[0]).clip(0) / game.pursuer_speeds[0]
    zone = shapely.union_all([game.goal, *shapely.buffer(shapely.points(rim), radii)])
    parts = shapely.get_parts(zone.buffer(game.dt).intersection(game.arena.free_space))
    return zone.intersection(next(part for part in parts if part.contains(game.goal.centroid)))


@pytest.mark.parametrize("ratio", [1.15, 2])
@pytest.mark.slow
def test_the_certificate_agrees_with_a_zone_cut_by_shapely(ratio):
    game = reference.scenario(ROOM, [ratio], certificates="tight")
    tables = precomputed(game).tables
    samples = Samples(game)
    posts = tables["pursuer_space"]["targets"]["start"][tables["guard"]["sets"].records[0]["anchors"]]
    assert all(samples.plain.sees_goal(post) for post in posts)
    samples.beats = [shapely.dwithin(cut_zone(game, s), shapely.points(samples.points), 1e-9) for s in posts]
    samples.relevant = np.any(samples.beats, axis=0)
    paths_from_posts = [samples.plain.paths(post, samples.plain.corners) for post in posts]

    def steps_to_posts(pursuer):
        in_sight = samples.plain.sees(pursuer, samples.plain.corners)
        gaps = np.where(in_sight, np.linalg.norm(samples.plain.corners - pursuer, axis=1), np.inf)
        for post, (lengths, paths) in zip(posts, paths_from_posts, strict=True):
            path = [post] if samples.plain.sees(pursuer, post)[0] else paths[(lengths + gaps).argmin()]
            yield reference.steps_along([*path, pursuer], ratio * game.dt)

    basic = reference.uniform_starts(game.replace(certificates="basic"), 100)
    gained = refused = 0
    for start, before in zip(reference.uniform_starts(game, 100), basic, strict=True):
        if start.modes[0] in ("onsite", "goal_visible"):
            continue
        slack = samples.distances(start.evaders[0])[0] - game.dt * np.array(
            [*steps_to_posts(start.pursuers[0])]
        )
        if start.held[0]:
            chosen = np.linalg.norm(posts - start.assignments[0].path[-1], axis=1).argmin()
            assert slack[chosen] > max(slack.max() - 1.5 * CELL, 0)
            gained += not before.held[0]
        else:
            assert slack.max() < 1.5 * CELL
            refused += 1
    assert min(gained, refused) >= 5


@pytest.mark.parametrize("family", ["maze", "rooms", "scatter"])
def test_tight_certificates_never_hold_fewer_than_basic_ones(family):
    ceilings = {}
    for kind in ("basic", "tight"):
        maps = [ra_gym.generate_scenario(family, seed, certificates=kind) for seed in range(4)]
        runner = Runner.between(maps, 2000, starts="uniform")
        runner.reset(0)
        ceilings[kind] = runner.report["arrival_ceiling"].copy()
    assert (ceilings["tight"] <= ceilings["basic"]).all()
    assert (ceilings["tight"] < ceilings["basic"]).any()


def test_regions_and_the_controller_use_them_where_the_scenario_says_so():
    basic = ra_gym.generate_scenario("maze", 3, num_pursuers=1, num_evaders=1)
    for scenario, label, ceiling in ((basic, "open", 1), (basic.replace(certificates="tight"), "anchor", 0)):
        found = winning_regions(scenario, [[10, 10]], resolution=2, bounds=(5.5, 8.5, 6.5, 9.5))
        assert (found.labels == label).all()
        assert ra_gym.Controller(scenario, team="chase").act([[10, 10]], [[6, 9]]).arrival_ceiling == ceiling


def test_few_duels_are_open_indoors():
    maps = (ra_gym.generate_scenario(family, seed) for family in ("maze", "rooms") for seed in range(12))
    shares = [duel_shares(each.replace(certificates="tight"), 2000, seed=0).open for each in maps]
    assert np.mean(shares) <= 0.022
    assert max(shares) <= 0.08


@pytest.mark.parametrize("spectators", [0, 8])
@pytest.mark.parametrize("delay", range(5))
def test_the_holder_waits_at_its_post_until_the_very_step_in_which_the_evader_leaves_the_zone(
    spectators, delay
):
    """With spectators, too slow to hold anyone, new certificates are searched only every five steps."""
    game = reference.scenario(ROOM, [1.15] + spectators * [0.01], 1 + spectators, certificates="tight")
    pursuers, evaders = [[10, 10]] + spectators * [[19, 19]], [[7.5, 8]] + spectators * [[1, 1]]
    alone = with_players(game, [0], [0]).replace(certificates="basic")
    assert ra_gym.certify(alone, pursuers[:1], evaders[:1]).arrival_ceiling == 1
    actions = np.zeros((80 + delay, len(evaders), 2))
    actions[30 + delay :, 0] = 0, -1
    played = reference.play_actions(game, pursuers, evaders, actions)
    post = played[0].assignments[0].path[-1]
    waiting = [moment for moment in played if moment.modes[0] == "anchor"]
    assert len(waiting) > 30
    for moment in played[28 : len(waiting) + 1]:
        assert tuple(moment.pursuers[0]) == post
        margin = reference.margin(
            game.goal, moment.pursuers[:1], moment.evaders[0], 1.15, game.capture_radii[0]
        )
        assert (margin > 0) == (moment.modes[0] != "anchor")
    assert played[len(waiting)].modes[0] == "goal_visible"
