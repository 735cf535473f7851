"""A matching of the greatest weight between the informed nodes and the border.

In RH and in TBA the weight of a border link depends only on its uninformed end. The sets of nodes that can be
matched form a matroid, so taking the heaviest first, by augmenting paths, gives the greatest weight.
Neither definition breaks ties; here the node found last goes first.
"""

from typing import NamedTuple

from gls_ray.core.graph import NONE, Graph, Ints
from gls_ray.core.jit import kernel
from gls_ray.core.run import Run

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


def match(run: Run, front: Front, callers: Ints, wanted: Ints) -> int:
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
