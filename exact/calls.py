"""The calls that a broadcast of at most `horizon` slots could make: the variables of every time-indexed model.

Without `channels` and `min_delivery`, leaves are left out. Some shortest schedule has every node call its leaves
last, so a node with q leaves must be informed, and have made its other calls, q slots before the end. That spares the
solvers the counting they are worst at.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints, Radio, Schedule, tails

if TYPE_CHECKING:
    from gls_ray.core.demand import Demand


class Scope(NamedTuple):
    """How a question differs from "can all be informed, on any number of channels?"."""

    radio: Radio | None = None
    distance: Ints | None = None
    """The hops to the nearest target, if only targets need be informed. A refutation then holds for the whole."""
    exact_until: int | None = None
    """Later slots are lumped into one, in which a node makes as many calls as it has time for."""
    demand: "Demand | None" = None

    @property
    def is_plain(self) -> bool:
        return self.radio is None and self.demand is None


WHOLE = Scope()


class Calls(NamedTuple):
    """Call i is from caller[i] to callee[i] in slot[i]. The calls of one arc stand together, by rising slot."""

    caller: Ints
    callee: Ints
    slot: Ints
    deadline: Ints
    """For each node, the last slot in which it may be called."""
    involved: Ints
    """The nodes that may be called."""
    wanted: Ints
    """Those of them that must be."""
    last_call: Ints
    """For each node, the last slot in which it may call, with none lumped."""


class _Windows(NamedTuple):
    """The arc from caller[i] to callee[i] may carry a call in the `width[i]` slots from `opens[i]` on."""

    caller: Ints
    callee: Ints
    opens: Ints
    width: Ints
    deadline: Ints
    last_call: Ints
    """For each node, as in `Calls`."""


def count_calls(graph: Graph, horizon: int, scope: Scope = WHOLE) -> int:
    return int(_windows(graph, horizon, scope).width.sum(dtype=np.int64))


def count_pairs_of_calls(graph: Graph, horizon: int, scope: Scope = WHOLE) -> int:
    """On the same arc. The rows of the tight LP have about so many entries."""
    width = _windows(graph, horizon, scope).width.astype(np.int64)
    return int(width @ width)


def possible_calls(graph: Graph, horizon: int, scope: Scope = WHOLE) -> Calls | None:
    """None if some node cannot be reached by its deadline, which refutes the horizon."""
    windows = _windows(graph, horizon, scope)
    if (windows.last_call < graph.depth).any():
        return None
    arc = np.repeat(np.arange(len(windows.width)), windows.width)
    place_in_window = np.arange(len(arc)) - (np.cumsum(windows.width) - windows.width)[arc]
    caller, callee = windows.caller[arc], windows.callee[arc]
    slot = (windows.opens[arc] + place_in_window).astype(np.int32)

    is_wanted = (graph.depth > 0) & ~left_out(graph, scope)
    if scope.distance is not None:
        is_wanted &= scope.distance == 0
    is_involved = np.bincount(callee, minlength=len(is_wanted)) > 0
    if (is_wanted & ~is_involved).any():
        return None
    can_call = is_involved[caller] | (graph.depth[caller] == 0)
    involved, wanted = (np.flatnonzero(mask).astype(np.int32) for mask in (is_involved, is_wanted))
    made = caller[can_call], callee[can_call], slot[can_call]
    return Calls(*made, windows.deadline, involved, wanted, windows.last_call)


def schedule_of(
    graph: Graph, calls: Calls, made: np.ndarray, channel: Ints | None = None, repeats: bool = False
) -> Schedule:
    """Each node takes the first of the `made` calls to it, or with `repeats` all. Leaves that were left out come last.

    A node that no call reaches has no parent.
    """
    chosen = np.flatnonzero(made)
    chosen = chosen[np.argsort(-calls.slot[chosen] if repeats else calls.slot[chosen], kind="stable")]
    callee, place = np.unique(calls.callee[chosen], return_index=True)
    own, spare = chosen[place], np.delete(chosen, place) if repeats else chosen[:0]
    parent = np.full(len(graph.depth), NONE, np.int32)
    slot, on = np.zeros((2, len(parent) + len(spare)), np.int32)
    cell, call = np.concatenate([callee, len(parent) + np.arange(len(spare))]), np.concatenate([own, spare])
    parent[callee], slot[cell], on[cell] = calls.caller[own], calls.slot[call], 0 if channel is None else channel[call]
    if channel is not None or repeats:
        return Schedule(parent, slot, None if channel is None else on, calls.callee[spare] if repeats else None)
    busy_until = slot.copy()
    np.maximum.at(busy_until, parent[parent != NONE], slot[parent != NONE])
    for leaf in np.flatnonzero(left_out(graph, WHOLE)):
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


def left_out(graph: Graph, scope: Scope) -> np.ndarray:
    """The leaves, where they need no variables."""
    return (np.diff(graph.start) == 1) & (np.diff(graph.callee_start) <= 1) & (graph.depth > 0) & scope.is_plain


def _windows(graph: Graph, horizon: int, scope: Scope) -> _Windows:
    caller, callee, leaf = tails(graph.callee_start), graph.callee, left_out(graph, scope)
    # A node keeps a slot at the end for each of its leaves.
    last_call = (horizon - np.bincount(caller[leaf[callee]], minlength=len(leaf))).astype(np.int32)
    deadline = last_call
    if scope.distance is not None:  # A node is of use only while it can still reach a target.
        deadline = np.where(scope.distance == NONE, 0, np.minimum(last_call, horizon - scope.distance))
    opens, closes = graph.depth[caller] + 1, np.minimum(last_call[caller], deadline[callee])
    is_open = (opens <= closes) & ~leaf[caller] & ~leaf[callee] & (graph.depth[callee] > 0)
    if scope.exact_until is not None:
        opens, closes, deadline = (np.minimum(slot, scope.exact_until + 1) for slot in (opens, closes, deadline))
    return _Windows(caller, callee, opens, (closes - opens + 1) * is_open, deadline, last_call)
