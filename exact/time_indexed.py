"""The rows of the time-indexed model, which the LP bound and `ip_time` share."""

from collections.abc import Iterator
from typing import NamedTuple

from gls_ray.core.graph import Graph

from .calls import Calls, grouped


class Row(NamedTuple):
    """sum(plus) - sum(minus) <= limit, over variables from 0 to 1."""

    plus: list[int]
    minus: list[int]
    limit: int = 0


class Model(NamedTuple):
    """The first variables are the calls, and the others say how far a node is informed by a slot."""

    variables: int
    rows: list[Row]
    informed: dict[tuple[int, int], int]
    finally_informed: list[int]


def time_indexed(graph: Graph, calls: Calls, tight: bool) -> Model:
    depth, deadline = graph.depth.tolist(), calls.deadline.tolist()
    moments = [(node, slot) for node in calls.wanted.tolist() for slot in range(depth[node], deadline[node] + 1)]
    informed = {moment: len(calls.slot) + place for place, moment in enumerate(moments)}

    def by(node: int, slot: int) -> list[int]:
        return [informed[node, slot]] if (node, slot) in informed else []

    incoming = grouped(calls.callee, calls.slot)
    rows = [Row(by(node, slot), by(node, slot - 1) + incoming.get((node, slot), [])) for node, slot in moments]
    for (caller, slot), group in grouped(calls.caller, calls.slot).items():
        rows.append(Row(group, by(caller, slot - 1), limit=int(depth[caller] == 0)))
    if tight:
        rows.extend(_one_call_a_link(calls, informed))
    last = [informed[node, deadline[node]] for node in calls.wanted.tolist()]
    return Model(len(calls.slot) + len(moments), rows, informed, last)


def _one_call_a_link(calls: Calls, informed: dict[tuple[int, int], int]) -> Iterator[Row]:
    """A link carries one call at most, either way, and by then both of its ends are informed.

    Without these rows, a node that is a fifth informed can inform a neighbour fully by calling it five times.
    """
    slot = calls.slot.tolist()
    by_arc = grouped(calls.caller, calls.callee)
    for (caller, callee), onward in by_arc.items():
        back = by_arc.get((callee, caller), [])
        for place, call in enumerate(onward):
            if (ready := informed.get((caller, slot[call] - 1))) is not None:
                yield Row(onward[: place + 1] + [earlier for earlier in back if slot[earlier] < slot[call]], [ready])
