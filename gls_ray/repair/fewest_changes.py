"""Asks a SAT solver: is there a repair that changes fewer motes?"""

from collections import defaultdict
from collections.abc import Callable
from itertools import chain

import numpy as np
from pysat.card import ITotalizer
from pysat.solvers import Solver

from gls_ray.certificates.check import Clauses
from gls_ray.core.graph import NONE, Schedule
from gls_ray.exact.calls import Question, grouped
from gls_ray.exact.clauses import Formula
from gls_ray.exact.sat import Params, formula_for, solution

from .deployed import Deployed


def descend(
    report: Callable[[tuple[Schedule | None, int]], None],
    question: Question,
    old: Deployed,
    known: int,
) -> None:
    """Report repairs that change fewer than `known` motes, each with its number, and None once there is no better."""
    if isinstance(formula := formula_for(question), Formula):
        changed = [next(formula.fresh) for _ in question.graph.depth]
        forced = int(old.forced.sum())
        with Solver(name=Params.solver) as sat:
            for clause in chain(formula.clauses(channels_are_alike=False), _unless_changed(formula, old, changed)):
                sat.add_clause(clause)
            free = [changed[node] for node in np.flatnonzero(~old.forced)]
            with ITotalizer(free, min(known - forced, len(free)), next(formula.fresh)) as counter:
                sat.append_formula(counter.cnf.clauses)
                while known > forced:
                    sat.append_formula([-more] for more in counter.rhs[known - forced - 1 :])
                    if (schedule := solution(sat, formula)) is None:
                        break
                    known = forced + len(set(free).intersection(sat.get_model()))
                    report((schedule, known))
    report((None, known))


def _unless_changed(formula: Formula, old: Deployed, changed: list[int]) -> Clauses:
    """A mote makes its earlier calls and no others, and listens only where it did."""
    calls, uses = formula.arrays, formula.channels
    assert uses is not None
    cells = list(zip(old.caller.tolist(), old.callee.tolist(), old.slot.tolist(), old.channel.tolist(), strict=True))
    call_of, kept = grouped(calls.caller, calls.callee, calls.slot), set()
    yield from ([changed[node]] for node in np.flatnonzero(old.forced))
    for caller, callee, slot, channel in cells:
        if (sender := callee if old.gathers else caller) != NONE:
            made = call_of.get((caller, callee, slot), [])
            kept.update(made)
            yield [changed[sender], *(call + 1 for call in made)]
            yield from ([changed[sender], uses.hears[callee, slot][channel]] for _ in made)
    senders = (calls.callee if old.gathers else calls.caller).tolist()
    yield from ([changed[sender], -call - 1] for call, sender in enumerate(senders) if call not in kept)

    listened: dict[tuple[int, ...], set[int]] = defaultdict(set)
    for caller, callee, slot, channel in cells:
        listened[caller if old.gathers else callee, slot].add(channel)
    for moment, channels in (uses.sends if old.gathers else uses.hears).items():
        yield from ([changed[moment[0]], -use] for on, use in enumerate(channels) if on not in listened[moment])
    for group in grouped(calls.callee, calls.slot).values():  # Elsewhere a second caller is just dropped.
        yield from formula.at_most_one([call + 1 for call in group])
