"""A schedule on a limited number of channels, in which a call can be tested, taken out and put in quickly.

A cell is a slot and a channel, and a call is named by its callee. Invariant: no_receive[v, cell] sums the tokens of the
calls that keep v from being called in that cell, and no_send[v, cell] of those that keep it from calling. A token is
the call's name with a count of 1 below it, so a sum of one call tells which.

The tables hold a ring of slots, and so stay small however long the schedule is. Slots that share a place on the ring
bar each other's cells, which is safe, and rare since the nodes of one neighbourhood are called at about one time.
"""

from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints, Radio, Schedule, without_gaps
from gls_ray.core.jit import inner, kernel, unsigned

NEVER = 2**30
_TABLE_BYTES = 160 * 2**20
_LARGEST_TABLE_BYTES = 2**31
"""The ring shrinks to fit the first size if it can. Tables above the second size are not made."""

_SMALLEST_RING = 16


class Occupancy(NamedTuple):
    parent: Ints
    slot: Ints
    channel: Ints
    first_call: Ints
    """The slot of each node's first call, or NEVER."""
    no_receive: np.ndarray
    no_send: np.ndarray
    channels: int
    ring: int
    """A power of two."""
    shift: int
    """The bits of a token that count."""


def occupancy_of(radio: Radio, like: Schedule) -> Occupancy | None:
    """None if the tables would be too large, or their counts could overflow."""
    nodes, degree = len(like.parent), int(np.diff(radio.start).max())
    channel = np.zeros(nodes, np.int32) if like.channel is None else like.channel.copy()
    channels = max(int(channel.max()) + 1, min(radio.channels, 2 * degree))
    wanted = min(like.length + 3, 2 * _widest_span(radio, like.parent, like.slot) + _SMALLEST_RING)
    affordable = _TABLE_BYTES // (8 * nodes * channels)
    ring = max(_SMALLEST_RING, min(1 << (wanted - 1).bit_length(), 1 << affordable.bit_length() >> 1))
    shift = 32 - nodes.bit_length()
    if 8 * nodes * channels * ring > _LARGEST_TABLE_BYTES or min(nodes, degree * (1 + like.length // ring)) >> shift:
        return None
    no_receive, no_send = np.zeros((2, nodes, ring * channels), np.uint32)
    first_call = np.full(nodes, NEVER, np.int32)
    cells = Occupancy(
        like.parent.copy(), like.slot.copy(), channel, first_call, no_receive, no_send, channels, ring, shift
    )
    _put_all(radio, cells)
    return cells


def schedule_of(cells: Occupancy) -> Schedule:
    return Schedule(cells.parent.copy(), without_gaps(cells.slot), cells.channel.copy())


@inner
def place_of(cells: Occupancy, slot: int, channel: int) -> int:
    return unsigned((slot & cells.ring - 1) * cells.channels + channel)


@inner
def token(cells: Occupancy, callee: int) -> int:
    return callee << cells.shift | 1


@inner
def put(radio: Radio, cells: Occupancy, callee: int, caller: int, slot: int, channel: int) -> None:
    cells.parent[callee], cells.slot[callee], cells.channel[callee] = caller, slot, channel
    cells.first_call[caller] = min(cells.first_call[caller], slot)
    _mark(radio, cells, unsigned(callee), token(cells, callee))


@inner
def take(graph: Graph, radio: Radio, cells: Occupancy, callee: int) -> None:
    """The node's own calls stay. Until it is put in again, it can make no others."""
    caller, slot = cells.parent[callee], cells.slot[callee]
    _mark(radio, cells, unsigned(callee), -token(cells, callee))
    cells.parent[callee], cells.slot[callee] = NONE, NEVER
    if cells.first_call[caller] == slot:
        slot = NEVER
        for arc in range(graph.callee_start[caller], graph.callee_start[caller + 1]):
            other = unsigned(graph.callee[unsigned(arc)])
            slot = min(slot, cells.slot[other] if cells.parent[other] == caller else NEVER)
        cells.first_call[caller] = slot


@inner
def first_chance(graph: Graph, cells: Occupancy, callee: int) -> int:
    """The first slot in which some neighbour could call a node."""
    informed = NEVER
    for arc in range(graph.start[callee], graph.start[callee + 1]):
        informed = min(informed, cells.slot[unsigned(graph.neighbour[unsigned(arc)])])
    return informed + 1


@inner
def free_call(graph: Graph, cells: Occupancy, callee: int, first: int, end: int, draw: int) -> tuple[int, int, int]:
    """The arc to a caller, the slot and the channel of the first free call to a node, or NONE as the arc.

    Slots are tried from `first` up or down to `end`, which is left out.
    """
    begin, degree = graph.start[callee], graph.start[callee + 1] - graph.start[callee]
    turn = (draw & 0xFFFF) * degree >> 16
    for slot in range(first, end, 1 if first < end else -1):
        for channel in range(cells.channels):
            place = place_of(cells, slot, channel)
            if cells.no_receive[callee, place] == 0:
                for step in range(turn, turn + degree):
                    arc = begin + (step if step < degree else step - degree)
                    caller = unsigned(graph.neighbour[unsigned(arc)])
                    if cells.no_send[caller, place] == 0 and cells.slot[caller] < slot:
                        return arc, slot, channel
    return NONE, 0, 0


@inner
def _mark(radio: Radio, cells: Occupancy, callee: int, amount: int) -> None:
    caller = cells.parent[callee]
    place = place_of(cells, cells.slot[callee], cells.channel[callee])
    for arc in range(radio.start[caller], radio.start[caller + 1]):
        cells.no_receive[unsigned(radio.neighbour[unsigned(arc)]), place] += amount
    for arc in range(radio.start[callee], radio.start[callee + 1]):
        cells.no_send[unsigned(radio.neighbour[unsigned(arc)]), place] += amount
    # The caller is busy on every channel. On this one it is marked already, unless nobody hears anybody.
    for channel in range(cells.channels):
        if channel != cells.channel[callee] or len(radio.neighbour) == 0:
            cells.no_send[caller, place_of(cells, cells.slot[callee], channel)] += amount


@kernel
def _put_all(radio: Radio, cells: Occupancy) -> None:
    for node in range(len(cells.parent)):
        if cells.parent[node] != NONE:
            put(radio, cells, node, cells.parent[node], cells.slot[node], cells.channel[node])


@kernel
def _widest_span(radio: Radio, parent: Ints, slot: Ints) -> int:
    widest = 0
    for node in range(len(slot)):
        if parent[node] != NONE:
            widest = max(widest, slot[node] - slot[parent[node]])
        for other in radio.neighbour[radio.start[node] : radio.start[node + 1]]:
            widest = max(widest, slot[other] - slot[node])
    return widest
