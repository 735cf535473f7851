"""The move of a repair: a few calls near the damage go out, and come in again where they change the fewest motes.

A call that finds no place stays out, at a price, so the damage can wander to where there is room.
"""

from typing import NamedTuple

import numpy as np

from gls_ray.core.demand import Demand, cost_of, fewest
from gls_ray.core.graph import NONE, Graph, Ints, Radio
from gls_ray.core.jit import inner, kernel
from gls_ray.core.sorting import sort
from gls_ray.search.attempts.board import NEVER, Board, first_cells, limits, put_found
from gls_ray.search.attempts.ruin import (
    LARGEST_RUIN,
    Ruin,
    add,
    add_ancestors,
    add_descendants,
    add_neighbours,
    take_out,
    undo,
)
from gls_ray.search.rand import EXPONENTIAL, below, bits

from .firmware import Firmware, is_changed, old_cells

_AS_IT_WAS, _WHERE_ONE_LISTENS, _ANYWHERE = range(3)


class Damage(NamedTuple):
    price: np.ndarray
    """For each node: 1 if it is changed, and 2 more if it is out."""
    focus: Ints
    is_in_focus: np.ndarray
    """The nodes that have a price, and some that had one."""
    tally: Ints
    """The motes that are changed, the nodes that are out, and the size of the focus."""


CHANGED, OUT, _FOCUSED = range(3)


class Terms(NamedTuple):
    horizon: int
    most_attempts: int
    temperature: float
    penalty: float
    """For a node that is out, in changed motes."""


@kernel
def damage_of(graph: Graph, board: Board, old: Firmware) -> Damage:
    nodes = len(board.call)
    damage = Damage(
        np.zeros(nodes, np.int8), np.zeros(nodes, np.int32), np.zeros(nodes, np.bool_), np.zeros(3, np.int32)
    )
    for node in range(nodes):
        _reprice(graph, board, old, damage, node)
    return damage


@kernel
def mend(
    graph: Graph,
    radio: Radio,
    demand: Demand,
    board: Board,
    ruin: Ruin,
    old: Firmware,
    damage: Damage,
    terms: Terms,
    state: np.ndarray,
    moves: int,
    record: int,
) -> int:
    """Return the moves tried. It stops at a whole schedule that changes fewer motes than `record`."""
    tally, tried = damage.tally, 0
    while tried < moves and (tally[OUT] or tally[CHANGED] >= record) and tally[_FOCUSED]:
        place = below(state, tally[_FOCUSED])
        centre = damage.focus[place]
        if not damage.price[centre]:
            tally[_FOCUSED] -= 1
            damage.focus[place], damage.is_in_focus[centre] = damage.focus[tally[_FOCUSED]], False
            continue
        if tally[OUT] and damage.price[centre] < 2 and below(state, 3):
            continue
        tried += 1
        hurries, before = below(state, 12) == 0, tally[CHANGED] + terms.penalty * tally[OUT]
        size = _gather(graph, radio, board, ruin, centre, hurries, terms, state)
        take_out(board, ruin, size)
        for entry in ruin.order[:size]:
            _put_in(graph, radio, demand, board, old, damage, terms, ruin.node[entry & 0xFF], hurries, state)
        for place in range(size):
            ruin.host[place] = board.call[ruin.node[place]].parent
        _reprice_members(graph, board, old, damage, ruin, size)
        if tally[CHANGED] + terms.penalty * tally[OUT] - before > terms.temperature * EXPONENTIAL[bits(state) & 1023]:
            undo(board, ruin, size)
            _reprice_members(graph, board, old, damage, ruin, size)
    return tried


@inner
def _reprice_members(graph: Graph, board: Board, old: Firmware, damage: Damage, ruin: Ruin, size: int) -> None:
    """With their parents before and after the move."""
    for place in range(size):
        for node in (ruin.node[place], ruin.host[place], ruin.was[place].parent):
            if node != NONE:
                _reprice(graph, board, old, damage, node)


@inner
def _reprice(graph: Graph, board: Board, old: Firmware, damage: Damage, node: int) -> None:
    before, now = damage.price[node], is_changed(graph, board, old, node) + 2 * (board.call[node].slot == NEVER)
    damage.price[node] = now
    damage.tally[CHANGED] += (now & 1) - (before & 1)
    damage.tally[OUT] += (now >> 1) - (before >> 1)
    if now and not damage.is_in_focus[node]:
        damage.focus[damage.tally[_FOCUSED]], damage.is_in_focus[node] = node, True
        damage.tally[_FOCUSED] += 1


@inner
def _gather(
    graph: Graph, radio: Radio, board: Board, ruin: Ruin, centre: int, hurries: bool, terms: Terms, state: np.ndarray
) -> int:
    """A move that hurries takes out a way towards the sink, so that the spare slots can reach the damage."""
    size = add(graph, ruin, 0, centre)
    if not size or below(state, 3) == 0:  # A mote may be changed by those it calls.
        for arc in range(graph.callee_start[centre], graph.callee_start[centre + 1]):
            if not size or board.call[graph.callee[arc]].parent == centre and below(state, 3):
                size = add(graph, ruin, size, graph.callee[arc])
    if not size:
        return 0
    size = add_neighbours(graph, radio, ruin, size, int(3 * EXPONENTIAL[bits(state) & 1023]), state)
    if hurries or below(state, 3) == 0:
        count = 1 + int((graph.depth[centre] + 4 if hurries else 1) * EXPONENTIAL[bits(state) & 1023])
        size = add_ancestors(graph, board, ruin, size, ruin.node[below(state, size)], count)
    if below(state, 4 if terms.most_attempts == 1 else 2) == 0:
        size = add_descendants(graph, board, ruin, size, size + 1 if below(state, 2) else LARGEST_RUIN // 2)
    spread = 1 + 8 * below(state, 4)
    for place in range(size):
        node = ruin.node[place]
        first = board.call[node].first
        if board.call[node].slot == NEVER:
            closes = limits(graph, board, node, terms.horizon + 1, 0.0)[0]
            first = closes - 1 if below(state, 2) else below(state, closes)
        ruin.order[place] = 8 * first + below(state, spread) << 8 | place
    sort(ruin.order[:size])
    return size


@inner
def _put_in(
    graph: Graph,
    radio: Radio,
    demand: Demand,
    board: Board,
    old: Firmware,
    damage: Damage,
    terms: Terms,
    node: int,
    hurries: bool,
    state: np.ndarray,
) -> None:
    """By the motes that each choice would change, roughly, or in a hurry by how soon it is."""
    closes, room = limits(graph, board, node, terms.horizon + 1, demand.budget)
    more = int((0.3 if hurries else 0.7) * EXPONENTIAL[bits(state) & 1023])
    noise, haste = 1.5 if below(state, 5) == 0 and not hurries else 0.2, 2.0 if hurries else 0.3 * below(state, 2)
    best, best_arc, best_way, best_attempts, best_opens = np.inf, NONE, 0, 0, 0
    for arc in range(graph.start[node], graph.start[node + 1]):
        host = graph.neighbour[arc]
        above = board.call[host]
        if above.slot + 1 >= closes:
            continue
        needed = fewest(demand, arc, room - above.spent, min(terms.most_attempts, closes - above.slot - 1))
        for way in range(0 if host == old.parent[node] else 1, 3 if needed else 0):
            attempts, opens = min(needed + more, terms.most_attempts), above.slot + 1
            price = (way > _AS_IT_WAS) * (1 if old.gathers else 1 - (damage.price[host] & 1))
            price += (way == _ANYWHERE) * (1 - (damage.price[host] & 1) if old.gathers else 1)
            price += noise * EXPONENTIAL[bits(state) & 1023] + 0.1 * way
            if way == _AS_IT_WAS:
                attempts = old.attempts[node]
                if old.first[node] < opens or above.spent + cost_of(demand, arc, attempts) > room:
                    continue
            elif haste == 0:
                opens += below(state, closes - opens)
            if price + haste * opens < best:
                last = _cells(radio, board, old, node, host, way, attempts, opens, closes)
                if last != NEVER and price + haste * last < best:
                    best, best_arc, best_way, best_attempts, best_opens = (
                        price + haste * last,
                        arc,
                        way,
                        attempts,
                        opens,
                    )
    if best_arc != NONE:
        host = graph.neighbour[best_arc]
        _cells(radio, board, old, node, host, best_way, best_attempts, best_opens, closes)
        put_found(demand, board, node, host, best_arc, best_attempts)


@inner
def _cells(
    radio: Radio, board: Board, old: Firmware, node: int, host: int, way: int, attempts: int, opens: int, closes: int
) -> int:
    if way == _AS_IT_WAS:
        return old_cells(radio, board, old, node, closes)
    if old.gathers and way == _WHERE_ONE_LISTENS:
        return first_cells(radio, board, node, host, attempts, opens, closes, old.sends, host)
    return first_cells(radio, board, node, host, attempts, opens, closes, old.hears, NONE if way == _ANYWHERE else node)
