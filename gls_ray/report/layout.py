"""Where the pictures and the page draw each node."""

import numpy as np

from gls_ray.core.checks.verifier import outer_and_inner
from gls_ray.core.graph import NONE, Floats, Ints
from gls_ray.core.record import Record


def places_of(result: Record) -> Floats:
    positions = result.network.positions
    return _radial(result.parents, _top_down(result)) if positions is None else positions[:, :2]


def _top_down(result: Record) -> list[int]:
    """The nodes that are no sinks, parents before children."""
    child = outer_and_inner(result.table, result.direction)[0][np.argsort(result.table.slot, kind="stable")]
    return list(dict.fromkeys((child[::-1] if result.direction == "convergecast" else child).tolist()))


def _radial(parent: Ints, top_down: list[int]) -> Floats:
    """Each node lies on the ring of its depth, in a wedge as wide as its share of the leaves."""
    leaves, depth = np.zeros(len(parent)), np.zeros(len(parent))
    for node in reversed(top_down):
        leaves[node] = max(leaves[node], 1)
        leaves[parent[node]] += leaves[node]
    sinks = np.flatnonzero(parent == NONE)
    leaves[sinks] = np.maximum(leaves[sinks], 1)
    begins = np.zeros(len(parent))
    begins[sinks], depth[sinks] = np.cumsum(leaves[sinks]) - leaves[sinks], len(sinks) > 1
    free = begins.copy()
    for node in top_down:
        begins[node] = free[node] = free[parent[node]]
        free[parent[node]] += leaves[node]
        depth[node] = depth[parent[node]] + 1
    angle = 2 * np.pi * (begins + leaves / 2) / leaves[sinks].sum()
    return np.sqrt(depth)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
