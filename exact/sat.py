"""Asks a SAT solver: is there a schedule of T slots?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from pysat.solvers import NoSuchSolverError, Solver

from gls_ray.core.errors import InputError
from gls_ray.core.graph import Graph, Schedule

from .calls import WHOLE, Scope, count_calls, possible_calls, schedule_of
from .channel_uses import estimated_clashes
from .clauses import Formula
from .findings import Finding, Size, follow

if TYPE_CHECKING:
    from gls_ray.core.run import Run

_BYTES_PER_CALL = 2500
_BYTES_PER_CLAUSE = 150


@dataclass(frozen=True)
class Params:
    solver: str = "cadical195"

    def __post_init__(self) -> None:
        try:
            Solver(name=self.solver).delete()
        except (NoSuchSolverError, AssertionError, AttributeError):
            raise InputError(
                f"algorithm.solver: python-sat has no solver {self.solver!r}; try {Params.solver}"
            ) from None


def size(graph: Graph, horizon: int, scope: Scope = WHOLE) -> Size:
    calls = count_calls(graph, horizon, scope)
    clashes = estimated_clashes(graph, calls, scope.radio)
    return Size(2 * calls, 7 * calls + clashes, _BYTES_PER_CALL * calls + _BYTES_PER_CLAUSE * clashes)


def search(run: "Run", params: Params) -> str:
    assert run.length is not None
    scope = Scope(run.radio)
    if not run.stop_reason():
        size(run.graph, run.length - 1, scope).require_fit("sat")
    return follow(run, "sat", descend, run.length - 1, scope, params.solver)


def descend(report: Callable[[Finding], None], graph: Graph, horizon: int, scope: Scope, solver: str) -> None:
    """Find shorter and shorter schedules until one length is refuted."""
    while (schedule := decide(graph, horizon, solver, scope)) is not None:
        report(schedule)
        horizon = schedule.length - 1
    report(horizon + 1)


def prove(report: Callable[[Finding], None], graph: Graph, horizon: int, scope: Scope) -> None:
    """The prover of `gls`: settle one horizon."""
    if size(graph, horizon, scope).fits():
        report(decide(graph, horizon, Params.solver, scope) or horizon + 1)


def decide(graph: Graph, horizon: int, solver: str, scope: Scope = WHOLE) -> Schedule | None:
    """A schedule of at most `horizon` slots, or None if there is none. With targets, it need reach only those."""
    if (calls := possible_calls(graph, horizon, scope)) is None:
        return None
    formula = Formula(graph, calls, scope.radio)
    with Solver(name=solver) as sat:
        for clause in formula.clauses():
            sat.add_clause(clause)
        if (answer := sat.solve()) is None:
            raise RuntimeError(f"{solver} gave no answer")
        if not answer:
            return None
        model = np.array(sat.get_model(), dtype=np.int64)
    return schedule_of(graph, calls, *formula.decode(model[model > 0]))
