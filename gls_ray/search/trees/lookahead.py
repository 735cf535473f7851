"""New trees whose first calls are chosen by looking ahead.

Annealing hardly ever replaces a node that is informed early, since its whole subtree would have to move. Yet one that
has too few neighbours leaves calls unmade, and each of those costs a subtree.
"""

import numpy as np

from gls_ray.core.graph import NONE, Floats, Graph, Ints
from gls_ray.core.jit import kernel
from gls_ray.search.rand import log_uniform, stream, uniform

_MOST_STEPS = 100_000_000
_NOISE = (0.5, 3.0)


def lookahead_tree(graph: Graph, horizon: int, rng: np.random.Generator) -> Ints | None:
    """None if looking ahead would take too long."""
    degree = np.diff(graph.callee_start).astype(float)
    if np.sum(np.diff(graph.start) * degree * np.minimum(degree, horizon / 2)) * horizon > _MOST_STEPS:
        return None
    return _greedy_tree(graph, _reaches(graph, max(1, horizon)), log_uniform(*_NOISE, rng), stream(rng))


@kernel
def _reaches(graph: Graph, slots: int) -> Floats:
    """Row k has, for each arc, the nodes that its callee would inform in k more slots if no two paths ever met."""
    reach = np.ones((slots, len(graph.callee)))
    taken = np.full(len(graph.callee), -1)
    turn = 0
    for left in range(1, slots):
        for caller in range(len(graph.depth)):
            for arc in range(graph.callee_start[caller], graph.callee_start[caller + 1]):
                node, turn = graph.callee[arc], turn + 1
                for then in range(left - 1, -1, -1):
                    best = NONE
                    for onward in range(graph.callee_start[node], graph.callee_start[node + 1]):
                        is_free = taken[onward] != turn and graph.callee[onward] != caller
                        if is_free and (best == NONE or reach[then, onward] > reach[then, best]):
                            best = onward
                    if best == NONE:
                        break
                    taken[best] = turn
                    reach[left, arc] += reach[then, best]
    return reach


@kernel
def _greedy_tree(graph: Graph, reach: Floats, noise: float, state: np.ndarray) -> Ints:
    """In each slot, every informed node calls the neighbour that reaches the most, give or take `noise` nodes."""
    nodes = len(graph.depth)
    parent, informed = np.full(nodes, NONE, np.int32), np.empty(nodes, np.int32)
    count, left = len(graph.sinks), len(reach)
    for place in range(count):
        informed[place] = graph.sinks[place]
    while count < nodes:
        left = max(0, left - 1)
        for caller in informed[:count]:
            best, most = NONE, -1.0
            for arc in range(graph.callee_start[caller], graph.callee_start[caller + 1]):
                callee = graph.callee[arc]
                if parent[callee] == NONE and graph.depth[callee] > 0:
                    merit = reach[left, arc] + noise * uniform(state)
                    if merit > most:
                        best, most = callee, merit
            if best != NONE:
                parent[best], informed[count] = caller, best
                count += 1
    return parent
