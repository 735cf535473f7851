"""Guards around a user's operators and algorithms. The kernels check nothing, so their trees are checked here."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from typing import Any

import numpy as np

from gls_ray.core.errors import InputError
from gls_ray.core.graph import NONE, Graph, tree_arcs
from gls_ray.core.scheduling.tree import is_spanning_forest

from .individual import Individual

_GLOBAL_RANDOM = RLock()


def checked_tree(made: object, graph: Graph, who: str) -> Individual:
    """A copy of the individual's tree, which its maker can no longer change."""
    if not isinstance(made, Individual):
        raise InputError(f"{who} must return a gls_ray.Individual, not {type(made).__name__}")
    given = np.asarray(made.parent)
    if given.shape != graph.depth.shape or given.dtype.kind not in "iuf" or (given != np.trunc(given)).any():
        cause = f"they must be {len(graph.depth):,} whole numbers, one for each node"
    elif is_spanning_forest(graph, parent := given.clip(-2, len(given)).astype(np.int32)):
        return Individual(parent, made.moves, is_newcomer=made.is_newcomer)
    elif len(wrong := np.flatnonzero(np.where(graph.depth == 0, parent != NONE, tree_arcs(graph, parent) == NONE))):
        rule = "a sink has -1" if graph.depth[wrong[0]] == 0 else "that is no neighbour that may relay"
        cause = f"node {wrong[0]} has the parent {given[wrong[0]]}, but {rule}"
    else:
        cause = "they form a cycle"
    raise InputError(f"{who} returned parents that are not a spanning forest of the network: {cause}")


@contextmanager
def seeded_random(rng: np.random.Generator) -> Iterator[None]:
    """DEAP's own operators draw from the global generators: lend them seeded, and give them back as they were."""
    with _GLOBAL_RANDOM:
        states: Any = random.getstate(), np.random.get_state()
        seed = int(rng.integers(2**63))
        random.seed(seed)
        np.random.seed(seed % 2**32)
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])
