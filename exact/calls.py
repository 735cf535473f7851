"""The calls that a broadcast of at most `horizon` slots could make: the variables of every time-indexed model.

Leaves are left out. Some shortest schedule has every node call its leaves last, so a node with q leaves must be
informed, and have made its other calls, q slots before the end. That spares the solvers the counting they are worst at.
"""

from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints, Schedule, tails


class Calls(NamedTuple):
    """Call i is from caller[i] to callee[i] in slot[i]. The calls of one arc stand together, by rising slot."""

    caller: Ints
    callee: Ints
    slot: Ints
    deadline: Ints
    """For each node, the last slot for its calls, in or out."""
    wanted: Ints
    """The nodes to be informed: all but sinks and leaves."""


def count_calls(graph: Graph, horizon: int) -> int:
    return int(_windows(graph, horizon)[2].sum(dtype=np.int64))


def possible_calls(graph: Graph, horizon: int) -> Calls | None:
    """None if some node cannot be reached by its deadline, which refutes the horizon."""
    tail, deadline, width = _windows(graph, horizon)
    leaf = _leaves(graph)
    if (deadline < graph.depth).any():
        return None
    arc = np.repeat(np.arange(len(width)), width)
    slot = graph.depth[tail[arc]] + 1 + np.arange(len(arc)) - (np.cumsum(width) - width)[arc]
    wanted = np.flatnonzero((graph.depth > 0) & ~leaf).astype(np.int32)
    if not np.isin(wanted, graph.neighbour[arc]).all():
        return None
    return Calls(tail[arc], graph.neighbour[arc], slot.astype(np.int32), deadline, wanted)


def schedule_of(graph: Graph, calls: Calls, made: np.ndarray) -> Schedule:
    """The schedule in which each node takes the first of the `made` calls to it, and leaves are called last."""
    parent = np.full(len(graph.depth), NONE, np.int32)
    slot = np.zeros(len(graph.depth), np.int32)
    for call in sorted(np.flatnonzero(made), key=lambda call: -calls.slot[call]):
        parent[calls.callee[call]], slot[calls.callee[call]] = calls.caller[call], calls.slot[call]
    busy_until = slot.copy()
    np.maximum.at(busy_until, parent[calls.wanted], slot[calls.wanted])
    for leaf in np.flatnonzero(_leaves(graph)):
        parent[leaf] = graph.neighbour[graph.start[leaf]]
        busy_until[parent[leaf]] += 1
        slot[leaf] = busy_until[parent[leaf]]
    return Schedule(parent, slot)


def grouped(*keys: Ints) -> dict[tuple[int, ...], list[int]]:
    """The calls that share each combination of the keys."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for call, key in enumerate(zip(*(column.tolist() for column in keys), strict=True)):
        groups.setdefault(key, []).append(call)
    return groups


def _leaves(graph: Graph) -> np.ndarray:
    return (np.diff(graph.start) == 1) & (graph.depth > 0)


def _windows(graph: Graph, horizon: int) -> tuple[Ints, Ints, Ints]:
    """Each arc's caller, each node's deadline, and the number of slots open to each arc."""
    tail, head, leaf = tails(graph.start), graph.neighbour, _leaves(graph)
    deadline = (horizon - np.bincount(tail[leaf[head]], minlength=len(leaf))).astype(np.int32)
    width = np.maximum(0, np.minimum(deadline[tail], deadline[head]) - graph.depth[tail])
    width[leaf[tail] | leaf[head] | (graph.depth[head] == 0)] = 0
    return tail, deadline, width
