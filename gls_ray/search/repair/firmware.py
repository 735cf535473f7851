"""The cells that the motes have been flashed with, laid out as a board's are, and who departs from them."""

from typing import NamedTuple

import numpy as np

from gls_ray.core.demand import Demand, cost_of
from gls_ray.core.deployed import Deployed
from gls_ray.core.graph import NONE, Graph, Ints, Radio
from gls_ray.core.jit import inner, kernel
from gls_ray.search.attempts.board import NEVER, Board, first_cells, mark_cells, put_found, take


class Firmware(NamedTuple):
    parent: Ints
    attempts: Ints
    first: Ints
    hears: np.ndarray
    sends: np.ndarray
    forced: np.ndarray
    gathers: bool


def firmware_of(deployed: Deployed, board: Board) -> Firmware:
    nodes = len(board.call)
    hears, sends = np.zeros((2, nodes + 1, *board.hears.shape[1:]), np.int64)
    for table, node in ((hears, deployed.callee), (sends, deployed.caller)):
        mark_cells(table, node, deployed.slot, deployed.channel)
    attempts, first = np.zeros(nodes + 1, np.int32), np.full(nodes + 1, NEVER, np.int32)
    np.add.at(attempts, deployed.callee, 1)
    np.minimum.at(first, deployed.callee, deployed.slot)
    return Firmware(deployed.parent, attempts[:-1], first[:-1], hears, sends, deployed.forced, deployed.gathers)


@inner
def _adds_to(now: np.ndarray, before: np.ndarray, node: int) -> bool:
    added = 0
    for word in range(now.shape[1]):
        for channel in range(now.shape[2]):
            added |= now[node, word, channel] & ~before[node, word, channel]
    return added != 0


@inner
def has_moved(board: Board, old: Firmware, node: int) -> bool:
    """Whether the call to it differs."""
    call = board.call[node]
    is_alike = call.parent == old.parent[node] and (call.parent == NONE or call.attempts == old.attempts[node])
    return not is_alike or _adds_to(board.hears, old.hears, node)


@inner
def is_changed(graph: Graph, board: Board, old: Firmware, node: int) -> bool:
    if old.forced[node] or _adds_to(board.sends, old.sends, node):
        return True
    if old.gathers:
        return has_moved(board, old, node)
    for arc in range(graph.callee_start[node], graph.callee_start[node + 1]):
        other = graph.callee[arc]
        if (board.call[other].parent == node or old.parent[other] == node) and has_moved(board, old, other):
            return True
    return _adds_to(board.hears, old.hears, node)


@inner
def old_cells(radio: Radio, board: Board, old: Firmware, node: int, closes: int) -> int:
    """As `first_cells`, for the node's earlier call."""
    return first_cells(
        radio, board, node, old.parent[node], old.attempts[node], old.first[node], closes, old.hears, node
    )


@kernel
def put_old_calls(
    radio: Radio, demand: Demand, board: Board, old: Firmware, arc: Ints, earliest_first: np.ndarray, horizon: int
) -> None:
    """All that can stay. Of a way that has become too lossy, the costliest links go out."""
    for place in range(len(earliest_first)):
        node = int(earliest_first[place])
        host = int(old.parent[node])
        if (
            host == NONE
            or NEVER > board.call[host].slot >= old.first[node]
            or old.first[node] <= old.first[host] < NEVER
        ):
            continue
        if cost_of(demand, arc[node], old.attempts[node]) > demand.budget:
            continue
        if old_cells(radio, board, old, node, horizon + 1) != NEVER:
            put_found(demand, board, node, host, arc[node], old.attempts[node])
        while board.call[node].spent > demand.budget:
            spent, costliest, above = 0.0, node, node
            while board.call[above].parent != NONE:
                spent += board.call[above].cost
                costliest = above if board.call[above].cost > board.call[costliest].cost else costliest
                above = board.call[above].parent
            board.call[node].spent = spent
            if spent > demand.budget:
                take(board, costliest)
