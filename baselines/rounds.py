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
from gls_ray.core.tree import breadth_first, schedule_tree

_SCAN_SHARE = 64
_MOST_EVICTIONS = 20000
_FAR = 100
_NODES_BETWEEN_CLOCK_CHECKS = 2000


class Front(NamedTuple):
    """A broadcast under way. Between rounds, level is 0 for informed nodes and NONE for all others."""

    level: Ints
    order: Ints
    """The uninformed nodes by rising level. Those of level 1 are the border."""
    callee: Ints
    """For an informed node, whom it calls in this round."""
    parent: Ints
    hops: Ints
    """For a caller, an estimate of the length of the augmenting path from it."""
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
        if border > len(callers) or run.cut_short() or _match(run, front, callers, called) < border:
            surveyed, is_forest = _survey(graph, front, border)
            if is_forest and (optimal_on_trees or surveyed == border):
                break
            weights = None if run.cut_short() else weigh(run, front, border, surveyed)
            if weights is None:
                reason = run.cut_short() or reason
                break
            _match(run, front, callers, called[np.argsort(weights, kind="stable")[::-1]])
            run.tick()
        now += 1
        callers, count = _inform(front, callers, surveyed, slot, now)
        informed += count

    left = front.level != 0
    if left.any():
        rest = schedule_tree(breadth_first(graph.start, graph.neighbour, np.flatnonzero(~left).astype(np.int32))[0])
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
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.neighbour[arc]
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
            for arc in range(graph.start[node], graph.start[node + 1]):
                other = graph.neighbour[arc]
                if front.level[other] == NONE:
                    front.level[other] = here + 1
                    front.order[tail] = other
                    tail += 1
                ways += front.level[other] <= here
        first, last = last, tail
        if (last - first) * _SCAN_SHARE > len(front.level):
            # A wide level is listed again by node number, so that its links are read in the order of memory.
            place = first
            for node in range(len(front.level)):
                if front.level[node] == here + 1:
                    front.order[place] = node
                    place += 1
    return tail, ways == tail


def _match(run: Run, front: Front, callers: Ints, wanted: Ints) -> int:
    """Fill `callee` with as many of `wanted` as can be called, the earlier before the later. Return how many."""
    front.callee[callers] = front.came_from[callers] = NONE
    front.hops[callers] = 0
    matched = 0
    for first in range(0, len(wanted), _NODES_BETWEEN_CLOCK_CHECKS):
        if matched == len(callers) or (first and run.cut_short()):
            break
        matched += _match_each(run.graph, front, wanted[first : first + _NODES_BETWEEN_CLOCK_CHECKS])
    return matched


@kernel
def _match_each(graph: Graph, front: Front, wanted: Ints) -> int:
    matched = 0
    for node in wanted:
        matched += _evict(graph, front, node) or _augment(graph, front, node)
    return matched


@kernel
def _evict(graph: Graph, front: Front, node: int) -> int:
    """Try the quick way, as in push-relabel: take the caller that seems nearest to a free one, and let whoever had it
    do the same. Return 1 if that ends at a free caller. Otherwise nothing has changed but the estimates."""
    seeker, steps = node, 0
    while steps < min(_MOST_EVICTIONS, len(front.queue)):
        nearest, least, runner_up = NONE, _FAR, _FAR
        for arc in range(graph.start[seeker], graph.start[seeker + 1]):
            caller = graph.neighbour[arc]
            if front.level[caller] == 0 and front.came_from[caller] == NONE:
                if front.hops[caller] < least:
                    nearest, least, runner_up = caller, front.hops[caller], least
                else:
                    runner_up = min(runner_up, front.hops[caller])
        if nearest == NONE:
            break
        front.hops[nearest] = min(runner_up + 1, _FAR)
        front.callee[nearest], seeker = seeker, front.callee[nearest]
        if seeker == NONE:
            return 1
        front.queue[steps] = nearest
        steps += 1
    for step in range(steps - 1, -1, -1):
        front.callee[front.queue[step]], seeker = seeker, front.callee[front.queue[step]]
    return 0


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
