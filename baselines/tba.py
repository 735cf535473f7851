"""The Tree Based Algorithm of Harutyunyan and Shao (2006)."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from gls_ray.core.graph import Floats, Graph
from gls_ray.core.jit import kernel
from gls_ray.core.network import sample_network
from gls_ray.core.run import Run
from gls_ray.core.settings import Settings

from .matching import Front
from .rounds import broadcast


@dataclass(frozen=True)
class Params:
    """TBA has no parameters."""


@cache
def warm_up(kind: type[Params]) -> None:
    search(Run(sample_network(), Settings(time_limit=math.inf)), kind())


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
        count = heaviest = 0
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.neighbour[arc]
            if front.level[other] > front.level[node]:
                children[count] = weight[other]
                heaviest = max(heaviest, weight[other])
                count += 1
        # A counting sort, of only those children that are heavy enough to matter.
        for child in range(count):
            if heaviest - children[child] < count:
                tally[heaviest - children[child]] += 1
        slots = called = 0
        for lead in range(count):
            if tally[lead]:
                called += tally[lead]
                slots = max(slots, called + heaviest - lead)
                tally[lead] = 0
        weight[node] = slots
    result = np.empty(border)
    for place in range(border):
        result[place] = weight[front.order[place]] + 1
    return result
