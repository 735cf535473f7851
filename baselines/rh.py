"""The Round Heuristic of Beier and Sibeyn (2000).

An uninformed node at distance d, whose shortest paths start with the border links B, adds
d ** dist_exp / |B| ** num_exp to each link of B.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gls_ray.core.errors import check_number
from gls_ray.core.graph import NONE, Floats, Graph, Ints
from gls_ray.core.jit import kernel
from gls_ray.core.network import sample_network
from gls_ray.core.run import Run
from gls_ray.core.settings import Settings

from .matching import Front
from .rounds import broadcast

_ARCS_BETWEEN_CLOCK_CHECKS = 20_000_000


@dataclass(frozen=True)
class Params:
    dist_exp: float = 2.0
    num_exp: float = 1.0

    def __post_init__(self) -> None:
        check_number("algorithm.dist_exp", self.dist_exp, 0, 40)
        check_number("algorithm.num_exp", self.num_exp, 0, 40)


class _Sums(NamedTuple):
    seen_from: Ints
    """For each node, the last border node from which it was reached."""
    links: Floats
    share: Floats
    weights: Floats


def warm_up() -> None:
    search(Run(sample_network(), Settings(time_limit=math.inf)), Params())


def search(run: Run, params: Params) -> str:
    return broadcast(run, partial(_weigh, params), optimal_on_trees=False)


def _weigh(params: Params, run: Run, front: Front, border: int, uninformed: int) -> Floats | None:
    """One pass over what lies behind each border node counts the sets B, and a second sums the shares."""
    nodes = len(front.level)
    piece = max(1, _ARCS_BETWEEN_CLOCK_CHECKS // len(run.graph.neighbour))
    links, share, weights = np.zeros(nodes), np.zeros(nodes), np.empty(border)
    for _ in range(2):
        sums = _Sums(np.full(nodes, NONE, np.int32), links, share, weights)
        for first in range(0, border, piece):
            if run.cut_short():
                return None
            _look_behind(run.graph, front, first, min(border, first + piece), sums)
        left = front.order[:uninformed]
        share[left] = front.level[left] ** float(params.dist_exp) / links[left] ** float(params.num_exp)
    return weights


@kernel
def _look_behind(graph: Graph, front: Front, first: int, last: int, sums: _Sums) -> None:
    """For each border node, add its border links to `links` of all behind it, and sum their `share` as its weight."""
    seen_from, links, share, weights = sums
    for place in range(first, last):
        entry = front.order[place]
        callers = 0
        for arc in range(graph.start[entry], graph.start[entry + 1]):
            callers += front.level[graph.neighbour[arc]] == 0
        weights[place] = 0
        front.queue[0] = entry
        top = 1
        while top:
            top -= 1
            node = front.queue[top]
            links[node] += callers
            weights[place] += share[node]
            for arc in range(graph.callee_start[node], graph.callee_start[node + 1]):
                other = graph.callee[arc]
                if front.level[other] > front.level[node] and seen_from[other] != entry:
                    seen_from[other] = entry
                    front.queue[top] = other
                    top += 1
