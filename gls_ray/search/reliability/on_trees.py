"""Anneals the delivery of a forest, whose slots follow from it."""

import numpy as np

from gls_ray.core.graph import NONE, Floats, Graph, Ints, Schedule
from gls_ray.core.jit import inner, kernel
from gls_ray.search.cooling import Stage
from gls_ray.search.rand import EXPONENTIAL, below, bits
from gls_ray.search.trees.ordered_tree import OrderedTree, is_below, move, node_of, ordered_tree

from .flows import Deadline, Flows, Plan, flows_of, refresh

_BETA = 3.0
_MOVES_PER_NODE_BETWEEN_REFRESHES = 4


def reliable_tree(graph: Graph, ratio: Floats, start: Schedule, plan: Plan, state: np.ndarray) -> Ints:
    """The best forest met within the horizon, or else the first."""
    tree, flows = ordered_tree(graph, start.parent, _BETA), flows_of(graph, ratio, start)
    best, most = start.parent.copy(), float(flows.reach.sum())
    for stage in plan.stages(len(best)):
        most = _sweep(graph, tree, flows, state, stage, plan.deadline, (best, most))
    return best


@kernel
def _sweep(
    graph: Graph,
    tree: OrderedTree,
    flows: Flows,
    state: np.ndarray,
    stage: Stage,
    deadline: Deadline,
    record: tuple[Ints, float],
) -> float:
    """Moves are priced by flows that are a few moves old. One is made to see who gets late, and undone if too dear."""
    (work, temperature), (horizon, penalty), (best, most) = stage, deadline, record
    nodes, lateness = len(best), _lateness(tree, horizon)
    while work > 0:
        for _ in range(_MOVES_PER_NODE_BETWEEN_REFRESHES * nodes):
            work -= 1
            mover = below(state, nodes)
            former = node_of(tree, mover).parent
            if former == NONE:
                continue
            arc = graph.start[mover] + below(state, graph.start[mover + 1] - graph.start[mover])
            host = graph.neighbour[arc]
            gain = flows.load[mover] * (flows.ratio[arc] * flows.reach[host] - flows.reach[mover])
            allowance = gain + penalty * lateness + temperature * EXPONENTIAL[bits(state) & 1023]
            if host == former or allowance < 0 or is_below(tree, host, mover):
                continue
            work -= move(tree, mover, host) >> 3
            if penalty * _lateness(tree, horizon) <= allowance:
                flows.arc[mover], flows.reach[mover] = arc, flows.ratio[arc] * flows.reach[host]
            else:
                move(tree, mover, former)
            lateness = _lateness(tree, horizon)
        parent = tree.node.parent.copy()  # type: ignore[attr-defined]
        total = refresh(flows, parent, tree.node.slot.copy())  # type: ignore[attr-defined]
        if lateness == 0 and total > most:
            most = total
            for node in range(nodes):
                best[node] = parent[node]
    return most


@inner
def _lateness(tree: OrderedTree, horizon: int) -> int:
    lateness, slot = 0, horizon + 1
    while slot < len(tree.in_slot) and tree.in_slot[slot]:
        lateness += tree.in_slot[slot] * (slot - horizon)
        slot += 1
    return lateness
