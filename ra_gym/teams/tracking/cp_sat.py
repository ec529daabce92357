"""The capture matching by OR-Tools CP-SAT, and the memory of the kernel's search, which hands over to it."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ra_gym.compiled.callbacks import PythonCallback
from ra_gym.compiled.memory import Pinned, zeros
from ra_gym.game.state import NOBODY
from ra_gym.teams.tracking.bipartite import Bipartite
from ra_gym.teams.tracking.matching import HELD, LEFT_OUT, Edge, Graph, Node

NODE_CAP = 200_000  # The search then has taken about as long as CP-SAT will.


def best_matching(edges: Sequence[NDArray[Any]], to_beat: int) -> tuple[int, list[int]] | None:
    """The value and each evader's choice of edge, as `matching` defines them, if that beats `to_beat`."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    chosen = [[model.new_bool_var("") for _ in row] for row in edges]
    uses: dict[int, list[Any]] = {}
    worth = []
    for row, flags in zip(edges, chosen, strict=True):
        model.add_at_most_one(flags)
        for edge, flag in zip(row, flags, strict=True):
            worth.append((HELD + int(edge["is_commitment"])) * flag)
            for member in {int(edge["first"]), int(edge["second"])} - {NOBODY}:
                uses.setdefault(member, []).append(flag)
    for flags in uses.values():
        model.add_at_most_one(flags)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.add_lp_constraints_lazily = False
    solver.parameters.root_lp_iterations = 100_000
    solver.parameters.catch_sigint_signal = False

    def maximise(objective: Any) -> int:
        model.maximize(objective)
        if solver.solve(model) != cp_model.OPTIMAL:
            raise RuntimeError("CP-SAT did not solve the capture matching")
        return round(solver.objective_value)

    total = cp_model.LinearExpr.sum(worth)
    value = maximise(total)
    if value <= to_beat:
        return None
    # The value stays in each objective: as a constraint it would make a hard pigeonhole problem.
    choices, taken = [], 0
    for row, flags in zip(edges, chosen, strict=True):
        possible = [index for index, members in enumerate(row["members"].tolist()) if not members & taken]
        if possible and not solver.value(flags[possible[0]]):
            earliness = sum((len(flags) - index) * flags[index] for index in possible)
            maximise((len(flags) + 1) * total + earliness)
        choice = next((index for index in possible if solver.value(flags[index])), LEFT_OUT)
        model.add_bool_and([flag if index == choice else ~flag for index, flag in enumerate(flags)])
        choices.append(choice)
        taken |= 0 if choice == LEFT_OUT else int(row["members"][choice])
    return value, choices


class Matcher:
    """A graph for teams of these sizes. An error of CP-SAT, or an interrupt, goes to `errors`."""

    def __init__(self, pursuers: int, evaders: int, errors: list[BaseException]):
        rows, places = max(pursuers, evaders), pursuers * (pursuers + 1) // 2 + 2
        self.graph = graph = Pinned(
            Graph,
            edges=zeros(Edge, evaders, places),
            nodes=zeros(Node, evaders),
            order=zeros(int, evaders),
            node_cap=NODE_CAP,
            bipartite=Pinned(Bipartite, options=zeros(int, rows), owners=zeros(int, rows)),
        )

        def finish_search() -> None:
            order, nodes = graph["order"][: graph["count"]], graph["nodes"]
            edges = [graph["edges"][evader, : nodes["degree"][evader]] for evader in order]
            if best := best_matching(edges, int(graph["best_value"])):
                nodes["choice"][order] = best[1]
                graph["best_value"] = best[0]

        self.solver = PythonCallback(finish_search, errors)
        graph["solver"] = self.solver.record
