import numpy as np
import pytest

import ra_gym
from ra_gym.benchmark import playing
from ra_gym.benchmark.suites import load_suite
from ra_gym.envs.runner import Runner
from ra_gym.policies.planner import Planner
from ra_gym.policies.waypoints import SCRIPTS

GAMES = load_suite("quick").games("4v3", "train")[:24]


def play(evaders, games=GAMES, pursuers="mocg"):
    runner = Runner.between(games.scenarios, len(games), pursuers, evaders, starts="uniform")
    runner.reset(**games.reset_keywords)
    return runner.run().copy()


def test_it_is_never_worse_than_a_script_and_is_sometimes_better():
    best_script = np.max([play(script)["arrived"] for script in SCRIPTS], axis=0)
    gain = play("planner")["arrived"] - best_script
    assert gain.min() == 0 < gain.max()


def test_a_game_goes_the_same_in_any_batch():
    together, apart = play(Planner(32), GAMES[:8]), play(Planner(32), GAMES[5:8])
    assert together[["arrived", "steps"]][5:].tolist() == apart[["arrived", "steps"]].tolist()


def test_against_another_team_the_evaders_that_outlive_the_plan_run_for_the_goal():
    report = play(Planner(16), GAMES[:4], pursuers="random")
    assert (report["arrived"] + report["captured"] == 3).all()


def test_it_declares_that_it_uses_the_simulator():
    assert ra_gym.load_policy("planner").access == "simulator"


@pytest.mark.parametrize("track", ["2v3", "drive"])
@pytest.mark.slow
def test_in_the_league_it_plans_against_the_real_opponent_in_any_batch(track):
    games = load_suite("league-quick").games(track, "train")[:10]

    def outcomes(policy, games):
        return playing.play(playing.Job(games, "evaders", policy, "", "keeper")).outcomes

    planned = outcomes(Planner(96), games)
    assert sum(planned.arrived) > max(sum(outcomes(script, games).arrived) for script in SCRIPTS)
    assert outcomes(Planner(96), games[7:9]).steps == planned.steps[7:9]


def test_with_vehicles_against_mocg_it_is_never_worse_than_a_script():
    games = load_suite("league-quick").games("drive", "train")[:10]
    best_script = np.max([play(script, games)["arrived"] for script in SCRIPTS], axis=0)
    gain = play(Planner(64), games)["arrived"] - best_script
    assert gain.min() == 0 < gain.max()
