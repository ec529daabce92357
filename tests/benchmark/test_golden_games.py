"""Golden games pin what MOCG does to the environment's version.

If this fails, the opponent or the rules have changed, and published scores no longer compare. Undo the
change, or register a new version of the environment, remake the records, and write its golden games with
`python tests/benchmark/test_golden_games.py`, which never replaces those of an existing version.
"""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from ra_gym import ENVIRONMENT
from ra_gym.benchmark.suites import load_suite
from ra_gym.benchmark.tracks import TRACKS
from ra_gym.envs.runner import Runner

GOLDEN = Path(__file__).parent / "golden" / f"{ENVIRONMENT}.json"
CASES = [(track, evaders) for track in TRACKS for evaders in ("shortest-path", "decoy")]
GAMES = 5
STRIDE = 20


def play(track, evaders):
    """For each game: the pursuers' positions every STRIDE steps, and each change of orders or status."""
    games = load_suite("quick-v1").games(track, "train")[:GAMES]
    runner = Runner.between(games.scenarios, GAMES, "mocg", evaders, starts="uniform")
    runner.reset(**games.reset_keywords)
    stories = [{"events": [], "pursuers": []} for _ in range(GAMES)]
    while not runner.over.all():
        playing = np.flatnonzero(~runner.over).tolist()
        runner.step()
        snapshot = runner.snapshot()
        for index in playing:
            game, story = snapshot[index], stories[index]
            orders = [
                f"{'+'.join(map(str, a.pursuers))}>{a.evader} {a.mode} {a.matching}" for a in game.assignments
            ]
            event = [" ".join(game.status), int(game.defeated_bound), sorted(orders)]
            if not story["events"] or story["events"][-1][1:] != event:
                story["events"].append([int(game.steps), *event])
            if game.steps % STRIDE == 0 or runner.over[index]:
                story["pursuers"].append(game.pursuers.round(5).tolist())
    return stories


@pytest.fixture(scope="module")
def golden():
    return json.loads(GOLDEN.read_text())


@pytest.mark.parametrize(("track", "evaders"), CASES)
def test_the_opponent_plays_as_this_version_always_has(golden, track, evaders):
    for story, stored in zip(play(track, evaders), golden[f"{track} {evaders}"], strict=True):
        assert story["events"] == stored["events"]
        np.testing.assert_allclose(story["pursuers"], stored["pursuers"], rtol=0, atol=1e-4)


def test_the_golden_games_are_those_of_the_newest_environment():
    newest = max(spec.version for spec in gymnasium.registry.values() if spec.name == "ReachAvoidPolygon")
    assert gymnasium.spec(ENVIRONMENT).version == newest


def test_the_golden_games_show_every_mode_and_matching_and_a_pair(golden):
    words = (
        "onsite",
        "goal_visible",
        "anchor",
        "chase",
        "capture",
        "enhanced",
        "non_dominated",
        "closest",
        "+",
    )
    orders = {order for stories in golden.values() for s in stories for e in s["events"] for order in e[3]}
    assert [word for word in words if not any(word in order for order in orders)] == []


if __name__ == "__main__":
    lines = [
        f"{json.dumps(' '.join(case))}:{json.dumps(play(*case), separators=(',', ':'))}" for case in CASES
    ]
    GOLDEN.parent.mkdir(exist_ok=True)
    with GOLDEN.open("x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
