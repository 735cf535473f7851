"""Asks a SAT solver: is there a schedule of T slots?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, count
from typing import TYPE_CHECKING

import numpy as np
from pysat.card import CardEnc, EncType
from pysat.solvers import NoSuchSolverError, Solver

from gls_ray.core.errors import InputError
from gls_ray.core.graph import Graph, Schedule

from .calls import Calls, count_calls, grouped, possible_calls, schedule_of
from .findings import Finding, Size, follow

if TYPE_CHECKING:
    from gls_ray.core.run import Run

_BYTES_PER_CALL = 2500
_MOST_FOR_PAIRWISE = 6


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


def size(graph: Graph, horizon: int) -> Size:
    calls = count_calls(graph, horizon)
    return Size(2 * calls, 7 * calls, _BYTES_PER_CALL * calls)


def search(run: "Run", params: Params) -> str:
    assert run.length is not None
    if not run.stop_reason():
        size(run.graph, run.length - 1).require_fit("sat")
    return follow(run, "sat", descend, run.length - 1, params.solver)


def descend(report: Callable[[Finding], None], graph: Graph, horizon: int, solver: str) -> None:
    """Find shorter and shorter schedules until one length is refuted."""
    while (schedule := decide(graph, horizon, solver)) is not None:
        report(schedule)
        horizon = schedule.length - 1
    report(horizon + 1)


def prove(report: Callable[[Finding], None], graph: Graph, horizon: int) -> None:
    """The prover of `gls`: settle one horizon."""
    if size(graph, horizon).fits():
        report(decide(graph, horizon, Params.solver) or horizon + 1)


def decide(graph: Graph, horizon: int, solver: str) -> Schedule | None:
    """A schedule of at most `horizon` slots, or None if there is none."""
    if (calls := possible_calls(graph, horizon)) is None:
        return None
    with Solver(name=solver) as sat:
        for clause in _clauses(graph, calls):
            sat.add_clause(clause)
        if (answer := sat.solve()) is None:
            raise RuntimeError(f"{solver} gave no answer")
        if not answer:
            return None
        true = np.array(sat.get_model(), dtype=np.int64)
    return schedule_of(graph, calls, np.isin(np.arange(1, len(calls.slot) + 1), true))


def _clauses(graph: Graph, calls: Calls) -> Iterator[list[int]]:
    """Variable i + 1 is call i. Then comes one that is true, and informed(v, t) from v's depth to its deadline."""
    true = len(calls.slot) + 1
    fresh = count(true + 1)
    depth, deadline = graph.depth.tolist(), calls.deadline.tolist()
    variable = {
        (node, slot): next(fresh) for node in calls.wanted.tolist() for slot in range(depth[node], deadline[node])
    }

    def informed(node: int, slot: int) -> int:
        return variable.get((node, slot), true if slot >= depth[node] else -true)

    yield [true]
    incoming = grouped(calls.callee, calls.slot)
    for node in calls.wanted.tolist():
        for slot in range(depth[node], deadline[node] + 1):
            before, now = informed(node, slot - 1), informed(node, slot)
            yield [-before, now]
            yield [before, -now, *(call + 1 for call in incoming.get((node, slot), ()))]

    callee = calls.callee.tolist()
    top = next(fresh)
    for (caller, slot), group in grouped(calls.caller, calls.slot).items():
        choices = [call + 1 for call in group]
        ready = informed(caller, slot - 1)
        for call in group:
            yield [-call - 1, ready]
            yield [-call - 1, -informed(callee[call], slot - 1)]
            yield [-call - 1, informed(callee[call], slot)]
        if len(choices) <= _MOST_FOR_PAIRWISE:
            yield from ([-one, -other] for one, other in combinations(choices, 2))
        else:
            at_most_one = CardEnc.atmost(choices, top_id=top, encoding=EncType.seqcounter)
            top = at_most_one.nv
            yield from at_most_one.clauses
