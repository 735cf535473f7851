"""The LP bound: if fractional calls cannot inform every node in T slots, no schedule can.

The relaxation gains most by splitting the first few calls between neighbours, so we branch on those.
"""

from typing import NamedTuple

import numpy as np

from gls_ray.core.network import sample_graph
from gls_ray.core.problem import Problem

from .calls import Calls, Question, count_calls, count_pairs_of_calls, possible_calls
from .findings import Assignment, Case, Hint, Report, Size, Split
from .first_order import Relaxation
from .rounding import rounded
from .time_indexed import time_indexed

_DEEPEST_CASE = 24
_NOTICEABLE = 0.02
_BYTES_PER_CALL, _BYTES_PER_ENTRY = 5_000, 100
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


def refutes(question: Question, tight: bool, deepest: int) -> bool:
    outcome = explore(question, Method(tight, deepest), (), False)
    return isinstance(outcome, Split) and not outcome.cases


def explore(question: Question, method: Method, case: Case, hands_over: bool) -> Split | Hint | None:
    """Invariant: any schedule that fits `case` fits one of the open cases.

    It gives up at a case that stays open after `deepest` choices or splits no call, and rounds that one to a hint.
    """
    graph, horizon, (tight, deepest) = question.graph, question.horizon, method
    if (calls := possible_calls(question)) is None:
        return Split([])
    if not len(calls.wanted):
        return None
    relaxation = Relaxation(time_indexed(graph, calls, tight, question.exact_until))
    cases = [(case, relaxation.origin, _STEPS_AT_THE_ROOT)]
    while cases:
        case, start, steps = cases.pop()
        allowed = _allowed(calls, case)
        if (point := relaxation.refute(allowed, start, steps)) is None:
            continue
        share = point.share[: len(allowed)] * allowed
        exact = share * (calls.slot <= (question.exact_until or horizon))
        if len(case) >= deepest or (call := _earliest_split(calls, exact)) is None:
            return Hint(rounded(graph, calls, share + exact))
        halves = [(*case, (call, is_made)) for is_made in (False, True)]
        if hands_over:
            return Split(halves)
        cases += [(half, point, _STEPS_FOR_A_CASE) for half in halves]
    return Split([])


def warm_up() -> None:
    """Provers are killed at any time, and might never get to store the compiled kernel themselves."""
    refutes(Question(Problem(sample_graph()), 2), False, 0)


def _allowed(calls: Calls, case: Case) -> np.ndarray:
    """A node makes one call in a slot: either not this one, or none of its rivals."""
    allowed = np.ones(len(calls.slot), bool)
    for call, is_made in case:
        if is_made:
            allowed &= (calls.caller != calls.caller[call]) | (calls.slot != calls.slot[call])
        allowed[call] = is_made
    return allowed


def _earliest_split(calls: Calls, share: np.ndarray) -> int | None:
    """The largest call of the earliest slot in which a node divides its call between neighbours."""
    used = np.flatnonzero(share > _NOTICEABLE)
    turn = calls.slot[used].astype(np.int64) << 32 | calls.caller[used]
    _, group, size = np.unique(turn, return_inverse=True, return_counts=True)
    split = used[size[group] > 1]
    return int(split[np.lexsort((-share[split], calls.slot[split]))[0]]) if len(split) else None
