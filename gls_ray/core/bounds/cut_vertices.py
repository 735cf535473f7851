"""How long each cut vertex needs for the parts of the graph that can be reached only through it."""

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints
from gls_ray.core.jit import kernel
from gls_ray.core.scheduling.tree import one_call_each


@kernel
def hanging_times(graph: Graph) -> Ints:
    """For each node, a lower bound on the slots from its being informed until all that hangs from it is.

    Tarjan's depth-first search, as if one extra node were linked to every sink, so that no part holds a sink. A part
    takes at least log2 of its size, and at least the distance to any of its nodes plus that node's own time. Parts
    are first called in different slots, and the slowest first is best. A node that may not relay is left
    out, unless it has only one caller.
    """
    nodes = len(graph.depth)
    visit = np.zeros(nodes, np.int32)
    low = np.zeros(nodes, np.int32)
    size = np.ones(nodes, np.int32)
    need = np.zeros(nodes, np.int32)
    finish = np.zeros(nodes, np.int32)  # The latest depth + need in the subtree of the search.
    next_arc = graph.callee_start.copy()
    path = np.empty(nodes, np.int32)
    parts = np.empty(nodes, np.int32)  # A stack: the times of the parts found so far at each node of the path.
    parts_from = np.empty(nodes, np.int32)
    tally = np.zeros(nodes + 1, np.int32)
    clock = found = 0
    for sink in graph.sinks:
        top = NONE if visit[sink] else 0
        path[0] = sink
        while top != NONE:
            node = path[top]
            if visit[node] == 0:
                clock += 1
                visit[node] = clock
                low[node] = clock if graph.depth[node] else 0
                parts_from[node] = found
            if next_arc[node] < graph.callee_start[node + 1]:
                other = graph.callee[next_arc[node]]
                next_arc[node] += 1
                if visit[other]:
                    low[node] = min(low[node], visit[other])
                elif (
                    graph.callee_start[other] < graph.callee_start[other + 1]
                    or graph.start[other + 1] - graph.start[other] == 1
                ):
                    top += 1
                    path[top] = other
                continue

            need[node] = one_call_each(parts[parts_from[node] : found], tally)
            found = parts_from[node]
            finish[node] = max(finish[node], graph.depth[node] + need[node])
            top -= 1
            if top != NONE:
                above = path[top]
                low[above] = min(low[above], low[node])
                size[above] += size[node]
                finish[above] = max(finish[above], finish[node])
                if low[node] >= visit[above]:
                    doublings = 1
                    while 1 << doublings <= size[node]:
                        doublings += 1
                    parts[found] = max(doublings, finish[node] - graph.depth[above])
                    found += 1
    return need
