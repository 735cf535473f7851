"""The compact time-indexed model: a variable for each call that could be made within the horizon."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from gls_ray.core.graph import Graph

from .calls import count_calls, grouped, possible_calls, schedule_of
from .findings import Finding, Size
from .programme import Params, follow_solver, solve
from .time_indexed import time_indexed

if TYPE_CHECKING:
    from gls_ray.core.run import Run

_BYTES_PER_CALL = 8000


def size(graph: Graph, horizon: int) -> Size:
    calls = count_calls(graph, horizon)
    return Size(calls, calls // 2, _BYTES_PER_CALL * calls)


def search(run: "Run", params: Params) -> str:
    assert run.length is not None
    if not run.stop_reason():
        size(run.graph, run.length - 1).require_fit("ip_time")
    return follow_solver(run, "ip_time", descend, params, run.length - 1)


def descend(report: Callable[[Finding], None], graph: Graph, horizon: int, solver: str, deadline: float) -> None:
    """Find shorter and shorter schedules until one length is refuted."""
    while (finding := decide(graph, horizon, solver, deadline)) is not None:
        report(finding)
        if isinstance(finding, int):
            return
        horizon = finding.length - 1


def decide(graph: Graph, horizon: int, solver: str, deadline: float) -> Finding | None:
    """A schedule of at most `horizon` slots, the bound horizon + 1, or None if the solver settled nothing."""
    import pulp

    if (calls := possible_calls(graph, horizon)) is None:
        return horizon + 1
    if not len(calls.wanted):
        return schedule_of(graph, calls, np.zeros(0, bool))
    model = time_indexed(graph, calls, tight=False)
    problem = pulp.LpProblem("ip_time", pulp.LpMinimize)
    made = [problem.add_variable(f"call_{call}", cat="Binary") for call in range(len(calls.slot))]
    variables = made + [problem.add_variable(f"informed_{node}_{slot}", 0, 1) for node, slot in model.informed]
    problem += pulp.lpSum(variables[last] for last in model.finally_informed)
    for plus, minus, limit in model.rows:
        problem += pulp.lpSum(variables[i] for i in plus) - pulp.lpSum(variables[i] for i in minus) <= limit
    for group in grouped(calls.callee).values():
        problem += pulp.lpSum(made[call] for call in group) == 1
    for last in model.finally_informed:
        problem += variables[last] == 1

    value, _, infeasible = solve(problem, solver, deadline)
    if value is not None:
        return schedule_of(graph, calls, np.array([value(call) > 0.5 for call in made]))
    return horizon + 1 if infeasible else None
