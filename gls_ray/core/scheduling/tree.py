"""Forests as arrays of parents: the shortest-path forest, and the best schedule of a given one."""

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints, Schedule, tails
from gls_ray.core.jit import inner, kernel


@kernel
def breadth_first(start: Ints, neighbour: Ints, sources: Ints) -> tuple[Ints, Ints]:
    """The parent and depth of every node in a shortest-path forest from `sources`."""
    nodes = len(start) - 1
    parent = np.full(nodes, NONE, np.int32)
    depth = np.full(nodes, NONE, np.int32)
    queue = np.empty(nodes, np.int32)
    head = tail = 0
    for source in sources:
        depth[source] = 0
        queue[tail] = source
        tail += 1
    while head < tail:
        node = queue[head]
        head += 1
        for arc in range(start[node], start[node + 1]):
            other = neighbour[arc]
            if depth[other] == NONE:
                depth[other] = depth[node] + 1
                parent[other] = node
                queue[tail] = other
                tail += 1
    return parent, depth


def shortest_path_tree(graph: Graph) -> Ints:
    """Dijkstra's tree. Every link has length 1, so a breadth-first search finds it."""
    return breadth_first(graph.callee_start, graph.callee, graph.sinks)[0]


@kernel
def rank_children(parent: Ints) -> tuple[Ints, Ints, Ints]:
    """Return (order, need, slot): nodes with children first, the slots each subtree takes, and when each is called.

    A node calls its children in falling order of need (Slater, Cockayne and Hedetniemi, 1981). A node needs more
    than any child, so a bucket queue meets all nodes in rising order of need, and no sort is left to do.
    """
    nodes = len(parent)
    waiting = np.zeros(nodes, np.int32)
    for node in range(nodes):
        if parent[node] != NONE:
            waiting[parent[node]] += 1
    bucket = np.full(nodes, NONE, np.int32)
    following = np.empty(nodes, np.int32)
    for node in range(nodes):
        if waiting[node] == 0:
            following[node] = bucket[0]
            bucket[0] = node

    order = np.empty(nodes, np.int32)
    need = np.zeros(nodes, np.int32)
    slot = np.zeros(nodes, np.int32)
    done = 0
    for level in range(nodes):
        node = bucket[level]
        while node != NONE:
            order[done] = node
            done += 1
            above = parent[node]
            if above != NONE:
                slot[node] = waiting[above]
                need[above] = max(need[above], level + waiting[above])
                waiting[above] -= 1
                if waiting[above] == 0:
                    following[above] = bucket[need[above]]
                    bucket[need[above]] = above
            node = following[node]
    if done < nodes:
        raise ValueError("the parents form a cycle")

    for place in range(nodes - 1, -1, -1):
        node = order[place]
        if parent[node] != NONE:
            slot[node] += slot[parent[node]]
    return order, need, slot


def schedule_tree(parent: Ints) -> Schedule:
    """The shortest schedule of a forest, in linear time."""
    return Schedule(parent, rank_children(parent)[2])


def is_spanning_forest(graph: Graph, parent: Ints) -> bool:
    """The kernels trust their arrays, so a tree from outside has to pass this first."""
    if parent.shape != graph.depth.shape or not np.array_equal(parent == NONE, graph.depth == 0):
        return False
    if np.count_nonzero(parent[tails(graph.start)] == graph.neighbour) != len(parent) - len(graph.sinks):
        return False
    try:
        rank_children(parent)
    except ValueError:
        return False
    return True


@inner
def one_call_each(times: Ints, tally: Ints) -> int:
    """When a node is done with parts that take these times, if it starts one in each slot and the slowest first.

    `tally` is all zeros before and after.
    """
    slowest = 0
    for time in times:
        slowest = max(slowest, time)
    # A part that is len(times) quicker than the slowest cannot be the last to finish.
    for time in times:
        if slowest - time < len(times):
            tally[slowest - time] += 1
    latest = called = 0
    for lead in range(len(times)):
        if tally[lead]:
            called += tally[lead]
            latest = max(latest, called - 1 + slowest - lead)
            tally[lead] = 0
    return latest
