"""The four simulations of the paper's Section VII. Each story must survive small changes to its start."""

from itertools import groupby

import numpy as np
import pytest

import ra_gym
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation

GAMES = 24
NUDGE = 0.05
RUNNERS = ["shortest-path", "best-margin", "staggering"]


def play(name, evaders):
    """A snapshot for each step. The first game starts as the scenario says, and the others near that."""
    scenario, rng = ra_gym.load_scenario(name), np.random.default_rng(0)
    seats = {"staggering": SideConfig(frame="path"), "fanning out": SideConfig()}
    simulation = Simulation([scenario], GAMES, evaders=seats.get(evaders) or SideConfig(evaders))

    def nudged(positions):
        return positions + np.linspace(0, NUDGE, GAMES)[:, None, None] * rng.uniform(
            -1, 1, (GAMES, *positions.shape)
        )

    simulation.reset(
        0, pursuers=nudged(scenario.pursuer_positions), evaders=nudged(scenario.evader_positions)
    )
    history = [simulation.snapshot()]
    while not (simulation.report["terminated"] | simulation.report["truncated"]).all():
        if evaders == "staggering":  # Along the shortest path, and off it at random.
            angles = rng.normal(0, 0.3, (GAMES, scenario.num_evaders))
        else:
            angles = np.linspace(0, 2 * np.pi, GAMES, endpoint=False)[:, None]
        simulation.actions["evaders"][:] = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        simulation.step()
        history.append(simulation.snapshot())
    return history


def stages(values):
    return [value for value, _ in groupby(values)]


def roles(assignments):
    return [(entry.pursuers, entry.evader, entry.mode, entry.matching) for entry in assignments]


def verdict_against_one(name, pursuer):
    scenario = ra_gym.load_scenario(name)
    return ra_gym.certify(
        scenario.replace(num_pursuers=1, pursuer_positions=scenario.pursuer_positions[[pursuer]])
    )


@pytest.mark.parametrize("pursuer", range(3))
def test_case_1_each_pursuer_wins_onsite_alone(pursuer):
    assert [entry.mode for entry in verdict_against_one("paper-1", pursuer).matching] == ["onsite"]


@pytest.mark.parametrize("evaders", [*RUNNERS, "random", "fanning out"])
def test_case_1_three_onsite_pursuers_capture_inside_all_three_discs(evaders):
    history = play("paper-1", evaders)
    assert (history[-1].status == "captured").all()
    for game, assignments in enumerate(history[0].assignments):
        assert sorted(entry.matching for entry in assignments) == ["capture", "enhanced", "enhanced"]
        discs = np.array([entry.disc for entry in assignments])
        trail = np.array([step.evaders[game] for step in history])
        assert (np.linalg.norm(trail - discs[:, :2], axis=-1) < discs[:, 2]).all()
        last_step = history[history[-1].steps[game] - 1][game]
        assert [entry.disc for entry in last_step.assignments] == [entry.disc for entry in assignments]


@pytest.mark.parametrize("pursuer", range(2))
def test_case_2_the_evader_beats_either_pursuer_alone(pursuer):
    verdict = verdict_against_one("paper-2", pursuer)
    assert (verdict.defeated_bound, verdict.arrival_floor) == (0, 1)


@pytest.mark.parametrize("evaders", RUNNERS)
def test_case_2_a_pair_holds_the_evader_and_captures_it(evaders):
    history = play("paper-2", evaders)
    for assignments in history[0].assignments:
        assert roles(assignments) == [((0, 1), 0, "goal_visible", "capture")]
    assert all((step.held | ~step.active).all() for step in history)
    assert (history[-1].status == "captured").all()


@pytest.mark.parametrize("evaders", RUNNERS)
def test_case_3_two_pursuers_go_from_anchor_to_goal_visible_to_onsite(evaders):
    scenario, history = ra_gym.load_scenario("paper-3"), play("paper-3", evaders)
    assert not any(scenario.goal_visible(position) for position in scenario.pursuer_positions)
    modes = np.array([step.modes for step in history])
    for game, evader in np.ndindex(GAMES, 2):
        assert stages(modes[:, game, evader]) == ["anchor", "goal_visible", "onsite", ""]
    assert (history[-1].status == "captured").all()


@pytest.mark.parametrize("evaders", RUNNERS)
def test_case_4_all_three_modes_appear_and_the_bound_rises_from_4_to_5(evaders):
    history = play("paper-4", evaders)
    bounds = np.array([step.defeated_bound for step in history])
    for game in range(GAMES):
        assert roles(history[0].assignments[game]) == [
            ((0,), 0, "anchor", "capture"),
            ((1,), 1, "chase", "non_dominated"),
            ((2,), 3, "anchor", "capture"),
            ((3,), 4, "onsite", "capture"),
            ((4,), 4, "onsite", "enhanced"),
            ((5, 6), 5, "goal_visible", "capture"),
            ((7,), 2, "chase", "closest"),
        ]
        assert stages(bounds[:, game]) == [4, 5]
    assert (history[0].escaping == (np.arange(6) == 2)).all()
    assert (history[-1].status == np.where(np.arange(6) == 2, "arrived", "captured")).all()
