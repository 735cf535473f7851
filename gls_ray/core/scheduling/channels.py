"""Gives every transmission a channel, using few.

Two cells in one slot clash when the child in one is in earshot of the parent in the other,
whichever way the messages go.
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
    cells, callee = len(schedule.slot), schedule.callee
    by_slot = np.argsort(schedule.slot, kind="stable").astype(np.int32)[np.count_nonzero(schedule.slot == 0) :]
    room = np.empty((2, np.diff(radio.start)[callee].sum()), np.int32)
    start, clash = adjacency(
        cells, *room[:, : _clashes(radio, schedule.parent[callee], callee, schedule.slot, by_slot, room)]
    )
    clashing = np.flatnonzero(np.diff(start)).astype(np.int32)
    order = clashing[np.argsort(-np.diff(start)[clashing], kind="stable")]
    channel = _colour(start, clash, order)
    rng = np.random.default_rng(0)
    for _ in range(min(_RECOLOURINGS, _RECOLOURING_WORK // (cells + len(clash)))):
        if enough and not enough <= channel.max() < 1.5 * enough + 1:
            break
        turn = rng.permutation(channel.max() + 1)
        order = order[np.argsort(turn[channel[order]], kind="stable")]
        channel = _colour(start, clash, order)
    return channel


@kernel
def _clashes(radio: Radio, caller: Ints, callee: Ints, slot: Ints, by_slot: Ints, pairs: Ints) -> int:
    """Fill the two rows of `pairs` with cells that clash, and return how many there are."""
    calling = np.full(len(radio.start), NONE, np.int32)
    found = first = 0
    while first < len(by_slot):
        last = first
        while last < len(by_slot) and slot[by_slot[last]] == slot[by_slot[first]]:
            calling[caller[by_slot[last]]] = by_slot[last]
            last += 1
        for cell in by_slot[first:last]:
            for arc in range(radio.start[callee[cell]], radio.start[callee[cell] + 1]):
                rival = calling[radio.neighbour[arc]]
                if rival != NONE and rival != cell:
                    pairs[0, found], pairs[1, found] = cell, rival
                    found += 1
        for cell in by_slot[first:last]:
            calling[caller[cell]] = NONE
        first = last
    return found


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
