"""The random first trees of the paper's section 4.1. Both grow a forest from the sinks by arcs that leave it."""

import heapq

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints
from gls_ray.core.jit import kernel
from gls_ray.search.rand import below, uniform


@kernel
def random_shortest_path(graph: Graph, state: np.ndarray) -> Ints:
    """Any arc that leads one level out, all equally likely."""
    parent = np.full(len(graph.depth), NONE, np.int32)
    host_of = np.empty(len(graph.callee), np.int32)
    newcomer_of = np.empty(len(graph.callee), np.int32)
    arcs = 0
    for joined in range(len(parent)):
        if joined < len(graph.sinks):
            node = graph.sinks[joined]
        else:
            while True:
                pick = below(state, arcs)
                host, node = host_of[pick], newcomer_of[pick]
                arcs -= 1
                host_of[pick], newcomer_of[pick] = host_of[arcs], newcomer_of[arcs]
                if parent[node] == NONE:
                    break
            parent[node] = host
        for arc in range(graph.callee_start[node], graph.callee_start[node + 1]):
            other = graph.callee[arc]
            if graph.depth[other] > graph.depth[node] and parent[other] == NONE:
                host_of[arcs], newcomer_of[arcs] = node, other
                arcs += 1
    return parent


@kernel
def random_min_degree(graph: Graph, state: np.ndarray) -> Ints:
    """Any arc, with a probability inverse to the tree degree of its end in the tree.

    Each node of the tree waits an exponential time, at the rate of its untried arcs over its degree, then tries one.
    """
    parent = np.full(len(graph.depth), NONE, np.int32)
    degree = np.zeros(len(parent), np.int32)
    untried = graph.callee.copy()
    first_untried = graph.callee_start.copy()

    def wait(node: int) -> float:
        return -np.log(1 - uniform(state)) * max(1, degree[node]) / (graph.callee_start[node + 1] - first_untried[node])

    turns = [(wait(sink), sink) for sink in graph.sinks if graph.callee_start[sink] < graph.callee_start[sink + 1]]
    heapq.heapify(turns)
    while turns:
        now, host = heapq.heappop(turns)
        first = first_untried[host]
        pick = first + below(state, graph.callee_start[host + 1] - first)
        node, untried[pick] = untried[pick], untried[first]
        first_untried[host] += 1
        if parent[node] == NONE and graph.depth[node] > 0:
            parent[node] = host
            degree[host] += 1
            degree[node] = 1
            if first_untried[node] < graph.callee_start[node + 1]:
                heapq.heappush(turns, (now + wait(node), node))
        if first_untried[host] < graph.callee_start[host + 1]:
            heapq.heappush(turns, (now + wait(host), host))
    return parent
