"""One call of CaDiCaL. A long one runs in a process, since the solver holds the GIL and cannot be interrupted."""

from array import array
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import psutil
from pysat.solvers import Solver

from gls_ray.system.forks import Fork
from gls_ray.system.process import Link

_STAYS_NEAR_THE_PHASES = {"inprocessing": 0, "stabilizeonly": 1, "scorefactor": 990}
_POLL_SECONDS = 0.005


class Formula(NamedTuple):
    clauses: bytes
    """Literals of 32 bits, with a 0 after each clause. Lists would take twenty times the memory."""
    phases: bytes
    most_conflicts: int
    seed: int


class Answer(NamedTuple):
    model: list[int] | None
    conflicts: int
    propagations: int


def solve(formula: Formula) -> Answer:
    with Solver(name="cadical195") as sat:
        sat.configure(_STAYS_NEAR_THE_PHASES | {"seed": formula.seed})
        literals, first = array("i", formula.clauses), 0
        while first < len(literals):
            end = literals.index(0, first)
            sat.add_clause(literals[first:end])
            first = end + 1
        sat.set_phases(array("i", formula.phases))
        sat.conf_budget(formula.most_conflicts)
        model, counts = sat.get_model() if sat.solve_limited() else None, sat.accum_stats()
        return Answer(model, counts["conflicts"], counts["propagations"])


def solve_apart(formula: Formula, cancelled: Callable[[], bool]) -> Answer:
    """One that is cancelled or lost counts as having spent its conflicts."""
    answer = None
    with suppress(OSError, psutil.Error):
        process = Fork(f"{__name__}:{_serve.__name__}", formula)
        try:
            while not cancelled() and (answer := process.receive(_POLL_SECONDS)) is None:
                pass
        finally:
            process.kill()
    return answer if isinstance(answer, Answer) else Answer(None, formula.most_conflicts, 0)


def _serve(link: Link, formula: Formula) -> None:
    link.send(solve(formula))
