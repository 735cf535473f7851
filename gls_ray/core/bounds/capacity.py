"""Every node is called by a neighbour, and one informed in slot d makes at most T - d calls. That is a flow problem."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from gls_ray.core.bound import Bound
from gls_ray.core.graph import NONE, Graph, Ints, Schedule, tails
from gls_ray.core.jit import kernel

_MOST_ARCS_IN_A_FLOW = 2_000_000


def capacity_bound(graph: Graph, known: int = 0) -> Bound | None:
    """The least T from `known` on in which every node finds a caller. None if that is no higher.

    A flow too large to try counts as found.
    """
    unserved: dict[int, Ints] = {}

    def suffices(slots: int) -> bool:
        capacity = (slots - graph.depth).astype(np.int32)
        needy, all_served = _serve_greedily(graph, capacity)
        is_too_large = np.diff(graph.start)[needy].sum() > _MOST_ARCS_IN_A_FLOW
        if not (all_served or is_too_large) and len(crowd := _assignment(graph, needy, capacity)[1]):
            unserved[slots] = crowd
        return slots not in unserved

    slots = _least(max(known, int(graph.depth.max())), suffices)
    return Bound.by_rule(slots, "capacity", nodes=unserved[slots - 1]) if unserved else None


def balanced(graph: Graph, schedule: Schedule) -> Ints:
    """The same forest with its leaves shared out anew, so that the last is called as soon as can be."""
    parent, nodes = schedule.parent.copy(), len(graph.depth)
    is_inner = (np.bincount(parent[parent != NONE], minlength=nodes) > 0) | (parent == NONE)
    busy_until = schedule.slot.copy()
    np.maximum.at(busy_until, parent[is_inner & (parent != NONE)], schedule.slot[is_inner & (parent != NONE)])

    @cache
    def callers(saved: int) -> Any:
        return _assignment(graph, ~is_inner, np.maximum(0, schedule.length - saved - busy_until) * is_inner)[0]

    if len(graph.neighbour) <= _MOST_ARCS_IN_A_FLOW and (saved := _least(1, lambda saved: callers(saved) is None) - 1):
        parent[~is_inner] = callers(saved)
    return parent


def is_set_by_hubs(graph: Graph, length: int) -> bool:
    """Whether such a length comes from long queues at a few nodes, and not from distance or doubling."""
    return length > 2 * (int(graph.depth.max()) + len(graph.depth).bit_length())


def _least(first: int, holds: Callable[[int], bool]) -> int:
    """From `first` on, for what stays true once it is."""
    fails, step = first - 1, 1
    while not holds(fails + step):
        fails, step = fails + step, 2 * step
    while step > 1:
        step //= 2
        fails += step * (not holds(fails + step))
    return fails + 1


def _assignment(graph: Graph, needy: np.ndarray, capacity: np.ndarray) -> tuple[Ints | None, Ints]:
    """A neighbour for each needy node, with none taken more often than its capacity, if that can be.

    If not, also some needy nodes that are more than all their neighbours can serve (Hall's condition).
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    callee = tails(graph.start)
    arcs = np.flatnonzero(needy[callee])
    callees, callee_of = np.unique(callee[arcs], return_inverse=True)
    callers, caller_of = np.unique(graph.neighbour[arcs], return_inverse=True)
    # Vertex 0 is the source and 1 the drain. The callees follow, and then the callers.
    left, right = 2 + np.arange(len(callees)), 2 + len(callees) + np.arange(len(callers))
    ends = np.concatenate([[0 * left, left], [left[callee_of], right[caller_of]], [right, 0 * right + 1]], axis=1)
    room = np.concatenate([np.ones(len(callees) + len(arcs)), capacity[callers]]).astype(np.int32)
    limits = csr_array((room, ends.astype(np.int32)), (right[-1] + 1,) * 2)
    found = maximum_flow(limits, 0, 1)
    if found.flow_value < len(callees):
        reached = breadth_first_order(limits - found.flow > 0, 0, return_predecessors=False)
        return None, callees[np.isin(left, reached)]
    return graph.neighbour[arcs[found.flow[left[callee_of], right[caller_of]] > 0]], callees[:0]


@kernel
def _serve_greedily(graph: Graph, capacity: Ints) -> tuple[np.ndarray, bool]:
    """The nodes with no neighbour that has time for all of its own, and whether a greedy choice serves them all."""
    needy = graph.depth > 0
    for node in range(len(needy)):
        if capacity[node] >= graph.callee_start[node + 1] - graph.callee_start[node]:
            for other in graph.callee[graph.callee_start[node] : graph.callee_start[node + 1]]:
                needy[other] = False
    spare = capacity.copy()
    for node in range(len(needy)):
        if not needy[node]:
            continue
        caller = graph.neighbour[graph.start[node]]
        for other in graph.neighbour[graph.start[node] : graph.start[node + 1]]:
            caller = other if spare[other] > spare[caller] else caller
        if spare[caller] <= 0:
            return needy, False
        spare[caller] -= 1
    return needy, True
