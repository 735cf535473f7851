"""Compiles the kernels of a search, or loads them from the cache, before any clock runs."""

from functools import cache

import numpy as np

from gls_ray.core.network import sample_network

from .effort import Effort
from .loop import Evolution, Island
from .params import LoopParams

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
