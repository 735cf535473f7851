"""Compiles the kernels of a search, or loads them from the cache, before any clock runs."""

from functools import cache
from itertools import count

import numpy as np

from gls_ray.core.graph import Radio
from gls_ray.core.greedy import quick_schedule
from gls_ray.core.network import sample_network
from gls_ray.core.tree import schedule_tree, shortest_path_tree

from .cells.annealing import Plan, anneal_cells
from .cells.merging import merge
from .effort import Effort
from .loop import Evolution, Island
from .params import LoopParams
from .regions import region
from .reliability.turns import most_reliable

_TRIES = 16


@cache
def warm_up(kind: type[LoopParams]) -> None:
    evolution = Evolution(sample_network().graph, kind(), 0, lambda: False)
    toolbox, rng = evolution.toolbox, np.random.default_rng(0)
    for index in range(_TRIES):  # An operator may choose between kernels at random.
        population = evolution.settle(Island(index), []).population
        first, last = population[0], population[-1]
        toolbox.mate(first, last, rng=rng)
    toolbox.improve(toolbox.mutate(last, rng=rng), rng=rng, effort=Effort(goal=0, record=first.length))


@cache
def warm_up_limit() -> None:
    """The kernels that only a limit on channels needs."""
    network, rng = sample_network(), np.random.default_rng(0)
    graph, radio = network.graph, Radio(*network.earshot, 1)
    first = quick_schedule(graph, radio, lambda: False)
    plan = Plan(work=1, beta=2.0, hot=1.0, cold=1.0, haste=0.0, pressure=0.0, shaking=1.0)
    anneal_cells(graph, radio, first, region(graph, first, 7, rng), plan, Effort(0, 0), rng)
    warm_up_merging()


@cache
def warm_up_merging() -> None:
    graph = sample_network().graph
    tree = schedule_tree(shortest_path_tree(graph))
    merge(graph, None, tree, tree)


@cache
def warm_up_reliability() -> None:
    graph, checks = sample_network().graph, count()
    first, ratio = quick_schedule(graph, None, lambda: False), np.full(len(graph.neighbour), 0.5)
    most_reliable(graph, None, ratio, first, first.length, lambda: next(checks) > 50, np.random.default_rng(0))
