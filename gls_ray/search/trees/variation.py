"""Crossovers and mutation on arrays of parents. Each returns a spanning forest."""

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints, Schedule
from gls_ray.core.jit import inner, kernel
from gls_ray.core.scheduling.tree import rank_children
from gls_ray.search.rand import below, uniform

EARLY_SLOTS = 5
"""On most networks, the calls of so many slots settle how short a tree can get."""

_ODDS_OF_A_LARGER_SUBTREE = 0.8


@kernel
def mix_arcs(graph: Graph, mother: Ints, father: Ints, state: np.ndarray) -> Ints:
    """The weighted crossover of the paper's section 4.4.

    Where both arcs of a node would close a cycle, it stays loose. Afterwards each loose node takes its mother's
    arc, as do the nodes after it on her path, up to one that already reaches a sink.
    """
    nodes = len(mother)
    child = np.full(nodes, NONE, np.int32)
    group = np.empty(nodes, np.int32)
    degree = np.zeros((2, nodes), np.int32)
    for node in range(nodes):
        group[node] = node
        if mother[node] != NONE:
            degree[0, node] += 1
            degree[1, node] += 1
            degree[0, mother[node]] += 1
            degree[1, father[node]] += 1

    # A group is a tree of the child so far, named by its root.
    for node in range(nodes):
        hers, his = mother[node], father[node]
        if hers == NONE:
            continue
        her_weight = _weight(graph, node, hers, degree[0, hers]) * (group_of(group, hers) != node)
        his_weight = _weight(graph, node, his, degree[1, his]) * (group_of(group, his) != node)
        if her_weight + his_weight > 0:
            child[node] = group[node] = hers if uniform(state) * (her_weight + his_weight) < her_weight else his

    anchored = np.empty(nodes, np.bool_)
    for node in range(nodes):
        anchored[node] = mother[group_of(group, node)] == NONE
    for loose in range(nodes):
        if child[loose] == NONE:
            node = loose
            while not anchored[node]:
                anchored[node] = True
                child[node] = mother[node]
                node = mother[node]
    return child


@inner
def _weight(graph: Graph, node: int, receiver: int, degree: int) -> float:
    return 1 / degree + 1 / abs(graph.depth[node] - graph.depth[receiver] - 2)


@inner
def group_of(group: Ints, node: int) -> int:
    """The root of a node in a union-find forest."""
    while group[node] != node:
        group[node] = group[group[node]]
        node = group[node]
    return node


def subtree_crossover(mother: Schedule, father: Schedule, first_slots_decide: bool, rng: np.random.Generator) -> Ints:
    """The mother's tree with one whole subtree of the father's."""
    order, slot = rank_children(father.parent)[0], father.slot[: len(father.parent)]
    if first_slots_decide:
        root = int(rng.choice(np.flatnonzero((slot > 0) & (slot <= EARLY_SLOTS))))
    elif rng.random() < 0.5:  # One of his few large subtrees.
        root = int(order[-int(len(order) ** (rng.random() / 2))])
    else:  # His path to one of her latest nodes.
        root = int(rng.choice(mother.callee[mother.slot == mother.length]))
        while father.slot[root] > 1 and rng.random() < _ODDS_OF_A_LARGER_SUBTREE:
            root = int(father.parent[root])
    return graft(mother.parent, father.parent, order, root)


@kernel
def graft(mother: Ints, father: Ints, fathers_order: Ints, root: int) -> Ints:
    """The mother's forest, with the father's whole subtree of `root` and his path from it to the sink.

    Those nodes reach a sink as they did in the father. Any other follows the mother to a sink or to one of them.
    """
    child = mother.copy()
    inherited = np.zeros(len(mother), np.bool_)
    inherited[root] = True
    for place in range(len(mother) - 1, -1, -1):
        node = fathers_order[place]
        if father[node] != NONE and inherited[father[node]]:
            inherited[node] = True
            child[node] = father[node]
    while father[root] != NONE:
        child[root] = father[root]
        root = father[root]
    return child


@kernel
def rewire(graph: Graph, parent: Ints, times: int, state: np.ndarray) -> Ints:
    """The paper's Fig. 3: draw an arc outside the tree so many times, and take each that closes no cycle."""
    parent = parent.copy()
    outside = len(graph.neighbour) - len(parent) + len(graph.sinks)
    for sink in graph.sinks:
        outside -= graph.start[sink + 1] - graph.start[sink]
    while times and outside:
        arc = below(state, len(graph.neighbour))
        node, after = 0, len(parent)
        while after - node > 1:
            middle = (node + after) // 2
            node, after = (middle, after) if graph.start[middle] <= arc else (node, middle)
        host = graph.neighbour[arc]
        if parent[node] == NONE or parent[node] == host:
            continue
        times -= 1
        above = host
        while above != NONE and above != node:
            above = parent[above]
        if above == NONE:
            parent[node] = host
    return parent
