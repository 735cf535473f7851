"""Annealing moves on a schedule with explicit slots and channels. Every state is a valid schedule."""

from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Floats, Graph, Ints, Radio
from gls_ray.core.jit import inner, kernel, unsigned
from gls_ray.search.cooling import Stage
from gls_ray.search.rand import EXPONENTIAL, bits

from .occupancy import Occupancy, first_chance, free_call, place_of, put, take, token

_FARTHEST_DELAY = 12
"""One move delays a call by fewer slots than this, so that it seldom draws a slot that is far too late."""

_SEVERAL = -2


class Prices(NamedTuple):
    """A call to v in slot t costs weight[v] * late[t] + urgency[v] * t, less load[v] times its path's delivery."""

    late: Floats
    """It has an entry for each slot that may be used."""
    weight: Floats
    urgency: Floats
    load: Floats
    reach: Floats
    """For each node, the delivery from it to the sink."""
    ratio: Floats
    """For each arc, from the callee's side. It is empty where delivery does not count."""
    arc: Ints
    """For each node, its arc to its caller, kept only where delivery counts."""


@kernel
def sweep(
    graph: Graph,
    radio: Radio,
    cells: Occupancy,
    prices: Prices,
    movers: Ints,
    state: np.ndarray,
    stage: Stage,
) -> int:
    """Offer each mover in turn a random caller and cell. If one call is in the way, it goes to its first free cell.

    Return the moves tried.
    """
    work, temperature = stage
    turn = bits(state) % len(movers)
    tried = 0
    while work > 0:
        work -= 1
        turn = turn + 1 if turn + 1 < len(movers) else 0
        mover = unsigned(movers[turn])
        draw = bits(state)  # From the top, its bits choose the arc, the slot, the channel and the allowance.
        arc = unsigned(graph.start[mover] + ((draw >> 40) * (graph.start[mover + 1] - graph.start[mover]) >> 23))
        host = unsigned(graph.neighbour[arc])
        former, was, was_on = cells.parent[mover], cells.slot[mover], cells.channel[mover]
        opens = max(cells.slot[host] + 1, was - cells.ring + 1)
        closes = min(cells.first_call[mover], len(prices.late), was + _FARTHEST_DELAY)
        if opens >= closes:
            continue
        slot = opens + ((draw >> 22 & 0x3FFFF) * (closes - opens) >> 18)
        channel = (draw >> 10 & 0xFFF) * cells.channels >> 12
        if slot == was and channel == was_on and host == former:
            continue
        tried += 1
        evicted = _in_the_way(radio, cells, mover, host, slot, channel)
        if evicted == _SEVERAL:
            continue
        allowance = temperature * EXPONENTIAL[draw & 1023]
        allowance -= _price(graph, prices, mover, arc, slot) - _present_price(graph, cells, prices, mover)
        if evicted != NONE:
            work -= _evict(graph, radio, cells, prices, state, (mover, arc, slot, channel, evicted), allowance)
        elif allowance >= 0:
            take(graph, radio, cells, mover)
            put(radio, cells, mover, host, slot, channel)
            _note_arc(prices, mover, arc)
            work -= 1 + (radio.start[mover + 1] - radio.start[mover] >> 2)
    return tried


@inner
def _in_the_way(radio: Radio, cells: Occupancy, mover: int, host: int, slot: int, channel: int) -> int:
    """The callee of the one call that bars this one, or NONE, or _SEVERAL. The mover's present call bars nothing."""
    place = place_of(cells, slot, channel)
    no_receive, no_send = cells.no_receive[mover, place] + 0, cells.no_send[host, place] + 0
    if slot == cells.slot[mover] and channel == cells.channel[mover]:
        no_receive, no_send = 0, no_send - token(cells, mover) * (len(radio.neighbour) > 0) & 0xFFFFFFFF
    elif slot == cells.slot[mover] and host == cells.parent[mover]:
        no_send = no_send - token(cells, mover) & 0xFFFFFFFF
    blocked = max(no_receive, no_send)
    if not blocked:
        return NONE
    callee = blocked >> cells.shift
    is_one_call = blocked == token(cells, callee) and min(no_receive, no_send) in (0, blocked)
    return callee if is_one_call and callee != mover else _SEVERAL


@inner
def _evict(
    graph: Graph,
    radio: Radio,
    cells: Occupancy,
    prices: Prices,
    state: np.ndarray,
    move: tuple[int, int, int, int, int],
    allowance: float,
) -> int:
    """Make the call and move `evicted` to its first free cell, if the allowance pays. Return the work done."""
    mover, arc, slot, channel, evicted = move
    allowance += _present_price(graph, cells, prices, evicted)
    before = min(_latest_worth_trying(cells, prices, evicted, allowance), cells.first_call[evicted])
    after = min(before, max(first_chance(graph, cells, evicted), before - cells.ring))
    work = 1 + (graph.start[evicted + 1] - graph.start[evicted] >> 3)
    if not _may_find_fallback(graph, cells, evicted, mover, after, before):
        return work

    former, was, was_on = cells.parent[mover], cells.slot[mover], cells.channel[mover]
    its_caller, its_slot, its_channel = cells.parent[evicted], cells.slot[evicted], cells.channel[evicted]
    take(graph, radio, cells, mover)
    take(graph, radio, cells, evicted)
    put(radio, cells, mover, unsigned(graph.neighbour[arc]), slot, channel)
    before = min(before, cells.first_call[evicted])  # It may be the mover's caller now.
    fallback, then, on = free_call(graph, cells, evicted, min(after, before), before, bits(state))
    if fallback != NONE and _price(graph, prices, evicted, fallback, then) <= allowance:
        put(radio, cells, evicted, graph.neighbour[fallback], then, on)
        _note_arc(prices, mover, arc)
        _note_arc(prices, evicted, fallback)
    else:
        take(graph, radio, cells, mover)
        put(radio, cells, mover, former, was, was_on)
        put(radio, cells, evicted, its_caller, its_slot, its_channel)
    return work + 2 + (radio.start[mover + 1] - radio.start[mover] >> 1)


@kernel
def justify(graph: Graph, radio: Radio, cells: Occupancy, movers: Ints, state: np.ndarray) -> None:
    """Double justification (Valls, Ballestín and Quintanilla, 2005): push each mover to its last free call, the latest
    first, and then pull each to its first free call, the earliest first.

    No node ends later than the last did, and a gain near the sink reaches the rim at once.
    """
    length = cells.slot[movers].max()
    for node in movers[by_slot(cells.slot[movers])][::-1]:
        last = min(length, cells.first_call[node] - 1, cells.slot[node] + cells.ring // 4)
        _move_within(graph, radio, cells, node, last, cells.slot[node], bits(state))
    for node in movers[by_slot(cells.slot[movers])]:
        first = max(first_chance(graph, cells, node), cells.slot[node] - cells.ring)
        _move_within(graph, radio, cells, node, first, cells.slot[node], bits(state))


@kernel
def by_slot(slot: Ints) -> Ints:
    """The nodes by rising slot, by a counting sort."""
    ahead = np.zeros(slot.max() + 2, np.int32)
    for one in slot:
        ahead[one + 1] += 1
    for one in range(1, len(ahead)):
        ahead[one] += ahead[one - 1]
    order = np.empty(len(slot), np.int32)
    for node, one in enumerate(slot):
        order[ahead[one]] = node
        ahead[one] += 1
    return order


@inner
def _move_within(graph: Graph, radio: Radio, cells: Occupancy, node: int, first: int, end: int, draw: int) -> None:
    arc, slot, channel = free_call(graph, cells, node, first, end, draw)
    if arc != NONE:
        take(graph, radio, cells, node)
        put(radio, cells, node, graph.neighbour[arc], slot, channel)


@inner
def _price(graph: Graph, prices: Prices, node: int, arc: int, slot: int) -> float:
    price = prices.weight[node] * prices.late[slot] + prices.urgency[node] * slot
    if len(prices.ratio):
        price -= prices.load[node] * prices.ratio[arc] * prices.reach[graph.neighbour[arc]]
    return price


@inner
def _present_price(graph: Graph, cells: Occupancy, prices: Prices, node: int) -> float:
    return _price(graph, prices, node, prices.arc[node] if len(prices.ratio) else 0, cells.slot[node])


@inner
def _note_arc(prices: Prices, node: int, arc: int) -> None:
    if len(prices.ratio):
        prices.arc[node] = arc


@inner
def _latest_worth_trying(cells: Occupancy, prices: Prices, node: int, allowance: float) -> int:
    """The first slot that is too dear for a node, even with a caller that delivers everything."""
    allowance += prices.load[node] if len(prices.ratio) else 0.0
    before = min(len(prices.late), cells.slot[node] + _FARTHEST_DELAY)
    earliest = max(1, before - cells.ring)
    while (
        before > earliest
        and prices.weight[node] * prices.late[before - 1] + prices.urgency[node] * (before - 1) > allowance
    ):
        before -= 1
    return before


@inner
def _may_find_fallback(graph: Graph, cells: Occupancy, evicted: int, mover: int, after: int, before: int) -> bool:
    """Look before anything is changed, as if both calls were out. Most evictions fail here, at a tenth of the cost."""
    own, movers = token(cells, evicted), token(cells, mover)
    for slot in range(after, before):
        for channel in range(cells.channels):
            place = place_of(cells, slot, channel)
            no_receive = cells.no_receive[evicted, place]
            if no_receive == 0 or no_receive == movers:
                for arc in range(graph.start[evicted], graph.start[evicted + 1]):
                    caller = unsigned(graph.neighbour[unsigned(arc)])
                    no_send = cells.no_send[caller, place]
                    if no_send in (0, movers, own) and cells.slot[caller] < slot:
                        return True
    return False
