"""A forest whose smooth score can be updated a move at a time.

Invariant: the children of v stand in child[first:first + count] in falling order of score, the i-th has the slot of v
plus i, and score(v) = weight(v) + sum of beta^i * score(i-th child). The scores of the sinks therefore add up to the
sum of weight * beta^slot over all nodes.

Slots are exact, but a score may be off by `_SLACK` of itself, which lets most updates stop short of the sink.
"""

from typing import Any, NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Floats, Graph, Ints
from gls_ray.core.jit import inner, kernel
from gls_ray.core.scheduling.tree import rank_children

NODE = np.dtype(
    [("score", "f8"), ("weight", "f8"), ("parent", "i4"), ("slot", "i4"), ("first", "u4"), ("count", "i4")], align=True
)
"""All that a move reads of a node, in half a cache line."""

_LOG_OF_LARGEST_POWER = 300
"""This keeps sums of weight * beta^slot far below the largest double, which is about e^709."""

_LARGEST_WEIGHT = 1e9
_SLACK = 0.015
"""A node whose score changes by less than this share keeps its old one, which ends most walks to the sink early."""


class OrderedTree(NamedTuple):
    node: np.ndarray
    child: np.ndarray
    power: Floats
    """beta^i"""
    in_slot: Ints
    """How many nodes each slot holds."""
    stack: np.ndarray


def ordered_tree(graph: Graph, parent: Ints, beta: float) -> OrderedTree:
    """Deep trees and large hubs get a smaller beta than asked for, so that the score fits a double."""
    nodes = len(parent)
    order, _, slot = rank_children(parent)
    log_beta = min(np.log(beta), _LOG_OF_LARGEST_POWER / max(1, slot.max()))
    powers = np.exp(np.minimum(log_beta * np.arange(nodes + 2), 2 * _LOG_OF_LARGEST_POWER))
    node = np.zeros(nodes, NODE)
    node["parent"], node["first"], node["weight"] = parent, graph.callee_start[:-1], 1
    tree = OrderedTree(
        node,
        np.empty(len(graph.callee), np.uint32),
        powers,
        np.zeros(nodes + 1, np.int32),
        np.empty(nodes, np.uint32),
    )
    _list_children(tree, order)
    reweigh(tree, graph.sinks, nodes, 0.0)
    return tree


# Numba tests every signed index for being negative. These three skip that, which is a tenth of the annealing's time.
@inner
def node_of(tree: OrderedTree, index: int) -> Any:
    return tree.node[np.uint32(index)]


@inner
def child_at(tree: OrderedTree, place: int) -> Any:
    return tree.node[tree.child[np.uint32(place)]]


@inner
def power(tree: OrderedTree, slot: int) -> float:
    return tree.power[np.uint32(slot)]


@kernel
def reweigh(tree: OrderedTree, sinks: Ints, late_from: int, pressure: float) -> None:
    """Make the late nodes weigh more, let the others sink back towards 1, and restore the invariant."""
    order = tree.stack
    listed = 0
    for sink in sinks:
        order[listed] = sink
        listed += 1
    for place in range(len(order)):
        node = tree.node[order[place]]
        for at in range(node.first, node.first + node.count):
            order[listed] = tree.child[at]
            listed += 1

    for place in range(len(order) - 1, -1, -1):
        node = tree.node[order[place]]
        if node.slot >= late_from:
            node.weight = min(node.weight * (1 + pressure), _LARGEST_WEIGHT)
        else:
            node.weight -= (node.weight - 1) * pressure / 10
        for at in range(node.first + 1, node.first + node.count):
            _bubble_up(tree, node.first, at)
        node.score = _score(tree, order[place])
        tree.in_slot[node.slot] = 0

    for place in range(len(order)):
        node = tree.node[order[place]]
        tree.in_slot[node.slot] += 1
        for rank in range(node.count):
            child_at(tree, node.first + rank).slot = node.slot + rank + 1


@inner
def is_below(tree: OrderedTree, lower: int, upper: int) -> bool:
    """Whether `lower` is in the subtree of `upper`."""
    while node_of(tree, lower).slot > node_of(tree, upper).slot:
        lower = node_of(tree, lower).parent
    return lower == upper


@inner
def leaving_saves(tree: OrderedTree, mover: int) -> float:
    """What the total loses when `mover` goes and its later siblings each gain a slot."""
    node = node_of(tree, mover)
    above = node_of(tree, node.parent)
    later = 0.0
    for rank in range(node.slot - above.slot, above.count):
        later += power(tree, above.slot + rank) * child_at(tree, above.first + rank).score
    return power(tree, node.slot) * node.score + later * (tree.power[1] - 1)


@inner
def joining_costs(tree: OrderedTree, host: int, score: float) -> tuple[float, int]:
    """What the total gains when `host` takes a child of this score, and how many children stay ahead of it."""
    node = node_of(tree, host)
    ahead = node.count
    delayed = 0.0
    while ahead > 0:
        rival = child_at(tree, node.first + ahead - 1).score
        if rival >= score:
            break
        delayed += power(tree, node.slot + ahead) * rival
        ahead -= 1
    return power(tree, node.slot + ahead + 1) * score + delayed * (tree.power[1] - 1), ahead


@inner
def move(tree: OrderedTree, mover: int, host: int) -> int:
    """Make `host` the parent of `mover`. Return the number of nodes touched."""
    node = node_of(tree, mover)
    former = node.parent
    above = node_of(tree, former)
    above.count -= 1
    for at in range(above.first + node.slot - above.slot - 1, above.first + above.count):
        tree.child[at] = tree.child[at + 1]
    touched = _restore(tree, former)

    above = node_of(tree, host)
    node.parent = host
    tree.child[above.first + above.count] = mover
    _bubble_up(tree, above.first, above.first + above.count)
    above.count += 1
    return touched + _restore(tree, host)


@inner
def _restore(tree: OrderedTree, changed: int) -> int:
    """Restore the invariant from a node whose children changed, down through its subtree and up to its sink."""
    touched = 0
    reordered = True
    while True:
        if reordered:
            touched += _renumber(tree, changed)
        node = node_of(tree, changed)
        score = _score(tree, changed)
        touched += 1 + (node.count >> 2)
        if abs(score - node.score) <= _SLACK * score:
            return touched
        node.score = score
        if node.parent == NONE:
            return touched
        above = node_of(tree, node.parent)
        was = above.first + node.slot - above.slot - 1
        at = _bubble_up(tree, above.first, was)
        while at + 1 < above.first + above.count and child_at(tree, at + 1).score > node.score:
            tree.child[at], tree.child[at + 1] = tree.child[at + 1], changed
            at += 1
        reordered = at != was
        changed = node.parent


@inner
def _renumber(tree: OrderedTree, root: int) -> int:
    tree.stack[0] = root
    top = 1
    touched = 0
    while top:
        top -= 1
        touched += 1
        node = tree.node[tree.stack[top]]
        for rank in range(node.count):
            below = tree.child[node.first + rank]
            slot = node.slot + rank + 1
            if node_of(tree, below).slot != slot:
                tree.in_slot[node_of(tree, below).slot] -= 1
                tree.in_slot[slot] += 1
                node_of(tree, below).slot = slot
                tree.stack[top] = below
                top += 1
    return touched


@inner
def _bubble_up(tree: OrderedTree, first: int, at: int) -> int:
    riser = tree.child[at]
    while at > first and child_at(tree, at - 1).score < node_of(tree, riser).score:
        tree.child[at] = tree.child[at - 1]
        at -= 1
    tree.child[at] = riser
    return at


@inner
def _score(tree: OrderedTree, of: int) -> float:
    # Summed afresh: scores span hundreds of orders of magnitude, and running differences would lose them.
    node = node_of(tree, of)
    score = node.weight
    for rank in range(node.count):
        score += power(tree, rank + 1) * child_at(tree, node.first + rank).score
    return score


@kernel
def _list_children(tree: OrderedTree, children_first: Ints) -> None:
    for place in range(len(children_first) - 1, -1, -1):
        below = children_first[place]
        if node_of(tree, below).parent != NONE:
            above = tree.node[node_of(tree, below).parent]
            tree.child[above.first + above.count] = below
            above.count += 1
