"""The paper's Fig. 4: make the best change of one parent, for as long as that shortens the schedule.

Invariant: the children of v stand in child[start[v]:start[v] + children[v]], and need[v] is the time that its subtree
takes. A change of parent alters `need` only towards the sink, and only as far as it keeps changing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints
from gls_ray.core.jit import inner, kernel
from gls_ray.core.scheduling.tree import rank_children

_STEPS_BETWEEN_CANCEL_CHECKS = 2_000_000


class TimedTree(NamedTuple):
    start: Ints
    parent: Ints
    child: Ints
    children: Ints
    need: Ints


def descend(graph: Graph, parent: Ints, cancelled: Callable[[], bool]) -> tuple[Ints, int]:
    """Return a local optimum and the number of arcs whose effect was calculated."""
    nodes = len(parent)
    order, need, _ = rank_children(parent)
    tree = TimedTree(graph.callee_start, parent.copy(), np.empty_like(graph.callee), np.zeros_like(parent), need)
    _list_children(tree, order)
    arcs = 0
    while True:
        length = int(need[graph.sinks].max())
        piece = 1 + _STEPS_BETWEEN_CANCEL_CHECKS // (length + 1)
        best = (length, NONE, NONE)
        for first in range(0, nodes, piece):
            if cancelled():
                return tree.parent, arcs
            shortest, mover, host, tried = _best_move(graph, tree, first, min(nodes, first + piece), best[0])
            best = best if mover == NONE else (shortest, mover, host)
            arcs += tried
        if not _make_move(tree, best[1], best[2]):
            return tree.parent, arcs


@kernel
def _best_move(graph: Graph, tree: TimedTree, first: int, last: int, shortest: int) -> tuple[int, int, int, int]:
    """CalculateEffect for the arcs that leave nodes first..last-1: (length, node, new parent, arcs tried)."""
    best_mover = best_host = NONE
    tried = 0
    for mover in range(first, last):
        former = tree.parent[mover]
        if former == NONE or graph.start[mover + 1] - graph.start[mover] == 1:
            continue
        _set_parent(tree, mover, NONE)
        # No new parent can give a shorter schedule than leaving the subtree out altogether.
        without = _length(graph, tree)
        for arc in range(graph.start[mover], graph.start[mover + 1]):
            host = graph.neighbour[arc]
            tried += host != former
            if without >= shortest or host == former or _root_of(tree, host) == mover:
                continue
            _set_parent(tree, mover, host)
            if _length(graph, tree) < shortest:
                shortest, best_mover, best_host = _length(graph, tree), mover, host
            _set_parent(tree, mover, NONE)
        _set_parent(tree, mover, former)
    return shortest, best_mover, best_host, tried


@kernel
def _make_move(tree: TimedTree, mover: int, host: int) -> bool:
    """Also called when there is none to make, so that a warm-up on any tree compiles it."""
    if mover != NONE:
        _set_parent(tree, mover, host)
    return mover != NONE


@inner
def _set_parent(tree: TimedTree, mover: int, host: int) -> None:
    former = tree.parent[mover]
    tree.parent[mover] = host
    if former != NONE:
        at = tree.start[former]
        while tree.child[at] != mover:
            at += 1
        tree.children[former] -= 1
        for later in range(at, tree.start[former] + tree.children[former]):
            tree.child[later] = tree.child[later + 1]
        _update(tree, former)
    if host != NONE:
        tree.child[tree.start[host] + tree.children[host]] = mover
        tree.children[host] += 1
        _update(tree, host)


@inner
def _update(tree: TimedTree, node: int) -> None:
    while node != NONE:
        first = tree.start[node]
        # At most one child is out of place, so this insertion sort is linear.
        for at in range(first + 1, first + tree.children[node]):
            while at > first and tree.need[tree.child[at - 1]] < tree.need[tree.child[at]]:
                tree.child[at - 1], tree.child[at] = tree.child[at], tree.child[at - 1]
                at -= 1
        need = 0
        for rank in range(tree.children[node]):
            need = max(need, rank + 1 + tree.need[tree.child[first + rank]])
        if need == tree.need[node]:
            return
        tree.need[node] = need
        node = tree.parent[node]


@inner
def _length(graph: Graph, tree: TimedTree) -> int:
    length = 0
    for at in range(len(graph.sinks)):
        length = max(length, tree.need[graph.sinks[at]])
    return length


@inner
def _root_of(tree: TimedTree, node: int) -> int:
    while tree.parent[node] != NONE:
        node = tree.parent[node]
    return node


@kernel
def _list_children(tree: TimedTree, by_rising_need: Ints) -> None:
    for place in range(len(by_rising_need) - 1, -1, -1):
        node = by_rising_need[place]
        above = tree.parent[node]
        if above != NONE:
            tree.child[tree.start[above] + tree.children[above]] = node
            tree.children[above] += 1
