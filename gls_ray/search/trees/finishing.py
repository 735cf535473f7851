"""Annealing leaves a few nodes late even where a tree's first slots are right. SAT then redoes the last slots.

The calls before those are fixed, so a refusal says nothing about the network, and never leaves this module. The clauses
are fewer than those of `exact.clauses`, which help to refute, and are built with arrays since this happens often.
"""

from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import Graph, Ints, Schedule, tails
from gls_ray.core.scheduling.tree import breadth_first
from gls_ray.search.effort import Effort

from . import sat_call

_WINDOWS = {4: 200, 5: 700, 6: 200}
"""How many slots are redone, each with the conflicts to spend on a late node. Where the slots are too few, SAT soon
refuses, and the next window is tried. Most trees that can be finished need 5 slots."""

_FEWEST_LATE_NODES = 8
"""Fewer get no smaller budget."""

_MOVES_PER_PROPAGATION, _MOVES_PER_CLAUSE, _MOVES_PER_CLAUSE_AND_LATE_NODE = 2.5, 10, 45
"""The moves of annealing that take as long as the solver's step, as loading a clause, and as a whole try that fails."""

_MOST_CLAUSES = 3_000_000
"""A larger formula would take the solver over half a gigabyte."""
_FEWEST_CLAUSES_FOR_A_PROCESS = 5000
"""A smaller formula is done in a fraction of a second."""


class _Window(NamedTuple):
    """Variable i + 1 is the call from caller[i] to callee[i] in slot[i], counted from the start of the window."""

    caller: Ints
    callee: Ints
    slot: Ints
    informed: Ints
    """For each node and slot, the literal for "it is informed by then"."""
    true: int
    clauses: int


class Finish(NamedTuple):
    tree: Ints | None = None
    moves: float = 0.0
    """What the try cost, in moves of annealing."""


def finish(graph: Graph, schedule: Schedule, horizon: int, effort: Effort, rng: np.random.Generator) -> Finish:
    """Look for a tree of at most `horizon` slots that starts as `schedule` does."""
    cancelled = effort.cancelled
    spent, late = 0.0, max(_FEWEST_LATE_NODES, int(np.count_nonzero(schedule.slot > horizon)))
    for slots, per_node in _WINDOWS.items():
        conflicts = per_node * late
        if cancelled() or slots >= horizon:
            break
        own_slot = schedule.slot - (horizon - slots)
        if (window := _window(graph, np.flatnonzero(own_slot <= 0).astype(np.int32), slots)) is None:
            continue
        if not spent and _MOVES_PER_CLAUSE_AND_LATE_NODE * window.clauses * late > effort.allowance:
            break
        phases = _phases(window, schedule.parent, own_slot)
        formula = sat_call.Formula(_clauses(window), phases, conflicts, int(rng.integers(2**30)))
        is_small = window.clauses < _FEWEST_CLAUSES_FOR_A_PROCESS
        model, used, propagations = sat_call.solve(formula) if is_small else sat_call.solve_apart(formula, cancelled)
        spent += _MOVES_PER_PROPAGATION * propagations + _MOVES_PER_CLAUSE * window.clauses
        if model is not None:
            made, parent = np.flatnonzero(np.array(model[: len(window.slot)]) > 0), schedule.parent.copy()
            made = made[np.argsort(window.slot[made], kind="stable")]
            made = made[np.unique(window.callee[made], return_index=True)[1]]  # A node may be called more than once.
            parent[window.callee[made]] = window.caller[made]
            return Finish(parent)
        if used >= max(_WINDOWS.values()) * late:
            break
    return Finish(None, spent)


def _window(graph: Graph, early: Ints, slots: int) -> _Window | None:
    """The `early` nodes are informed when it starts. None if a node is too far from them, or it is too large."""
    depth = breadth_first(graph.callee_start, graph.callee, early)[1]
    if depth.max() > slots:
        return None
    caller, callee = tails(graph.callee_start), graph.callee
    # In each of its slots, a caller has a clause for each call and for each pair of calls.
    choices = np.bincount(caller[depth[callee] > 0], minlength=len(depth))
    if (clauses := int((slots - depth) @ (choices * (choices + 1) // 2 + 2))) > _MOST_CLAUSES:
        return None
    arc, slot = np.nonzero((depth[caller, None] <= np.arange(slots)) & (depth[callee, None] > 0))
    true = len(arc) + 1
    informed = np.where(depth[:, None] > np.arange(slots + 1), -true, true)
    is_open = (informed > 0) & (depth[:, None] > 0) & (np.arange(slots + 1) < slots)
    informed[is_open] = true + 1 + np.arange(np.count_nonzero(is_open))
    return _Window(caller[arc], callee[arc], slot.astype(np.int32) + 1, informed, true, clauses)


def _clauses(window: _Window) -> bytes:
    caller, callee, slot, informed, true, _ = window
    call, width = np.arange(1, true), informed.shape[1]
    node, then = np.nonzero((informed > 0) & (informed[:, :1] < 0))
    before, now = informed[node, then - 1], informed[node, then]
    # A caller is informed, a node stays informed, and no node makes two calls in a slot.
    pairs: list[tuple[np.ndarray, np.ndarray]] = [(-call, informed[caller, slot - 1]), (-before, now)]
    order, gap = np.argsort(moment := caller * width + slot, kind="stable"), 1
    while len(same := np.flatnonzero(moment[order[gap:]] == moment[order[:-gap]])):
        pairs.append((-call[order[same]], -call[order[same + gap]]))
        gap += 1
    binary = np.concatenate([np.column_stack([*pair, 0 * pair[0]]).astype(np.int32) for pair in pairs])
    # A node becomes informed only by a call.
    order = np.argsort(moment := callee * width + slot, kind="stable")
    ends = np.searchsorted(moment[order], node * width + then, "right")
    heads = np.column_stack([0 * now, before, -now])  # Each 0 ends the clause before it.
    causes = np.insert(call[order], np.repeat(np.append(0, ends)[:-1], 3), heads.ravel())
    parts = binary[(binary != true).all(axis=1)].ravel(), causes[1:], [0] * bool(len(causes))
    return np.concatenate([[true, 0], *parts], dtype=np.int32, casting="unsafe").tobytes()


def _phases(window: _Window, parent: Ints, own_slot: Ints) -> bytes:
    """The solver tries the tree's own calls first."""
    caller, callee, slot, informed, true, _ = window
    is_made = (parent[callee] == caller) & (own_slot[callee] == slot)
    signed = np.where(own_slot[:, None] <= np.arange(informed.shape[1]), informed, -informed)
    return np.append(np.where(is_made, 1, -1) * np.arange(1, true), signed[informed > true]).astype(np.int32).tobytes()
