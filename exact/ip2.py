"""Formulation (5)-(11) of the paper: a slot and a depth for each node, and an order for each pair."""

from collections.abc import Callable
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from gls_ray.core.graph import NONE, Graph, Schedule

from .findings import Finding, Size
from .programme import Params, Value, follow_solver, from_convergecast, minimise_length

if TYPE_CHECKING:
    from gls_ray.core.run import Run


def size(graph: Graph) -> Size:
    nodes, arcs = len(graph.depth), len(graph.neighbour)
    degree = np.diff(graph.start).astype(np.int64)
    variables = nodes * (nodes + 3) // 2 + arcs
    constraints = nodes * (nodes + 1) + 3 * arcs + int(degree @ (degree - 1)) // 2
    return Size(variables, constraints, 2500 * (variables + constraints))


def search(run: "Run", params: Params) -> str:
    size(run.graph).require_fit("ip2")
    return follow_solver(run, "ip2", solve_model, params, run.graph)


def solve_model(report: Callable[[Finding], None], graph: Graph, solver: str, deadline: float) -> None:
    import pulp

    nodes = len(graph.depth)
    big = nodes + 1
    senders = np.flatnonzero(graph.depth).tolist()
    around = [graph.neighbour[graph.start[i] : graph.start[i + 1]].tolist() for i in range(nodes)]
    problem = pulp.LpProblem("ip2", pulp.LpMinimize)
    length = problem.add_variable("length", 0, nodes, cat="Integer")
    t = {i: problem.add_variable(f"t_{i}", 1, nodes - 1, cat="Integer") for i in senders}
    u = {i: problem.add_variable(f"u_{i}", 1, nodes - 1, cat="Integer") for i in senders}
    x = {(i, j): problem.add_variable(f"x_{i}_{j}", cat="Binary") for i in senders for j in around[i]}
    y = {(i, j): problem.add_variable(f"y_{i}_{j}", cat="Binary") for i, j in combinations(senders, 2)}

    problem += length  # (5)
    for i in senders:
        problem += length >= t[i]  # (6)
        problem += pulp.lpSum(x[i, j] for j in around[i]) == 1  # (7)
    for (i, j), used in x.items():
        problem += u[i] - u.get(j, 0) >= 1 - big * (1 - used)  # (8)
        problem += u[i] - u.get(j, 0) <= 1 + big * (1 - used)
        if j in t:
            problem += t[i] + 1 - big * (1 - used) <= t[j]  # (11)
    for k in range(nodes):  # The paper leaves the sink out here, which lets its children collide.
        for i, j in combinations((i for i in senders if (i, k) in x), 2):
            problem += t[j] - t[i] <= -1 + big * (2 - x[i, k] - x[j, k]) + big * (1 - y[i, j])  # (9)
    for (i, j), not_before in y.items():
        problem += t[j] - t[i] >= 1 - big * not_before  # (10)
        problem += t[j] - t[i] <= big * (1 - not_before)

    def decode(value: Value) -> Schedule:
        receiver, slot = np.full(nodes, NONE, np.int32), np.zeros(nodes, np.int32)
        for (i, j), used in x.items():
            if value(used) > 0.5:
                receiver[i], slot[i] = j, round(value(t[i]))
        return from_convergecast(receiver, slot)

    minimise_length(report, problem, decode, solver, deadline)
