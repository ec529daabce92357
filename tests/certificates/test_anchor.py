"""The anchor test, against dense samples of the region that the evader can reach."""

import numpy as np
import pytest
import shapely

from ra_gym.envs.runner import Runner
from tests.certificates import reference

CELL = 0.25


class Samples:
    """Points all over the map and along its walls, and which of them beat a pursuer at each anchor."""

    def __init__(self, game):
        self.plain = plain = reference.PlainMap(game)
        grid = np.mgrid[0:20:CELL, 0:20:CELL].reshape(2, -1).T
        rims = [shapely.get_coordinates(line.segmentize(CELL)) for line in (plain.walls, game.goal.exterior)]
        self.points = np.vstack([grid[shapely.intersects_xy(plain.space, grid)], *rims])
        self.from_corners = np.array([self.straight(corner) for corner in plain.corners])
        visible = [corner for corner in plain.corners if plain.sees_goal(corner)]
        self.anchors = np.array([*visible, *game.goal.exterior.coords[:-1]])
        to_goal = np.linalg.norm(self.points[:, None] - rims[1], axis=-1)
        ratio, radius = game.pursuer_speeds[0], game.capture_radii[0]
        reach = (np.linalg.norm(self.anchors[:, None] - rims[1], axis=-1) - radius).clip(0) / ratio
        self.beats = [(to_goal <= radii).any(axis=1) for radii in reach]
        self.relevant = np.any(self.beats, axis=0)

    def straight(self, point, among=slice(None)):
        lengths = np.full(len(self.points), np.inf)
        targets = self.points[among]
        lengths[among] = np.where(
            self.plain.sees(point, targets), np.linalg.norm(targets - point, axis=1), np.inf
        )
        return lengths

    def distances(self, evader):
        """From the evader to the nearest sample that beats each anchor: by path, and through walls."""
        to_corners, _ = self.plain.paths(evader, self.plain.corners)
        by_corners = (to_corners[:, None] + self.from_corners).min(axis=0)
        by_path = np.minimum(self.straight(evader, self.relevant), by_corners)
        straight = np.linalg.norm(self.points - evader, axis=1)
        return np.array([[by_path[beats].min(), straight[beats].min()] for beats in self.beats]).T


@pytest.mark.parametrize("ratio", [1.15, 2])
@pytest.mark.slow
def test_the_certificate_agrees_with_dense_sampling(ratio):
    game = reference.scenario(reference.WALLED, [ratio])
    samples = Samples(game)
    stride = game.dt
    certified = walled_off = refused = 0
    for start in reference.uniform_starts(game, 240):
        if start.modes[0] in ("onsite", "goal_visible"):
            continue
        _, paths = samples.plain.paths(start.pursuers[0], samples.anchors)
        head_starts = stride * np.array([reference.steps_along(path, ratio * stride) for path in paths])
        slack, straight_slack = samples.distances(start.evaders[0]) - head_starts
        if not start.held[0]:
            # A sample can be a cell further off than the true nearest point.
            assert slack.max() < 1.5 * CELL
            refused += 1
            continue
        (commitment,) = start.assignments
        chosen = np.linalg.norm(samples.anchors - commitment.path[-1], axis=1).argmin()
        np.testing.assert_allclose(commitment.path, paths[chosen], atol=1e-9)
        assert slack[chosen] > 0
        assert slack[chosen] > slack.max() - 1.5 * CELL
        certified += 1
        walled_off += straight_slack.max() < 0
    assert min(certified, refused) >= 10
    assert walled_off > 0


def test_the_holder_walks_its_path_in_the_steps_that_were_counted():
    game = reference.scenario(reference.WALLED, [1.5])
    plain = reference.PlainMap(game)
    anchored = [start for start in reference.uniform_starts(game, 60) if start.modes[0] == "anchor"]
    assert len(anchored) >= 10
    for start in anchored[:10]:
        path = start.assignments[0].path
        steps = reference.steps_along(path, 1.5 * game.dt)
        played = reference.play_actions(game, start.pursuers, start.evaders, np.zeros((steps, 1, 2)))
        walking = [moment.pursuers[0] for moment in played if moment.modes[0] == "anchor"]
        assert shapely.dwithin(shapely.LineString(path), shapely.points(walking), 1e-9).all()
        assert played[-1].modes[0] != "anchor"
        assert played[-1].defeated_bound == 1
        assert played[-1].modes[0] != "goal_visible" or plain.sees_goal(played[-1].pursuers[0])


def test_a_verdict_does_not_depend_on_the_other_maps_and_speeds_in_its_batch():
    """The zones are cached, and one must never stand in for another."""
    bare = {key: reference.WALLED[key] for key in ("arena", "goal")} | {
        "obstacles": reference.WALLED["obstacles"][:1]
    }
    games = [
        reference.scenario(layout, speeds, evaders=2)
        for layout in (reference.WALLED, bare)
        for speeds in ([1.1, 2], [2, 1.3])
    ]
    mixed = Runner.between(games, 600, starts="uniform", threads=2)
    mixed.reset(0)
    together = mixed.snapshot()
    assert (together.modes == "anchor").sum() > 100
    for index, game in enumerate(games):
        starts = together[together.scenario_index == index]
        alone = Runner.between(game, len(starts))
        alone.reset(0, starts.pursuers, starts.evaders)
        assert alone.snapshot().assignments == starts.assignments


def beside_a_needle(goal):
    """A duel, and a place above the tip of a needle that is too near it to be worth a step."""
    needle = [[4, 10], [12, 9.99], [12, 20], [11.9, 20], [11.9, 10.01]]
    game = reference.scenario({"arena": reference.SQUARE, "obstacles": [needle], "goal": goal})
    return game, [4, 10 + 0.0045 * game.arena.epsilon]


def test_a_holder_just_beside_a_needles_tip_steps_onto_it_before_it_walks_along_the_other_side():
    game, pursuer = beside_a_needle([[13, 12], [15, 12], [15, 14], [13, 14]])
    played = reference.play_actions(game, [pursuer], [[1, 1]], np.zeros((20, 1, 2)))
    assert played[0].modes[0] == "anchor"
    assert played[-1].pursuers[0, 0] > 6
    assert played[-1].pursuers[0, 1] < 10


def test_a_holder_just_beside_an_anchor_is_not_yet_there_if_the_needle_hides_the_goal():
    game, pursuer = beside_a_needle([[9, 9], [10, 9], [10, 9.992], [9, 9.993]])
    assert game.goal_visible([4, 10])
    assert not game.goal_visible(pursuer)
    played = reference.play_actions(game, [pursuer], [[19, 1]], np.zeros((1, 1, 2)))
    assert [moment.modes[0] for moment in played] == ["anchor", "goal_visible"]
