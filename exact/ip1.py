"""Formulation (1)-(4) of the paper, after Tian et al.: a variable for each arc and slot."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from gls_ray.core.graph import NONE, Graph, Schedule, tails

from .findings import Finding, Size
from .programme import Params, Value, follow_solver, from_convergecast, minimise_length

if TYPE_CHECKING:
    from gls_ray.core.run import Run


def size(graph: Graph) -> Size:
    nodes, arcs = len(graph.depth), len(graph.neighbour)
    return Size(arcs * nodes, (arcs + nodes) * nodes, arcs * nodes * (4000 + 100 * nodes))


def search(run: "Run", params: Params) -> str:
    size(run.graph).require_fit("ip1")
    return follow_solver(run, "ip1", solve_model, params, run.graph)


def solve_model(report: Callable[[Finding], None], graph: Graph, solver: str, deadline: float) -> None:
    """Every sink sends to a fictive node of its own, one slot after the schedule ends."""
    import pulp

    nodes = len(graph.depth)
    slots = range(1, nodes + 1)
    real = [
        arc for arc in zip(tails(graph.start).tolist(), graph.neighbour.tolist(), strict=True) if graph.depth[arc[0]]
    ]
    fictive = [(sink, nodes + sink) for sink in graph.sinks.tolist()]
    problem = pulp.LpProblem("ip1", pulp.LpMinimize)
    x = {
        (arc, t): problem.add_variable(f"x_{arc[0]}_{arc[1]}_{t}", cat="Binary")
        for arc in real + fictive
        for t in slots
    }
    length = problem.add_variable("length", 0, nodes, cat="Integer")
    leaving: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    entering: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for arc in real + fictive:
        leaving[arc[0]].append(arc)
    for arc in real:
        entering[arc[1]].append(arc)

    problem += length
    for arc in fictive:
        problem += pulp.lpSum(t * x[arc, t] for t in slots) <= length + 1  # (1)
    for node in range(nodes):
        problem += pulp.lpSum(x[arc, t] for arc in leaving[node] for t in slots) == 1  # (2)
        for t in slots:
            sends = [x[arc, t] for arc in leaving[node]]
            for arc in entering[node]:
                problem += pulp.lpSum(sends + [x[arc, later] for later in slots[t:]]) <= 1  # (3)
            problem += pulp.lpSum(sends + [x[arc, t] for arc in entering[node]]) <= 1  # (4)

    def decode(value: Value) -> Schedule:
        receiver, slot = np.full(nodes, NONE, np.int32), np.zeros(nodes, np.int32)
        for ((sender, to), t), variable in x.items():
            if to < nodes and value(variable) > 0.5:
                receiver[sender], slot[sender] = to, t
        return from_convergecast(receiver, slot)

    # HiGHS finds good schedules of this model several times sooner without its presolve.
    minimise_length(report, problem, decode, solver, deadline, presolve="off")
