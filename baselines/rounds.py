"""What RH and TBA share: in each round, weigh the border and inform along a matching of the greatest weight.

In both, the weight of a border link depends only on its uninformed end. The sets of nodes that can be matched form
a matroid, so taking the heaviest first, by augmenting paths, gives the greatest weight. Neither definition breaks
ties; here the node found last goes first.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Floats, Graph, Ints, Schedule
from gls_ray.core.jit import kernel
from gls_ray.core.run import Run
from gls_ray.core.tree import schedule_tree


class Front(NamedTuple):
    """A broadcast under way. Between rounds, level is 0 for informed nodes and NONE for all others."""

    level: Ints
    order: Ints
    """The uninformed nodes by rising level. Those of level 1 are the border."""
    callee: Ints
    """For an informed node, whom it calls in this round."""
    parent: Ints
    came_from: Ints
    queue: Ints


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
        if border > len(callers) or run.cut_short() or _match(graph, front, callers, called) < border:
            surveyed, is_forest = _survey(graph, front, border)
            if is_forest and (optimal_on_trees or surveyed == border):
                break
            weights = None if run.cut_short() else weigh(run, front, border, surveyed)
            if weights is None:
                reason = run.cut_short() or reason
                break
            _match(graph, front, callers, called[np.argsort(weights, kind="stable")[::-1]])
            run.tick()
        now += 1
        callers, count = _inform(front, callers, surveyed, slot, now)
        informed += count

    left = front.level != 0
    rest = schedule_tree(np.where(left, front.parent, NONE).astype(np.int32))
    slot[left] = now + rest.slot[left]
    run.offer(Schedule(front.parent, slot))
    return reason


@kernel
def _find_border(graph: Graph, front: Front, informed: Ints) -> tuple[Ints, int]:
    """List level 1, and return the informed nodes that touch it and its size."""
    callers = np.empty(len(informed), np.int32)
    kept = border = 0
    for node in informed:
        touches = False
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.neighbour[arc]
            touches |= front.level[other] != 0
            if front.level[other] == NONE:
                front.level[other] = 1
                front.parent[other] = node
                front.order[border] = other
                border += 1
        if touches:
            callers[kept] = node
            kept += 1
    return callers[:kept], border


@kernel
def _survey(graph: Graph, front: Front, border: int) -> tuple[int, bool]:
    """List the other levels. Return how many nodes are uninformed, and whether each has just one way to be reached."""
    head, tail, ways = 0, border, 0
    while head < tail:
        node = front.order[head]
        head += 1
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.neighbour[arc]
            if front.level[other] == NONE:
                front.level[other] = front.level[node] + 1
                front.parent[other] = node
                front.order[tail] = other
                tail += 1
            ways += front.level[other] <= front.level[node]
    return tail, ways == tail


@kernel
def _match(graph: Graph, front: Front, callers: Ints, wanted: Ints) -> int:
    """Fill `callee` with as many of `wanted` as can be called, the earlier before the later. Return how many."""
    for caller in callers:
        front.callee[caller] = front.came_from[caller] = NONE
    matched = 0
    for node in wanted:
        if matched < len(callers):
            matched += _augment(graph, front, node)
    return matched


@kernel
def _augment(graph: Graph, front: Front, node: int) -> int:
    """Find `node` a caller, by moving others to new callers if need be. Return 1 if that worked.

    The callers met by a search that fails stay marked: no later path can lead through them to a free one.
    """
    head = tail = 0
    via = node
    seeker = node
    while True:
        for arc in range(graph.start[seeker], graph.start[seeker + 1]):
            caller = graph.neighbour[arc]
            if front.level[caller] != 0 or front.came_from[caller] != NONE:
                continue
            front.came_from[caller] = via
            front.queue[tail] = caller
            tail += 1
            if front.callee[caller] == NONE:
                while front.came_from[caller] != node:
                    front.callee[caller] = front.callee[front.came_from[caller]]
                    caller = front.came_from[caller]
                front.callee[caller] = node
                for met in front.queue[:tail]:
                    front.came_from[met] = NONE
                return 1
        if head == tail:
            return 0
        via = front.queue[head]
        seeker = front.callee[via]
        head += 1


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
