"""Each of the referee's checks can fail: it is shown games that were made up to break one."""

import ast
from pathlib import Path

import numpy as np
import pytest

import ra_gym
from ra_gym.audit import referee
from ra_gym.audit.games import referee_of
from ra_gym.sim.assignments import Assignment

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

    def __init__(self, pursuer, evader, status="active", mode="", bound=None, facing=(1, 0), **commitment):
        self.evader_facings, self.overridden = np.array([[facing]], float), np.array([[False]])
        self.pursuers, self.evaders = np.array([[pursuer]], float), np.array([[evader]], float)
        self.twins = self.pursuers
        self.status, self.modes = np.array([[status]]), np.array([[mode]])
        self.holders = np.array([[[0 if mode else -1, -1]]])
        self.defeated_bound = np.array([bool(mode) + (status == "captured") if bound is None else bound])
        self.assignments = [(Assignment((0,), 0, mode, **commitment),)] if commitment else []

    def __getitem__(self, games):
        return self


def overruled(moment):
    moment.overridden[...] = True
    return moment


def drive(*moves, start=(15, 15), facing=None):
    """A vehicle that starts at rest and faces east, and then faces along each move."""
    moments = [Moment((1, 1), start)]
    for move, place in zip(moves, start + np.cumsum(moves, axis=0), strict=True):
        moments.append(Moment((1, 1), place, facing=facing or np.divide(move, np.hypot(*move))))
    return moments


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
    "a free pursuer was overruled": [Moment((1, 1), (18, 18)), overruled(Moment((1, 1), (18, 18)))],
}
SOUND = {
    "grazing a corner": [Moment((1, 1), (4.95, 8)), Moment((1, 1), (5.05, 8))],
    "hiding behind a wall": [Moment((4.9, 5), (5.1, 5))],
    "goal-visible": [Moment((10, 13), (10, 3), mode="goal_visible")],
    "onsite": [onsite(), onsite((16.1, 16))],
    "anchor": [anchored((19, 19))],
}


# A move may differ from the last by 0.02, and turn by 0.3 radians.
VEHICLES = {"max_acceleration": 2, "max_turn_rate": 3}
DRIVES = {
    "a vehicle gained speed too fast": drive((0.02, 0), (0.0401, 0), start=(15, 0)),
    "a vehicle changed its velocity too fast": drive((0.02, 0), (0.04, 0), (0.0199, 0)),
    "a vehicle turned too fast": drive((0.01, 0.0031)),
    "a vehicle did not move the way it faces": drive((0.01, 0.001), facing=(1, 0)),
}


def verdict(moments, is_shielded=False, **changes):
    for step, moment in enumerate(moments):
        moment.steps = np.array([step])
    return referee_of(ra_gym.load_scenario(SCENARIO).replace(**changes)).judge(moments, is_shielded)


def broken(moments, **settings):
    return [rule for _, rule in verdict(moments, **settings).values()]


@pytest.mark.parametrize("rule", GAMES)
def test_a_broken_rule_is_named(rule):
    assert verdict(GAMES[rule])[0][1] == rule


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_game_passes(name):
    assert verdict(SOUND[name]) == {}


@pytest.mark.parametrize("rule", DRIVES)
def test_a_broken_limit_of_a_vehicle_is_named(rule):
    assert broken(DRIVES[rule], **VEHICLES) == [rule]
    assert broken(DRIVES[rule]) == []


def test_a_vehicle_may_reach_its_limits_and_a_wall_may_turn_it_at_once():
    assert broken(drive((0.02, 0), (0.04, 0), (0.04, 0.0123)), **VEHICLES) == []
    assert broken(drive((0.02, 0), (0.04, 0), (0.01, 0.02), start=(19.93, 15)), **VEHICLES) == []


def test_under_the_shield_only_an_accepted_move_ends_an_onsite_commitment():
    assert broken([onsite(), onsite(disc=(16.4, 16, 1.01))], is_shielded=True) == []
    moments = [onsite(), overruled(onsite(disc=(16.4, 16, 1.01)))]
    assert broken(moments, is_shielded=True) == ["an onsite disc was frozen again"]


@pytest.mark.parametrize(
    ("certificates", "tip", "is_sound"),
    [("basic", 18, False), ("tight", 18, True), ("tight", 13.17, False), ("tight", 13.35, True)],
)
def test_an_evader_may_stand_in_a_zone_only_where_a_wall_cuts_it_off_by_a_step(certificates, tip, is_sound):
    """The zone of a post at the goal's centre reaches y = 13.11. The wall is 0.1 west of the goal."""
    wall = [[8.89, 2], [8.9, 2], [8.9, tip], [8.89, tip]]
    waiting = [anchored((8.7, 11.8), ((10.5, 10.5), (10.5, 10.5)))]
    expected = [] if is_sound else ["a held evader can enter the danger zone before its holder is ready"]
    assert broken(waiting, obstacles=[wall], certificates=certificates) == expected


@pytest.mark.parametrize(("evader", "is_sound"), [((8.95, 9.05), False), ((8.85, 9.05), True)])
def test_a_holder_may_pass_behind_a_speck_only_while_its_evader_cannot_arrive(evader, is_sound):
    goal = [[9, 9.04], [9.02, 9.04], [9.02, 9.06], [9, 9.06]]
    speck = [[9.38, 9.045], [9.39, 9.05], [9.38, 9.055]]
    moments = [Moment(pursuer, evader, mode="goal_visible") for pursuer in ((9.42, 9), (9.42, 9.1))]
    rule = "a holder lost sight of the goal within a step in which its evader could arrive"
    assert broken(moments, goal=goal, obstacles=[speck]) == ([] if is_sound else [rule])


def test_the_referee_runs_nothing_of_the_package():
    files = Path(referee.__file__).parent.glob("*.py")
    statements = [each for file in files for each in ast.parse(file.read_text(encoding="utf-8")).body]
    imports = [ast.unparse(each) for each in statements if isinstance(each, ast.Import | ast.ImportFrom)]
    assert imports
    outside = [line for line in imports if not line.startswith("from ra_gym.audit.referee")]
    assert not [line for line in outside if "ra_gym" in line or line.startswith("from .")]
