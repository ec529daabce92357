"""The saboteurs do what their names say, and asking the shield leaves no trace on a game."""

import re
from pathlib import Path

import numpy as np
import pytest

from ra_gym.audit.saboteurs import PROBING_SHARE, SABOTEURS, draw_saboteurs, sabotage
from ra_gym.envs.runner import Runner
from ra_gym.sim.sides import SideConfig
from tests.certificates import reference

GAMES = 40
OPEN = reference.scenario({"arena": reference.SQUARE, "goal": [[8, 8], [12, 8], [12, 12], [8, 12]]})


def held_games(scenario, shield=True):
    runner = Runner.between(scenario, GAMES, SideConfig(), "best-margin", starts="held", shield=shield)
    runner.reset(0)
    return runner


def propose(runner, saboteur):
    sabotage(runner.simulation, np.full(GAMES, list(SABOTEURS).index(saboteur)), 7919 * np.arange(GAMES))


@pytest.mark.parametrize("saboteur", SABOTEURS)
def test_each_loses_held_games_without_the_shield_and_none_with_it(saboteur):
    arrivals = []
    for shield in (False, True):
        runner = held_games(OPEN, shield)
        while not runner.over.all():
            propose(runner, saboteur)
            runner.step()
        arrivals.append(runner.report["arrived"].sum())
    assert arrivals[0] > GAMES / 2
    assert arrivals[1] == 0


@pytest.mark.parametrize("saboteur", ["edge-hugging", "searching"])
def test_the_same_proposals_play_the_same_game_without_the_saboteur(saboteur):
    scenario = reference.scenario(reference.WALLED, [1.2, 1.3], certificates="tight")
    asked, plain = held_games(scenario), held_games(scenario)
    while not asked.over.all():
        propose(asked, saboteur)
        plain.simulation.actions["pursuers"][:] = asked.simulation.actions["pursuers"]
        asked.step()
        plain.step()
        np.testing.assert_array_equal(asked.snapshot().pursuers, plain.snapshot().pursuers)


def test_the_page_gives_each_saboteurs_share():
    page = (Path(__file__).parents[2] / "docs/results/audit.md").read_text(encoding="utf-8")
    for name, share in SABOTEURS.items():
        assert re.search(rf"^\| `{name}` \|.*\| {share:.0%} \|$", page, re.MULTILINE)


def test_the_edge_hugger_is_accepted_with_the_least_margin_that_the_shield_allows():
    runner, spare = held_games(OPEN), []
    for _ in range(60):
        before = runner.snapshot()
        propose(runner, "edge-hugging")
        runner.step()
        after = runner.snapshot()
        for game in np.flatnonzero((after.modes[:, 0] == "goal_visible") & ~after.overridden[:, 0])[:4]:
            margin = reference.margin(OPEN.goal, after.pursuers[game], before.evaders[game, 0], 1.5, 0.45)
            spare.append((margin - OPEN.dt) / OPEN.arena.epsilon)
    assert min(spare) > 0.9
    assert sum(each < 1.5 for each in spare) >= 5


def test_the_probing_saboteurs_get_their_share_and_the_others_keep_their_proportions():
    usual, more = (draw_saboteurs(np.random.default_rng(0), 50_000, share) for share in (PROBING_SHARE, 0.52))
    assert (usual == np.random.default_rng(0).choice(6, 50_000, p=list(SABOTEURS.values()))).all()
    assert np.bincount(more) / 50_000 == pytest.approx([0.15, 0.19, 0.1, 0.04, 0.26, 0.26], abs=0.01)
