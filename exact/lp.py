"""The LP bound: if fractional calls cannot inform every node in T slots, no schedule can.

The relaxation gains most by splitting the first few calls between neighbours, so we branch on those.
"""

from typing import NamedTuple

import numpy as np

from gls_ray.core.bound import Bound
from gls_ray.core.network import sample_graph
from gls_ray.core.problem import Problem

from .calls import Calls, Question, count_calls, count_pairs_of_calls, empty_window, possible_calls, proof_head
from .case_tree import Case, Tree, grafted, open_cases, split_on
from .findings import Assignment, Cases, Hint, Report, Size
from .first_order import Point, Relaxation
from .rounding import rounded
from .time_indexed import Model, time_indexed

_DEEPEST_CASE = 24
_NOTICEABLE = 0.02
_BYTES_PER_CALL, _BYTES_PER_ENTRY = 1_000, 80
_STEPS_AT_THE_ROOT, _STEPS_FOR_A_CASE = 5000, 2500


class Method(NamedTuple):
    tight: bool
    """Whether the model has the further rows of `time_indexed` that tighten it."""
    deepest: int
    """The most choices on which it branches."""


def prove_plain(report: Report, assignment: Assignment) -> None:
    _prove(report, assignment, Method(False, _DEEPEST_CASE))


def prove_tight(report: Report, assignment: Assignment) -> None:
    _prove(report, assignment, Method(True, _DEEPEST_CASE))


def _prove(report: Report, assignment: Assignment, method: Method) -> None:
    """Refute one case of one horizon, or hand over the two that it splits into."""
    question, _, _, case, hands_over = assignment
    calls = count_calls(question)
    entries = method.tight * count_pairs_of_calls(question)
    fits = Size(calls, calls, _BYTES_PER_CALL * calls + _BYTES_PER_ENTRY * entries).fits()
    if fits and (outcome := explore(question, method, case, hands_over)) is not None:
        report(outcome)


def refutation(question: Question, tight: bool, deepest: int) -> Bound | None:
    outcome = explore(question, Method(tight, deepest), (), False)
    if isinstance(outcome, Cases):
        return bound_of(question.horizon, outcome)
    return outcome if isinstance(outcome, Bound) else None


def bound_of(horizon: int, proof: Cases) -> Bound | None:
    """None while a case is open."""
    is_open = next(open_cases(proof.tree), None) is not None
    return None if is_open else Bound(horizon + 1, "lp", proof.head | {"cases": proof.tree})


def explore(question: Question, method: Method, case: Case, hands_over: bool) -> Bound | Cases | Hint | None:
    """A case that stays open after `deepest` choices, or splits no call, ends it and is rounded to a hint."""
    if not isinstance(calls := possible_calls(question), Calls):
        return empty_window(question, calls, "lp")
    if not len(calls.wanted):
        return None
    model, nodes = time_indexed(question, calls, method.tight), calls.nodes
    relaxation, tree = Relaxation(model), None
    listed = np.column_stack([np.searchsorted(nodes, calls.caller), np.searchsorted(nodes, calls.callee), calls.slot])
    waiting: list[tuple[Case, Point, int]] = [((), relaxation.origin, _STEPS_AT_THE_ROOT)]
    while waiting:
        below, start, steps = waiting.pop()
        allowed = _allowed(listed, case + below)
        if not isinstance(point := relaxation.refute(allowed, start, steps), Point):
            tree = grafted(tree, below, _rows(model, point, nodes))
            continue
        share = relaxation.shares(point)[: len(allowed)] * allowed
        exact = share * (calls.slot <= (question.exact_until or question.horizon))
        if len(case + below) >= method.deepest or (call := _earliest_split(calls, exact)) is None:
            return Hint(rounded(question.graph, calls, share + exact))
        tree = grafted(tree, below, halves := split_on(tuple(listed[call].tolist())))
        if not hands_over:
            waiting += [(half, point, _STEPS_FOR_A_CASE) for half in open_cases(halves, below)]
    return Cases(proof_head(question, "lp", nodes), tree)


def _rows(model: Model, multipliers: np.ndarray, nodes: np.ndarray) -> Tree:
    """By what each row means, and not by its number, so that the checker can derive the rows for itself."""
    rows, first = {}, 0
    for kind, meaning in model.meanings.items():
        own = multipliers[first : (first := first + len(meaning))]
        rows[kind] = np.column_stack([own, meaning[:, 0], np.searchsorted(nodes, meaning[:, 1:])])[own > 0].tolist()
    return rows


def warm_up() -> None:
    """Provers are killed at any time, and might never get to store the compiled kernel themselves."""
    refutation(Question(Problem(sample_graph()), 2), False, 0)


def _allowed(listed: np.ndarray, case: Case) -> np.ndarray:
    """A node makes one call in a slot: either not this one, or none of its rivals."""
    allowed = np.ones(len(listed), bool)
    for (caller, callee, slot), half in case:
        allowed &= (listed[:, 0] != caller) | (listed[:, 2] != slot) | ((listed[:, 1] == callee) == (half == "made"))
    return allowed


def _earliest_split(calls: Calls, share: np.ndarray) -> int | None:
    """The largest call of the earliest slot in which a node divides its call between neighbours."""
    used = np.flatnonzero(share > _NOTICEABLE)
    turn = calls.slot[used].astype(np.int64) << 32 | calls.caller[used]
    _, group, size = np.unique(turn, return_inverse=True, return_counts=True)
    split = used[size[group] > 1]
    return int(split[np.lexsort((-share[split], calls.slot[split]))[0]]) if len(split) else None
