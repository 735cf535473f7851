"""The LP bound: if fractional calls cannot inform every node in T slots, no schedule can.

The relaxation gains most by splitting the first few calls between neighbours, so we branch on those.
The model goes to HiGHS as a matrix, since PuLP would take longer to build it than HiGHS takes to solve it.
"""

from collections.abc import Callable

import highspy
import numpy as np

from gls_ray.core.graph import Floats, Graph

from .calls import Calls, count_calls, possible_calls
from .findings import Finding, Size
from .time_indexed import Model, time_indexed

_MARGIN = 1e-3
_NOTICEABLE = 0.02
_BYTES_PER_CALL = 10_000


def prove(report: Callable[[Finding], None], graph: Graph, horizon: int, tight: bool, most_cases: int) -> None:
    """The prover of `gls`: refute one horizon, or say nothing."""
    calls = count_calls(graph, horizon)
    if Size(calls, calls, _BYTES_PER_CALL * calls).fits() and refutes(graph, horizon, tight, most_cases):
        report(horizon + 1)


def refutes(graph: Graph, horizon: int, tight: bool, most_cases: int) -> bool:
    """Each case allows a set of calls. Invariant: any schedule within the horizon fits one of the open cases.

    It gives up where it would have over `most_cases` open at once, so with 1 it does not branch.
    """
    if (calls := possible_calls(graph, horizon)) is None:
        return True
    if not len(calls.wanted):
        return False
    relaxation = Relaxation(time_indexed(graph, calls, tight))
    cases = [np.ones(len(calls.slot), bool)]
    while cases:
        allowed = cases.pop()
        most, share = relaxation.solve(allowed)
        if most < len(calls.wanted) - _MARGIN:
            continue
        if share is None or len(cases) + 2 > most_cases or (call := _earliest_split(calls, share)) is None:
            return False
        # A node makes one call in a slot: either not this one, or none of its rivals.
        rivals = (calls.caller == calls.caller[call]) & (calls.slot == calls.slot[call])
        without, only = allowed.copy(), allowed & ~rivals
        without[call], only[call] = False, True
        cases += [without, only]
    return True


def _earliest_split(calls: Calls, share: Floats) -> int | None:
    """The largest call of the earliest slot in which a node divides its call between neighbours."""
    used = np.flatnonzero(share > _NOTICEABLE)
    turn = calls.slot[used].astype(np.int64) << 32 | calls.caller[used]
    _, group, size = np.unique(turn, return_inverse=True, return_counts=True)
    split = used[size[group] > 1]
    return int(split[np.lexsort((-share[split], calls.slot[split]))[0]]) if len(split) else None


class Relaxation:
    def __init__(self, model: Model) -> None:
        rows = model.rows
        self._start = np.cumsum([0] + [len(row.plus) + len(row.minus) for row in rows])
        self._column = np.array([variable for row in rows for variable in row.plus + row.minus])
        self._value = np.array([sign for row in rows for sign in [1.0] * len(row.plus) + [-1.0] * len(row.minus)])
        self._limit = np.array([row.limit for row in rows], dtype=float)
        self._gain = np.zeros(model.variables)
        self._gain[model.finally_informed] = 1

    def solve(self, allowed: np.ndarray) -> tuple[float, Floats | None]:
        """An upper bound on the nodes that the allowed calls can inform, and each call's share in the solution.

        The bound is worked out here from the solver's multipliers, by weak duality, so it holds at any accuracy.
        """
        upper = np.ones(len(self._gain))
        upper[: len(allowed)] = allowed
        highs = self._highs(upper)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.inf, None
        solution = highs.getSolution()
        price = np.maximum(0, -np.array(solution.row_dual))
        charged = np.bincount(self._column, self._value * np.repeat(price, np.diff(self._start)), len(upper))
        bound = price @ self._limit + upper @ np.maximum(0, self._gain - charged)
        return float(bound), np.array(solution.col_value)[: len(allowed)] * allowed

    def _highs(self, upper: Floats) -> highspy.Highs:
        highs = highspy.Highs()
        highs.silent()
        for option, setting in {"solver": "ipm", "run_crossover": "off", "threads": 1}.items():
            highs.setOptionValue(option, setting)
        columns, rows = len(upper), len(self._limit)
        highs.addVars(columns, np.zeros(columns), upper)
        highs.changeColsCost(columns, np.arange(columns), -self._gain)
        no_floor = np.full(rows, -np.inf)
        highs.addRows(rows, no_floor, self._limit, len(self._value), self._start[:-1], self._column, self._value)
        return highs
