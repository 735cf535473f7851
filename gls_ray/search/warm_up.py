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
    first, *_, last = evolution.settle(Island(0), [next(toolbox.populate(rng=rng)).parent]).population
    for _ in range(_TRIES):  # An operator may choose between kernels at random.
        toolbox.mate(first, last, rng=rng)
    toolbox.improve(toolbox.mutate(last, rng=rng), rng=rng, effort=Effort(goal=0, record=first.length))
