"""The Tree Based Algorithm of Harutyunyan and Shao (2006)."""

import math
from dataclasses import dataclass

import numpy as np

from gls_ray.core.graph import Floats, Graph
from gls_ray.core.jit import kernel
from gls_ray.core.network import Network, sample_network
from gls_ray.core.run import Run
from gls_ray.core.scheduling.tree import one_call_each
from gls_ray.core.settings import Settings

from .matching import Front
from .rounds import broadcast

_QUICK_WORK = 20_000_000
"""TBA reads every arc in every round. Up to this many in all, it takes no time worth saving."""


@dataclass(frozen=True)
class Params:
    """TBA has no parameters."""


def is_slow(network: Network, rounds: int) -> bool:
    return 2 * network.links * rounds > _QUICK_WORK


def warm_up() -> None:
    search(Run(sample_network(), Settings(time_limit=math.inf)), Params())


def search(run: Run, params: Params) -> str:
    return broadcast(run, lambda run, *state: _weigh(run.graph, *state), optimal_on_trees=True)


@kernel
def _weigh(graph: Graph, front: Front, border: int, uninformed: int) -> Floats:
    """A node weighs the slots it would need if all its neighbours one level further out were its children."""
    weight = np.empty(len(front.level), np.int32)
    tally = np.zeros(len(front.level), np.int32)
    children = front.queue
    for place in range(uninformed - 1, -1, -1):
        node = front.order[place]
        count = 0
        for arc in range(graph.callee_start[node], graph.callee_start[node + 1]):
            other = graph.callee[arc]
            if front.level[other] > front.level[node]:
                children[count] = weight[other] + 1
                count += 1
        weight[node] = one_call_each(children[:count], tally)
    result = np.empty(border)
    for place in range(border):
        result[place] = weight[front.order[place]] + 1
    return result
