"""The LP bound: if fractional calls cannot inform every node in T slots, no schedule can.

The model goes to HiGHS as a matrix, since PuLP would take longer to build it than HiGHS takes to solve it.
"""

from collections.abc import Callable

import highspy
import numpy as np

from gls_ray.core.graph import Floats, Graph

from .calls import count_calls, possible_calls
from .findings import Finding, Size
from .time_indexed import Model, time_indexed

_MARGIN = 1e-3
_BYTES_PER_CALL = 10_000


def prove(report: Callable[[Finding], None], graph: Graph, horizon: int, tight: bool) -> None:
    """The prover of `gls`: refute one horizon, or say nothing."""
    calls = count_calls(graph, horizon)
    if Size(calls, calls, _BYTES_PER_CALL * calls).fits() and refutes(graph, horizon, tight):
        report(horizon + 1)


def refutes(graph: Graph, horizon: int, tight: bool) -> bool:
    if (calls := possible_calls(graph, horizon)) is None:
        return True
    return len(calls.wanted) > 0 and most_informed(time_indexed(graph, calls, tight)) < len(calls.wanted) - _MARGIN


def most_informed(model: Model) -> float:
    """An upper bound on the nodes that can be informed.

    It is worked out here from the solver's multipliers, by weak duality, so it holds whatever their accuracy.
    """
    start = np.cumsum([0] + [len(row.plus) + len(row.minus) for row in model.rows])
    column = np.array([variable for row in model.rows for variable in row.plus + row.minus])
    value = np.array([sign for row in model.rows for sign in [1.0] * len(row.plus) + [-1.0] * len(row.minus)])
    limit = np.array([row.limit for row in model.rows], dtype=float)
    gain = np.zeros(model.variables)
    gain[model.finally_informed] = 1

    price = _multipliers(gain, start, column, value, limit)
    if price is None:
        return np.inf
    charged = np.bincount(column, value * np.repeat(price, np.diff(start)), model.variables)
    return float(price @ limit + np.maximum(0, gain - charged).sum())


def _multipliers(gain: Floats, start: np.ndarray, column: np.ndarray, value: Floats, limit: Floats) -> Floats | None:
    highs = highspy.Highs()
    highs.silent()
    for option, setting in {"solver": "ipm", "run_crossover": "off", "threads": 1}.items():
        highs.setOptionValue(option, setting)
    highs.addVars(len(gain), np.zeros(len(gain)), np.ones(len(gain)))
    highs.changeColsCost(len(gain), np.arange(len(gain)), -gain)
    highs.addRows(len(limit), np.full(len(limit), -np.inf), limit, len(value), start[:-1], column, value)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return np.maximum(0, -np.array(highs.getSolution().row_dual))
