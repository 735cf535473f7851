"""The local search of `gls`: simulated annealing on the smooth score, with growing weights on the late nodes."""

from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints
from gls_ray.core.jit import inner, kernel, unsigned
from gls_ray.core.scheduling.tree import schedule_tree
from gls_ray.search.cooling import Cooling
from gls_ray.search.effort import Effort
from gls_ray.search.rand import EXPONENTIAL, below, bits, stream

from .ordered_tree import (
    OrderedTree,
    child_at,
    is_below,
    joining_costs,
    leaving_saves,
    move,
    node_of,
    ordered_tree,
    power,
    reweigh,
)

_STAGE_PER_NODE, _SHORTEST_STAGE, _FEWEST_STAGES = 48, 4096, 8
"""The weights of the late nodes change between stages. That visits every node, so a stage must not be too short."""

_FEW_LATE_NODES = 50
"""With at most so many late nodes at the end of a stage, another order of the children may already save the slot."""

_WORK_BETWEEN_CANCEL_CHECKS = 1_000_000
_LARGEST_TOTAL = 1e200
"""The score of a very deep tree overflows, and an infinite temperature would accept every move."""


class Plan(NamedTuple):
    cooling: Cooling
    """Temperatures are in units of the mean score of a node. Work counts moves tried and nodes touched."""
    beta: float
    pressure: float


def anneal(
    graph: Graph, parent: Ints, plan: Plan, effort: Effort, rng: np.random.Generator, movers: Ints | None = None
) -> tuple[Ints, int]:
    """Return the last tree, or a shorter one met on the way, and the moves tried. By default all nodes move."""
    nodes = len(parent)
    movers = np.arange(nodes, dtype=np.int32) if movers is None else movers
    tree, state = ordered_tree(graph, parent, plan.beta), stream(rng)
    best, shortest, moves = parent, nodes, 0

    def keep_if_no_longer() -> None:
        """Children are in the best order for the score. The best order for the length may save a slot."""
        nonlocal best, shortest
        current = tree.node["parent"].copy()
        if (length := schedule_tree(current).length) <= shortest:
            best, shortest = current, length

    work_per_stage = max(_SHORTEST_STAGE, _STAGE_PER_NODE * len(movers), 4 * nodes)
    for work, temperature in plan.cooling.stages(work_per_stage, _FEWEST_STAGES, effort.cancelled):
        while work > 0 and not effort.cancelled():
            record = min(effort.record, shortest)
            total = min(tree.node["score"][graph.sinks].sum(), _LARGEST_TOTAL)
            piece = min(work, _WORK_BETWEEN_CANCEL_CHECKS)
            done, tried = _sweep(graph, tree, movers, state, piece, temperature * total / nodes, record)
            work, moves = work - done, moves + tried
            if tree.in_slot[record] <= (_FEW_LATE_NODES if work <= 0 else 0):
                keep_if_no_longer()
                if shortest <= effort.goal:
                    return best, moves
        reweigh(tree, graph.sinks, min(effort.record, shortest), plan.pressure)
    keep_if_no_longer()
    return best, moves


@kernel
def _sweep(
    graph: Graph, tree: OrderedTree, movers: Ints, state: np.ndarray, work: int, temperature: float, record: int
) -> tuple[int, int]:
    """Offer each mover in turn a random neighbour as its parent. Return the work done and the moves tried.

    A move is priced as if no node further up changed its place, which is all but exact and needs no walk to the sink.
    It stops early when slot `record` is empty. Slots are never skipped, so the tree is then shorter than the record.
    """
    turn = below(state, len(movers))
    done = tried = 0
    while done < work:
        done += 1
        turn = turn + 1 if turn + 1 < len(movers) else 0
        mover = movers[unsigned(turn)]
        node = node_of(tree, mover)
        first = graph.start[mover]
        choices = graph.start[mover + 1] - first - 1
        if node.parent == NONE or choices == 0:
            continue
        draw = bits(state)
        host = graph.neighbour[unsigned(first + ((draw >> 32) * choices >> 31))]
        if host == node.parent:
            host = graph.neighbour[unsigned(first + choices)]
        if node_of(tree, host).parent == mover:
            continue
        tried += 1
        done += (node_of(tree, host).count + node_of(tree, node.parent).count) >> 3
        saving = leaving_saves(tree, mover)
        allowance = saving + temperature * EXPONENTIAL[draw & 1023]
        cost, ahead = joining_costs(tree, host, node.score)
        evicted = fallback = NONE
        if not cost < allowance:
            if node_of(tree, host).count == 0:
                continue
            evicted, fallback, cost = _eviction(graph, tree, mover, host, ahead, saving, draw >> 10 & 0x3FFFFF)
            if not cost < allowance or is_below(tree, fallback, evicted):
                continue
            if is_below(tree, fallback, mover) or is_below(tree, node.parent, evicted):
                continue
        if is_below(tree, host, mover):
            continue
        if evicted != NONE:
            done += move(tree, evicted, fallback)
        done += move(tree, mover, host)
        if tree.in_slot[record] == 0:
            break
    return done, tried


@inner
def _eviction(
    graph: Graph, tree: OrderedTree, mover: int, host: int, ahead: int, saving: float, draw: int
) -> tuple[int, int, float]:
    """Let `mover` take the slot of a child of `host`, which goes to a random neighbour: (child, neighbour, cost)."""
    node, above = node_of(tree, mover), node_of(tree, host)
    if ahead == above.count or (ahead > 0 and child_at(tree, above.first + ahead - 1).score == node.score):
        ahead -= 1
    evicted = tree.child[above.first + ahead]
    other = node_of(tree, evicted)
    first = graph.start[evicted]
    fallback = graph.neighbour[unsigned(first + (draw * (graph.start[evicted + 1] - first) >> 22))]
    cost = power(tree, other.slot) * (node.score - other.score)
    if fallback == host:
        cost = np.inf
    elif fallback == node.parent:
        cost += saving + power(tree, node.slot) * (other.score - node.score)
    else:
        cost += joining_costs(tree, fallback, other.score)[0]
    return evicted, fallback, cost
