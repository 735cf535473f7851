"""What RH and TBA share: in each round, weigh the border and inform along a matching of the greatest weight."""

from collections.abc import Callable

import numpy as np

from gls_ray.core.graph import NONE, Floats, Graph, Ints, Schedule
from gls_ray.core.jit import kernel
from gls_ray.core.run import Run
from gls_ray.core.scheduling.tree import breadth_first, schedule_tree

from .matching import Front, match

_SCAN_SHARE = 64


Weigh = Callable[[Run, Front, int, int], Floats | None]
"""From the sizes of the border and of the uninformed set to the border's weights, or None if time ran out."""


def broadcast(run: Run, weigh: Weigh, optimal_on_trees: bool) -> str:
    """Offer the heuristic's schedule. If time runs out, shortest paths serve the nodes that are left."""
    graph = run.graph
    nodes = len(graph.depth)
    front = Front(*(np.full(nodes, NONE, np.int32) for _ in Front._fields))
    front.level[graph.sinks] = 0
    slot = np.zeros(nodes, np.int32)
    callers, informed, now, reason = graph.sinks, len(graph.sinks), 0, "finished"
    while informed < nodes:
        callers, border = _find_border(graph, front, callers)
        called = front.order[:border]
        surveyed = border
        # Weights decide nothing when the whole border can be called, which spares long thin graphs most searches.
        if border > len(callers) or run.cut_short() or match(run, front, callers, called) < border:
            surveyed, is_forest = _survey(graph, front, border)
            if is_forest and (optimal_on_trees or surveyed == border):
                break
            weights = None if run.cut_short() else weigh(run, front, border, surveyed)
            if weights is None:
                reason = run.cut_short() or reason
                break
            match(run, front, callers, called[np.argsort(weights, kind="stable")[::-1]])
            run.tick()
        now += 1
        callers, count = _inform(front, callers, surveyed, slot, now)
        informed += count

    left = front.level != 0
    if left.any():
        rest = schedule_tree(breadth_first(graph.callee_start, graph.callee, np.flatnonzero(~left).astype(np.int32))[0])
        front.parent[left], slot[left] = rest.parent[left], now + rest.slot[left]
    run.offer(Schedule(front.parent, slot))
    return reason


@kernel
def _find_border(graph: Graph, front: Front, informed: Ints) -> tuple[Ints, int]:
    """List level 1, and return the informed nodes that touch it and its size."""
    callers = np.empty(len(informed), np.int32)
    kept = border = 0
    for node in informed:
        touches = False
        for arc in range(graph.callee_start[node], graph.callee_start[node + 1]):
            other = graph.callee[arc]
            touches |= front.level[other] != 0
            if front.level[other] == NONE:
                front.level[other] = 1
                front.order[border] = other
                border += 1
        if touches:
            callers[kept] = node
            kept += 1
    return callers[:kept], border


@kernel
def _survey(graph: Graph, front: Front, border: int) -> tuple[int, bool]:
    """List the other levels. Return how many nodes are uninformed, and whether each has just one way to be reached."""
    first, last, tail, ways = 0, border, border, 0
    while first < last:
        here = front.level[front.order[first]]
        for node in front.order[first:last]:
            for arc in range(graph.callee_start[node], graph.callee_start[node + 1]):
                other = graph.callee[arc]
                if front.level[other] == NONE:
                    front.level[other] = here + 1
                    front.order[tail] = other
                    tail += 1
                ways += front.level[other] <= here
            if graph.callee_start[node] == graph.callee_start[node + 1]:
                ways += graph.start[node + 1] - graph.start[node]
        first, last = last, tail
        if (last - first) * _SCAN_SHARE > len(front.level):
            # A wide level is listed again by node number, so that its links are read in the order of memory.
            place = first
            for node in range(len(front.level)):
                if front.level[node] == here + 1:
                    front.order[place] = node
                    place += 1
    return tail, ways == tail


@kernel
def _inform(front: Front, callers: Ints, surveyed: int, slot: Ints, now: int) -> tuple[Ints, int]:
    """Make the matched calls. Return the callers with the nodes just informed, and how many those are."""
    for node in front.order[:surveyed]:
        front.level[node] = NONE
    informed = np.empty(2 * len(callers), np.int32)
    count = 0
    for place, caller in enumerate(callers):
        informed[place] = caller
        node = front.callee[caller]
        if node != NONE:
            front.level[node] = 0
            front.parent[node] = caller
            slot[node] = now
            informed[len(callers) + count] = node
            count += 1
    return informed[: len(callers) + count], count
