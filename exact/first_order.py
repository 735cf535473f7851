"""Shows that a linear programme cannot reach its goal, by the restarted Halpern PDHG of Lu and Yang (2024).

There is no need to solve it: the iteration stops at the first multipliers that are a certificate by Farkas's lemma,
and rounds them to whole numbers that still are one. HiGHS has no such early stop, and takes about ten times as long
on these models.
"""

from typing import NamedTuple

import numpy as np

from gls_ray.core.jit import kernel

from .time_indexed import Model

_FIRST_STEPS, _GROWTH, _MOST_STEPS = 100, 1.3, 1000
_FEASIBLE = 1e-3
_BITS = (6, 9, 13, 16, 20, 24)
_MANY_ROWS = 40_000


class Point(NamedTuple):
    """Where the iteration stands. A case starts from the point of the one that it was split from."""

    share: np.ndarray
    price: np.ndarray
    balance: float = 1.0
    """The length of the dual steps over that of the primal."""


class _Sparse(NamedTuple):
    """A matrix in jagged diagonals: the first entry of every line, then the second of those that have one, and so on.

    The lines come by falling length. That makes a product a few long loops, which is thrice as quick as many short.
    """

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
    """Maximise the nodes that are finally informed, with every variable from 0 to 1.

    Points are in an order of its own, and `shares` gives that of the model.
    """

    def __init__(self, model: Model) -> None:
        self._row_at, self._column_at = _places(model.row, len(model.limit)), _places(model.column, model.variables)
        self._row, self._column, self._sign = self._row_at[model.row], self._column_at[model.column], model.sign
        self._limit, self._gain = np.empty(len(model.limit), np.float32), np.zeros(model.variables, np.float32)
        self._limit[self._row_at], self._gain[self._column_at[model.finally_informed]] = model.limit, 1
        self._by_row = _sparse(self._row, self._column, model.sign, len(model.limit))
        self._by_column = _sparse(self._column, self._row, model.sign, model.variables)
        self.origin = Point(np.zeros_like(self._gain), np.zeros_like(self._limit))

    def shares(self, point: Point) -> np.ndarray:
        return point.share[self._column_at]

    def refute(self, allowed: np.ndarray, point: Point, most_steps: int) -> Point | np.ndarray:
        """Whole multipliers that show that the allowed calls cannot inform every node, or else the last point."""
        upper = np.ones_like(self._gain)
        upper[self._column_at[: len(allowed)]] = allowed
        share, price, balance = point
        programme = _Programme(self._by_row, self._by_column, self._limit, self._gain, upper)
        goal, steps = self._gain.sum(), _FIRST_STEPS
        while most_steps > 0:
            before = share, price
            share, price = _iterate(programme, Point(share, price, balance), steps)
            most_steps -= steps
            if (whole := self._whole(upper, price)) is not None:
                if np.count_nonzero(whole) > _MANY_ROWS:  # A wider margin needs fewer digits.
                    wider = self._whole(upper, _iterate(programme, Point(share, price, balance), _MOST_STEPS)[1])
                    whole = wider if wider is not None and wider.max() < whole.max() else whole
                return whole.astype(np.int64)[self._row_at]
            excess = _product(self._by_row, share) - self._limit
            if np.sum(self._gain * share, dtype=float) > goal - _FEASIBLE and excess.max() < _FEASIBLE:
                break
            primal = np.sum((share - before[0]) ** 2 / self._by_column.step)
            dual = np.sum((price - before[1]) ** 2 / self._by_row.step)
            balance = float(np.sqrt(balance * np.sqrt(dual / primal))) if primal > 0 and dual > 0 else balance
            steps = min(_MOST_STEPS, int(steps * _GROWTH))
        return Point(share, price, balance)

    def _whole(self, upper: np.ndarray, price: np.ndarray) -> np.ndarray | None:
        """The coarsest rounding that refutes the programme. Its sums are exact in double precision."""
        for bits in _BITS if self._shortfall(upper, price, _product(self._by_column, price)) > 0 else ():
            whole = np.rint(price.astype(float) / price.max() * 2**bits)
            if self._shortfall(upper, whole, np.bincount(self._column, self._sign * whole[self._row], len(upper))) > 0:
                return whole
        return None

    def _shortfall(self, upper: np.ndarray, price: np.ndarray, charged: np.ndarray) -> float:
        """By how much the rows, added up at these prices, fail for the best point that informs all nodes."""
        least = np.where(self._gain > 0, charged, upper * np.minimum(0, charged)).sum(dtype=float)
        return float(least - np.sum(price * self._limit, dtype=float))


def _places(line: np.ndarray, lines: int) -> np.ndarray:
    """Of each line, when the longest come first."""
    return np.argsort(np.argsort(-np.bincount(line, minlength=lines), kind="stable")).astype(np.int32)


def _sparse(line: np.ndarray, index: np.ndarray, value: np.ndarray, lines: int) -> _Sparse:
    order, entries = np.argsort(line, kind="stable"), np.bincount(line, minlength=lines)
    diagonal = np.arange(len(line)) - (np.cumsum(entries) - entries)[line[order]]
    start = np.append(0, np.cumsum(np.bincount(diagonal)))
    order[start[diagonal] + line[order]] = order.copy()
    step = (1 / np.maximum(1, entries)).astype(np.float32)
    return _Sparse(start, index[order].astype(np.uint32), value[order].astype(np.float32), step)


@kernel
def _product(matrix: _Sparse, vector: np.ndarray) -> np.ndarray:
    total = np.zeros(len(matrix.step), np.float32)
    for diagonal in range(len(matrix.start) - 1):
        first, end = matrix.start[diagonal], matrix.start[diagonal + 1]
        other, value = matrix.other[first:end], matrix.value[first:end]
        for line in range(len(other)):
            total[line] += value[line] * vector[other[line]]
    return total


@kernel
def _iterate(programme: _Programme, first: Point, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Each step is reflected, and then drawn back a little towards the first point. The last is a plain one."""
    (by_row, by_column, limit, gain, upper), (first_share, first_price, balance) = programme, first
    share, price = first_share.copy(), first_price.copy()
    zero, dual, primal = np.float32(0), np.float32(balance), np.float32(1 / balance)
    for step in range(steps):
        reflection, back = np.float32(step + 1 < steps), np.float32((step + 1 < steps) / (step + 2))
        ahead = _product(by_column, price)
        for column in range(len(share)):
            moved = share[column] + primal * by_column.step[column] * (gain[column] - ahead[column])
            moved = min(upper[column], max(zero, moved))
            ahead[column], reflected = moved + moved - share[column], moved + reflection * (moved - share[column])
            share[column] = reflected + back * (first_share[column] - reflected)
        used = _product(by_row, ahead)
        for row in range(len(price)):
            moved = max(zero, price[row] + dual * by_row.step[row] * (used[row] - limit[row]))
            reflected = moved + reflection * (moved - price[row])
            price[row] = reflected + back * (first_price[row] - reflected)
    return share, price
