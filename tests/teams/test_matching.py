"""The capture matching: the kernel's search, CP-SAT and brute force must agree, ties included."""

import itertools

import numpy as np
import pytest
from ortools.sat.python import cp_model

from ra_gym.compiled.memory import zeros
from ra_gym.envs.runner import Runner
from ra_gym.teams.tracking import cp_sat
from ra_gym.teams.tracking.matching import HELD, LEFT_OUT, Edge
from tests.certificates import reference

# A long goal and slow pursuers make many pairs, which are what makes the matching hard.
LONG_GOAL = {
    "arena": reference.SQUARE,
    "obstacles": reference.WALLED["obstacles"][1:2],
    "goal": [[3, 9], [17, 9.5], [16, 11], [4, 10.5]],
}


def holds(speeds, pursuers, evaders):
    """For each game, whether these pursuers hold one evader in a game of their own."""
    runner = Runner.between(reference.scenario(LONG_GOAL, speeds), len(evaders))
    runner.reset(0, pursuers, evaders[:, None])
    return runner.report["defeated_bound"] == 1


def largest(edges):
    model = cp_model.CpModel()
    chosen = {edge: model.new_bool_var("") for edge in edges}
    for members, evader in edges:
        model.add_at_most_one(flag for edge, flag in chosen.items() if edge[1] == evader)
        for member in members:
            model.add_at_most_one(flag for edge, flag in chosen.items() if member in edge[0])
    model.maximize(sum(chosen.values()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value)


@pytest.mark.parametrize(("pursuers", "evaders"), [(4, 3), (7, 6)])
def test_the_matching_is_as_large_as_cp_sat_makes_it_from_separate_games(pursuers, evaders):
    speeds = np.resize([1.05, 1.1], pursuers)
    runner = Runner.between(reference.scenario(LONG_GOAL, speeds, evaders), 80, starts="uniform")
    runner.reset(0)
    games = runner.snapshot()
    coalitions = [each for size in (1, 2) for each in itertools.combinations(range(pursuers), size)]
    wins = {}
    for members in coalitions:
        copies = games.pursuers[:, members].repeat(evaders, axis=0)
        wins[members] = holds(speeds[list(members)], copies, games.evaders.reshape(-1, 2)).reshape(
            -1, evaders
        )
    for game in range(len(games)):
        edges = [
            (each, evader) for each in coalitions for evader in np.flatnonzero(wins[each][game]).tolist()
        ]
        assert games.defeated_bound[game] == largest(edges)
        held = [entry for entry in games[game].assignments if entry.matching == "capture"]
        assert len(held) == games.defeated_bound[game]
        assert all((tuple(sorted(entry.pursuers)), entry.evader) in edges for entry in held)
    assert (games.holders[..., 1] >= 0).any(axis=1).sum() >= 5


def random_rows(rng, pursuers):
    """Each evader's edges. A commitment comes first, and no pursuer has two."""
    free = rng.permutation(pursuers).tolist()
    coalitions = [(one, LEFT_OUT) for one in range(pursuers)] + list(
        itertools.combinations(range(pursuers), 2)
    )
    for _ in range(rng.integers(1, 6)):
        members = rng.permutation(coalitions)[: rng.integers(1, 5)]
        row = zeros(Edge, len(members))
        if free and rng.random() < 0.4:
            members[0], row["is_commitment"][0] = (free.pop(), LEFT_OUT), True
        row["first"], row["second"] = members.T
        yield row


def brute_force(rows):
    """The first of the best, with each evader's edges in order and leaving it out last."""
    best = (-1, None)
    for choices in itertools.product(*([*range(len(row)), LEFT_OUT] for row in rows)):
        edges = [row[choice] for row, choice in zip(rows, choices, strict=True) if choice != LEFT_OUT]
        members = [edge[place] for edge in edges for place in ("first", "second") if edge[place] != LEFT_OUT]
        value = sum(HELD + int(edge["is_commitment"]) for edge in edges)
        if len(set(members)) == len(members) and value > best[0]:
            best = (value, list(choices))
    return best


def test_cp_sat_breaks_ties_as_brute_force_does():
    rng = np.random.default_rng(0)
    for _ in range(40):
        rows = list(random_rows(rng, 5))
        expected = brute_force(rows)
        assert cp_sat.best_matching(rows, expected[0] - 1) == expected
        assert cp_sat.best_matching(rows, expected[0]) is None


@pytest.mark.parametrize("node_cap", [0, 3])
def test_games_are_the_same_when_cp_sat_takes_over_past_the_node_cap(monkeypatch, node_cap):
    def history():
        game = reference.scenario(LONG_GOAL, [1.1] * 6, evaders=5, dt=0.3)
        runner = Runner.between(game, 12, evaders="decoy", starts="uniform")
        runner.reset(0)
        moments = []
        for _ in range(12):
            games = runner.snapshot()
            moments.append((games.holders.tolist(), games.modes.tolist(), games.pursuers.tolist()))
            runner.step()
        return moments

    solved = []
    solve = cp_sat.best_matching
    monkeypatch.setattr(cp_sat, "best_matching", lambda *problem: solved.append(1) or solve(*problem))
    by_the_kernel = history()
    assert not solved
    monkeypatch.setattr(cp_sat, "NODE_CAP", node_cap)
    assert history() == by_the_kernel
    assert len(solved) >= 10


def test_an_error_in_cp_sat_reaches_the_caller(monkeypatch):
    def fail(*problem):
        raise RuntimeError("out of memory")

    monkeypatch.setattr(cp_sat, "NODE_CAP", 0)
    monkeypatch.setattr(cp_sat, "best_matching", fail)
    runner = Runner.between(reference.scenario(LONG_GOAL, [1.1] * 4, evaders=3), 8, starts="uniform")
    with pytest.raises(RuntimeError, match="out of memory"):
        runner.reset(0)
