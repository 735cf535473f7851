"""What practice does: the tree of least ETX, padded with attempts, and slots filled with the most urgent call first.

On a path of h hops, each link gets the attempts that lift it to the h-th root of `min_delivery`.
"""

from dataclasses import dataclass

import numpy as np

from gls_ray.core.checks.verifier import MOST_ATTEMPTS
from gls_ray.core.demand import RequiredDelivery, fewest, lightest_paths, no_demand
from gls_ray.core.graph import NONE, Ints, tree_arcs
from gls_ray.core.jit import kernel
from gls_ray.core.network import sample_graph
from gls_ray.core.run import Run
from gls_ray.core.scheduling.attempts import with_attempts
from gls_ray.core.scheduling.tree import rank_children, schedule_tree
from gls_ray.core.settings import DIRECTIONS


@dataclass(frozen=True)
class Params:
    """The baseline has no parameters."""


def warm_up() -> None:
    demand = no_demand(graph := sample_graph())
    _padding(demand, demand.safest, tree_arcs(graph, demand.safest), rank_children(demand.safest)[0])


def search(run: Run, params: Params) -> str:
    """A link's ETX counts the acknowledgement too (De Couto and others, 2003). Without ratios it is 1."""
    graph, ratio = run.graph, run.network.delivery
    etx = np.ones(len(graph.neighbour))
    for direction in DIRECTIONS if ratio is not None else ():
        etx /= np.asarray(ratio)[run.network.data_arcs(direction)]
    parent = lightest_paths(graph, etx)[0]
    if demand := run.problem.demand:
        attempts = _padding(demand, parent, tree_arcs(graph, parent), rank_children(parent)[0])
        run.offer(with_attempts(run.problem, parent, attempts, run.is_over))
    else:
        run.offer(schedule_tree(parent))
    return "finished"


@kernel
def _padding(demand: RequiredDelivery, parent: Ints, arc: Ints, children_first: Ints) -> Ints:
    """By the longest path through each link. 0 where no number of attempts reaches that root."""
    hops, attempts = np.zeros(len(parent), np.int32), np.zeros(len(parent), np.int32)
    for node in children_first[::-1]:
        if parent[node] != NONE:
            hops[node] = hops[parent[node]] + 1
    for node in children_first:
        if parent[node] != NONE:
            attempts[node] = fewest(demand, arc[node], demand.budget / hops[node], MOST_ATTEMPTS)
            hops[parent[node]] = max(hops[parent[node]], hops[node])
    return attempts
