"""Gives every transmission a channel, using few.

A transmission is named by the child in it. Two in one slot clash when the child of one is in earshot of the parent
of the other, whichever way the messages go.
"""

import numpy as np

from gls_ray.core.graph import NONE, Ints, Radio, Schedule, adjacency
from gls_ray.core.jit import kernel

_RECOLOURINGS = 30
_RECOLOURING_WORK = 3_000_000


def assign_channels(radio: Radio, schedule: Schedule, enough: int = 0) -> Ints:
    """Colour the clashes by Culberson's iterated greedy method, in which no pass needs more colours than the last.

    If `enough` is given, it stops at so many colours, and at once where they are far out of reach.
    """
    nodes = len(schedule.parent)
    by_slot = np.argsort(schedule.slot, kind="stable").astype(np.int32)
    start, clash = adjacency(nodes, *_clashes(radio, schedule.parent, schedule.slot, by_slot))
    clashing = np.flatnonzero(np.diff(start)).astype(np.int32)
    order = clashing[np.argsort(-np.diff(start)[clashing], kind="stable")]
    channel = _colour(start, clash, order)
    rng = np.random.default_rng(0)
    for _ in range(min(_RECOLOURINGS, _RECOLOURING_WORK // (nodes + len(clash)))):
        if enough and not enough <= channel.max() < 1.5 * enough + 1:
            break
        turn = rng.permutation(channel.max() + 1)
        order = order[np.argsort(turn[channel[order]], kind="stable")]
        channel = _colour(start, clash, order)
    return channel


@kernel
def _clashes(radio: Radio, parent: Ints, slot: Ints, by_slot: Ints) -> tuple[Ints, Ints]:
    one = np.empty(len(radio.neighbour), np.int32)
    other = np.empty(len(radio.neighbour), np.int32)
    called = np.full(len(parent), NONE, np.int32)
    found = 0
    first = np.count_nonzero(parent == NONE)
    while first < len(parent):
        now = slot[by_slot[first]]
        last = first
        while last < len(parent) and slot[by_slot[last]] == now:
            called[parent[by_slot[last]]] = by_slot[last]
            last += 1
        for child in by_slot[first:last]:
            for arc in range(radio.start[child], radio.start[child + 1]):
                rival = called[radio.neighbour[arc]]
                if rival != NONE and rival != child:
                    one[found], other[found] = child, rival
                    found += 1
        for child in by_slot[first:last]:
            called[parent[child]] = NONE
        first = last
    return one[:found], other[:found]


@kernel
def _colour(start: Ints, clash: Ints, order: Ints) -> Ints:
    nodes = len(start) - 1
    channel = np.zeros(nodes, np.int32)
    barred_for = np.full(nodes + 1, NONE, np.int32)
    for node in order:
        channel[node] = nodes
    for node in order:
        for arc in range(start[node], start[node + 1]):
            barred_for[channel[clash[arc]]] = node
        free = 0
        while barred_for[free] == node:
            free += 1
        channel[node] = free
    return channel
