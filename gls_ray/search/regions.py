"""Picks the part of a large network on which a local search spends its work."""

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints, Schedule
from gls_ray.core.jit import kernel
from gls_ray.core.scheduling.tree import breadth_first

_AROUND = 3
"""A corridor includes the nodes within so many hops of a late one."""


def region(graph: Graph, schedule: Schedule, size: int, rng: np.random.Generator) -> Ints:
    """The `size` nodes nearest to one of the latest, or half of the time to its whole path from the sink. No sinks."""
    late = np.flatnonzero(schedule.slot >= schedule.length - (rng.random() < 0.3 and schedule.length > 1))
    path = [rng.choice(late)]
    while schedule.parent[path[-1]] != NONE:
        path.append(schedule.parent[path[-1]])
    calls_nobody = graph.callee_start[path[0]] == graph.callee_start[path[0] + 1]
    centres = path[: 1 + calls_nobody if rng.random() < 0.5 else len(path)]
    nodes = _nearest(graph, np.array(centres, np.int32), size)
    return np.sort(nodes[graph.depth[nodes] > 0])


def corridors(graph: Graph, late: np.ndarray) -> Ints:
    """The nodes on the nearly shortest paths to the late ones, and those around them."""
    away = breadth_first(graph.start, graph.neighbour, late.astype(np.int32))[1]
    is_near = (away <= _AROUND) | (graph.depth + away <= graph.depth[late].max() + 1)
    return np.flatnonzero(is_near & (away != NONE)).astype(np.int32)


def rerouted(graph: Graph, parent: Ints, node: int, rng: np.random.Generator) -> Ints:
    """The forest with a random shortest path to `node`. Annealing hardly finds one, as it needs many moves at once."""
    parent = parent.copy()
    for draw in rng.random(graph.depth[node]):
        around = graph.neighbour[graph.start[node] : graph.start[node + 1]]
        nearer = around[graph.depth[around] < graph.depth[node]]
        parent[node] = node = nearer[int(draw * len(nearer))]
    return parent


@kernel
def _nearest(graph: Graph, centres: Ints, size: int) -> Ints:
    queue = np.empty(len(graph.depth), np.int32)
    met = np.zeros(len(graph.depth), np.bool_)
    head, tail = 0, len(centres)
    for place, centre in enumerate(centres):
        queue[place], met[centre] = centre, True
    while head < tail < size:
        for other in graph.callee[graph.callee_start[queue[head]] : graph.callee_start[queue[head] + 1]]:
            if not met[other]:
                queue[tail], met[other] = other, True
                tail += 1
        head += 1
    return queue[:tail]
