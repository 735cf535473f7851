"""From fractional calls to a tree that the search can start from."""

import numpy as np

from gls_ray.core.bounds.capacity import balanced
from gls_ray.core.graph import NONE, Graph, Ints, Schedule
from gls_ray.core.scheduling.tree import rank_children, schedule_tree, shortest_path_tree

from .calls import Calls


def rounded(graph: Graph, calls: Calls, share: np.ndarray) -> Schedule:
    """Each node takes its largest call, callers keep the order of those calls, and the leaves are shared out anew."""
    shortest, order = shortest_path_tree(graph), np.argsort(share, kind="stable")
    parent, wished = shortest.copy(), np.full(len(shortest), len(shortest))
    parent[calls.callee[order]], wished[calls.callee[order]] = calls.caller[order], calls.slot[order]
    while len(on_cycles := _on_cycles(graph, parent)):
        parent[on_cycles] = shortest[on_cycles]

    children_first, need, _ = rank_children(parent)
    slot, turn = np.zeros_like(parent), np.lexsort((-need, wished, need == 0, parent))
    slot[turn] = 1 + np.arange(len(turn)) - np.searchsorted(parent[turn], parent[turn])
    for node in children_first[::-1].tolist():
        slot[node] = 0 if parent[node] == NONE else slot[node] + slot[parent[node]]
    return schedule_tree(balanced(graph, Schedule(parent, slot)))


def _on_cycles(graph: Graph, parent: Ints) -> np.ndarray:
    above = np.where(parent == NONE, np.arange(len(parent)), parent)
    for _ in range(len(parent).bit_length()):
        above = above[above]
    return above[graph.depth[above] > 0]
