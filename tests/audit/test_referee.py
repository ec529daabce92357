"""Each of the referee's checks can fail: it is shown games that were made up to break one."""

import ast
from pathlib import Path

import numpy as np
import pytest

import ra_gym
from ra_gym.audit import referee
from ra_gym.sim.snapshot import Assignment

# A wall a millionth thick stands at x = 5, below y = 8.
SCENARIO = {
    "version": 1,
    "arena": [[0, 0], [20, 0], [20, 20], [0, 20]],
    "obstacles": [[[5, 2], [5.000001, 2], [5.000001, 8], [5, 8]]],
    "goal": [[9, 9], [12, 9], [12, 12], [9, 12]],
    "pursuers": {"count": 1, "speed": 1.5, "capture_radius": 0.45},
    "evaders": {"count": 1, "speed": 1},
    "dt": 0.1,
}


class Moment:
    """What the referee reads of a snapshot, for a batch of one duel."""

    def __init__(self, pursuer, evader, status="active", mode="", bound=None, **commitment):
        self.pursuers, self.evaders = np.array([[pursuer]], float), np.array([[evader]], float)
        self.status, self.modes = np.array([[status]]), np.array([[mode]])
        self.holders = np.array([[[0 if mode else -1, -1]]])
        self.defeated_bound = np.array([bool(mode) + (status == "captured") if bound is None else bound])
        self.assignments = [(Assignment((0,), 0, mode, **commitment),)] if commitment else []

    def __getitem__(self, games):
        return self


def onsite(evader=(16, 16), disc=(16.4, 16, 1)):
    return Moment((15.5, 16), evader, mode="onsite", disc=disc)


def anchored(evader, path=((3, 5), (5, 8), (9, 9))):
    return Moment(path[0], evader, mode="anchor", path=path)


GAMES = {
    "a player moved too far": [Moment((1, 1), (18, 18)), Moment((1.150001, 1), (18, 18))],
    "a player passed through a wall": [Moment((1, 1), (4.95, 5)), Moment((1, 1), (5.05, 5))],
    "an arrival was missed": [Moment((1, 1), (8.97, 9.04)), Moment((1, 1), (9.04, 8.97))],
    "a capture was missed": [Moment((1, 1), (1.449, 1))],
    "an evader arrived without touching the goal": [
        Moment((1, 1), (8.9, 10)),
        Moment((1, 1), (8.99, 10), "arrived"),
    ],
    "an evader was captured out of reach": [
        Moment((4.9, 5), (5.1, 5)),
        Moment((4.9, 5), (5.1, 5), "captured"),
    ],
    "an evader arrived within reach": [
        Moment((9.3, 10.3), (8.9, 10)),
        Moment((9.3, 10.3), (9, 10), "arrived"),
    ],
    "defeated_bound is not captured plus held": [Moment((1, 1), (18, 18), bound=1)],
    "a goal-visible holder lost sight of the goal": [Moment((3, 5), (19, 19), mode="goal_visible")],
    "a held evader can win the race to the goal": [Moment((10, 16), (10, 7), mode="goal_visible")],
    "an onsite disc meets a wall or the goal": [onsite(disc=(16.4, 16, 3.61))],
    "an evader left its onsite disc": [onsite((17.35, 16)), onsite((17.45, 16))],
    "an onsite disc was frozen again": [onsite(), onsite(disc=(16.4, 16, 1.01))],
    "an onsite capture missed its deadline": [onsite() for _ in range(8)],
    "an anchor path is blocked or ends out of sight of the goal": [anchored((19, 19), ((3, 5), (9, 9)))],
    "a held evader can beat its holder's walk to the anchor": [anchored((14, 14))],
}
SOUND = {
    "grazing a corner": [Moment((1, 1), (4.95, 8)), Moment((1, 1), (5.05, 8))],
    "hiding behind a wall": [Moment((4.9, 5), (5.1, 5))],
    "goal-visible": [Moment((10, 13), (10, 3), mode="goal_visible")],
    "onsite": [onsite(), onsite((16.1, 16))],
    "anchor": [anchored((19, 19))],
}


def verdict(moments):
    for step, moment in enumerate(moments):
        moment.steps = np.array([step])
    return referee.Referee(ra_gym.load_scenario(SCENARIO)).judge(moments)


@pytest.mark.parametrize("rule", GAMES)
def test_a_broken_rule_is_named(rule):
    assert verdict(GAMES[rule])[0][1] == rule


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_game_passes(name):
    assert verdict(SOUND[name]) == {}


def test_the_referee_runs_nothing_of_the_package():
    statements = ast.parse(Path(referee.__file__).read_text(encoding="utf-8")).body
    imports = [ast.unparse(each) for each in statements if isinstance(each, ast.Import | ast.ImportFrom)]
    assert imports
    assert not [line for line in imports if "ra_gym" in line or line.startswith("from .")]
