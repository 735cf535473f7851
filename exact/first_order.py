"""Shows that a linear programme cannot reach its goal, by the restarted Halpern PDHG of Lu and Yang (2024).

There is no need to solve it: the iteration stops at the first multipliers that are a certificate by Farkas's lemma,
and rounds them to whole numbers that still are one. HiGHS has no such early stop, and takes about ten times as long
on these models.
"""

from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import Floats
from gls_ray.core.jit import kernel

from .time_indexed import Model

_MARGIN = 1e-6
_FIRST_STEPS, _GROWTH, _MOST_STEPS = 100, 1.3, 1000
_FEASIBLE = 1e-3
_BITS = (6, 9, 13, 16, 20, 24)


class Point(NamedTuple):
    """Where the iteration stands. A case starts from the point of the one that it was split from."""

    share: np.ndarray
    price: np.ndarray
    balance: float = 1.0
    """The length of the dual steps over that of the primal."""


class _Sparse(NamedTuple):
    start: np.ndarray
    other: np.ndarray
    value: np.ndarray
    step: np.ndarray
    """For each line, one over its entries (Pock and Chambolle, 2011)."""


class _Programme(NamedTuple):
    by_row: _Sparse
    by_column: _Sparse
    limit: np.ndarray
    gain: np.ndarray
    upper: np.ndarray


class Relaxation:
    """Maximise the nodes that are finally informed, with every variable from 0 to 1."""

    def __init__(self, model: Model) -> None:
        self._row, self._column, self._value = model.row, model.column, model.sign.astype(float)
        self._limit, rows = model.limit.astype(float), model.limit
        self._gain = np.zeros(model.variables)
        self._gain[model.finally_informed] = 1
        self._by_row = _sparse(self._row, self._column, self._value, len(rows))
        self._by_column = _sparse(self._column, self._row, self._value, model.variables)
        self.origin = Point(np.zeros(model.variables, np.float32), np.zeros(len(rows), np.float32))

    def refute(self, allowed: np.ndarray, point: Point, most_steps: int) -> Point | np.ndarray:
        """Whole multipliers that show that the allowed calls cannot inform every node, or else the last point."""
        upper = np.ones(len(self._gain))
        upper[: len(allowed)] = allowed
        share, price, balance = point
        singles = (values.astype(np.float32) for values in (self._limit, self._gain, upper))
        programme = _Programme(self._by_row, self._by_column, *singles)
        goal, steps = self._gain.sum(), _FIRST_STEPS
        while most_steps > 0:
            before = share, price
            share, price = _iterate(programme, Point(share, price, balance), steps)
            most_steps -= steps
            if self._shortfall(upper, price.astype(float)) > _MARGIN * (1 + price.sum()):
                for bits in _BITS:  # Sums of such whole numbers are exact in double precision.
                    if self._shortfall(upper, whole := np.rint(price / price.max() * 2.0**bits).astype(float)) > 0:
                        return whole.astype(np.int64)
            excess = np.bincount(self._row, self._value * share[self._column], len(price)) - self._limit
            if self._gain @ share > goal - _FEASIBLE and excess.max() < _FEASIBLE:
                break
            primal = np.linalg.norm((share - before[0]) / np.sqrt(self._by_column.step))
            dual = np.linalg.norm((price - before[1]) / np.sqrt(self._by_row.step))
            balance = float(np.sqrt(balance * dual / primal)) if primal > 0 and dual > 0 else balance
            steps = min(_MOST_STEPS, int(steps * _GROWTH))
        return Point(share, price, balance)

    def _shortfall(self, upper: Floats, price: Floats) -> float:
        """By how much the rows, added up at these prices, fail for the best point that informs all nodes."""
        charged = np.bincount(self._column, self._value * price[self._row], len(upper))
        least = np.where(self._gain > 0, charged, upper * np.minimum(0, charged)).sum()
        return float(least - price @ self._limit)


def _sparse(line: np.ndarray, index: np.ndarray, value: Floats, lines: int) -> _Sparse:
    order, entries = np.argsort(line, kind="stable"), np.bincount(line, minlength=lines)
    start = np.append(0, np.cumsum(entries)).astype(np.uint32)
    step = (1 / np.maximum(1, entries)).astype(np.float32)
    return _Sparse(start, index[order].astype(np.uint32), value[order].astype(np.float32), step)


@kernel
def _iterate(programme: _Programme, first: Point, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Each step is reflected, and then drawn back a little towards the first point. The last is a plain one."""
    (by_row, by_column, limit, gain, upper), (first_share, first_price, balance) = programme, first
    share, price, ahead = first_share.copy(), first_price.copy(), np.empty_like(first_share)
    zero, dual, primal = np.float32(0), np.float32(balance), np.float32(1 / balance)
    for step in range(steps):
        back = np.float32(1 / (step + 2))
        for column in range(len(share)):
            slope = gain[column]
            for entry in range(by_column.start[column], by_column.start[column + 1]):
                slope -= by_column.value[entry] * price[by_column.other[entry]]
            moved = min(upper[column], max(zero, share[column] + primal * by_column.step[column] * slope))
            ahead[column] = moved + moved - share[column]
            share[column] = moved if step + 1 == steps else ahead[column] + back * (first_share[column] - ahead[column])
        for row in range(len(price)):
            excess = -limit[row]
            for entry in range(by_row.start[row], by_row.start[row + 1]):
                excess += by_row.value[entry] * ahead[by_row.other[entry]]
            moved = max(zero, price[row] + dual * by_row.step[row] * excess)
            reflected = moved + moved - price[row]
            price[row] = moved if step + 1 == steps else reflected + back * (first_price[row] - reflected)
    return share, price
