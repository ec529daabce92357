import numpy as np
import pytest
import shapely

from tests.reference import geometry, rules, worlds

WALL = shapely.box(4, 2, 5, 6)


def moved(start, actions, obstacles=(WALL,), **fields):
    """Where an evader whose step is 1/8 ends after these actions."""
    batch = worlds.both_sides(worlds.scenario(obstacles, **fields), [[[10, 10]]], [[start]])
    for action in actions:
        batch.step({"pursuers": np.zeros((1, 1, 2)), "evaders": [[action]]})
    return batch.snapshot().evaders[0, 0]


@pytest.mark.parametrize(
    ("start", "action", "end"),
    [
        pytest.param((2, 3), (0.5, -0.25), (2.0625, 2.96875), id="an action is a share of the top speed"),
        pytest.param((2, 3), (3, 4), (2.075, 3.1), id="a long action is scaled back"),
        pytest.param((2, 3), (3e300, 4e300), (2.075, 3.1), id="so is one whose square overflows"),
        pytest.param((2, 3), (1e-320, 0), (2, 3), id="a tiny action stays"),
        pytest.param((3.95, 3), (1, 0), (4, 3), id="head on, it stops at the wall"),
        pytest.param((3.95, 3), (0.8, 0.6), (4, 3.075), id="the rest of a move slides"),
        pytest.param((4, 3), (0.8, 0.6), (4, 3.075), id="from the wall, all of it slides"),
        pytest.param((4, 3), (0, 1), (4, 3.125), id="along a wall is free"),
        pytest.param((4, 3), (-1, 0), (3.875, 3), id="away from a wall is free"),
        pytest.param((4, 5.95), (0.6, 0.8), (4, 6.05), id="a slide passes the end of the wall"),
        pytest.param((3.97, 5.96), (0.6, 0.8), (4.045, 6.06), id="grazing a corner is free"),
        pytest.param((0.03, 0.08), (-0.6, -0.8), (0.006, 0), id="a slide stops at the next wall"),
        pytest.param((0, 0), (-0.6, -0.8), (0, 0), id="a nook holds the player"),
    ],
)
def test_a_move_follows_the_rules(start, action, end):
    assert moved(start, [action]) == pytest.approx(end, abs=1e-7)


@pytest.mark.parametrize("thickness", [1e-3, 1e-7, 1e-9, 1e-12])
@pytest.mark.parametrize("direction", [1, -1])
def test_pushing_never_passes_a_wall_however_thin(thickness, direction):
    pushes = np.random.default_rng(0).uniform((0.01, -1), (1, 1), (60, 2)) * (direction, 1)
    x, _ = moved((5 - 0.125 * direction, 10), pushes, [shapely.box(5, 1, 5 + thickness, 19)])
    assert (x - 5) * direction < 1e-6


def test_tiny_pushes_do_not_add_up_to_a_way_through():
    x, _ = moved((5, 10), [(1e-7, 0.01)] * 300, [shapely.box(5, 1, 5 + 1e-7, 19)])
    assert x < 5 + 5e-8


def test_nobody_squeezes_between_obstacles_that_touch():
    obstacles = [shapely.box(3, 3, 5, 5), shapely.box(5, 5, 7, 7)]
    pushes = [(0.5, -0.5)] * 5 + [(1, 0), (0, -1)] * 5
    x, y = moved((4.875, 5.125), pushes, obstacles)
    assert x < 5 + 1e-6
    assert y > 5 - 1e-6


def near_walls(scenario, games, players, random):
    space = scenario.arena.free_space
    strip = space.intersection(space.boundary.buffer(0.2)).difference(scenario.goal.buffer(1))
    return worlds.points_in(strip, games * players, random).reshape(games, players, 2)


@pytest.mark.parametrize("family", worlds.FAMILIES)
def test_moves_near_walls_agree_with_the_plain_rules(family):
    scenario, random, games = worlds.world(family), np.random.default_rng(0), 60
    starts = {
        "pursuers": near_walls(scenario, games, 2, random),
        "evaders": near_walls(scenario, games, 3, random),
    }
    speeds = {"pursuers": scenario.pursuer_speeds, "evaders": scenario.evader_speeds}
    batch = worlds.both_sides(scenario, **starts)
    active = batch.snapshot().active
    actions = {side: random.uniform(-1.2, 1.2, starts[side].shape) for side in starts}
    batch.step(actions)
    space, slides = scenario.arena.free_space, 0
    for side in starts:
        for place in np.ndindex(starts[side].shape[:2]):
            if not (active[place] if side == "evaders" else active[place[0]].any()):
                continue
            reach = speeds[side][place[1]] * scenario.dt
            expected = rules.move(space, starts[side][place], actions[side][place], reach, slack=1e-10)
            assert getattr(batch.snapshot(), side)[place] == pytest.approx(expected, abs=1e-6)
            slides += space.boundary.distance(shapely.Point(expected)) < 1e-6
    assert slides > 25


@pytest.mark.parametrize("shift", [0.0, 3e6])
@pytest.mark.parametrize("family", worlds.FAMILIES)
def test_every_move_is_a_free_segment_within_the_top_speed(family, shift):
    scenario, random, games = worlds.world(family, shift=shift), np.random.default_rng(1), 40
    batch = worlds.both_sides(scenario, *(near_walls(scenario, games, players, random) for players in (2, 3)))
    aims, track = geometry.vertices(scenario.arena.free_space), []
    for step in range(60):
        snapshot = batch.snapshot()
        track.append(np.concatenate([snapshot.pursuers, snapshot.evaders], axis=1))
        if step % 20 == 0:  # Heading for a corner, and then pushing on, is the hardest on rounding.
            aim = random.choice(aims, (games, 5))
        actions = (aim - track[-1]) * 8
        batch.step({"pursuers": actions[:, :2], "evaders": actions[:, 2:]})
    track = np.array(track) - shift
    moves = shapely.linestrings(np.stack([track[:-1], track[1:]], axis=-2))
    roomy = worlds.free_space(family).buffer(2 * scenario.arena.epsilon, join_style="mitre")
    shapely.prepare(roomy)
    assert shapely.covers(roomy, moves).all()
    reach = np.concatenate([scenario.pursuer_speeds, scenario.evader_speeds]) * scenario.dt
    assert (shapely.length(moves) <= reach + scenario.arena.epsilon).all()
    assert shapely.dwithin(roomy.boundary, moves, 1e-6).mean() > 0.1
