import json

import numpy as np
import pytest

import ra_gym
from tests.certificates import reference


@pytest.mark.parametrize("speeds", [(1.2,), (1.1, 1.3)])
@pytest.mark.slow
def test_the_certificate_is_sight_of_the_goal_and_a_positive_margin(speeds):
    layout = {
        "arena": reference.SQUARE,
        "obstacles": reference.WALLED["obstacles"][1:2],
        "goal": [[4, 9], [16, 9.5], [15, 11], [5, 10.5]],
    }
    game = reference.scenario(layout, speeds)
    plain = reference.PlainMap(game)
    alone = paired = neither = 0
    starts = reference.uniform_starts(game, 1500)
    for start in starts[:120] + [start for start in starts if start.holders[0, 1] >= 0]:
        if start.modes[0] == "onsite":
            continue

        def holds(members, start=start):
            pursuers, radii = start.pursuers[members], game.capture_radii[members]
            return all(map(plain.sees_goal, pursuers)) and (
                reference.margin(game.goal, pursuers, start.evaders[0], game.pursuer_speeds[members], radii)
                > 0
            )

        holders = [int(pursuer) for pursuer in start.holders[0] if pursuer >= 0]
        if start.modes[0] == "goal_visible":
            assert holds(holders)
            assert len(holders) == 1 or not (holds([0]) or holds([1]))
            alone, paired = alone + (len(holders) == 1), paired + (len(holders) == 2)
        elif start.modes[0] == "anchor":
            assert not holds(holders)
        else:
            assert not any(holds(members) for members in ([0], [-1], [0, -1]))
            neither += 1
    assert min(alone, neither) >= 15
    assert len(speeds) == 1 or paired >= 5


def test_the_checked_move_keeps_sight_in_the_traps(shared):
    cases = json.loads((shared / "cases" / "goal_visible_traps.json").read_text())
    assert cases
    for case in cases:
        game = ra_gym.load_scenario(
            {
                **{key: case[key] for key in ("arena", "obstacles", "goal", "dt")},
                "version": 1,
                "pursuers": {
                    "count": len(case["pursuers"]),
                    "speed": case["pursuer_speeds"],
                    "capture_radius": case["capture_radii"],
                },
                "evaders": {"count": 1, "speed": case["evader_speed"]},
            }
        )
        plain = reference.PlainMap(game)
        actions = np.array(case["evader_actions"] + 20 * case["evader_actions"][-1:])[:, None]
        played = reference.play_actions(game, case["pursuers"], [case["evader"]], actions)
        assert played[0].modes[0] == "goal_visible"
        assert played[-1].arrived == 0
        for moment in played:
            assert moment.defeated_bound == 1
            assert all(map(plain.sees_goal, moment.pursuers))


def test_a_pursuer_that_is_no_faster_holds_nobody():
    layout = {"arena": reference.SQUARE, "goal": reference.WALLED["goal"]}
    for speeds, bound in (((1, 0.9), 0), ((1.01, 0.9), 1)):
        verdict = ra_gym.certify(reference.scenario(layout, speeds), [[10, 9], [11, 10]], [[1, 1]])
        assert verdict.defeated_bound == bound
