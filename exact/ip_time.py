"""The compact time-indexed model: a variable for each call that could be made within the horizon."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, count
from typing import TYPE_CHECKING

import numpy as np

from gls_ray.certificates import check
from gls_ray.core.bound import Bound

from .calls import Calls, Question, count_calls, empty_window, estimated_clashes, grouped, possible_calls, schedule_of
from .clauses import channel_variables, channels_of
from .findings import Finding, Size, first_question, scan
from .programme import Params, follow_solver, solve
from .time_indexed import Model, time_indexed

if TYPE_CHECKING:
    from gls_ray.core.run import Run

Row = tuple[list[int], list[int], int]
"""The variables that are added, those that are taken away, and the most that the sum may be."""

_BYTES_PER_CALL, _BYTES_PER_ROW = 7000, 2000


def size(question: Question) -> Size:
    calls = count_calls(question)
    rows = calls // 2 + estimated_clashes(question, calls)
    return Size(calls, rows, _BYTES_PER_CALL * calls + _BYTES_PER_ROW * rows)


def search(run: "Run", params: Params) -> str:
    question = first_question(run, run.problem._replace(demand=None))
    if not run.stop_reason():
        size(question).require_fit("ip_time")
    return follow_solver(run, "ip_time", descend if run.length else ascend, params, question)


def descend(report: Callable[[Finding], None], question: Question, solver: str, deadline: float) -> None:
    scan(report, question, partial(decide, solver=solver, deadline=deadline), rises=False)


def ascend(report: Callable[[Finding], None], question: Question, solver: str, deadline: float) -> None:
    scan(report, question, partial(decide, solver=solver, deadline=deadline), rises=True)


def decide(question: Question, solver: str, deadline: float) -> Finding | None:
    """A schedule of at most `horizon` slots, the bound horizon + 1, or None if the solver settled nothing."""
    import pulp

    (graph, radio, _), horizon = question.problem, question.horizon
    if not isinstance(calls := possible_calls(question), Calls):
        return empty_window(question, calls, "ip_time")
    if not len(calls.wanted):
        return schedule_of(graph, calls, np.zeros(0, bool))
    model = time_indexed(question, calls, tight=False)
    fresh = count(model.variables)
    uses = channel_variables(calls.listed(), radio, fresh) if radio else None
    problem = pulp.LpProblem("ip_time", pulp.LpMinimize)
    made = [problem.add_variable(f"call_{call}", cat="Binary") for call in range(len(calls.slot))]
    variables = made + [
        problem.add_variable(f"informed_{node}_{slot}", 0, 1) for slot, node in model.meanings["informed"]
    ]
    variables += [problem.add_variable(f"use_{use}", cat="Binary") for use in range(model.variables, next(fresh))]
    problem += pulp.lpSum(variables[last] for last in model.finally_informed)
    for plus, minus, limit in chain(_rows(model), _channel_rows(uses) if uses else ()):
        problem += pulp.lpSum(variables[i] for i in plus) - pulp.lpSum(variables[i] for i in minus) <= limit
    for group in grouped(calls.callee).values():
        problem += pulp.lpSum(made[call] for call in group) == 1
    for last in model.finally_informed:
        problem += variables[last] == 1

    value, _, infeasible = solve(problem, solver, deadline)
    if value is None:
        return Bound.on_trust(horizon + 1, "ip_time") if infeasible else None
    is_made = np.array([value(call) > 0.5 for call in made])
    channel = channels_of(uses, is_made, lambda use: value(variables[use]) > 0.5) if uses else None
    return schedule_of(graph, calls, is_made, channel)


def _rows(model: Model) -> list[Row]:
    rows: list[Row] = [([], [], limit) for limit in model.limit.tolist()]
    for row, column, sign in zip(model.row.tolist(), model.column.tolist(), model.sign.tolist(), strict=True):
        (rows[row][0] if sign > 0 else rows[row][1]).append(column)
    return rows


def _channel_rows(uses: check.Channels) -> Iterator[Row]:
    """A callee hears on one channel, its caller sends on that one, and no other sender in its earshot does."""
    yield from ((group, uses.hears[moment], 0) for moment, group in check.grouped(uses.calls, 1, 2).items())
    yield from ((uses.sends[moment], group, 0) for moment, group in check.grouped(uses.calls, 0, 2).items())
    for call, (caller, callee, slot) in enumerate(uses.calls):
        for hears, sends in zip(uses.hears[callee, slot], uses.sends[caller, slot], strict=True):
            yield [call, hears], [sends], 1
    yield from (([sends, hears], [] if call is None else [call], 1) for sends, hears, call in uses.clashes())
    yield from (([unused], [], 0) for unused in uses.spare())
