"""A counting bound for a limit on channels.

Two nodes conflict if they cannot be called in one cell, that is, in one slot on one channel. That holds for v and w if
all who could call v are in earshot of w, or the other way round. In a conflict clique, every two nodes conflict.
"""

import numpy as np

from gls_ray.core.bound import Bound
from gls_ray.core.graph import Graph, Ints, Radio
from gls_ray.core.jit import inner, kernel

_WORK = 5_000_000
_WORK_PER_ARC = 4


def channel_bound(graph: Graph, radio: Radio, cells: Ints | None = None, **more: object) -> Bound:
    """A slot makes at most K calls to a clique, none before the callee's depth, and no more than nodes are informed.

    `cells` is how many calls each node needs, if not one. `more` goes into the proof.
    """
    cells = np.ones_like(graph.depth) if cells is None else cells
    clique = slowest_clique(graph, radio, cells)
    return Bound.by_rule(_slots_for(graph, clique, radio.channels, cells), "channels", nodes=clique, **more)


def slowest_clique(graph: Graph, radio: Radio, cells: Ints | None = None) -> Ints:
    """Of those that are found in about linear time."""
    seeds = np.argsort(-np.diff(radio.start) - 2 * graph.depth, kind="stable").astype(np.int32)
    cells, work = np.ones_like(graph.depth) if cells is None else cells, _WORK + _WORK_PER_ARC * len(radio.neighbour)
    return _best_clique(graph, radio, seeds[graph.depth[seeds] > 0], cells, work)


@kernel
def _best_clique(graph: Graph, radio: Radio, seeds: Ints, cells: Ints, work: int) -> Ints:
    """Grow a clique from each seed in turn, from those who hear it or its first neighbour, while there is work left."""
    nodes, best, slowest = len(graph.depth), (0, 0), seeds[:0].copy()
    hears = np.full(nodes, -1, np.int32)
    met = np.full(nodes, -1, np.int32)
    clique = np.empty(nodes, np.int32)
    for seed in seeds:
        if work <= 0:
            break
        clique[0], met[seed], size, found = seed, seed, 1, 1
        for centre in (seed, graph.neighbour[graph.start[seed]]):
            for node in radio.neighbour[radio.start[centre] : radio.start[centre + 1]]:
                if met[node] != seed and graph.depth[node] > 0:
                    clique[found], met[node] = node, seed
                    found += 1
        work -= found
        for place in range(1, found):
            node = clique[place]
            # Whoever hears everyone fits any clique, which spares a complete graph the cube of its size.
            fits = True
            if radio.start[node + 1] - radio.start[node] < nodes - 1:
                if work <= 0:
                    continue
                hears[node] = node
                for other in radio.neighbour[radio.start[node] : radio.start[node + 1]]:
                    hears[other] = node
                work -= radio.start[node + 1] - radio.start[node]
                for other in clique[:size]:
                    work -= 1 + graph.start[other + 1] - graph.start[other]
                    if not (_all_marked(graph, other, hears, node) or _all_heard(graph, radio, node, other)):
                        fits = False
                        break
            if fits:
                clique[size] = node
                size += 1
        slots = _slots_for(graph, clique[:size], radio.channels, cells)
        work -= size * size
        if (slots, size) > best:
            best, slowest = (slots, size), clique[:size].copy()
    return slowest


@inner
def _all_marked(graph: Graph, callee: int, hears: Ints, listener: int) -> bool:
    for arc in range(graph.start[callee], graph.start[callee + 1]):  # noqa: SIM110
        if hears[graph.neighbour[arc]] != listener:
            return False
    return True


@inner
def _all_heard(graph: Graph, radio: Radio, callee: int, listener: int) -> bool:
    """Whether all neighbours of `callee` are in earshot of `listener`, or are it. Both lists are in rising order."""
    heard = radio.start[listener]
    for arc in range(graph.start[callee], graph.start[callee + 1]):
        caller = graph.neighbour[arc]
        while heard < radio.start[listener + 1] and radio.neighbour[heard] < caller:
            heard += 1
        if caller != listener and (heard == radio.start[listener + 1] or radio.neighbour[heard] != caller):
            return False
    return True


@kernel
def _slots_for(graph: Graph, clique: Ints, channels: int, cells: Ints) -> int:
    called = slot = wanted = 0
    for node in clique:
        wanted += cells[node]
    while called < wanted:
        reached, next_depth = 0, 2**30
        for node in clique:
            reached += cells[node] * (graph.depth[node] <= slot + 1)
            next_depth = min(next_depth, graph.depth[node]) if graph.depth[node] > slot + 1 else next_depth
        slot = slot + 1 if reached > called else next_depth - 1
        called += min(channels, reached - called, len(graph.sinks) << min(slot - 1, 32))
    return slot
