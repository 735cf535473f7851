"""The compact time-indexed model: a variable for each call that could be made within the horizon."""

from collections.abc import Callable
from itertools import chain, count
from typing import TYPE_CHECKING

import numpy as np

from .calls import Question, count_calls, grouped, possible_calls, schedule_of
from .channel_uses import channel_uses, estimated_clashes
from .findings import Finding, Size
from .programme import Params, follow_solver, solve
from .time_indexed import channel_rows, time_indexed

if TYPE_CHECKING:
    from gls_ray.core.run import Run

_BYTES_PER_CALL, _BYTES_PER_ROW = 7000, 2000


def size(question: Question) -> Size:
    calls = count_calls(question)
    rows = calls // 2 + estimated_clashes(question.graph, calls, question.problem.radio)
    return Size(calls, rows, _BYTES_PER_CALL * calls + _BYTES_PER_ROW * rows)


def search(run: "Run", params: Params) -> str:
    assert run.length is not None
    question = Question(run.problem._replace(demand=None), run.length - 1)
    if not run.stop_reason():
        size(question).require_fit("ip_time")
    return follow_solver(run, "ip_time", descend, params, question)


def descend(report: Callable[[Finding], None], question: Question, solver: str, deadline: float) -> None:
    """Find shorter and shorter schedules until one length is refuted."""
    while (finding := decide(question, solver, deadline)) is not None:
        report(finding)
        if isinstance(finding, int):
            return
        question = question._replace(horizon=finding.length - 1)


def decide(question: Question, solver: str, deadline: float) -> Finding | None:
    """A schedule of at most `horizon` slots, the bound horizon + 1, or None if the solver settled nothing."""
    import pulp

    (graph, radio, _), horizon = question.problem, question.horizon
    if (calls := possible_calls(question)) is None:
        return horizon + 1
    if not len(calls.wanted):
        return schedule_of(graph, calls, np.zeros(0, bool))
    model = time_indexed(graph, calls, tight=False)
    fresh = count(model.variables)
    uses = channel_uses(calls, radio, fresh) if radio else None
    problem = pulp.LpProblem("ip_time", pulp.LpMinimize)
    made = [problem.add_variable(f"call_{call}", cat="Binary") for call in range(len(calls.slot))]
    variables = made + [problem.add_variable(f"informed_{node}_{slot}", 0, 1) for node, slot in model.informed]
    variables += [problem.add_variable(f"use_{use}", cat="Binary") for use in range(model.variables, next(fresh))]
    problem += pulp.lpSum(variables[last] for last in model.finally_informed)
    for plus, minus, limit in chain(model.rows, channel_rows(calls, uses) if uses else ()):
        problem += pulp.lpSum(variables[i] for i in plus) - pulp.lpSum(variables[i] for i in minus) <= limit
    for group in grouped(calls.callee).values():
        problem += pulp.lpSum(made[call] for call in group) == 1
    for last in model.finally_informed:
        problem += variables[last] == 1

    value, _, infeasible = solve(problem, solver, deadline)
    if value is None:
        return horizon + 1 if infeasible else None
    is_made = np.array([value(call) > 0.5 for call in made])
    channel = uses.channels_of(calls, is_made, lambda use: value(variables[use]) > 0.5) if uses else None
    return schedule_of(graph, calls, is_made, channel)
