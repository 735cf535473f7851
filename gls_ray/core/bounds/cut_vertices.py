"""How long each cut vertex needs for the parts of the graph that can be reached only through it."""

from itertools import pairwise
from typing import Any

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints
from gls_ray.core.jit import kernel
from gls_ray.core.scheduling.tree import one_call_each


@kernel
def hanging_parts(graph: Graph) -> tuple[Ints, Ints, Ints]:
    """For each node, a lower bound on the slots from its being informed until all that hangs from it is.

    Also the first node of its innermost part, or NONE, and the node from which the search came to it.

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
    first, came_from, visited = np.full(nodes, NONE, np.int32), np.full(nodes, NONE, np.int32), np.empty_like(path)
    clock = found = 0
    for sink in graph.sinks:
        top = NONE if visit[sink] else 0
        path[0] = sink
        while top != NONE:
            node = path[top]
            if visit[node] == 0:
                visited[clock] = node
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
                above = came_from[node] = path[top]
                low[above] = min(low[above], low[node])
                size[above] += size[node]
                finish[above] = max(finish[above], finish[node])
                if low[node] >= visit[above]:
                    doublings = 1
                    while 1 << doublings <= size[node]:
                        doublings += 1
                    parts[found] = max(doublings, finish[node] - graph.depth[above])
                    found += 1
                    first[node] = node
    for node in visited[:clock]:
        if first[node] == NONE and came_from[node] != NONE:
            first[node] = first[came_from[node]]
    return need, first, came_from


def listed_parts(first: Ints, came_from: Ints) -> dict[str, Any]:
    """For a certificate: each part as its cut vertex and then its members."""
    members = np.flatnonzero(first != NONE)
    members = members[np.argsort(first[members], kind="stable")]
    starts = np.flatnonzero(np.diff(first[members], prepend=NONE))
    nodes, places = np.unique(np.insert(members, starts, came_from[first[members[starts]]]), return_inverse=True)
    flat, ends = places.tolist(), [*(starts + np.arange(len(starts))).tolist(), len(places)]
    return {"nodes": nodes, "parts": [flat[start:end] for start, end in pairwise(ends)]}
