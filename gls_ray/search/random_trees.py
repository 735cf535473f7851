"""The random first trees of the paper's section 4.1."""

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints
from gls_ray.core.jit import kernel

from .rand import below


@kernel
def grow_tree(graph: Graph, shortest_paths: bool, state: np.ndarray) -> Ints:
    """Grow a forest from the sinks by random arcs that leave it.

    With `shortest_paths` this is RandomShortestPath: any arc that leads one level out, all equally likely. Without,
    it is RandomMinDegree: any arc, with a probability inverse to the tree degree of its end in the tree, which
    comes from keeping a uniform draw once in that many times.
    """
    nodes = len(graph.depth)
    parent = np.full(nodes, NONE, np.int32)
    degree = np.zeros(nodes, np.int32)
    host_of = np.empty(len(graph.neighbour), np.int32)
    newcomer_of = np.empty(len(graph.neighbour), np.int32)
    joined = np.empty(nodes, np.int32)
    arcs = offered = count = 0
    for sink in graph.sinks:
        joined[count] = sink
        count += 1
    while count < nodes:
        while offered < count:
            host = joined[offered]
            offered += 1
            for arc in range(graph.start[host], graph.start[host + 1]):
                other = graph.neighbour[arc]
                if graph.depth[other] > (graph.depth[host] if shortest_paths else 0) and parent[other] == NONE:
                    host_of[arcs], newcomer_of[arcs] = host, other
                    arcs += 1
        pick = below(state, arcs)
        host, other = host_of[pick], newcomer_of[pick]
        if parent[other] == NONE:
            if not shortest_paths and below(state, max(1, degree[host])):
                continue
            parent[other] = host
            degree[host] += 1
            degree[other] = 1
            joined[count] = other
            count += 1
        arcs -= 1
        host_of[pick], newcomer_of[pick] = host_of[arcs], newcomer_of[arcs]
    return parent
